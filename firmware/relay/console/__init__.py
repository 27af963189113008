"""The serial console. A command is a generator: it yields a line of its reply, or None to let a pass run."""

from relay.console import actions, editing, files, readings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from relay.app import App

    Reply = Iterator[str | bytes | None]


def _help(app: "App", words: "list[str]") -> "Reply":
    for name, arguments, _, summary in COMMANDS:
        yield "%-28s%s" % (name + " " + arguments, summary)


COMMANDS: "tuple[tuple[str, str, Callable[[App, list[str]], Reply], str], ...]" = (
    ("help", "", _help, "this list"),
    ("status", "", readings.status, "outputs, trips, faults and blocks"),
    ("meter", "", readings.meter, "phasors, sequence values and powers"),
    ("stages", "", readings.stages, "each stage against its pickup"),
    ("events", "[COUNT|all]", files.events, "the event log"),
    ("records", "[NUMBER]", files.records, "list the records, or send one"),
    ("trigger", "", actions.trigger, "take a record now"),
    ("get", "[SECTION[.KEY]]", editing.get, "show settings"),
    ("set", "NAME VALUE ...", editing.set_values, "change settings; also: set begin|commit|abort"),
    ("save", "", editing.save, "keep the settings over a restart"),
    ("reset", "", actions.reset, "release the trip"),
    ("selftest", "", actions.selftest, "check arithmetic, ADC, flash and memory"),
    ("stream", "[RATE|off]", actions.stream, "telemetry, 1 to 20 reports a second"),
    ("window", "", readings.window, "send one raw cycle with its results"),
    ("info", "", readings.info, "versions, uptime, load, heap, losses"),
    ("ping", "[WORD]", actions.ping, "answer with the word"),
    ("maintenance", "", actions.maintenance, "STOP PROTECTING and enter the REPL"),
)


class Console:
    """Runs one command at a time. Each reply ends with `ok` or `error: ...`."""

    def __init__(self, app: "App") -> None:
        self._app = app
        self._reply: "Reply | None" = None

    def step(self) -> bool:
        line = self._app.line
        if line.backlog() > 3:  # the host is not reading, so the reply and further commands wait
            return False
        if self._reply is not None and self._app.sampling and self._app.collector.crowded():
            return False  # or the heap would run out between two passes, at a moment of its own choosing
        reply, self._reply = self._reply, None
        try:
            if reply is None:
                return self._listen()
            text = next(reply)
            if text is not None:
                line.write(text.encode() if isinstance(text, str) else text)
            self._reply = reply
        except StopIteration:
            line.write(b"ok")
        except (ValueError, OSError) as error:
            line.write(("error: %s" % error).encode())
        except Exception as error:
            line.write(b"error: internal fault; see `status`")
            raise error
        return True

    def _listen(self) -> bool:
        text = self._app.line.read()
        if text == "\x03":
            self._app.telemetry.start(0)
        elif text and text.strip():
            words = text.lower().replace("=", " ").split() or [text]
            for name, arguments, command, _ in COMMANDS:
                if name == words[0]:
                    if words[1:] and not arguments:
                        raise ValueError("`%s` takes no arguments" % name)
                    self._reply = command(self._app, words[1:])
                    return True
            raise ValueError("no command '%s'; `help` lists them" % words[0][:20])
        return text is not None
