"""What faults outside the protected zone tell: Z0, Z2, a feeder's admittance, and the polarities."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sternpunkt.commission.parts import Fault, median
from sternpunkt.commission.standing import Level

_OVER_NOISE = 20
_LEAST_A = 0.01  # of the rated current
_LEAST_V = 0.05  # of the rated voltage
_MOST_SCATTER = 0.3


class Unsupported(Exception):
    """The data cannot support a value. The message says why, and what would."""


@dataclass
class Estimate:
    value: complex
    scatter: float  # the median miss of a single fault, as a share of the value
    faults: int

    def basis(self) -> str:
        if self.faults == 1:
            return "a single outside fault"
        return f"{self.faults} outside faults, which scatter by {100 * self.scatter:.1f} %"


def is_unbalanced(fault: Fault) -> bool:
    """Whether its ΔI2 is real. That of a three-phase fault is transformer error."""
    return abs(fault.typical("i2")) > 0.3 * abs(fault.typical("i1"))


def earth_faults(faults: Sequence[Fault], rated_a: float) -> list[Fault]:
    """Those that drive a real I0 through the phase transformers."""
    return [fault for fault in faults if "i0" in fault.values and _carries_i0(fault, rated_a)]


def _carries_i0(fault: Fault, rated_a: float) -> bool:
    """Whether the sum of the phases is well above what unequal transformers make of their currents."""
    largest_a = max(abs(fault.typical(role)) for role in ("ia", "ib", "ic"))
    return 3 * abs(fault.typical("i0")) > max(0.5 * largest_a, _LEAST_A * rated_a)


def negative_impedance(faults: Sequence[Fault], levels: dict[str, Level], rated_a: float) -> Estimate:
    """A machine's Z2 = -ΔU2/ΔI2."""
    least_a = max(_OVER_NOISE * levels["i2"].noise, _LEAST_A * rated_a)
    usable = [fault for fault in faults if is_unbalanced(fault) and abs(fault.typical("i2")) > least_a]
    if not usable:
        raise Unsupported(f"no outside fault is unbalanced with {least_a:.2g} A of I2; record one")
    return _estimate(usable, "u2", "i2", -1, "Z2")


def zero_impedance(faults: Sequence[Fault], rated_a: float) -> Estimate:
    """A machine's Z0 = -ΔU0/ΔI0, between the terminals and the star point."""
    usable = earth_faults(faults, rated_a)
    if not usable:
        raise Unsupported(
            "no outside fault drives more I0 through the machine than transformer error explains; "
            "record an earth fault on the machine's side of any delta winding"
        )
    return _estimate(usable, "u0_star", "i0", -1, "Z0")


def displacing(faults: Sequence[Fault], rated_v: float) -> list[Fault]:
    """The earth faults that hold U0 displaced, without the short circuits and the restriking ones."""
    return [
        fault
        for fault in faults
        if (size_v := abs(fault.typical("u0_earth"))) > _LEAST_V * rated_v
        and abs(fault.typical("u2")) < 0.3 * size_v
        and np.median(abs(fault.change["u0_earth"] - fault.typical("u0_earth"))) < 0.1 * size_v
    ]


def feeder_admittance(faults: Sequence[Fault], rated_v: float) -> Estimate:
    """One phase to earth, Y0 = ΔI0/ΔU0 (Schär's eq. 4)."""
    if not (usable := displacing(faults, rated_v)):
        raise Unsupported(
            f"no outside fault holds U0 steady above {100 * _LEAST_V:.0f} %; "
            "record an earth fault on another feeder"
        )
    return _estimate(usable, "residual", "u0_earth", 1 / 3, "the feeder's admittance")


def polarity_faults(faults: Sequence[Fault], rated_a: float, rated_v: float, generator: bool) -> list[str]:
    """Reversed `in` and `un` inputs, which a healthy plant does not show."""
    earth = earth_faults(faults, rated_a)
    found = []
    if earth and "in" in earth[0].values:
        ratio = median(np.array([fault.typical("in") / (3 * fault.typical("i0")) for fault in earth]))
        if not 0.7 < abs(ratio) < 1.4:
            found.append(
                f"In earth faults, in reads {abs(ratio):.2g} times the sum of the phases: "
                "check its wire and in.ratio."
            )
        elif ratio.real < 0:
            found.append("The current transformer on in is reversed: exchange its two secondary wires.")
    lifting = [each for each in earth if "un" in each.values and abs(each.typical("un")) > _LEAST_V * rated_v]
    if generator and lifting:
        earthing_ohm = median(np.array([-fault.typical("un") / fault.typical("i0") for fault in lifting]))
        if earthing_ohm.real + earthing_ohm.imag < 0:  # a resistor or a coil lies in the first quadrant
            found.append("The voltage transformer on un is reversed: exchange its two secondary wires.")
    return found


def _estimate(faults: Sequence[Fault], effect: str, cause: str, factor: float, what: str) -> Estimate:
    each = np.array([factor * fault.typical(effect) / fault.typical(cause) for fault in faults])
    value = median(each)
    scatter = float(np.median(abs(each - value)) / abs(value)) if value else np.inf
    if scatter > _MOST_SCATTER:
        raise Unsupported(
            f"the outside faults disagree on {what} by {100 * scatter:.0f} %; "
            "give only faults outside the zone, all of the same plant"
        )
    # A machine is resistive and inductive, a feeder leaky and capacitive. 15° allows for the transformers.
    if not -15 < (angle_deg := float(np.angle(value, deg=True))) < 105:
        raise Unsupported(
            f"{what} comes out at {angle_deg:.0f}°, not between 0° and 90°; "
            "the faults were inside the zone, or the currents are reversed"
        )
    return Estimate(value, scatter, len(faults))
