"""Six inputs on ADC1, read from a soft timer.

The timer's callback runs between bytecodes, late by whatever the interpreter is doing, and its
queue overflows silently. So nothing is assumed about when a sample was taken. Each conversion carries
a timestamp, and every channel is interpolated onto the sample clock that the relay asks for. That
also removes the skew between channels. A block with a hole in it is handed over as broken.

The callback writes the ring and `_head`; `read` only reads them. Both work in small integers and
allocate nothing, because every garbage collection makes a hole.
"""

import time
from array import array

import machine

from relay.hardware import BROKEN, NOTHING, TICKS_MASK, WHOLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

ticks_us: "Callable[[], int]" = time.ticks_us  # type: ignore[assignment]

_PERIOD_US = 1000
_LONGEST_GAP_US = 1700
_LEAD_US = 2 * _LONGEST_GAP_US  # no conversion that a whole block needs is older than this at its start
_RING = 6 * 128  # conversions
_BACKLOG_US = 80_000  # the ring holds this, with room for the callbacks that come while it is read
_HALF = TICKS_MASK // 2

# Levels are in sixteenths of a millivolt. With 11 dB both chips are linear from 150 to 2450 mV.
_LOWEST, _HIGHEST = 16 * 200, 16 * 2400
_BIAS, _BIAS_TOLERANCE = 16 * 1300, 16 * 150
_FULL_SCALE = 16 * 1100  # stands for 10 V
_BIAS_CYCLES = 64
_GAIN_BITS = 13


def _since(later: int, earlier: int) -> int:
    difference = (later - earlier) & TICKS_MASK
    return difference if difference <= _HALF else difference - TICKS_MASK - 1


