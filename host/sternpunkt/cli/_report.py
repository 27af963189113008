"""What the commands that save a page share."""

import argparse
from collections.abc import Iterable
from pathlib import Path

from sternpunkt.errors import InputError


def add_report_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="save one self-contained page")


def check(report: Path, inputs: Iterable[str | None]) -> None:
    """Refuse before the work begins. `--report *.cfg` must not overwrite the first record."""
    if report.is_dir():
        raise InputError(f"--report names the folder {report}; give a file, such as {report / 'report.html'}")
    if not report.parent.is_dir():
        raise InputError(f"there is no folder {report.parent} for the report; create it, or choose another")
    if not report.exists():
        return
    if any(name and Path(name).exists() and report.samefile(name) for name in inputs):
        raise InputError(f"{report} is one of the inputs; choose another name for the report")
    if report.is_file() and report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{report} exists and is no HTML file; choose a name that ends in .html")


def save(report: Path, page: str) -> None:
    report.write_text(page, encoding="utf-8")
