"""Raspberry Pi Pico with an AD7606, the reference board. README.md beside this file has the wiring."""

import sys

import machine
from ad7606 import Ad7606
from machine_board import MachineBoard

_OUTPUTS = (10, 11, 12)  # trip, alarm, healthy
_INPUTS = (13, 14, 15)  # reset, block, VT breaker
_WATCHDOG_CTRL = 0x400D8000 if "RP2350" in sys.implementation._machine else 0x40058000
_WATCHDOG_ENABLE = 1 << 30
_CLEAR_BITS = 0x3000  # the register alias that clears the bits written to it


class Board(Ad7606, MachineBoard):
    name = "pico-ad7606"

    def __init__(self) -> None:
        MachineBoard.__init__(self, _OUTPUTS, _INPUTS)
        Ad7606.__init__(self)
        # The port reports machine.reset() as a watchdog reset too.
        self.reset_cause = (
            "power-on" if machine.reset_cause() == machine.PWRON_RESET else "watchdog-or-software"
        )

    def release(self) -> None:
        machine.mem32[_WATCHDOG_CTRL + _CLEAR_BITS] = _WATCHDOG_ENABLE  # machine.WDT has no way to stop
        self.stop()
        MachineBoard.release(self)
