"""Find the disturbances in a series of phasors."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sternpunkt.analysis.faults import NO_FAULT, State, fault_type, standing_fault
from sternpunkt.analysis.meter import HOPS, Meter
from sternpunkt.analysis.onset import find_onset
from sternpunkt.analysis.quantities import SEQUENCES, Phasors

# The change within a cycle that starts a disturbance, per unit of healthy voltage and present current.
_PICKUP = np.array([0.01, 0.05, 0.02, 0.02, 0.2, 0.03])
_NOISE_MARGIN = 8
_VOTING_HOPS = 10 * HOPS
_RESTRIKE_HOPS = 5 * HOPS


@dataclass
class Disturbance:
    onset_s: float
    duration_s: float
    type: str  # as the relay names it; "none" is a balanced change, such as switching
    phases: str
    before: Phasors | None  # None if it was there when the waveform began
    during: Phasors
    ended: bool  # False if it was still there when the waveform stopped


def find_disturbances(meter: Meter, series: Phasors) -> list[Disturbance]:
    """`series` holds the meter's cycles, a quarter of a cycle apart."""
    if not len(series.time):
        return []
    zeros = np.zeros(len(series.time), complex)
    states = np.array([series.values.get(name, zeros) for name in SEQUENCES]).T
    # Voltages measured to the star point do not show an earth fault; `un` does.
    if "un" in series.values and np.ptp(np.abs(series.values["un"])) > np.ptp(np.abs(states[:, 0])):
        states[:, 0] = series.values["un"]
    voltage = np.abs(states[:, 1:3]).max(axis=1)
    rated_v = float(np.percentile(voltage, 98))
    noise = np.zeros(6)
    if len(states) > HOPS:
        changes = np.abs(states[HOPS:] - states[:-HOPS])
        noise = np.percentile(changes, 20, axis=0) * 1.75  # the median, were all of it noise
    floor = np.maximum(_NOISE_MARGIN * noise, 1e-9)
    floor[:3] = np.maximum(floor[:3], _PICKUP[:3] * rated_v)
    floor[3:] = np.maximum(floor[3:], 1e-3 * np.abs(states[:, 3:]).max())
    if rated_v < _NOISE_MARGIN * noise[1]:
        rated_v = 0.0  # the voltage channels carry only noise
    starts = np.searchsorted(series.time, [span.start_s for span in meter.spans]).tolist()
    found: list[Disturbance] = []
    for first, stop in zip(starts, [*starts[1:], len(states)], strict=True):
        if stop > first:
            found += _Search(meter, series[first:stop], states[first:stop], floor, rated_v).disturbances()
    return found


