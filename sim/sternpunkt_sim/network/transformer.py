"""Two- and three-winding transformers: a star of leakage impedances behind complex ratios."""

import itertools
import re
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from sternpunkt.errors import InputError

from .circuit import Circuit, Conditions, Element
from .neutral import ISOLATED, SOLID, Neutral, earthing
from .schema import choice, label, number, several, text

# X0/X1 by core, from the ranges in the KIT lecture "Symmetrische Komponenten".
_X0_WITH_DELTA = {"three_limb": 0.85, "five_limb": 1.0}
_X0_WITHOUT_DELTA = {"three_limb": 10.0, "five_limb": 50.0}


class Winding(NamedTuple):
    """One part of a vector group."""

    connection: str  # "y", "d" or "z"
    earthed: bool
    clock: int


def windings(vector_group: str) -> list[Winding]:
    """Split a group such as Dyn5 or YNyn0d11, in any letter case."""
    match = re.fullmatch(r"(d|[yz]n?)((?:[+,]?(?:d|[yz]n?)(?:1[01]|[0-9])){1,2})", vector_group.lower())
    if not match:
        raise InputError(f"{vector_group!r} is no vector group; write one such as Dyn5, Yzn11 or YNyn0d5")
    parts = [(match[1], "0"), *re.findall(r"([a-z]+)([0-9]+)", match[2])]
    result = [Winding(letters[0], letters.endswith("n"), int(clock)) for letters, clock in parts]
    for winding in result[1:]:
        odd = (winding.connection == "y") != (result[0].connection == "y")
        if winding.clock % 2 != odd:
            raise InputError(
                f"{vector_group} cannot be wound; use an {'odd' if odd else 'even'} clock number"
            )
    return result


def star_impedances(z12: complex, z13: complex, z23: complex) -> tuple[complex, complex, complex]:
    """Each winding's branch, from the short-circuit impedances of the three pairs."""
    return (z12 + z13 - z23) / 2, (z12 + z23 - z13) / 2, (z13 + z23 - z12) / 2


@dataclass(frozen=True, kw_only=True)
class Transformer(Element):
    """Lists follow the vector group's order.

    With three windings, `uk_percent` and `ur_percent` list the pairs 1-2, 1-3 and 2-3, each on the
    smaller rating of its pair. `neutrals` has one entry for each N or n, solid by default.
    """

    buses: Annotated[tuple[str, ...], several(label, 2, 3)]
    vector_group: Annotated[str, text]
    voltages_v: Annotated[tuple[float, ...], several(number(1, 2e6), 2, 3)]
    rated_va: Annotated[tuple[float, ...], several(number(1, 1e10), 1, 3)]
    uk_percent: Annotated[tuple[float, ...], several(number(0.01, 100), 1, 3)]
    ur_percent: Annotated[tuple[float, ...], several(number(0, 100), 1, 3)] = (0,)
    core: Annotated[str, choice("three_limb", "five_limb")] = "three_limb"
    x0_ratio: Annotated[float | None, number(0.1, 1e6)] = None
    zigzag_x0_ratio: Annotated[float, number(0.01, 10)] = 0.125
    neutrals: Annotated[tuple[Neutral, ...] | None, several(earthing, 1, 2, 3)] = None

    def _check(self) -> None:
        group = windings(self.vector_group)
        if not len(group) == len(self.buses) == len(self.voltages_v):
            raise InputError(
                f"{self.vector_group} has {len(group)} windings; give as many buses and voltages_v"
            )
        if len(group) == 3 and len(self.uk_percent) != 3:
            raise InputError("three windings need uk_percent as a list for the pairs 1-2, 1-3 and 2-3")
        if len(group) == 2 and max(map(len, (self.rated_va, self.uk_percent, self.ur_percent))) > 1:
            raise InputError("two windings have one rated_va, uk_percent and ur_percent; give no lists")
        if np.any(np.greater(self.ur_percent, self.uk_percent)):
            raise InputError("ur_percent is a part of uk_percent; make it the smaller one")
        stars = sum(winding.earthed for winding in group)
        if self.neutrals is not None and len(self.neutrals) != stars:
            raise InputError(f"neutrals needs one entry for each N or n, and {self.vector_group} has {stars}")
        if (self.x0_ratio or 1) < 1 and all(winding.connection != "d" for winding in group):
            raise InputError("without a delta winding X0 exceeds X1; give an x0_ratio of 1 or more")

    @property
    def terminals(self) -> tuple[str, ...]:
        return self.buses

    def _leakages(self, at: Conditions) -> tuple[complex, ...]:
        """The branches of the star, referred to the first winding."""
        ratings, resistive = self.rated_va * 3, self.ur_percent * 3  # one value stands for all
        pairs = [
            at.scaled(complex(ur, (uk**2 - ur**2) ** 0.5)) / 100 * self.voltages_v[0] ** 2 / min(pair)
            for uk, ur, pair in zip(
                self.uk_percent, resistive, itertools.combinations(ratings[:3], 2), strict=False
            )
        ]
        return star_impedances(*pairs) if len(pairs) == 3 else (pairs[0] / 2,) * 2

    def circuit(self, at: Conditions) -> Circuit:
        group, leakages = windings(self.vector_group), self._leakages(at)
        has_delta = any(winding.connection == "d" for winding in group)
        x0_ratio = self.x0_ratio or (_X0_WITH_DELTA if has_delta else _X0_WITHOUT_DELTA)[self.core]
        neutrals = iter(self.neutrals or (SOLID,) * 3)
        circuit = Circuit(len(group), inner=3 + len(group))
        core = circuit.inner[:3]  # the voltages at the centre of the star
        into_core = np.zeros_like(core)
        for index, (winding, leakage) in enumerate(zip(group, leakages, strict=True)):
            # The positive sequence lags by the clock number, the negative leads, the zero may change sign.
            turn = np.exp(-1j * np.radians(30 * winding.clock * np.array([[3], [1], [-1]])))
            ratio = turn * self.voltages_v[index] / self.voltages_v[0]
            voltage, current = circuit.voltages[index] / ratio, circuit.currents[index] * ratio.conj()
            circuit.require(voltage[1:] - leakage * current[1:] - core[1:])
            into_core[1:] += current[1:]
            own = circuit.inner[3 + index]  # a delta's circulating current, else the star point's voltage
            zero_leakage = leakage * x0_ratio if has_delta else leakage
            if winding.connection == "d":
                circuit.require(current[0], core[0] + zero_leakage * own)
                into_core[0] += own
                continue
            (next(neutrals) if winding.earthed else ISOLATED).connect(circuit, index, own, at)
            across = voltage[0] - own / ratio[0]
            if winding.connection == "y":
                circuit.require(across - zero_leakage * current[0] - core[0])
                into_core[0] += current[0]
            else:  # the two halves of a zigzag cancel on each limb
                circuit.require(
                    across - self.zigzag_x0_ratio * (leakages[0] + leakages[index or 1]) * current[0]
                )
        if not has_delta:  # zero-sequence flux returns through the tank or the outer limbs
            into_core[0] -= core[0] / (x0_ratio * (leakages[0] + leakages[1]) - leakages[0])
        circuit.require(into_core)
        return circuit
