"""A voltage source behind its sequence impedances: a grid infeed or a test set."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from .circuit import Circuit, Conditions, Shunt, common_mode
from .components import Phasors, polar, to_sequences
from .neutral import SOLID, Neutral, earthing
from .schema import Triple, number, passive, phasor, several


@dataclass(frozen=True, kw_only=True)
class Source(Shunt):
    """`voltage_v` is line to line and balanced. Z2 and Z0 default to Z1, and Z0 excludes the neutral."""

    voltage_v: Annotated[float | None, number(1, 2e6)] = None
    phase_voltages_v: Annotated[Triple | None, several(phasor, 3)] = None
    sequence_voltages_v: Annotated[Triple | None, several(phasor, 3)] = None
    angle_deg: Annotated[float, number(-360, 360)] = 0
    z1_ohm: Annotated[complex, passive] = 0
    z2_ohm: Annotated[complex | None, passive] = None
    z0_ohm: Annotated[complex | None, passive] = None
    neutral: Annotated[Neutral, earthing] = SOLID

    def _check(self) -> None:
        self._one_of("voltage_v", "phase_voltages_v", "sequence_voltages_v")

    @property
    def emf(self) -> Phasors:
        """E0, E1 and E2."""
        if self.voltage_v is not None:
            sequences = np.array([0, self.voltage_v / math.sqrt(3), 0], complex)
        elif self.phase_voltages_v is not None:
            sequences = to_sequences(self.phase_voltages_v)
        else:
            sequences = np.array(self.sequence_voltages_v)
        return sequences * polar(1, self.angle_deg)

    def circuit(self, at: Conditions) -> Circuit:
        given = (self.z0_ohm, self.z1_ohm, self.z2_ohm)
        impedances = np.diag([at.scaled(self.z1_ohm if z is None else z) for z in given])
        circuit = Circuit(1, inner=1)
        winding_voltages = circuit.voltages[0] - common_mode(circuit.inner[0])
        circuit.require(winding_voltages - circuit.emf - impedances @ circuit.currents[0])
        self.neutral.connect(circuit, 0, circuit.inner[0], at)
        return circuit
