"""Splits a record into its healthy beginning and its first fault."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sternpunkt.analysis.disturbances import find_disturbances
from sternpunkt.analysis.meter import HOPS
from sternpunkt.commission.observation import (
    SHORTEST_CYCLES,
    Complexes,
    Floats,
    Observation,
    Series,
    stage_quantities,
)

if TYPE_CHECKING:
    from relay.schema import Settings

_STEP_CONTRAST = 5  # a step over the RMS scatter to either side of it
_SMALLEST_STEP = 0.001  # of the rated current


@dataclass
class Healthy:
    observation: Observation
    values: Series
    until_s: float
    cut: bool  # a disturbance follows


@dataclass
class Fault:
    """The cycles that lie wholly within a fault, and their change from the healthy mean."""

    observation: Observation
    values: Series
    change: Series
    duration_s: float

    def typical(self, name: str) -> complex:
        """The median change, which ignores the DC offset of the first cycles."""
        return median(self.change[name])


def median(phasors: Complexes) -> complex:
    return complex(np.median(phasors.real), np.median(phasors.imag))


def held(sizes: Floats) -> float:
    """The highest level that is kept up for a whole cycle. Anything briefer resets a stage's timer."""
    return float(sliding_window_view(sizes, min(HOPS + 1, len(sizes))).min(axis=1).max())


def split(observation: Observation, values: "Settings") -> tuple[Healthy | None, Fault | None]:
    """Neither, if the record begins with too few healthy cycles."""
    time, period_s = observation.series.time, 1 / values["system"]["frequency_hz"]
    quantities = stage_quantities(observation, values)
    onset_s, end_s = np.inf, float(time[-1])
    if found := find_disturbances(observation.meter, observation.series):
        onset_s, end_s = found[0].onset_s, found[0].onset_s + found[0].duration_s
    # A few shorted turns move the currents by less than what `analyze` calls a disturbance.
    smallest_a = _SMALLEST_STEP * values["system"]["rated_current_a"]
    for name in quantities.keys() & {"i2", "in"}:
        step = _first_step(quantities[name][time < onset_s], smallest_a)
        if step is not None:
            onset_s = float(time[step])
    until_s = min(onset_s - period_s, observation.source.duration_s)  # a slow start is noticed late
    if np.sum(time <= until_s) < (SHORTEST_CYCLES - 1) * HOPS:
        return None, None
    before = {name: series[time <= until_s] for name, series in quantities.items()}
    healthy = Healthy(observation, before, until_s, bool(np.isfinite(onset_s)))
    inside = (time >= onset_s + 1.25 * period_s) & (time <= end_s)
    if inside.sum() <= HOPS:
        return healthy, None
    during = {name: series[inside] for name, series in quantities.items()}
    change = {name: during[name] - before[name][-8 * HOPS :].mean() for name in during}
    return healthy, Fault(observation, during, change, end_s - onset_s)


def _first_step(series: Complexes, smallest: float) -> int | None:
    """The last entry before the series moves to another level and stays there."""
    width, gap = 3 * HOPS, HOPS
    if len(series) < 2 * width + gap:
        return None
    windows = sliding_window_view(series, width)
    level, scatter = windows.mean(axis=1), windows.std(axis=1)
    ahead = width + gap
    noise = np.maximum(np.hypot(scatter[ahead:], scatter[:-ahead]) / np.sqrt(2), smallest / _STEP_CONTRAST)
    contrast = abs(level[ahead:] - level[:-ahead]) / noise
    over = np.flatnonzero(contrast > _STEP_CONTRAST)
    return int(over[0] + np.argmax(contrast[over[0] : over[0] + ahead]) + width - 1) if len(over) else None
