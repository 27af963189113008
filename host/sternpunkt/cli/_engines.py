"""What the commands that run the firmware share: `--engine`, `--image` and `--settings`."""

import argparse
from pathlib import Path

from sternpunkt import bundle
from sternpunkt.cli import complain
from sternpunkt.settings import SettingsFile, load_settings
from sternpunkt_sim.engines import ENGINES, Engine, open_engine


def add_engine_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--engine",
        choices=ENGINES,
        default="micropython",
        help="what runs the firmware (default: micropython)",
    )
    parser.add_argument(
        "--image",
        metavar="FILE.uf2",
        help="MicroPython with ulab, for the rp2040 engine (default: $STERNPUNKT_UF2)",
    )


def engine(options: argparse.Namespace) -> Engine:
    return open_engine(options.engine, options.image)


def settings(path: str) -> SettingsFile:
    """Load a settings file and show its warnings. `examples/...` also finds the examples in the package."""
    loaded = load_settings(bundle.locate(Path(path)))
    for warning in loaded.warnings:
        complain(f"warning: {warning}")
    return loaded
