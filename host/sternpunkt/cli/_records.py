"""What the commands that read records share: `--map`, `--rate` and running through a batch."""

import argparse
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from time import monotonic
from typing import Generic, TypeVar

from sternpunkt.cli import complain
from sternpunkt.errors import InputError
from sternpunkt.records import Record, parse_map, read_record
from sternpunkt.safetext import printable

Result = TypeVar("Result")
_PATIENCE_S = 1.0


def add_record_arguments(parser: argparse.ArgumentParser) -> None:
    """Add `--map`, which `mapping` reads, and `--rate`, which becomes `options.rate`."""
    parser.add_argument(
        "--map", metavar="M", help="channels by number or name, such as ua=9,ub=10,uc=11,ia=LINE_A"
    )
    parser.add_argument(
        "--rate", type=float, metavar="HZ", help="samples per second, for a file with no time column"
    )


def mapping(options: argparse.Namespace) -> dict[str, str] | None:
    return None if options.map is None else parse_map(options.map)


@contextmanager
def progress(label: str, since: float | None = None) -> Iterator[None]:
    """Show `label` and the time spent on a terminal's standard error, once the work has taken a second.

    The line is wiped on leaving, so print results after the block.
    """
    if not sys.stderr.isatty():
        yield
        return
    began = monotonic() if since is None else since
    done = threading.Event()

    def tick() -> None:
        shown = ""
        pause = max(0.0, began + _PATIENCE_S - monotonic())
        while not (pause and done.wait(pause)):
            shown = f"{printable(label)[:60]}  {monotonic() - began:.0f} s"
            print("\r" + shown, end="", file=sys.stderr, flush=True)
            pause = 0.5
        if shown:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    ticker = threading.Thread(target=tick, daemon=True)
    ticker.start()
    try:
        yield
    finally:
        done.set()
        ticker.join()


class Batch(Generic[Result]):
    """Reads each file and yields what `work` makes of it. A bad file is reported, and the rest go on.

    batch = Batch(options.records, options.rate, replay)
    for path, result in batch:
        print(result)
    return batch.status
    """

    def __init__(
        self, paths: Sequence[str | Path], rate_hz: float | None, work: Callable[[Record], Result]
    ) -> None:
        self._paths = [Path(path) for path in paths]
        self._rate_hz = rate_hz
        self._work = work
        self.status = 0  # 2 once a file was bad

    def __iter__(self) -> Iterator[tuple[Path, Result]]:
        began = monotonic()
        for number, path in enumerate(self._paths, 1):
            try:
                with progress(f"{number}/{len(self._paths)} {path.name}", began):
                    result = self._work(read_record(path, self._rate_hz))
            except InputError as error:
                complain(error if path.name in str(error) else f"{path}: {error}")
                self.status = 2
            else:
                yield path, result
