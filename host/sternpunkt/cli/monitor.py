"""`sternpunkt monitor`."""

import argparse
import math
import time
from contextlib import ExitStack, suppress

from rich.console import Console
from rich.live import Live

from sternpunkt.board import connect
from sternpunkt.board.port import find_port
from sternpunkt.board.telemetry import Follower
from sternpunkt.cli import _port, _records
from sternpunkt.monitor.feed import Feed
from sternpunkt.monitor.screen import Screen

_RATE_HZ = 5
_SNAPSHOT_S = 1.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _port.add_port_argument(parser)
    parser.add_argument(
        "--duration",
        type=_port.seconds,
        metavar="S",
        help="stop after this time (default: at Ctrl-C; into a file or a pipe, after one second)",
    )


def run(options: argparse.Namespace) -> int:
    console, port = Console(highlight=False), find_port(options.port)
    live = console.is_terminal and not console.is_dumb_terminal
    duration_s = options.duration if options.duration is not None else math.inf if live else _SNAPSHOT_S
    with ExitStack() as stack:
        with _records.progress(f"Connecting to {port}"):
            feed = stack.enter_context(Feed(Follower(lambda: connect(options.port), _RATE_HZ), port))
        display = (
            stack.enter_context(Live(console=console, screen=True, auto_refresh=False)) if live else None
        )
        end_s = time.monotonic() + duration_s
        with suppress(KeyboardInterrupt):
            while time.monotonic() < end_s:
                if display:
                    display.update(Screen(feed.state, time.monotonic()), refresh=True)
                time.sleep(1 / _RATE_HZ)
                feed.update()
        if not live:
            console.print(Screen(feed.state, time.monotonic()))
    return 0
