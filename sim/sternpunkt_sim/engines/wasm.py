"""The firmware under real MicroPython with real ulab, built for WebAssembly and run by Node."""

import json
import subprocess
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from sternpunkt import bundle
from sternpunkt_sim.engines import wasm_runtime
from sternpunkt_sim.engines.interpreted import InterpretedEngine

_HERE = Path(__file__).parent


class WasmEngine(InterpretedEngine):
    """`modules` adds source files, or replaces the firmware's, by their path below /lib."""

    name = "micropython"
    folder = "/tmp"  # in the engine's own memory

    def __init__(self, modules: Mapping[str, str] | None = None) -> None:
        files = {"sternpunkt_sim/__init__.py": ""}
        for root, package in ((bundle.FIRMWARE, "relay"), (_HERE.parents[1], "sternpunkt_sim/inside")):
            for path in (root / package).rglob("*.py"):
                files[path.relative_to(root).as_posix()] = path.read_text(encoding="utf-8")
        command = [wasm_runtime.node(), str(_HERE / "bridge.mjs"), str(wasm_runtime.runtime())]
        try:
            self._node = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                encoding="utf-8",
                start_new_session=True,
            )
        except OSError as error:
            raise wasm_runtime.unavailable(f"Node does not start ({error})") from None
        self.exchange(
            json.dumps({f"/lib/{path}": text for path, text in {**files, **(modules or {})}.items()})
        )

    def exchange(self, request: str) -> str:
        assert self._node.stdin and self._node.stdout
        with suppress(BrokenPipeError):
            self._node.stdin.write(request + "\n")
            self._node.stdin.flush()
        reply = self._node.stdout.readline()
        if not reply:
            raise wasm_runtime.unavailable("Node stopped")
        if reply[0] == "-":
            raise RuntimeError(f"inside MicroPython:\n{json.loads(reply[1:])}")
        return str(reply[1:])

    def close(self) -> None:
        self._node.kill()
        self._node.communicate()
