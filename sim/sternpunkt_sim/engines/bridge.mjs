// Runs MicroPython with ulab and passes it one request a line. The first line holds its files.
import { createInterface } from "node:readline";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

const runtime = process.argv[2];
const { loadMicroPython } = await import(pathToFileURL(join(runtime, "micropython.mjs")));
const python = await loadMicroPython({
  url: join(runtime, "micropython-ulab.wasm"),
  stdout: (line) => process.stderr.write(line + "\n"),
});

let handle;
for await (const line of createInterface({ input: process.stdin })) {
  try {
    if (handle) {
      process.stdout.write("+" + handle(line) + "\n");
      continue;
    }
    for (const [path, text] of Object.entries(JSON.parse(line))) {
      python.FS.mkdirTree(path.slice(0, path.lastIndexOf("/")));
      python.FS.writeFile(path, text);
    }
    python.runPython("from sternpunkt_sim.inside.calls import handle");
    handle = python.globals.get("handle");
    process.stdout.write("+null\n");
  } catch (error) {
    process.stdout.write("-" + JSON.stringify(String(error.message ?? error)) + "\n");
  }
}
