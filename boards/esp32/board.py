"""ESP32 and ESP32-S3 on their own ADC1. README.md beside this file has the wiring and the limits."""

import sys

import machine
from adc1 import Adc1
from machine_board import MachineBoard

from relay.hardware import CHUNK, TICKS_MASK

# ua to ic; trip, alarm, healthy; reset, block, VT breaker. None of them moves while the chip boots.
if "S3" in sys.implementation._machine:
    _ANALOG, _OUTPUTS, _INPUTS = (1, 2, 4, 5, 6, 7), (38, 47, 21), (15, 16, 17)
else:
    _ANALOG, _OUTPUTS, _INPUTS = (36, 39, 34, 35, 32, 33), (25, 26, 27), (18, 19, 21)
_CHUNK_US = CHUNK * 10 * 1_000_000 // 115_200 + 100
_MAINTENANCE_MS = 3_600_000


class Board(Adc1, MachineBoard):
    name = "esp32"
    channels = ("ua", "ub", "uc", "ia", "ib", "ic")

    def __init__(self) -> None:
        MachineBoard.__init__(self, _OUTPUTS, _INPUTS)
        Adc1.__init__(self, _ANALOG)
        causes = {machine.PWRON_RESET: "power-on", machine.WDT_RESET: "watchdog"}
        self.reset_cause = causes.get(machine.reset_cause(), "software-or-button")
        self._sent_at = self.ticks_us()

    def send(self, chunk: "bytes | memoryview") -> bool:
        # This port always polls as writable, and then waits for the UART. Never outrun the wire.
        now = self.ticks_us()
        if (now - self._sent_at) & TICKS_MASK < _CHUNK_US:
            return False
        self._sent_at = now
        return MachineBoard.send(self, chunk)

    def release(self) -> None:
        machine.WDT(timeout=_MAINTENANCE_MS)  # it cannot be stopped, only stretched
        self.stop()
        MachineBoard.release(self)
