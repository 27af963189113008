"""What every stage shares: comparison with dropout, blocking, and the timer."""

from relay import blocks
from relay.schema import CURVES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from relay.measurement import Measurement
    from relay.schema import Section

IDLE, TIMING, OPERATED = 0, 1, 2
STATES = ("idle", "timing", "operated")


class Stage:
    """A subclass gives `quantity` and, where it has them, `restrain` and `locate`.

    The stage picks up when `quantity` exceeds `limit` and nothing blocks it. Both are primary
    values; an under-stage negates them. The core skips `step` while the stage is idle and below it.
    """

    kind = ""  # what its trips are filed under
    blocked_by = 0
    ended = "dropout"  # the event for a pickup that ends before the stage operates

    def __init__(self, name: str, section: "Section", m: "Measurement") -> None:
        self.name = name
        self.section = section
        self.bit = 0
        self.trips = section["mode"] == "trip"
        if section["block_input"]:
            self.blocked_by |= blocks.BLOCK_INPUT
        # `per_unit` is the primary value of one `unit`
        if "pickup_percent" in section:
            self.unit, self.per_unit, pickup = "%", m.rated_v / 100, section["pickup_percent"]
        elif "pickup_hz" in section:
            self.unit, self.per_unit, pickup = "Hz", 1.0, section["pickup_hz"]
        else:
            self.unit, self.per_unit, pickup = "A", 1.0, section["pickup_a"]
        self.pickup = self.limit = pickup * self.per_unit
        self.value = 0.0
        self.state = IDLE
        self.picked_up = False
        self.restrained = 0  # the stage's own reason to hold back, as a block bit
        self.elapsed_us = 0  # since pickup; stops at the delay or one second, whichever is later
        self._dropout = section["dropout_ratio"]
        self._delay_us = round(section["delay_s"] * 1e6)
        self._longest_us = max(self._delay_us, 1_000_000)
        self._reset_us = round(section.get("reset_s", 0.0) * 1e6)
        self._gap_us = 0
        self._curve = CURVES.get(section.get("curve", ""))
        self._travel = 0.0  # share of the inverse time that has run

    def rescale(self, per_unit: float) -> None:
        """Give the setting's unit another primary value; a negative one makes an under-stage."""
        self.pickup = self.limit = self.pickup / self.per_unit * per_unit
        self.per_unit = per_unit
        if per_unit < 0:
            self._dropout = 1 / self._dropout

    def quantity(self, m: "Measurement") -> float:
        """The operating quantity. A restrained stage also sets `limit` here. Runs in every pass."""
        raise NotImplementedError

    def restrain(self, m: "Measurement") -> int:
        """A block bit if the stage must hold although its quantity is over the limit."""
        return 0

    def locate(self, m: "Measurement") -> "dict[str, str]":
        """What the stage knows of the fault better than the general classifier does."""
        return {}

    def blocking(self, m: "Measurement") -> int:
        return m.blocks & self.blocked_by | self.restrained

    def share(self) -> float:
        """How near the stage is to pickup, which is at 1."""
        if self.limit > 0:
            return self.value / self.limit
        return min(self.limit / self.value, 99.0) if self.value else 99.0

    def step(self, m: "Measurement") -> None:
        over = self.value > (self.limit * self._dropout if self.picked_up else self.limit)
        free = over and not m.blocks & self.blocked_by
        self.restrained = self.restrain(m) if free else 0
        self.picked_up = free and not self.restrained
        if self.state and self.elapsed_us < self._longest_us:
            self.elapsed_us += m.pass_us
        if self.picked_up:
            self._gap_us = 0
            if not self.state:
                self.state, self.elapsed_us, self._travel = TIMING, 0, 0.0
            if self.state == TIMING and self._due(m):
                self.state = OPERATED
        elif self.state:  # a gap up to reset_s leaves the timer running: that catches restriking faults
            self._gap_us += m.pass_us
            if self._gap_us > self._reset_us:
                self.state = IDLE

    def _due(self, m: "Measurement") -> bool:
        if self._curve is None:
            return self.elapsed_us >= self._delay_us
        k, p, c = self._curve
        excess = (self.value / self.limit) ** p - 1
        if excess <= 0:
            return False
        per_us = 1e-6 / (self.section["tms"] * (k / excess + c))
        self._travel += per_us * m.pass_us
        # The window shows a step half a cycle late on average. Credit that, so that the time from
        # the fault's inception follows the curve.
        return self._travel + per_us * (m.pass_us * m.passes // 2) >= 1
