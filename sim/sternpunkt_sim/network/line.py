"""A line or cable as one π section of three coupled conductors."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from sternpunkt.errors import InputError

from .circuit import Circuit, Conditions, Element
from .schaer import coupling
from .schema import label, number, passive, per_phase, several


@dataclass(frozen=True, kw_only=True)
class Line(Element):
    """Give the self and mutual impedance, or Z1 and Z0. The values to earth may differ by phase."""

    buses: Annotated[tuple[str, str], several(label, 2)]
    length_km: Annotated[float, number(1e-6, 2000)] = 1
    self_ohm_per_km: Annotated[complex | None, passive] = None
    mutual_ohm_per_km: Annotated[complex | None, passive] = None
    z1_ohm_per_km: Annotated[complex | None, passive] = None
    z0_ohm_per_km: Annotated[complex | None, passive] = None
    earth_uf_per_km: Annotated[tuple[float, ...], per_phase(number(0, 1e4))] = (0,)
    between_uf_per_km: Annotated[float, number(0, 1e4)] = 0
    leakage_us_per_km: Annotated[tuple[float, ...], per_phase(number(0, 1e6))] = (0,)

    def _check(self) -> None:
        self._one_of("self_ohm_per_km", "z1_ohm_per_km")
        self._one_of("self_ohm_per_km", "z0_ohm_per_km", required=False)
        self._one_of("mutual_ohm_per_km", "z1_ohm_per_km", required=False)
        if (self.z1_ohm_per_km is None) != (self.z0_ohm_per_km is None):
            raise InputError("z1_ohm_per_km needs z0_ohm_per_km; add it")
        if self.impedances()[1].real < 0:
            raise InputError("the mutual resistance exceeds the self resistance; exchange or correct them")

    @property
    def terminals(self) -> tuple[str, ...]:
        return self.buses

    def impedances(self) -> tuple[complex, complex, complex]:
        """Z0, Z1 and Z2 of the whole length, in ohms at nominal frequency."""
        own, mutual = self.self_ohm_per_km or 0, self.mutual_ohm_per_km or 0
        zero = (self.z0_ohm_per_km or own + 2 * mutual) * self.length_km
        positive = (self.z1_ohm_per_km or own - mutual) * self.length_km
        return zero, positive, positive

    def circuit(self, at: Conditions) -> Circuit:
        to_earth = np.array(self.leakage_us_per_km) + 1j * at.omega * np.array(self.earth_uf_per_km)
        between = 1j * at.omega * self.between_uf_per_km * np.diag([0, 3, 3])
        half_shunt = (coupling(to_earth) + between) * 1e-6 * self.length_km / 2
        series = np.diag([at.scaled(z) for z in self.impedances()])
        circuit = Circuit(2)
        forward, backward = circuit.currents - half_shunt @ circuit.voltages
        circuit.require(forward + backward, circuit.voltages[0] - circuit.voltages[1] - series @ forward)
        return circuit
