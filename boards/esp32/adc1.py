"""Six inputs on ADC1, read from a soft timer.

The timer's callback runs between bytecodes, late by whatever the interpreter is doing, and its
queue overflows silently. So nothing is assumed about when a sample was taken. Each frame carries
timestamps, and every channel is interpolated onto the sample clock that the relay asks for. That
also removes the skew between channels. A block with a hole in it is handed over as broken.

The callback writes the ring and `_written`, and allocates nothing. `read` only reads them.
"""

import time
from array import array

import machine

from relay.arrays import np
from relay.hardware import BROKEN, NOTHING, TICKS_MASK, WHOLE

_PERIOD_US = 1000
_LONGEST_GAP_US = 1700
_LONGEST_FRAME_US = 800  # a frame that took longer was interrupted, and its skew is unknown
_RING = 128
_BIAS_MV, _SWING_MV = 1300, 1100  # the linear range with 11 dB of attenuation
_COUNTS_PER_MV = 32768 / _SWING_MV
_BIAS_WEIGHT = 1 / 16
_HALF = TICKS_MASK // 2


def _since(later: int, earlier: int) -> int:
    difference = (later - earlier) & TICKS_MASK
    return difference if difference <= _HALF else difference - TICKS_MASK - 1


class Adc1:
    lost = skipped = 0

    def __init__(self, pins: "tuple[int, ...]") -> None:
        self._readers = [machine.ADC(machine.Pin(pin), atten=machine.ADC.ATTN_11DB).read_uv for pin in pins]
        self._millivolts = array("h", [0] * (6 * _RING))
        self._table = np.frombuffer(self._millivolts, dtype=np.int16).reshape((_RING, 6))
        self._began, self._took = array("i", [0] * _RING), array("i", [0] * _RING)
        self._written = 0  # frames, wrapping with the ticks
        self._bias = np.ones(6) * _BIAS_MV
        self._timer = machine.Timer(0)

    def _sample(self, _: object) -> None:
        slot = self._written % _RING
        index, began = 6 * slot, time.ticks_us()
        for read in self._readers:
            self._millivolts[index] = read() // 1000
            index += 1
        self._began[slot], self._took[slot] = began, (time.ticks_us() - began) & TICKS_MASK
        self._written = (self._written + 1) & TICKS_MASK

    def start(self, rate_hz: float, frames: int, passes: int) -> None:
        self._frames, self._cycle = frames, frames * passes
        self._values, self._sum, self._summed = np.zeros((frames, 6)), np.zeros(6), 0
        self._steps = np.arange(frames) * 1.0
        self._counts = np.zeros((frames, 8))
        self.set_rate(rate_hz)
        self._timer.init(mode=machine.Timer.PERIODIC, freq=1_000_000 // _PERIOD_US, callback=self._sample)
        self._first = self._written  # the oldest frame that the next block may need
        self._origin, self._fraction = (time.ticks_us() + 3 * _PERIOD_US) & TICKS_MASK, 0.0

    def set_rate(self, rate_hz: float) -> None:
        self._period_us = 1e6 / rate_hz
        self._span_us = int(self._frames * self._period_us)
        # Straight lines between samples h apart lose (2π·f·h)²/12 of a sine.
        self._gain = _COUNTS_PER_MV * (1 + (6.2832 * rate_hz / self._cycle * _PERIOD_US * 1e-6) ** 2 / 12)

    def read(self, block: memoryview) -> int:
        stored = (self._written - self._first) & TICKS_MASK
        if not stored or _since(self._began[(self._written - 1) % _RING], self._origin) < self._span_us:
            return NOTHING
        if stored > _RING - 8:  # overrun
            self._first, stored = (self._written - _RING // 2) & TICKS_MASK, _RING // 2
        slots, times = self._covering(stored)
        spacing = [later - earlier for earlier, later in zip(times, times[1:])]
        slowest = max([self._took[slot] for slot in slots])
        whole = bool(spacing) and times[0] + slowest <= 0 and max(spacing) <= _LONGEST_GAP_US
        if whole and slowest <= _LONGEST_FRAME_US:
            self._resample(slots, times, block)
        else:
            whole = False
            self.lost += self._frames
            self._sum, self._summed = np.zeros(6), 0
            block[:] = bytes(len(block))
        advance = self._fraction + self._frames * self._period_us
        self._origin, self._fraction = (self._origin + int(advance)) & TICKS_MASK, advance - int(advance)
        return WHOLE if whole else BROKEN

    def _covering(self, stored: int) -> "tuple[list[int], list[int]]":
        """The frames from the last that ended before the block to the first that began after it."""
        slots: "list[int]" = []
        times: "list[int]" = []
        kept = 0
        for count in range(stored):
            slot = (self._first + count) % _RING
            began = _since(self._began[slot], self._origin)
            if began + _LONGEST_FRAME_US <= 0:
                slots, times, kept = [], [], count
            slots.append(slot)
            times.append(began)
            if began >= self._span_us:
                break
        self._first = (self._first + kept) & TICKS_MASK
        return slots, times

    def _resample(self, slots: "list[int]", times: "list[int]", block: memoryview) -> None:
        first, end = slots[0], slots[0] + len(slots)
        table = self._table
        rows = table[first:end] if end <= _RING else np.concatenate((table[first:], table[: end - _RING]))
        began, took = np.array(times), np.array([self._took[slot] for slot in slots])
        grid = self._steps * self._period_us + self._fraction
        for channel in range(6):
            self._values[:, channel] = np.interp(grid, began + took * ((channel + 0.5) / 6), rows[:, channel])
        self._counts[:, :6] = (self._values - self._bias) * self._gain
        block[:] = np.array(np.clip(np.around(self._counts), -32767, 32767), dtype=np.int16).tobytes()
        self._follow_bias()

    def _follow_bias(self) -> None:
        """The bias moves only at the end of a cycle, and slowly, so that it adds no fundamental."""
        self._sum = self._sum + np.sum(self._values, axis=0)
        self._summed += self._frames
        if self._summed == self._cycle:
            self._bias = self._bias + (self._sum * (1 / self._cycle) - self._bias) * _BIAS_WEIGHT
            self._sum, self._summed = np.zeros(6), 0

    def stop(self) -> None:
        self._timer.deinit()
