"""A test set: ratings, steady states and ways to spoil a measurement."""

import cmath
import math

import numpy as np

from recordings import ROOT
from relay import blocks
from relay.schema import CHANNELS, STAGE_NAMES
from sternpunkt.settings import load_settings, make_settings
from sternpunkt_sim.sources import Sines, Source, phases

RATED_V = 400 / math.sqrt(3)
ONSET_S = 0.303  # the relay has settled and learnt by then


def polar(size, degrees):
    return cmath.rect(size, math.radians(degrees))


EMFS = {"A": polar(1, 0), "B": polar(1, -120), "C": polar(1, 120)}


def settings(system=None, **sections):
    """400 V and 100 A with all eight channels. A stage that is named trips, unless it says otherwise."""
    tables = {
        name: {"mode": "trip"} | keys if name in STAGE_NAMES else keys for name, keys in sections.items()
    }
    return make_settings({"system": {"channels": list(CHANNELS)} | (system or {}), **tables}).values


def example(name):
    return load_settings(ROOT / "examples" / f"{name}.toml").values


def state(u0=0, u1=RATED_V, u2=0, i0=0, i1=0, i2=0, un=0):
    """The eight channels' phasors."""
    return [*phases(u0, u1, u2), *phases(i0, i1, i2), un, 3 * i0]


def scaled(phasors, **factors):
    return [phasor * factors.get(name, 1) for name, phasor in zip(CHANNELS, phasors, strict=True)]


def swapped(phasors):
    """With phases B and C exchanged."""
    return [phasors[index] for index in (0, 2, 1, 3, 5, 4, 6, 7)]


def step(before, after, lasting_s=0.3, onset_s=ONSET_S, **options):
    return Sines([(0, before), (onset_s, after)], onset_s + lasting_s, **options)


class Spoiled(Source):
    """From `from_s` until `until_s`, the channels in `held` read a constant and the contacts are closed."""

    def __init__(self, source, from_s, held=None, contacts=0, until_s=math.inf):
        self.duration_s, self.channels = source.duration_s, source.channels
        self._source, self._held, self._contacts = source, held or {}, contacts
        self._from_s, self._until_s = from_s, until_s

    def sample(self, times, rate_hz):
        values = self._source.sample(times, rate_hz)
        for name, value in self._held.items():
            values[(times >= self._from_s) & (times < self._until_s), CHANNELS.index(name)] = value
        return values

    def contacts(self, time_s):
        return self._contacts if self._from_s <= time_s < self._until_s else 0


def stages(playback, *types):
    """The stages with an event of these types; by default those that tripped."""
    return {event.fields["stage"] for event in playback.events if event.type in (types or ("trip",))}


def flags(playback):
    """All that the supervision raised the alarm for."""
    raised = [event.fields["flags"] for event in playback.events if event.type == "supervision"]
    return set(",".join(raised).split(",")) - {"", "none"}


def blocked(playback):
    """The stages that the supervision holds at the end of a trace."""
    return {name for name, stage in playback.trace.stages.items() if stage.blocks[-1] & blocks.SUPERVISED}


def named(event):
    return event.fields["fault"], event.fields["phases"]


def sweep(from_hz, to_hz, start_s, hz_per_s):
    """For `Sines`: a frequency that ramps and then stays."""

    def cycles(times):
        ramp_s = np.clip(times - start_s, 0, abs(to_hz - from_hz) / hz_per_s)
        gained = math.copysign(hz_per_s, to_hz - from_hz) * ramp_s * (times - start_s - ramp_s / 2)
        return from_hz * times + gained

    return cycles
