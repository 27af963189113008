"""Periodic reports. A report that finds the line busy is dropped and counted."""

import struct

from relay import frames, metering
from relay.hardware import TICKS_MASK
from relay.schema import CHANNELS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from relay.app import App


class Telemetry:
    def __init__(self, app: "App") -> None:
        self._app = app
        self.period_us = 0  # off
        self.dropped = 0
        self._sequence = self._last = 0
        self._parts: "list[bytes]" = []  # a report takes two steps

    def start(self, rate_hz: int) -> None:
        self.period_us = 1_000_000 // rate_hz if rate_hz else 0
        self._last, self._parts = self._app.board.ticks_us(), []

    def _offer(self, kind: int, payload: "bytes | None") -> None:
        self._sequence = (self._sequence + 1) & 0xFFFF
        if payload is None:
            self.dropped = (self.dropped + 1) & TICKS_MASK
        else:
            self._app.line.write(frames.encode(kind, self._sequence, payload))

    def event(self, line: bytes) -> None:
        if self.period_us:
            self._offer(frames.EVENT, line if self._app.line.backlog() < 24 else None)

    def step(self) -> bool:
        app = self._app
        if self._parts:
            self._offer(frames.TELEMETRY, b"".join(self._parts + self._stages()))
            self._parts = []
            return True
        if not self.period_us or (app.board.ticks_us() - self._last) & TICKS_MASK < self.period_us:
            return False
        self._last = (self._last + self.period_us) & TICKS_MASK
        if app.line.backlog() > 4:
            self._offer(frames.TELEMETRY, None)
        else:
            self._parts = self._values()
        return True

    def _values(self) -> "list[bytes]":
        app, relay, m = self._app, self._app.relay, self._app.relay.m
        self._reported = relay.stages
        wired = sum([1 << CHANNELS.index(name) for name in m.channels])
        state = (relay.seconds, relay.nanos // 1000, m.blocks, relay.enabled, relay.picked_up, relay.operated)
        counts = (relay.tripped, self.dropped, app.lost, app.log.boot, app.load, app.outputs, wired, int(m.to_earth))
        values = [m.frequency_hz] + m.rms() + metering.flatten(metering.phasors(m))
        return [struct.pack(frames.STATE, *(state + counts)), struct.pack("<37f", *values)]

    def _stages(self) -> "list[bytes]":
        m = self._app.relay.m
        return [struct.pack("<fI", stage.share(), stage.blocking(m)) for stage in self._reported]
