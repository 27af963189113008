"""`sternpunkt records`."""

import argparse
from itertools import count
from pathlib import Path

from sternpunkt.board import LinkLost, connect
from sternpunkt.cli import _port, complain
from sternpunkt.errors import InputError
from sternpunkt.records import write_comtrade


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", nargs="?", choices=("list", "download"), default="list")
    parser.add_argument(
        "numbers", nargs="*", type=int, metavar="NUMBER", help="which to download (default: all)"
    )
    parser.add_argument(
        "--to", type=Path, default=Path(), metavar="FOLDER", help="where the COMTRADE files go"
    )
    _port.add_port_argument(parser)


def _unused(folder: Path, name: str) -> Path:
    """Another board's record may have the same number."""
    paths = (folder / f"{name}{f'-{copy}' if copy > 1 else ''}.cfg" for copy in count(1))
    return next(path for path in paths if not path.exists() and not path.with_suffix(".dat").exists())


def run(options: argparse.Namespace) -> int:
    status = 0
    with connect(options.port) as remote:
        entries = remote.records()
        if not entries and not options.numbers:
            print("The board holds no record.")
        elif options.action == "list":
            print("Number  Boot  Seconds after boot  Cause")
            for entry in entries:
                print(f"{entry.number:6}  {entry.boot:4}  {entry.time:18.3f}  {entry.cause}")
        else:
            options.to.mkdir(parents=True, exist_ok=True)
            for number in options.numbers or [entry.number for entry in entries]:
                try:
                    record = remote.download(number)
                except LinkLost:
                    raise
                except InputError as error:
                    complain(error)
                    status = 2
                    continue
                path = _unused(options.to, record.name)
                write_comtrade(record, path)
                print(path, *(f"({note})" for note in record.notes))
    return status
