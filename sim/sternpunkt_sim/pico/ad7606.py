"""An AD7606 at its pins, after its datasheet: serial mode, ±10 V, oversampling by 16, VDRIVE 3.3 V."""

from collections import Counter, deque
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rp2040py.gpio_pin import GPIOPinState

CONVST, RESET, CS, SCLK, DOUTA, BUSY = 2, 3, 4, 5, 6, 7  # as boards/pico-ad7606/README.md wires them

_CONVERSION_NS = 78_000  # the longest, with oversampling by 16
_BUSY_DELAY_NS = 45  # t1
_CONVST_PULSE_NS = 25  # t2, t3, and t7 after a reset
_RESET_PULSE_NS = 50
_ACCESS_NS = 34  # t18 and t19 at the lowest VDRIVE; also more than t20 and t21 at 3.3 V


class Ad7606:
    """`convert` gives the eight codes for an instant in seconds. `violations` counts broken rules."""

    def __init__(self, mcu: Any, convert: Callable[[float], NDArray[np.int16]]) -> None:
        self.violations: Counter[str] = Counter()
        self.history: deque[tuple[float, bytes]] = deque(maxlen=8192)  # (time, codes)
        self.conversions = 0
        self.frozen: dict[int, int] = {}  # channels that are stuck at a code
        self.douta_wired = True
        self._present, self._was_reset = True, False
        self._clock, self._convert = mcu.clock, convert
        self._douta, self._busy = mcu.gpio[DOUTA], mcu.gpio[BUSY]
        self._raise_busy = self._clock.create_alarm(self._on_started)
        self._finish = self._clock.create_alarm(self._on_converted)
        self._converting = self._selected = False
        self._result = self._next_result = self._bit = 0
        self._level: int | None = None
        self._convst_ns = self._reset_ns = self._edge_ns = -1e9
        for pin, listener in (
            (CONVST, self._on_convst),
            (RESET, self._on_reset),
            (CS, self._on_cs),
            (SCLK, self._on_sclk),
        ):
            mcu.gpio[pin].add_listener(listener)

    def plug(self, present: bool) -> None:
        """Connect or remove it. It comes back wanting a reset, as after power-up."""
        self._present, self._was_reset, self._selected = present, False, False
        self._abort()
        self._busy.release_input()
        self._drive(None)

    def _abort(self) -> None:
        self._raise_busy.cancel()
        self._finish.cancel()
        self._converting = False
        self._busy.set_input_value(False)

    def _on_reset(self, state: int, was: int) -> None:
        now = self._clock.nanos
        if state == GPIOPinState.HIGH:
            self._abort()
        elif was == GPIOPinState.HIGH and self._present:
            self.violations["RESET pulse too short"] += now - self._reset_ns < _RESET_PULSE_NS
            self._was_reset, self._result = True, 0
        self._reset_ns = now

    def _on_convst(self, state: int, was: int) -> None:
        now, before = self._clock.nanos, self._convst_ns
        self._convst_ns = now
        if state != GPIOPinState.HIGH or was != GPIOPinState.LOW or not self._was_reset:
            return
        if self._converting or now - max(before, self._reset_ns) < _CONVST_PULSE_NS:
            self.violations["CONVST too early"] += 1
            return
        self._converting = True
        self._raise_busy.schedule(_BUSY_DELAY_NS)
        self._finish.schedule(_CONVERSION_NS)
        time_s = (now + _CONVERSION_NS / 2) * 1e-9  # the oversampling filter averages around the middle
        codes = self._convert(time_s)
        for channel, code in self.frozen.items():
            codes[channel] = code
        self.history.append((time_s, codes.tobytes()))
        self.conversions += 1
        self._next_result = int.from_bytes(codes.astype(">i2").tobytes(), "big")

    def _on_started(self) -> None:
        self._busy.set_input_value(True)

    def _on_converted(self) -> None:
        self.violations["read across the fall of BUSY"] += self._selected
        self._result, self._converting = self._next_result, False
        self._busy.set_input_value(False)

    def _drive(self, level: int | None) -> None:
        level = level if self.douta_wired else None
        if level != self._level:
            self._level = level
            if level is None:
                self._douta.release_input()
            else:
                self._douta.set_input_value(bool(level))

    def _on_cs(self, state: int, was: int) -> None:
        selected = state == GPIOPinState.LOW and was == GPIOPinState.HIGH and self._present
        if self._selected and state == GPIOPinState.HIGH:
            self.violations["not 128 clocks in a read"] += self._bit != 128
        self._selected, self._bit, self._edge_ns = selected, 0, self._clock.nanos
        self._drive(self._result >> 127 if selected else None)

    def _on_sclk(self, state: int, was: int) -> None:
        if not self._selected:
            return
        now = self._clock.nanos
        if now - self._edge_ns < _ACCESS_NS:
            self.violations["SCLK too fast"] += 1
        self._edge_ns = now
        if state == GPIOPinState.HIGH:
            self._bit += 1
            self._drive((self._result << self._bit) >> 127 & 1)
