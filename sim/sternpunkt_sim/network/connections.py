"""The textbook connections of the three sequence networks, for calculation by hand.

Each function takes the driving voltage and (Z0, Z1, Z2) as seen from the fault, and returns
I0, I1, I2. Phase A is the odd one out. An open network or conductor is `math.inf`.
For series faults each impedance is the sum of both sides.
"""

import cmath
import math

import numpy as np

from .components import Phasors

Impedances = tuple[complex, complex, complex]


def parallel(first: complex, second: complex) -> complex:
    """Two impedances in parallel. Either may be zero or infinite."""
    if cmath.isinf(first) or cmath.isinf(second):
        return second if cmath.isinf(first) else first
    return first * second / (first + second) if first and second else 0j


def _ratio(numerator: complex, denominator: complex) -> complex:
    return 0j if cmath.isinf(denominator) or not numerator else numerator / denominator


def _share(own: complex, other: complex) -> complex:
    """The part of a current that takes `own` of two parallel branches."""
    return 1 if cmath.isinf(other) else _ratio(other, own + other)


def three_phase(emf: complex, z: Impedances, fault_ohm: complex = 0) -> Phasors:
    """All three phases, each through `fault_ohm`."""
    return np.array([0, emf / (z[1] + fault_ohm), 0], complex)


def phase_to_phase(emf: complex, z: Impedances, fault_ohm: complex = 0) -> Phasors:
    """B to C through `fault_ohm`."""
    return np.array([0, 1, -1], complex) * emf / (z[1] + z[2] + fault_ohm)


def two_phases_to_earth(
    emf: complex, z: Impedances, fault_ohm: complex = 0, earth_ohm: complex = 0
) -> Phasors:
    """B and C, each through `fault_ohm`, and from there through `earth_ohm` to earth."""
    zero, negative = z[0] + fault_ohm + 3 * earth_ohm, z[2] + fault_ohm
    share = _share(zero, negative)
    return np.array([-share, 1, share - 1], complex) * emf / (z[1] + fault_ohm + parallel(negative, zero))


def phase_to_earth(emf: complex, z: Impedances, fault_ohm: complex = 0) -> Phasors:
    """A to earth through `fault_ohm`."""
    return np.full(3, _ratio(emf, sum(z) + 3 * fault_ohm), complex)


def series_one_phase(emf: complex, z: Impedances, fault_ohm: complex = math.inf) -> Phasors:
    """`fault_ohm` in series with phase A."""
    gap = parallel(fault_ohm if cmath.isinf(fault_ohm) else fault_ohm / 3, parallel(z[2], z[0]))
    return np.array([-_ratio(gap, z[0]), 1, -_ratio(gap, z[2])], complex) * emf / (z[1] + gap)


def series_two_phases(emf: complex, z: Impedances, fault_ohm: complex = math.inf) -> Phasors:
    """`fault_ohm` in series with each of phases B and C."""
    chain = parallel(fault_ohm, z[0]) + parallel(fault_ohm, z[2])
    positive = _ratio(emf, z[1] + parallel(fault_ohm, chain))
    through = positive * _share(chain, fault_ohm)
    return np.array([through * _share(z[0], fault_ohm), positive, through * _share(z[2], fault_ohm)])
