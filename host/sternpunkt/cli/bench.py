"""`sternpunkt bench`."""

import argparse
import json
from typing import Any

from rich.console import Console

from sternpunkt import bench, bundle
from sternpunkt.bench.scenario import heaviest_example
from sternpunkt.cli import _engines, _records
from sternpunkt.errors import InputError
from sternpunkt.report.table import Table, plain


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _engines.add_engine_arguments(parser)
    parser.add_argument("--settings", metavar="FILE", help="default: the example with the most stages on")
    parser.add_argument(
        "--trials", type=int, default=60, metavar="N", help="inceptions for the trip time (default: 60)"
    )
    parser.add_argument("--json", action="store_true")


def _show(figures: dict[str, Any], missed: list[str]) -> None:
    table = Table(["Figure", "Value", "Must reach", "Aim", ""], [], (1, 2, 3))
    for key, value in figures.items():
        if key in bench.TARGETS:
            side, must, aim = bench.TARGETS[key]
            verdict = (
                "MISS"
                if key in missed
                else "ok"
                if aim is None or bench.reaches(key, value, aim)
                else "short of the aim"
            )
            table.rows.append(
                [key, f"{value:g}", f"{side} {must:g}", "" if aim is None else f"{aim:g}", verdict]
            )
        elif isinstance(value, int | float):
            table.rows.append([key, f"{value:g}", "", "", ""])
    console = Console(highlight=False)
    console.print(
        plain(f"Engine {figures['engine']} ({figures['versions']}), settings {figures['settings']}"), table
    )
    if figures["engine"] != "rp2040":
        console.print("That is this computer's speed. For a chip's load and trip time, use --engine rp2040.")


def run(options: argparse.Namespace) -> int:
    if options.trials < 1:
        raise InputError("--trials must be 1 or more")
    name = options.settings or f"examples/{heaviest_example()}"
    settings = _engines.settings(options.settings or str(bundle.EXAMPLES / heaviest_example())).values
    figures: dict[str, Any] = {"engine": options.engine, "settings": name}
    with _records.progress("measuring; the emulator takes about six minutes"):
        if options.engine == "rp2040":
            figures |= bench.on_emulator(options.image, settings, options.trials)
        else:
            figures |= bench.on_this_computer(options.engine, settings)
    missed = [
        key
        for key, (_, must, _) in bench.TARGETS.items()
        if key in figures and not bench.reaches(key, figures[key], must)
    ]
    if options.json:
        print(json.dumps(figures | {"missed": missed}))
    else:
        _show(figures, missed)
    return int(bool(missed))
