"""Symmetrical components and powers. Phasors are RMS; sequences are ordered 0, 1, 2."""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Phasors = NDArray[np.complex128]

PHASES = "ABC"
_A = cmath.rect(1, 2 * math.pi / 3)
_TO_PHASES = np.array([[1, 1, 1], [1, _A**2, _A], [1, _A, _A**2]])
_TO_SEQUENCES = _TO_PHASES.conj() / 3


def polar(rms: float, degrees: float) -> complex:
    """The phasor rms∠degrees."""
    return cmath.rect(rms, math.radians(degrees))


def to_sequences(phases: ArrayLike) -> Phasors:
    """Fortescue's transform of A, B, C along the first axis."""
    return _TO_SEQUENCES @ np.asarray(phases, complex)


def to_phases(sequences: ArrayLike) -> Phasors:
    """The inverse of `to_sequences`."""
    return _TO_PHASES @ np.asarray(sequences, complex)


def fundamental(period: ArrayLike) -> complex:
    """The phasor of exactly one period of even samples (Stock and Teigelkötter, eqs. 5.02, 5.04)."""
    return complex(math.sqrt(2) * np.fft.rfft(np.asarray(period, float), norm="forward")[1])


@dataclass(frozen=True)
class GridCodeValues:
    """What FGW TR3 reports of one sequence. Without power there is no power factor."""

    line_voltage_v: float
    active_current_a: float
    reactive_current_a: float
    power_factor: float | None


@dataclass(frozen=True, eq=False)
class Measurement:
    """The three phase voltages and currents at one place."""

    voltages: Phasors
    currents: Phasors

    @property
    def sequence_voltages(self) -> Phasors:
        return to_sequences(self.voltages)

    @property
    def sequence_currents(self) -> Phasors:
        return to_sequences(self.currents)

    @property
    def powers(self) -> Phasors:
        """P + jQ of each phase."""
        return self.voltages * self.currents.conj()

    @property
    def sequence_powers(self) -> Phasors:
        """3·Uk·Ik* of each sequence. Their sum is that of the phase powers."""
        return 3 * self.sequence_voltages * self.sequence_currents.conj()

    @property
    def two_wattmeter_w(self) -> float:
        """What an Aron meter with phase B common reads."""
        return float(((self.voltages - self.voltages[1]) * self.currents.conj()).real.sum())

    @property
    def two_wattmeter_error_w(self) -> float:
        """The power that this meter misses, Re(Ub·3·I0*). The voltages must be those to earth."""
        return float((self.voltages[1] * self.currents.sum().conj()).real)

    def grid_code(self, sequence: int) -> GridCodeValues:
        """The FGW TR3 quantities of sequence 0, 1 or 2."""
        voltage = float(abs(self.sequence_voltages[sequence]))
        power = complex(self.sequence_powers[sequence])
        voltage_is_rounding = voltage <= 1e-9 * abs(self.voltages).max()
        current_is_rounding = abs(self.sequence_currents[sequence]) <= 1e-9 * abs(self.currents).max()
        if voltage_is_rounding or current_is_rounding:
            return GridCodeValues(math.sqrt(3) * voltage, 0.0, 0.0, None)
        current = power / (3 * voltage)
        return GridCodeValues(math.sqrt(3) * voltage, current.real, current.imag, power.real / abs(power))
