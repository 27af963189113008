"""The gain and the angle of each phase input, from a known balanced source."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sternpunkt.commission.draft import Choice, Section
from sternpunkt.commission.observation import Observation, correction
from sternpunkt.errors import InputError

if TYPE_CHECKING:
    from relay.schema import Settings

_MOST_GAIN_ERROR = 0.1
_MOST_ANGLE_DEG = 10.0
_MOST_SCATTER = 0.005


@dataclass(frozen=True)
class Reference:
    """A balanced source in primary values. Without `lag_deg`, the currents keep their mean angle."""

    voltage_v: float  # line to line
    current_a: float | None = None
    lag_deg: float | None = None

    def __post_init__(self) -> None:
        for size in (self.voltage_v, self.current_a):
            if size is not None and not 0 < size < math.inf:
                raise InputError(f"the known input is {size:g}; give its RMS value, above zero")


def calibration(
    observations: Sequence[Observation], values: "Settings", reference: Reference
) -> dict[str, Section]:
    """By input. The voltages keep their mean angle, as nothing measures against another clock."""
    if reference.current_a and "ia" not in observations[0].inputs:
        raise InputError("a known current needs the channels ia, ib and ic; add them to system.channels")
    frame = np.exp(-1j * np.angle(np.concatenate([each.series.values["u1"] for each in observations])))
    turns = np.exp(-2j * np.pi / 3 * np.array([values["system"]["rotation"].index(phase) for phase in "abc"]))
    sections = {}
    for letter, size in (("u", reference.voltage_v / math.sqrt(3)), ("i", reference.current_a)):
        if size is None:
            continue
        roles = [letter + phase for phase in "abc"]
        read = np.array([np.concatenate([each.inputs[role] for each in observations]) for role in roles])
        read = read * frame / turns[:, None]
        angle = float(np.angle(read.mean()))
        if letter == "i" and reference.lag_deg is not None:
            angle = -math.radians(reference.lag_deg)
        for role, cycles in zip(roles, read / (size * np.exp(1j * angle)), strict=True):
            sections[role] = _section(role, complex(cycles.mean()), float(cycles.std()), size, values)
    return sections


def _section(role: str, share: complex, scatter: float, size: float, values: "Settings") -> Section:
    """`share` is the reading over the truth."""
    unit = "V" if role[0] == "u" else "A"
    error_deg = float(np.angle(share, deg=True))
    reading = f"{role} read {abs(share) * size:.5g} {unit} for {size:.5g} {unit}"
    if abs(abs(share) - 1) > _MOST_GAIN_ERROR or abs(error_deg) > _MOST_ANGLE_DEG:
        raise InputError(
            f"{reading}, {error_deg:z.1f}° off, which is more than a tolerance; "
            f"check the known values and {role}.ratio"
        )
    if scatter > _MOST_SCATTER:
        raise InputError(
            f"{role} varies by {100 * scatter:.1f} %, and {100 * _MOST_SCATTER:g} % is the limit; "
            "use a steadier or a larger input"
        )
    factor = correction(values, role) / share
    return {
        "gain": Choice(round(abs(factor), 5), f"{reading}; single cycles scatter by {100 * scatter:.3f} %."),
        "angle_deg": Choice(round(float(np.angle(factor, deg=True)), 3), f"It was {error_deg:+z.3f}° off."),
    }