class _Search:
    """Walks through one unbroken run of cycles. A hop is an index into them."""

    def __init__(
        self, meter: Meter, series: Phasors, states: State, floor: NDArray[np.float64], rated_v: float
    ) -> None:
        self._meter, self._series, self._states, self._rated_v = meter, series, states, rated_v
        self._period = 1 / float(np.median(series.frequency_hz))
        self._least = np.tile(floor, (len(states), 1))
        self._least[:, 3:] = np.maximum(floor[3:], _PICKUP[3:] * np.abs(states[:, 3:]).max(axis=1)[:, None])
        earlier = np.maximum(np.arange(len(states)) - HOPS, 0)
        self._steps = np.abs(states - states[earlier])
        self._moving = (self._steps / self._least[earlier]).max(axis=1) > 1

    def disturbances(self) -> Iterator[Disturbance]:
        time, count = self._series.time, len(self._states)
        hop = 0
        kind = standing_fault(self._states[0], self._least[0], self._rated_v)
        if kind != NO_FAULT:
            unbalance = np.abs(self._states[:, [0, 2] if self._rated_v else [3, 5]]).sum(axis=1)
            hop = _first((unbalance < 0.5 * unbalance[0]) | (unbalance > 2 * unbalance[0]))
            onset = max(0.0, float(time[0]) - self._period)
            yield Disturbance(onset, self._end_s(hop) - onset, *kind, None, self._series[:1], hop < count)
            if hop < count and unbalance[hop] < unbalance[0]:
                hop = self._settled(hop)
        reference = None
        while hop < count:
            if reference is None and not self._moving[hop]:
                hop += 1
                continue
            onset = find_onset(self._meter, float(time[hop]))
            if reference is None:
                reference = max(0, int(np.searchsorted(time, onset - self._period / 8)) - 1)
            stop, evolves = self._follow(hop, reference, onset)
            end = find_onset(self._meter, float(time[stop])) if evolves else self._end_s(stop)
            kind, during = self._vote(hop, stop, reference, onset, end)
            before, inside = self._series[reference : reference + 1], self._series[during : during + 1]
            yield Disturbance(
                onset, max(end - onset, self._period / HOPS), *kind, before, inside, stop < count
            )
            hop, reference = (stop, reference) if evolves else (self._settled(stop, reference), None)

    def _follow(self, start: int, reference: int, onset: float) -> tuple[int, bool]:
        """The hop at which the disturbance is over, and whether another fault takes over there."""
        count = len(self._states)
        whole = min(start + HOPS, count - 1)
        early = self._departure(slice(start, whole + HOPS), reference).max(axis=0)
        leading = int(np.argmax(early * _PICKUP))  # the quantity that moved most, per unit
        kind = self._kind(min(whole + HOPS // 2, count - 1), reference)
        peak, last_high = 0.0, start
        for hop in range(start, count):
            departure = self._departure(hop, reference)
            if hop > whole + HOPS and self._moving[hop]:
                step = self._steps[hop] / self._least[reference] * _PICKUP
                if step.max() > 0.15 * peak * _PICKUP[leading] and self._evolves(
                    hop, reference, kind, leading, peak
                ):
                    return hop, True
            peak = max(peak, departure[leading])
            # A decaying offset or a machine's flux lowers a fault current slowly; clearing, within a cycle.
            fell = departure[leading] < 0.5 * self._departure(max(hop - 2 * HOPS, start), reference)[leading]
            if departure[leading] > (0.5 if fell or last_high < hop - 1 else 0.2) * peak:
                last_high = hop
            elif hop - last_high > _RESTRIKE_HOPS:
                break
            if kind == NO_FAULT and hop > whole and not self._moving[hop - HOPS : hop + 1].any():
                kind = self._kind(hop, reference)
                if kind == NO_FAULT:  # a new healthy state
                    return max(start + 1, min(last_high + 1, hop - 2 * HOPS)), False
        return last_high + 1, False

    def _evolves(self, hop: int, reference: int, kind: tuple[str, str], leading: int, peak: float) -> bool:
        """Whether a change at this hop leads to another lasting fault, or to one many times as large."""
        soon, later = hop + HOPS + 1, hop + 2 * HOPS
        if later >= len(self._states):
            return False
        departure = self._departure(later, reference)
        new = self._kind(soon, reference)
        if new == NO_FAULT or new != self._kind(later, reference) or departure[leading] < 0.5 * peak:
            return False
        return new != kind or bool((departure * _PICKUP).max() > 5 * peak * _PICKUP[leading])

    def _vote(
        self, start: int, stop: int, reference: int, onset: float, end: float
    ) -> tuple[tuple[str, str], int]:
        """The type that the first whole cycles agree on, and the middle one of those that do."""
        first, last = np.searchsorted(self._series.time, (onset + self._period, end))
        hops = list(range(first, min(last, first + _VOTING_HOPS)))
        if not hops:  # shorter than a cycle
            sizes = (self._departure(slice(start, stop), reference) * _PICKUP).max(axis=1)
            hops = [start + int(np.argmax(sizes))]
        votes = defaultdict(list)
        for hop in hops:
            votes[self._kind(hop, reference)].append(hop)
        kind = max(
            votes, key=lambda kind: (self._departure(votes[kind], reference) * _PICKUP).max(axis=1).sum()
        )
        return kind, votes[kind][len(votes[kind]) // 2]

    def _departure(self, hops: int | slice | list[int], reference: int) -> NDArray[np.float64]:
        """How far each quantity is from the state before, in multiples of its pickup."""
        now, before = self._states[hops], self._states[reference]
        distance = np.abs(now - before)
        distance[..., 1::3] = np.abs(np.abs(now[..., 1::3]) - np.abs(before[1::3]))  # angles drift
        return distance / self._least[reference]

    def _kind(self, hop: int, reference: int) -> tuple[str, str]:
        return fault_type(self._states[hop], self._states[reference], self._least[reference], self._rated_v)

    def _end_s(self, stop: int) -> float:
        """A one-cycle phasor is halfway through a step half a cycle after it."""
        if stop >= len(self._states):
            return float(self._series.time[-1])
        return float(self._series.time[stop]) - self._period * (0.5 + 0.5 / HOPS)

    def _settled(self, hop: int, reference: int | None = None) -> int:
        """The first hop after a cycle of calm, or at which a new change dwarfs the dying one."""
        start = hop
        while hop < len(self._states) and self._moving[max(0, hop - HOPS) : hop + 1].any():
            if reference is not None and hop > start + 2 * HOPS:
                steps = (self._steps[hop - 2 * HOPS : hop + 1] / self._least[reference]).max(axis=1)
                if steps[-1] > max(10, 4 * steps[:-2].max()):
                    break
            hop += 1
        return hop


def _first(flags: NDArray[np.bool_]) -> int:
    return int(np.argmax(flags)) if flags.any() else len(flags)
