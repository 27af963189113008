"""Solve a network's linear equations, also where part of it floats."""

import numpy as np
from numpy.typing import NDArray

from sternpunkt.errors import InputError

from .components import Phasors

_RANK_LIMIT = 1e-13
_ROUNDING = 1e-7


class LinearSystem:
    """`matrix @ x = drive @ emfs`, factorised once for any EMFs.

    A part without a path to earth has no potential of its own. It gets the one that equal,
    vanishing capacitances on its buses would give: the smallest sum of squared bus voltages.
    """

    def __init__(
        self, matrix: Phasors, drive: Phasors, bus_voltages: slice, currents: NDArray[np.intp]
    ) -> None:
        row_scale = 1 / abs(matrix).max(axis=1, keepdims=True)
        scaled, self._drive = matrix * row_scale, drive * row_scale
        left, values, right = np.linalg.svd(scaled)
        rank = np.count_nonzero(values > _RANK_LIMIT * values[0])
        inverse = (right[:rank].conj().T / values[:rank]) @ left[:, :rank].conj().T
        self._response = inverse @ self._drive
        self._response += inverse @ (
            self._drive - scaled @ self._response
        )  # regains the small currents' digits
        self._conflicts = left[:, rank:].conj().T
        free = right[rank:].conj().T
        self._has_free_current = bool(abs(free[currents]).max(initial=0) > 1e-3)
        if free.size:
            seen = np.where(abs(free[bus_voltages]) > _ROUNDING, free[bus_voltages], 0)
            self._response -= free @ np.linalg.pinv(seen, rcond=1e-6) @ self._response[bus_voltages]

    def solve(self, emfs: Phasors) -> Phasors:
        drive = self._drive @ emfs
        if abs(self._conflicts @ drive).max(initial=0) > _ROUNDING * abs(drive).max():
            raise InputError(
                "the network has no solution: a current would be infinite, because a source is shorted "
                "or a resonance has no loss; give the source, the fault or the coil a resistance"
            )
        if self._has_free_current:
            raise InputError(
                "the network has no single solution: a loop without impedance could carry any current; "
                "give the sources, lines or star points in it an impedance"
            )
        solution = self._response @ emfs
        return np.where(abs(solution) > _RANK_LIMIT * abs(solution).max(), solution, 0)
