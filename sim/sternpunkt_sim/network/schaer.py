"""Unbalanced admittances, after F. Schär, Bulletin SEV 39 (1948) 21, doi 10.5169/seals-1059294.

Arguments named `admittances` hold phases A, B, C. Their Fortescue transform, here the
`spectrum`, is Schär's Y0, Y1, Y2. It is not the set of sequence admittances of a balanced network.
"""

import cmath
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .components import PHASES, Phasors, to_sequences


def coupling(phase_values: ArrayLike) -> Phasors:
    """The matrix of eqs. 1 to 6.

    Made from three impedances, it turns sequence currents into sequence voltage drops. Made from
    three admittances, it turns sequence voltages into sequence currents.
    """
    spectrum = to_sequences(phase_values)
    return spectrum[np.subtract.outer(range(3), range(3)) % 3]


def earthed_load_current(admittances: ArrayLike, u1: complex, u2: complex = 0, u0: complex = 0) -> complex:
    """I0 of a star load when both its own and the source's star point are earthed (eqs. 9, 10)."""
    return complex(coupling(admittances)[0] @ [u0, u1, u2])


def star_point_shift(admittances: ArrayLike, u1: complex, u2: complex = 0) -> complex:
    """U0 from the terminals to the star point of an unearthed star load (eqs. 7, 8)."""
    return -earthed_load_current(admittances, u1, u2) / complex(to_sequences(admittances)[0])


def current_between_loads(first: ArrayLike, second: ArrayLike, u1: complex, u2: complex = 0) -> complex:
    """I0 into the first of two earthed star loads on an unearthed source.

    This is the nodal solution. Eq. 11 as printed gives twice as much for loads of equal size.
    """
    return earthed_load_current(first, u1, u2, star_point_shift(np.add(first, second), u1, u2))


def coil_current(admittances: ArrayLike, coil_ohm: complex, u1: complex, u2: complex = 0) -> complex:
    """The standing current 3·I0 of a Petersen coil, from the admittances to earth (eqs. 12, 13)."""
    detuning = 1 + 3 * coil_ohm * complex(to_sequences(admittances)[0])
    return 3 * earthed_load_current(admittances, u1, u2) / detuning


def winding_voltage(u0: complex, i0: complex, z0_ohm: complex) -> complex:
    """U0 + Z0·I0: the part of a machine's U0 that no outside earth fault explains (example 3).

    U0 is measured to the machine's star point, and I0 is positive outward.
    """
    return u0 + z0_ohm * i0


def unbalance_is_inside(u2_change: complex, i2_change: complex, machine_ohm: complex) -> bool:
    """Whether ΔU2/ΔI2, with the current positive outward, points away from minus the machine's Z2."""
    return (u2_change * (i2_change * machine_ohm).conjugate()).real > 0


@dataclass(frozen=True)
class EarthFault:
    """An earth fault as one feeder's measurements show it."""

    current_a: complex
    phase: str
    resistance_ohm: float


def feeder_earth_fault(
    u0_change: complex, i0_change: complex, feeder_s: complex, voltages: ArrayLike
) -> EarthFault | None:
    """What eq. 4 leaves unexplained in a feeder, or None if it explains all.

    `feeder_s` is the feeder's mean admittance per phase to earth, and `voltages` are the phase
    voltages to earth during the fault.
    """
    current = 3 * (i0_change - feeder_s * u0_change)
    if abs(current) <= 1e-6 * abs(i0_change):
        return None
    impedances = np.asarray(voltages, complex) / current
    index = min(range(3), key=lambda phase: abs(cmath.phase(impedances[phase])))
    return EarthFault(current, PHASES[index], float(impedances[index].real))
