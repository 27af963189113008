"""The resonance curve of a Petersen coil in the healthy network."""

from dataclasses import dataclass, replace

import numpy as np

from .circuit import Conditions, Element
from .neutral import ISOLATED, SOLID, Neutral
from .solver import healthy_state
from .study import Study
from .transformer import Transformer, windings


@dataclass(frozen=True)
class ResonanceCurve:
    """A coil, and the network as it sees it: a voltage behind an admittance."""

    element: str
    neutral: Neutral
    conditions: Conditions
    open_circuit_v: complex
    admittance_s: complex

    @property
    def coil_h(self) -> float:
        return self.neutral.coil_h

    @property
    def resonance_h(self) -> float:
        return (1 / self.admittance_s.imag - self.neutral.impedance_ohm.imag) / self.conditions.omega

    @property
    def overcompensation_percent(self) -> float:
        """By how much the coil's current exceeds the one at resonance."""
        return 100 * (self.resonance_h / self.coil_h - 1)

    def at(self, coil_h: float) -> tuple[complex, complex]:
        """The star point's voltage, and the current 3·I0 from earth into it, for one inductance."""
        impedance = self.neutral.impedance(self.conditions, coil_h)
        current = -self.open_circuit_v / (impedance + 1 / self.admittance_s)
        return -impedance * current, current

    def points(self) -> list[tuple[float, complex, complex]]:
        """Inductance, voltage and current from half to one and a half times `resonance_h`."""
        inductances = self.resonance_h * np.linspace(0.5, 1.5, 200)  # an even count misses a lossless pole
        return [(coil_h, *self.at(coil_h)) for coil_h in inductances.tolist()]


def _neutrals(element: Element) -> dict[str, Neutral]:
    """An element's star-point earthings by bus."""
    if isinstance(element, Transformer):
        pairs = zip(element.buses, windings(element.vector_group), strict=True)
        return dict(
            zip((bus for bus, winding in pairs if winding.earthed), element.neutrals or (), strict=False)
        )
    neutral = getattr(element, "neutral", None)
    return {element.terminals[0]: neutral} if neutral else {}


def _earthed_by(study: Study, element: Element, bus: str, neutral: Neutral) -> Study:
    if isinstance(element, Transformer):
        return study.with_element(
            element.name, neutrals=tuple((_neutrals(element) | {bus: neutral}).values())
        )
    return study.with_element(element.name, neutral=neutral)


def resonance_curve(study: Study) -> ResonanceCurve | None:
    """The curve of the study's first coil.

    None if there is no coil, no capacitance for it to resonate with, or no unbalance to excite it.
    """
    coils = [(e, bus, n) for e in study.elements for bus, n in _neutrals(e).items() if n.earthed and n.coil_h]
    if not coils:
        return None
    element, bus, neutral = coils[0]
    at, healthy = Conditions(study.frequency_hz, study.frequency_hz), replace(study, fault=None)
    isolated, solid = (healthy_state(_earthed_by(healthy, element, bus, n), at) for n in (ISOLATED, SOLID))
    open_circuit = isolated.star_points[element.name, bus]
    if abs(open_circuit) <= 1e-8 * abs(isolated.buses[bus]).max():
        return None
    admittance = complex(solid.terminals[element.name, bus].currents.sum()) / open_circuit
    curve = ResonanceCurve(element.name, neutral, at, open_circuit, admittance)
    return curve if admittance.imag > 1e-12 and curve.resonance_h > 0 else None
