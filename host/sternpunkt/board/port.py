"""Finding and opening the serial port."""

import os
import time
from typing import Protocol

import serial
from serial.tools import list_ports

from sternpunkt.errors import InputError

BAUD = 115_200
# Raspberry Pi, Espressif, MicroPython, and the bridges on ESP32 boards: Silicon Labs, WCH, FTDI
_VENDORS = (0x2E8A, 0x303A, 0xF055, 0x10C4, 0x1A86, 0x0403)


class LinkLost(InputError):
    """The board is gone, or says nothing."""


class Port(Protocol):
    def clock(self) -> float:
        """Seconds, for timeouts."""

    def read(self) -> bytes:
        """What has come, after a short wait if nothing has."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


def find_port(name: str | None) -> str:
    if name:
        return name
    found = [port for port in list_ports.comports() if port.vid in _VENDORS]
    if len(found) == 1:
        return str(found[0].device)
    if not found:
        raise InputError("no board found; plug one in, give --port, or try `sternpunkt simulate`")
    choices = ", ".join(f"{port.device} ({port.description})" for port in found)
    raise InputError(f"several boards found; choose one with --port: {choices}")


class SerialPort:
    """Opens and closes without resetting an ESP32, whose EN pin falls while RTS is set and DTR is not."""

    def __init__(self, name: str) -> None:
        self.name = name
        try:
            self._serial = serial.serial_for_url(
                name, BAUD, timeout=0.05, write_timeout=5, exclusive=True, do_not_open=True
            )
            # POSIX sets both lines at once on opening, which is safe; clearing them first is what
            # resets the chip there. Windows drivers may set them one by one, in either order.
            if os.name == "nt":
                self._serial.dtr = self._serial.rts = False
            self._serial.open()
            if os.name == "nt":
                self._serial.dtr = True  # a Pico sends only while it is set
        except (OSError, ValueError) as error:
            raise LinkLost(
                f"cannot open {name}: {error}; check the cable and the name, "
                "close other programs that use it, and on Linux join the group dialout"
            ) from None

    def clock(self) -> float:
        return time.monotonic()

    def read(self) -> bytes:
        try:
            data = self._serial.read(1)
            while data and len(data) < 4096 and (waiting := self._serial.in_waiting):
                data += self._serial.read(waiting)
        except (OSError, TypeError) as error:
            raise LinkLost(f"{self.name} is gone ({error}); check the cable") from None
        return bytes(data)

    def write(self, data: bytes) -> None:
        try:
            self._serial.write(data)
        except OSError as error:
            raise LinkLost(f"{self.name} is gone ({error}); check the cable") from None

    def close(self) -> None:
        self._serial.close()
