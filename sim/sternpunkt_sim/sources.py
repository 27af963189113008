"""Signals that a virtual ADC can sample at any instant."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from relay.schema import CHANNELS

Floats = NDArray[np.float64]


class Source:
    """Primary values of the eight channels, in the order of `CHANNELS`."""

    duration_s: float
    channels: Sequence[str] = CHANNELS

    def sample(self, times: Floats, rate_hz: float) -> Floats:
        """One row for each instant, fit to be sampled at `rate_hz`. NaN where the signal is unknown."""
        raise NotImplementedError

    def contacts(self, time_s: float) -> int:
        """The board's digital inputs, as `relay.hardware` numbers them."""
        return 0


def phases(zero: complex = 0, positive: complex = 0, negative: complex = 0) -> list[complex]:
    """Phases A, B and C from their sequence components."""
    a = complex(-0.5, np.sqrt(3) / 2)
    return [
        zero + positive + negative,
        zero + a * a * positive + a * negative,
        zero + a * positive + a * a * negative,
    ]


@dataclass
class Sines(Source):
    """Fundamentals that change in steps, with harmonics, a DC offset and noise.

    `states` holds (start in seconds, RMS phasors of up to eight channels). `frequency_hz` is a number,
    or a function that gives the cycles elapsed at each time. Each of `harmonics` is a share of its
    channel's fundamental, turned as a distorted wave turns it, so the third is zero-sequence.
    """

    states: Sequence[tuple[float, Sequence[complex]]]
    duration_s: float
    frequency_hz: float | Callable[[Floats], Floats] = 50.0
    harmonics: Mapping[int, float] = field(default_factory=dict)
    offsets: Sequence[float] = (0.0,) * 8
    noise: Sequence[float] = (0.0,) * 8  # RMS
    seed: int = 0
    channels: Sequence[str] = CHANNELS

    def __post_init__(self) -> None:
        self._starts = np.array([start for start, _ in self.states])
        self._phasors = np.array([[*values, *[0] * (8 - len(values))] for _, values in self.states], complex)
        self._random = np.random.default_rng(self.seed)

    def cycles(self, times: Floats) -> Floats:
        return self.frequency_hz(times) if callable(self.frequency_hz) else self.frequency_hz * times

    def sample(self, times: Floats, rate_hz: float) -> Floats:
        phasors = self._phasors[np.maximum(np.searchsorted(self._starts, times, "right") - 1, 0)]
        angles = 2 * np.pi * self.cycles(times)[:, None] + np.angle(phasors)
        wave = np.cos(angles) + sum(share * np.cos(order * angles) for order, share in self.harmonics.items())
        values = np.sqrt(2) * np.abs(phasors) * wave + self.offsets
        return values + self._random.normal(size=values.shape) * self.noise if any(self.noise) else values


class Looped(Source):
    """A source's healthy first cycle for ever. All of it plays after `lead_s`, then every `every_s`."""

    def __init__(
        self, source: Source, nominal_hz: float, lead_s: float, every_s: float | None = None
    ) -> None:
        self._source = source
        self.channels, self.duration_s = source.channels, float("inf")
        self._period_s = self._first_period(nominal_hz)
        self.lead_s = round(lead_s / self._period_s) * self._period_s
        self._every_s = every_s and round(max(every_s, source.duration_s) / self._period_s) * self._period_s

    def _first_period(self, frequency_hz: float) -> float:
        for _ in range(3):
            steps = np.arange(64)
            values = np.nan_to_num(self._source.sample((16 + steps) / (32 * frequency_hz), 32 * frequency_hz))
            first, second = (values * np.exp(-2j * np.pi * steps / 32)[:, None]).reshape(2, 32, 8).sum(axis=1)
            frequency_hz *= 1 + float(np.clip(np.angle(np.vdot(first, second)) / (2 * np.pi), -0.1, 0.1))
        return 1 / frequency_hz

    def sample(self, times: Floats, rate_hz: float) -> Floats:
        own = times - self.lead_s
        if self._every_s:
            own = np.where(own < 0, own, own % self._every_s)
        playing = (own >= self._period_s) & (own <= self._source.duration_s)
        # The cycle that repeats starts half a period in, clear of the source's first edge.
        resting = (own - self._period_s / 2) % self._period_s + self._period_s / 2
        return self._source.sample(np.where(playing, own, resting), rate_hz)


class Chain(Source):
    """Sources one after the other, each on its own time axis. The last goes on."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self._sources = sources
        *self._starts, self.duration_s = np.cumsum([0, *(source.duration_s for source in sources)]).tolist()

    def sample(self, times: Floats, rate_hz: float) -> Floats:
        values, owners = np.empty((len(times), 8)), np.searchsorted(self._starts[1:], times, "right")
        for owner in set(owners.tolist()):
            values[owners == owner] = self._sources[owner].sample(
                times[owners == owner] - self._starts[owner], rate_hz
            )
        return values
