"""Decides when to write to flash. A write stops interrupts, and with them protection."""

from relay import latch, settingsfile
from relay.hardware import TICKS_MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from relay.app import App
    from relay.schema import Settings

_RETRY_S = 60


class Keeper:
    """One write at a time, a sector at a step: the latch, then settings, events and records.

    Nothing is written while a stage is timing towards a trip, nor before the trip output is set.
    """

    def __init__(self, app: "App") -> None:
        self._app = app
        self.saved: "Settings | None" = None
        self.to_save: "Settings | None" = None  # set by the console; None again once tried
        self.latched = 0  # as on flash; -1 if unknown
        self.pauses = self.longest_pause_ms = 0
        self._job: "Iterator[None] | None" = None
        self._subject = ""
        self._pause_us = 0
        self._retry_at = 0

    def _save(self, settings: "Settings") -> "Iterator[None]":
        try:
            yield from settingsfile.store(self._app.storage, settings)
            self.saved = settings
            self._app.health.clear("settings")
        finally:
            self.to_save = None

    def _latch(self, tripped: int) -> "Iterator[None]":
        self._retry_at = self._app.uptime_s + _RETRY_S
        yield from latch.store(self._app.storage, tripped)
        self.latched, self._retry_at = tripped, 0

    def _next(self) -> "tuple[str, Iterator[None] | None]":
        app = self._app
        if app.relay.tripped != self.latched and app.uptime_s >= self._retry_at:
            return "latch", self._latch(app.relay.tripped)
        if self.to_save:
            return "settings", self._save(self.to_save)
        if app.recorder.cause and not app.recorder.header and app.sampling:
            return "", None  # a board without DMA would lose the samples that are being recorded
        if not app.log.wait_s:
            return "events", app.log.flush()
        if app.recorder.header:
            return "record", app.recorder.store(app.storage, app.log.boot)
        return "", None

    def step(self) -> bool:
        app = self._app
        if app.sampling and (app.relay.timing() or app.relay.findings.pending):
            return False
        return self.write()

    def write(self) -> bool:
        """One step of what is due. False if nothing is."""
        app = self._app
        if self._job is None:
            self._subject, self._job = self._next()
            self._pause_us = 0
        job, self._job = self._job, None
        if job is None:
            return False
        began = app.board.ticks_us()
        try:
            next(job)
            self._job = job
        except StopIteration:
            app.health.clear("storage-" + self._subject)
        except OSError as error:
            app.health.fail(
                "storage-" + self._subject, "flash is full or damaged (%r); run flash again" % error
            )
        self._pause_us = max(self._pause_us, (app.board.ticks_us() - began) & TICKS_MASK)
        app.excuse_gap()
        if self._job is None and self._pause_us >= 1000:
            self.pauses += 1
            self.longest_pause_ms = max(self.longest_pause_ms, self._pause_us // 1000)
            app.event("pause", "writing=%s longest_ms=%d" % (self._subject, self._pause_us // 1000))
        return True
