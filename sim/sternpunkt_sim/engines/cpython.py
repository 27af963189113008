"""The firmware in this process, with NumPy standing in for ulab."""

from tempfile import TemporaryDirectory

from sternpunkt_sim.engines.interpreted import InterpretedEngine
from sternpunkt_sim.inside import calls


class CPythonEngine(InterpretedEngine):
    name = "cpython"

    def __init__(self) -> None:
        self._temporary = TemporaryDirectory(prefix="sternpunkt-")
        self.folder = self._temporary.name

    def exchange(self, request: str) -> str:
        return calls.handle(request)

    def close(self) -> None:
        self._temporary.cleanup()
