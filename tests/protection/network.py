"""A 20 kV network in the time domain, with one earth fault, seen from the relay of one feeder.

A source behind its inductance feeds a busbar with the capacitances to earth of this feeder and of the
rest, and an unearthed load. Between switchings the circuit is linear, so each step is exact.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm
from scipy.signal import butter, sosfilt

from relay.schema import CHANNELS
from sternpunkt.records import Channel, Record
from sternpunkt_sim.recorded import Recorded

EARTHINGS = ("isolated", "coil", "resistor")
RATE_HZ, DECIMATION, DURATION_S = 25600, 8, 1.2
PEAK_V = 20e3 * np.sqrt(2 / 3)
ANGLES = -2 * np.pi / 3 * np.arange(3)
# The state: source currents, voltages to earth, coil current, charge through the fault, cos ωt and sin ωt.
SOURCE, BUS, COIL, CHARGE, CLOCK = slice(0, 3), slice(3, 6), 6, 7, slice(8, 10)
STAR = np.eye(3) - 1 / 3


@dataclass
class Draw:
    """`kind` is steady, restriking, strike or load-step. All else that can vary comes from the seed."""

    earthing: str
    kind: str
    own: bool
    ohms: float
    seed: int
    connected: float = 1.0  # the share of the feeder's length that is switched in

    def __post_init__(self):
        self.random = np.random.default_rng([self.seed, EARTHINGS.index(self.earthing)])
        uniform = self.random.uniform
        self.omega = 2 * np.pi * uniform(49.7, 50.3)
        self.own_farads = 1e-6 * self.connected * uniform(0.97, 1.03) * uniform(0.98, 1.02, 3)
        self.farads = self.own_farads + uniform(3.5e-6, 4.5e-6) * uniform(0.99, 1.01, 3)
        self.source_henries, self.load_siemens = uniform(0.004, 0.02), uniform(40, 80) / 11547
        tuning = 1 + uniform(0.04, 0.1) * self.random.choice([-1, 1])
        self.per_henry = tuning * self.omega**2 * self.farads.sum() * (self.earthing == "coil")
        self.phase = int(self.random.integers(3))
        self.onset_s = uniform(0.4, 0.42)
        if self.kind in ("restriking", "strike"):
            self.onset_s = self._near_peak(0.41, 1)

    def _near_peak(self, time_s, every):
        """Within 35° of a crest of the faulted phase. `every` is 1 for either crest, 2 for the positive."""
        crest = round((self.omega * time_s + ANGLES[self.phase]) / np.pi / every) * every * np.pi
        return (crest - ANGLES[self.phase] + np.radians(self.random.uniform(-35, 25))) / self.omega

    def _matrix(self, faulted, load_siemens):
        neutral_ohms = {"isolated": 1e7, "coil": 4500, "resistor": 40}[self.earthing]
        neutral, matrix = np.zeros(10), np.zeros((10, 10))
        neutral[SOURCE] = neutral[COIL] = -neutral_ohms
        matrix[SOURCE] = neutral
        matrix[SOURCE, SOURCE] -= 0.8 * np.eye(3)
        matrix[SOURCE, BUS] = -np.eye(3)
        matrix[SOURCE, CLOCK] = PEAK_V * np.column_stack([np.cos(ANGLES), -np.sin(ANGLES)])
        matrix[SOURCE] /= self.source_henries
        matrix[CHARGE, 3 + self.phase] = faulted / self.ohms
        matrix[BUS, SOURCE] = np.eye(3)
        matrix[BUS, BUS] = -load_siemens * STAR - 1.5 * np.diag(self.farads)  # 1.5 µS for each µF
        matrix[3 + self.phase] -= matrix[CHARGE]
        matrix[BUS] /= self.farads[:, None]
        matrix[COIL] = neutral * self.per_henry
        matrix[CLOCK, CLOCK] = [[0, -self.omega], [self.omega, 0]]
        return matrix

    def _strikes(self):
        """When the arc strikes: up to every half cycle if isolated, after the ring-down on a coil."""
        times = [self.onset_s]
        interval_s = self.random.uniform(*{"isolated": (0.01, 0.06)}.get(self.earthing, (0.04, 0.2)))
        while self.kind == "restriking" and times[-1] < DURATION_S:
            if self.earthing == "isolated":  # the trapped charge favours the opposite crest
                halves = 2 * int(interval_s * self.random.uniform(0.3, 1.2) * 50) + 1
                times.append(self._near_peak(times[-1] + halves * np.pi / self.omega, 1))
            else:
                times.append(self._near_peak(times[-1] + interval_s * self.random.uniform(0.8, 1.2), 1))
        return times

    def _states(self):
        healthy = self._matrix(False, self.load_siemens)
        steady = np.linalg.solve(1j * self.omega * np.eye(8) - healthy[:8, :8], healthy[:8, CLOCK] @ [1, -1j])
        pieces, count = [np.array([[*steady.real, 1, 0]])], 0
        stepped = self.kind == "load-step"
        before = expm(healthy / RATE_HZ)
        after = expm(self._matrix(not stepped, self.load_siemens * (1 + stepped)) / RATE_HZ)

        def run(step, until_s):
            nonlocal count
            wanted, states = max(round(until_s * RATE_HZ) - count, 0), pieces[-1][-1:]
            while len(states) <= wanted:
                states, step = np.vstack([states, states @ step.T]), step @ step
            if wanted:
                pieces.append(states[1 : wanted + 1])
            count += wanted

        arc_s = self.random.uniform(0.001, 0.003) if self.kind in ("restriking", "strike") else DURATION_S
        for time_s in self._strikes():
            run(before, min(time_s, DURATION_S))
            run(after, min(time_s + arc_s, DURATION_S))
        run(before, DURATION_S)
        return np.vstack(pieces)

    def source(self):
        """As a recorder stores it: through transformers with errors, a filter, noise and a limited range."""
        states = self._states()
        voltages, time = (states[1:, BUS] + states[:-1, BUS]) / 2, np.arange(len(states) - 1) / RATE_HZ
        load = self.load_siemens * (1 + (self.kind == "load-step") * (time > self.onset_s))
        currents = self.own_farads * (np.diff(states[:, BUS], axis=0) * RATE_HZ + 1.5 * voltages)
        currents += load[:, None] * (voltages @ STAR)
        currents[:, self.phase] += self.own * np.diff(states[:, CHARGE]) * RATE_HZ
        signals = np.column_stack([voltages, currents, currents.sum(axis=1)])
        signals = sosfilt(butter(2, 1000, fs=RATE_HZ, output="sos"), signals, axis=0)
        channels = {}
        for name, signal in zip((*CHANNELS[:6], "in"), signals.T, strict=True):
            gain, degrees, noise, limit = {"u": (0.005, 0.3, 5, 5e4), "i": (0.01, 1, 0.1, 1500)}[name[0]]
            if name == "in":
                gain, degrees, noise, limit = 0.02, 1.5, 0.02, 400
            late_s = np.radians(self.random.uniform(-degrees, degrees)) / self.omega
            values = np.interp(time[::DECIMATION] - late_s, time, signal)
            values = values * (1 + self.random.uniform(-gain, gain))
            values = np.clip(values + self.random.normal(0, noise, len(values)), -limit, limit)
            channels[name] = Channel(
                name=name, values=values, unit="V" if name[0] == "u" else "A", number=len(channels) + 1
            )
        record = Record(name="draw", time=time[::DECIMATION], channels=list(channels.values()))
        return Recorded(record, channels, 50)


def verdict(draw, playback):
    """What is wrong with the relay's answer, or an empty string."""
    trips = playback.trips
    if not draw.own or draw.kind in ("strike", "load-step"):
        return f"false trip: {trips[0].text}" if trips else ""
    earth = [trip for trip in trips if trip.fields["kind"] == "earth"]
    if not earth or not 0 < earth[0].time - draw.onset_s <= 0.6:
        return "missed"
    wrong = [trip for trip in trips if trip.phase != "ABC"[draw.phase]]
    return f"wrong phase: {wrong[0].text}" if wrong else ""


def draws(seed):
    """One of every sort."""
    for earthing in EARTHINGS:
        yield Draw(earthing, "load-step", True, 1, 100 * seed)
        for own in (True, False):
            sorts = [("steady", ohms) for ohms in (5, 100, 1000, 3000, 10000)]
            for index, (kind, ohms) in enumerate([*sorts, ("strike", 15), ("restriking", 15)]):
                yield Draw(earthing, kind, own, ohms, 100 * seed + 10 * own + index + 1)
