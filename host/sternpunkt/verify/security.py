"""What a healthy machine goes through without a trip."""

from collections.abc import Callable, Iterator

import numpy as np

from sternpunkt import bundle
from sternpunkt.settings import load_settings
from sternpunkt.verify.checks import Verification
from sternpunkt_sim.engines import Engine
from sternpunkt_sim.sources import Floats, Sines, phases

_HEALTHY = [*phases(0.5, 230, 2j), *phases(0, 55 - 25j, 0.8)]


def _ramp(start_hz: float, slope_hz_per_s: float, from_s: float) -> Callable[[Floats], Floats]:
    return lambda time: start_hz * time + slope_hz_per_s / 2 * np.maximum(time - from_s, 0) ** 2


def _turned(degrees: float) -> list[complex]:
    return [phasor * np.exp(1j * np.radians(degrees)) for phasor in _HEALTHY]


def _scenarios(nominal_hz: float, brief: bool) -> Iterator[tuple[str, str, Sines]]:
    def signal(
        states: list[tuple[float, list[complex]]],
        duration_s: float,
        frequency: float | Callable[[Floats], Floats],
    ) -> Sines:
        return Sines(
            states, duration_s, frequency, {3: 0.15, 5: 0.05}, noise=(0.1,) * 3 + (0.02,) * 3 + (0.1, 0.02)
        )

    if brief:
        states = [(0, _HEALTHY), (0.3, _turned(30)), (0.5, []), (0.6, _turned(170))]
        yield (
            "All of them in one run",
            f"{nominal_hz - 3} Hz",
            signal(states, 1.1, _ramp(nominal_hz - 3, 2, 0.2)),
        )
        return
    for start_hz in (nominal_hz - 5, nominal_hz, nominal_hz + 4.9):
        yield "Start-up", f"{start_hz:g} Hz", signal([(0, _HEALTHY)], 0.6, start_hz)
        for dead_s in (0.033, 0.1, 1.5):
            states = [(0, _HEALTHY), (0.407, []), (0.407 + dead_s, _turned(130))]
            yield (
                "Dead and returning voltage",
                f"{start_hz:g} Hz, {dead_s} s",
                signal(states, dead_s + 1, start_hz),
            )
    for slope in (2, -2):
        yield "Ramp of 2 Hz/s", f"{slope:+} Hz/s", signal([(0, _HEALTHY)], 2.9, _ramp(nominal_hz, slope, 0.4))
    for degrees in (2, 5, 10, -30, 90, 180):
        for at_s in (0.4, 0.407, 0.413):
            yield (
                "Phase jump",
                f"{degrees}°",
                signal([(0, _HEALTHY), (at_s, _turned(degrees))], 0.8, nominal_hz),
            )


def run(result: Verification, engine: Engine, nominal_hz: int, brief: bool) -> None:
    """With the example generator's settings, and Schär's stage set to trip as well."""
    settings = load_settings(bundle.EXAMPLES / "generator-50kva.toml").values
    settings["system"]["frequency_hz"] = nominal_hz
    settings["overfrequency"]["pickup_hz"] = nominal_hz + 5.5
    settings["winding_u0"]["mode"] = "trip"
    for name, where, source in _scenarios(nominal_hz, brief):
        trips = engine.play(settings, source).trips
        result.add("False trips", name, len(trips), 0, "", f"{where}, rated {nominal_hz} Hz")
