"""The mains frequency of a record: which system it is, and how it wanders."""

import dataclasses

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sternpunkt.errors import InputError
from sternpunkt.records import Channel, Record, waveform_spans

_SYSTEMS_HZ = (50.0, 60.0, 16.7, 400.0)
_MEDIAN_CYCLES = 8


def dominant_frequency(
    record: Record, channels: dict[str, Channel], trios: list[list[str]]
) -> tuple[float, list[str]]:
    """The system's frequency, and the three phases that show it: the voltages, unless they are dead."""
    stated = record.frequency_hz
    spans = waveform_spans(dataclasses.replace(record, frequency_hz=stated or 50.0), channels.values())
    if not spans:
        return stated or 50.0, trios[0]
    span = max(spans, key=lambda span: span.end_s - span.start_s)
    time = record.time[span.samples]
    duration = span.end_s - span.start_s
    if stated and duration < 2 / stated:
        return stated, trios[0]
    for trio in trios:
        peak = _spectral_peak(time, [channels[role].values[span.samples] for role in trio])
        if peak is None:
            continue
        if stated and abs(peak / stated - 1) < 0.1:
            return stated, trio
        system = min(_SYSTEMS_HZ[:2] if stated else _SYSTEMS_HZ, key=lambda hertz: abs(peak / hertz - 1))
        if abs(peak / system - 1) < 0.1:
            return system, trio
        if not stated:
            if not 10 <= peak <= 1000:
                raise InputError(
                    f"{record.name}: its waveforms repeat at {peak:.4g} Hz, which is no mains frequency; "
                    "check the unit of the time column, or give the sampling rate with --rate"
                )
            return round(peak, 1), trio
    return stated or 50.0, trios[0]


def _spectral_peak(time: NDArray[np.float64], phases: list[NDArray[np.float64]]) -> float | None:
    """Where the space vector's spectrum peaks, if a quarter of its power is near there."""
    if len(time) < 8:
        return None
    count = min(len(time), max(4096, int((time[-1] - time[0]) * 2500)))
    even = np.linspace(time[0], time[-1], count)
    vector = sum(np.interp(even, time, phase) * np.exp(2j * np.pi * n / 3) for n, phase in enumerate(phases))
    size = 1 << max(14, count.bit_length())
    power = np.abs(np.fft.fft(vector - np.mean(vector), size)) ** 2
    hertz = np.abs(np.fft.fftfreq(size, even[1] - even[0]))
    peak = float(hertz[np.argmax(power)])
    near = np.abs(hertz - peak) <= max(0.1 * peak, 1 / (time[-1] - time[0]))
    return peak if peak and power[near].sum() > 0.25 * power.sum() else None


def tracked_frequency(
    time: NDArray[np.float64], turns: NDArray[np.float64], phases: NDArray[np.complex128], hops: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]] | None:
    """Times and frequencies from the turning of three phasors, or None if they are never steady.

    Only live, steady cycles count, and a median drops the phase jumps, so the value holds through a fault.
    """
    if len(time) <= hops:
        return None
    now, then = phases[:, hops:], phases[:, :-hops]
    cycles = turns[hops:] - turns[:-hops]
    product = (now * then.conj()).sum(axis=0)
    size = np.abs(now).sum(axis=0)
    reshaped = np.abs(now - then * np.exp(1j * np.angle(product))).sum(axis=0)
    usable = (size > 0.1 * np.percentile(size, 95)) & (np.abs(cycles - 1) < 0.2)
    if not usable.any():
        return None
    unrest = reshaped[usable] / size[usable]
    usable[usable] = unrest <= np.clip(3 * np.percentile(unrest, 25), 0.005, 0.15)
    if not usable.any():
        return None
    hertz = ((cycles + np.angle(product) / (2 * np.pi)) / (time[hops:] - time[:-hops]))[usable]
    reach = min(_MEDIAN_CYCLES * hops // 2, len(hertz) - 1)
    windows = sliding_window_view(np.pad(hertz, reach, mode="reflect"), 2 * reach + 1)
    return time[:-hops][usable], np.median(windows, axis=1)
