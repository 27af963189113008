"""Follows the board in a thread: a reconnection blocks for seconds, and the screen must not freeze then."""

import queue
import threading
import time
from contextlib import suppress
from typing import Self

from sternpunkt.board.telemetry import Follower
from sternpunkt.monitor.state import State
from sternpunkt.wire import Event, Report


class Feed:
    """Entering waits for the first report or a lost link, and raises if the first connection fails."""

    def __init__(self, follower: Follower, port: str) -> None:
        self.state = State(port, follower.health)
        self._follower = follower
        self._items: queue.Queue[tuple[Report | Event | str | Exception | None, float]] = queue.Queue()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._follow, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        while self._items.empty():
            time.sleep(0.02)
        self.state.events = list(self._follower.history)
        self.update()
        while self.state.report is None and self.state.health.connected:
            time.sleep(0.02)
            self.update()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join(0.5)  # enough to end the stream on a link that works

    def update(self) -> None:
        """Take in what has come."""
        with suppress(queue.Empty):
            while True:
                item, at_s = self._items.get_nowait()
                if isinstance(item, Exception):
                    raise item
                self.state.take(item, at_s)

    def _follow(self) -> None:
        try:
            for item in self._follower:
                self._items.put((item, time.monotonic()))
                if self._stop.is_set():
                    return
        except Exception as error:  # raised again in `update`
            self._items.put((error, 0.0))
