"""Time axes: undoing their rounding, and finding where they carry waveforms."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sternpunkt.records.model import Channel, Record

SLOWEST_SAMPLES_PER_CYCLE = 8


class Span(NamedTuple):
    start_s: float  # the time of the first sample
    end_s: float  # and of the last
    samples: slice


def unround(time: NDArray[np.float64]) -> NDArray[np.float64]:
    """Count rising times from zero, and make them even if only rounding or a few late stamps are not."""
    time = time - time[0]
    if len(time) < 4:
        return time
    index, half = np.arange(len(time), dtype=np.float64), len(time) // 2
    lags = time[half:] - time[:-half]
    low, high = np.percentile(lags, (25, 75), method="nearest")
    step = float(lags[(lags >= low) & (lags <= high)].mean()) / half
    quantum = _spread(np.diff(time), 10)  # rounded steps differ by one unit of the last digit
    stray = time - index * step
    if not (np.ptp(stray) < 0.45 * step and _spread(stray, 3) <= 1.1 * quantum + 0.02 * step):
        return time  # a gap, or a rate that changes
    slack = max(_spread(stray, 10), quantum) * 1.5 + 1e-9 * step
    for digits in range(1, 10):  # the roundest rate that explains the times as well
        rate = float(f"{1 / step:.{digits}g}")
        if _spread(time - index / rate, 10) <= slack:
            return index / rate
    return index * step


def _spread(values: NDArray[np.float64], percent: int) -> float:
    """The range of the values without the `percent` lowest and highest."""
    spare = len(values) * percent // 100
    ordered = np.partition(values, (spare, -1 - spare))
    return float(ordered[-1 - spare] - ordered[spare])


def waveform_spans(record: Record, channels: Iterable[Channel] | None = None) -> list[Span]:
    """The stretches with 8 or more samples a cycle, no gap, and no missing sample in `channels`.

    `channels` defaults to all. A cycle is that of the record's nominal frequency, or of 50 Hz.
    """
    steps = np.diff(record.time)
    good = steps <= 1.05 / (SLOWEST_SAMPLES_PER_CYCLE * (record.frequency_hz or 50.0))
    if len(steps) > 2:
        beside = np.pad(good, 1, constant_values=True)
        good &= beside[:-2] & beside[2:]  # the sample that joins a slow segment may be one of its RMS values
        around = np.pad(steps, 1, mode="reflect")
        good &= steps < 1.9 * np.maximum(around[:-2], around[2:])
    for channel in record.channels if channels is None else channels:
        present = np.isfinite(channel.values)
        good &= present[:-1] & present[1:]
    edges = np.flatnonzero(np.diff(good, prepend=False, append=False)).reshape(-1, 2)
    return [
        Span(float(record.time[first]), float(record.time[last]), slice(first, last + 1))
        for first, last in edges.tolist()
    ]
