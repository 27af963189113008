"""The shipped studies, by name."""

from sternpunkt.bundle import EXAMPLES
from sternpunkt_sim.network import load_study

FOLDER = EXAMPLES / "studies"
NAMES = sorted(path.stem for path in FOLDER.glob("*.toml"))


def example(name):
    return load_study(FOLDER / f"{name}.toml")
