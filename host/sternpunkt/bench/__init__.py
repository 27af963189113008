"""Load, trip time and memory of the whole firmware."""

import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sternpunkt.bench import scenario
from sternpunkt_sim.engines import open_engine

if TYPE_CHECKING:
    from relay.schema import Settings

# key: (at most or at least, must reach, aim)
TARGETS: dict[str, tuple[str, float, float | None]] = {
    "load": ("at most", 0.5, 0.25),
    "passes_per_cycle": ("at least", 2, 4),
    "lost_samples": ("at most", 0, 0),
    "trip_ms_median": ("at most", 25, 18),
    "trip_ms_max": ("at most", 35, 25),
    "heap_free": ("at least", 60_000, 100_000),
    "kernel_speedup": ("at least", 8, None),
    "adc_timing_violations": ("at most", 0, None),
}


def reaches(key: str, value: float, target: float) -> bool:
    return value <= target if TARGETS[key][0] == "at most" else value >= target


def on_emulator(image: str | Path | None, settings: "Settings", trials: int) -> dict[str, Any]:
    engine = open_engine("rp2040", image)
    from sternpunkt.bench import emulated  # needs rp2040py, which `open_engine` has just found
    from sternpunkt_sim.engines.rp2040 import Rp2040Engine

    assert isinstance(engine, Rp2040Engine)
    with ProcessPoolExecutor(2) as pool:
        load = pool.submit(emulated.load_and_memory, engine, settings)
        trips = pool.submit(emulated.trip_times, engine, settings, trials)
        return load.result() | trips.result()


def on_this_computer(name: str, settings: "Settings", seconds: float = 20.0) -> dict[str, Any]:
    """How much faster than real time an engine replays. It says nothing about a board."""
    settings = scenario.at_frequency(settings, 60)
    source = scenario.signal(settings, [(0.0, scenario.state(settings))])
    source.duration_s = seconds
    with open_engine(name) as engine:
        began = time.perf_counter()
        engine.play(settings, source)
        return {
            "versions": engine.versions(),
            "times_real_time": round(seconds / (time.perf_counter() - began), 1),
        }
