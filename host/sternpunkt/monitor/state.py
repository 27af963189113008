"""What the monitor knows of a board."""

from dataclasses import dataclass, field

from sternpunkt.board.telemetry import LinkHealth
from sternpunkt.wire import Event, Report

STALE_AFTER_S = 1.5
_MOST_EVENTS = 200


@dataclass
class State:
    port: str
    health: LinkHealth
    report: Report | None = None
    heard_s: float = 0.0  # when that report came, on the computer's clock
    events: list[Event] = field(default_factory=list)
    trouble: str = ""  # the latest on the link

    def take(self, item: Report | Event | str | None, now_s: float) -> None:
        """Anything that a `Follower` yields."""
        if isinstance(item, Report):
            self.report, self.heard_s = item, now_s
        elif isinstance(item, Event):
            self.events = [*self.events[1 - _MOST_EVENTS :], item]
        elif item:
            self.trouble = item

    def stale(self, now_s: float) -> bool:
        return self.report is None or not self.health.connected or now_s - self.heard_s > STALE_AFTER_S
