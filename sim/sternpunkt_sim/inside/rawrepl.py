"""MicroPython's raw REPL for a virtual board in maintenance, as much of it as mpremote uses."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BANNER = b"raw REPL; CTRL-B to exit\r\n>"


class RawRepl:
    """Runs code only under MicroPython, whose files exist in memory alone. CPython's are the user's."""

    def __init__(self) -> None:
        self.wants_reset = False
        self._raw = False
        self._code = b""
        self._printed = ""
        self._names: "dict[str, Any]" = {}

    def feed(self, data: bytes) -> bytes:
        reply = b""
        for byte in data:
            if byte == 1 and self._code == b"\x05A":
                reply += b"R\x00"  # no raw-paste mode
            elif byte == 1:
                self._raw = True
                reply += _BANNER
            elif byte == 2:
                self._raw = False
            elif byte == 4 and not self._raw:
                self.wants_reset = True
            elif byte == 4:
                reply += b"OK" + self._execute()
            elif byte == 13 and not self._raw:
                reply += (
                    b"\r\nSyntaxError: only the raw REPL is simulated\r\n>>> " if self._code else b"\r\n>>> "
                )
            if byte <= 4 or (byte == 13 and not self._raw):
                self._code = b""
            else:
                self._code += bytes((byte,))
        return reply

    def _print(self, *values: "Any") -> None:
        self._printed += " ".join([str(value) for value in values]) + "\r\n"

    def _execute(self) -> bytes:
        if not self._code:
            self._names = {}
            return b"\r\nMPY: soft reboot\r\n" + _BANNER
        if b"machine.reset()" in self._code:
            self.wants_reset = True
            return b""
        self._printed, error = "", ""
        self._names["print"] = self._print
        try:
            if sys.implementation.name != "micropython":
                raise OSError("this virtual board has no REPL; use --engine micropython or rp2040")
            exec(self._code.decode(), self._names)
        except Exception as raised:
            error = "%s: %s\r\n" % (type(raised).__name__, raised)
        return (self._printed + "\x04" + error + "\x04>").encode()
