import numpy as np
import pytest

from sternpunkt.records import Channel, Record


@pytest.fixture
def synthesize():
    def synthesize(states, hertz=50.0, rate_hz=3200, seconds=1.0, third=0.0, noise=0.0, time=None):
        """`states` maps a time to the phasors by role that hold from then on."""
        time = np.arange(round(seconds * rate_hz)) / rate_hz if time is None else time
        turning = np.exp(2j * np.pi * hertz * time)
        random, channels = np.random.default_rng(3), []
        for role, first in states[0].items():
            phasor = np.zeros(len(time), complex)
            for start, state in states.items():
                phasor[time >= start] = state[role]
            values = np.sqrt(2) * (phasor * turning + third * abs(first) * turning**3).real
            values += random.normal(0, noise * abs(first), len(time))
            channels.append(Channel(role, "V" if role[0] == "u" else "A", values))
        return Record("made", time, channels)

    return synthesize