class Adc1:
    lost = skipped = 0

    def __init__(self, pins: "tuple[int, ...]") -> None:
        self._readers = [machine.ADC(machine.Pin(pin), atten=machine.ADC.ATTN_11DB).read_uv for pin in pins]
        self._readers[0]()  # the first call sets up the calibration, and raises here if it cannot
        self._millivolts, self._times = array("h", [0] * _RING), array("i", [0] * _RING)
        self._head = 0  # where the next frame of six goes
        self._bias, self._sums = [_BIAS] * 6, [0] * 6
        self._bias_cycles = 0
        self._timer = machine.Timer(0)

    def _sample(self, _: object) -> None:
        index, times, millivolts = self._head, self._times, self._millivolts
        for read in self._readers:
            times[index] = ticks_us()
            millivolts[index] = read() // 1000
            index += 1
        self._head = index % _RING

    def start(self, rate_hz: float, frames: int, passes: int) -> None:
        self._frames, self._passes = frames, passes
        self._grid = [0] * frames  # the block's sampling instants, from _LEAD_US before it
        self._restart_mean()
        self.set_rate(rate_hz)
        self._timer.init(mode=machine.Timer.PERIODIC, freq=1_000_000 // _PERIOD_US, callback=self._sample)
        self._first = self._head  # the oldest frame that the next block may need
        self._origin, self._fraction = (ticks_us() + _LEAD_US) & TICKS_MASK, 0  # the next block's start

    def set_rate(self, rate_hz: float) -> None:
        period = int(256e6 / rate_hz + 0.5)
        self._span = period * self._frames  # in 256ths of a microsecond, like `_fraction`
        for frame in range(self._frames):
            self._grid[frame] = _LEAD_US + (frame * period >> 8)
        # Straight lines between samples h apart lose (2π·f·h)²/12 of a sine.
        turn = 6.2832e-6 * _PERIOD_US * rate_hz / (self._frames * self._passes)
        self._gain = int((32768 << _GAIN_BITS) / _FULL_SCALE * (1 + turn * turn / 12) + 0.5)

    def read(self, block: memoryview) -> int:
        head, end_us = self._head, self._grid[-1] - _LEAD_US
        ahead_us = _since(self._times[head - 6], self._origin) - end_us
        if head == self._first or ahead_us <= 0:
            return NOTHING
        if ahead_us > _BACKLOG_US:
            self._skip(ahead_us)
            self._first = (head - 6) % _RING  # older frames may have been overwritten
        elif self._seek(head) and self._unbroken(end_us):
            known = self._bias_cycles
            for channel in range(6):
                self._resample(channel, block)
            self._follow_bias()
            self._advance(1)
            return WHOLE if known else BROKEN
        for offset in range(len(block)):
            block[offset] = 0
        self.lost += self._frames
        self._restart_mean()
        self._advance(1)
        return BROKEN

    def _advance(self, blocks: int) -> None:
        advance = self._fraction + blocks * self._span
        self._origin, self._fraction = (self._origin + (advance >> 8)) & TICKS_MASK, advance & 255

    def _skip(self, ahead_us: int) -> None:
        """Catch up by whole cycles, so that the phasors keep their angles."""
        blocks = ahead_us // (self._span * self._passes >> 8) * self._passes
        self.lost += blocks * self._frames
        self.skipped += blocks * self._frames
        self._advance(blocks)

    def _seek(self, head: int) -> bool:
        """Move on to the last frame that ended before the block. False if there is none."""
        times, origin, found, index = self._times, self._origin, False, self._first
        while index != head and _since(times[index + 5], origin) <= 0:
            self._first, found = index, True
            index = (index + 6) % _RING
        return found

    def _unbroken(self, end_us: int) -> bool:
        """Whether the frames follow each other closely, up to the first that began after the block."""
        times, index = self._times, self._first
        while _since(times[index], self._origin) <= end_us:
            after = (index + 6) % _RING
            if (times[after] - times[index]) & TICKS_MASK > _LONGEST_GAP_US or (
                times[after + 5] - times[index + 5]
            ) & TICKS_MASK > _LONGEST_GAP_US:
                return False
            index = after
        return True

    def _resample(self, channel: int, block: memoryview) -> None:
        times, millivolts, gain, bias = self._times, self._millivolts, self._gain, self._bias[channel]
        swing = (32767 << _GAIN_BITS) // gain
        low, high = max(_LOWEST, bias - swing), min(_HIGHEST, bias + swing)
        zero = (self._origin - _LEAD_US) & TICKS_MASK
        index, offset, total = self._first + channel, 2 * channel, 0
        later, after = (times[index] - zero) & TICKS_MASK, millivolts[index] << 4
        for instant in self._grid:
            while later <= instant:
                earlier, before = later, after
                index = (index + 6) % _RING
                later, after = (times[index] - zero) & TICKS_MASK, millivolts[index] << 4
            level = before + (after - before) * (instant - earlier) // (later - earlier)
            total += level
            # Outside the linear range, whatever the bias: full scale, which the relay takes as clipping.
            if level <= low:
                count = -32767
            elif level >= high:
                count = 32767
            else:
                count = (level - bias) * gain >> _GAIN_BITS
            block[offset] = count & 255
            block[offset + 1] = count >> 8 & 255
            offset += 16
        self._sums[channel] += total

    def _restart_mean(self) -> None:
        self._summed = 0
        for channel in range(6):
            self._sums[channel] = 0

    def _follow_bias(self) -> None:
        """The first cycle sets the bias. Later ones move it ever less: a step leaks into the phasor."""
        self._summed += 1
        if self._summed < self._passes:
            return
        self._bias_cycles = cycles = min(self._bias_cycles + 1, _BIAS_CYCLES)
        for channel in range(6):
            error = self._sums[channel] // (self._frames * self._passes) - self._bias[channel]
            bias = self._bias[channel] + (error + cycles // 2) // cycles
            self._bias[channel] = min(max(bias, _BIAS - _BIAS_TOLERANCE), _BIAS + _BIAS_TOLERANCE)
        self._restart_mean()

    def stop(self) -> None:
        self._timer.deinit()
