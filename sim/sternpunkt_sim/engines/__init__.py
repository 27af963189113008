"""The three ways to run the firmware without a board."""

from pathlib import Path

from sternpunkt.errors import InputError
from sternpunkt_sim.engines.base import Engine
from sternpunkt_sim.engines.results import Playback, Reading, StageTrace, Trace

__all__ = ["ENGINES", "Engine", "Playback", "Reading", "StageTrace", "Trace", "open_engine"]

ENGINES = ("micropython", "cpython", "rp2040")


def open_engine(name: str = "micropython", image: str | Path | None = None) -> Engine:
    """Start an engine; use it in a `with` block. `image` is the UF2 for `rp2040`."""
    if name == "micropython":
        from sternpunkt_sim.engines.wasm import WasmEngine

        return WasmEngine()
    if name == "cpython":
        from sternpunkt_sim.engines.cpython import CPythonEngine

        return CPythonEngine()
    if name == "rp2040":
        try:
            from sternpunkt_sim.engines.rp2040 import Rp2040Engine
        except ModuleNotFoundError as error:
            raise InputError(
                f"the rp2040 engine needs {error.name}; install sternpunkt with its [emulator] extra"
            ) from None
        return Rp2040Engine(image)
    raise InputError(f"there is no engine {name!r}; use one of {', '.join(ENGINES)}")
