"""What every stage shares: comparison with dropout, blocking, and the timer."""

from relay import blocks
from relay.measurement import CLOCK_MASK
from relay.schema import CURVES
from relay.speed import bind, hot

TYPE_CHECKING = False
if TYPE_CHECKING:
    from relay.measurement import Measurement
    from relay.schema import Section

IDLE, TIMING, OPERATED = 0, 1, 2
# How often the core looks at a stage. Looking less often delays a pickup by at most half a
# cycle from 0.25 s of delay, and by a cycle and a half from 2 s.
EVERY_PASS, EVERY_CYCLE, EVERY_OTHER_CYCLE = 0, 1, 2
_SHORT_US, _BRIEF_US, _LONG_US = 80_000, 250_000, 2_000_000
STATES = ("idle", "timing", "operated")


class Stage:
    """A subclass gives `quantity` and, where it has them, `restrain` and `locate`.

    The stage picks up when `quantity` exceeds `limit` and nothing blocks it. Both are primary
    values; an under-stage negates them. The core skips `step` while the stage is idle and below it.
    """

    kind = ""  # what its trips are filed under
    blocked_by = 0
    slowest_pace = EVERY_OTHER_CYCLE  # a stage with a memory has to see every cycle
    currents_only = False  # true if `quantity` can do without Measurement.resolve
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
        self.awake = 0  # true while it needs `step` although it is below its limit
        self.restrained = 0  # the stage's own reason to hold back, as a block bit
        self.elapsed_us = 0  # since pickup
        self._dropout = section["dropout_ratio"]
        self.delay_us = round(section["delay_s"] * 1e6)
        self._reset_us = round(section.get("reset_s", 0.0) * 1e6)
        self.remaining_us: float = self.delay_us
        self._gap_us = 0
        self._curve = CURVES.get(section.get("curve", ""))
        if self._curve or self._reset_us or self.delay_us < _BRIEF_US:
            self.idle_pace = EVERY_PASS
        else:
            self.idle_pace = EVERY_CYCLE if self.delay_us < _LONG_US else self.slowest_pace
        self.pace = self.idle_pace
        self._stepped_at = 0
        self.unready = 0  # a block bit, while the stage has no quantity to offer
        self._travel = self._per_us = 0.0  # share of the inverse time that has run, and its last rate
        bind(self, "quantity")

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
        return m.blocks & self.blocked_by | self.restrained | self.unready

    @hot
    def step(self, m: "Measurement") -> None:
        limit, state = self.limit, self.state
        if state == OPERATED and self.picked_up and self.value > limit and not (m.blocks or self.restrain(m)):
            self._stepped_at = m.clock_us
            return
        picked_up = (
            self.value > (limit * self._dropout if self.picked_up else limit)
            and not m.blocks & self.blocked_by
        )
        self.restrained = restrained = self.restrain(m) if picked_up else 0
        self.picked_up = picked_up = picked_up and not restrained
        step_us, self._stepped_at = (m.clock_us - self._stepped_at) & CLOCK_MASK, m.clock_us
        if picked_up:
            self._gap_us = 0
        elif state:  # a gap up to reset_s leaves the timer running: that catches restriking faults
            self._gap_us += step_us
            if self._gap_us > self._reset_us:
                self.state = state = IDLE
        if state == TIMING:
            self.elapsed_us = min(self.elapsed_us, 700_000_000) + step_us
        elif picked_up and not state:
            self.state = state = TIMING
            self.elapsed_us, self._travel, step_us = 0, 0.0, m.pass_us
        if picked_up and state == TIMING and self._due(m, step_us):
            self.state = state = OPERATED
        self.awake = state or restrained
        if not state:
            self.pace = self.idle_pace
        elif state == OPERATED and self.trips:  # latched, so that only its dropout is left to find
            self.pace = EVERY_OTHER_CYCLE
        elif state == OPERATED:
            self.pace = EVERY_CYCLE if self._reset_us else self.slowest_pace
        elif self._reset_us or self.remaining_us < _SHORT_US or (self._curve and self.elapsed_us < _SHORT_US):
            self.pace = EVERY_PASS
        else:
            self.pace = EVERY_CYCLE if self._curve and self.remaining_us < _BRIEF_US else self.slowest_pace

    def _due(self, m: "Measurement", step_us: int) -> bool:
        if self._curve is None:
            # The slack keeps a mains that is a hair fast from costing a whole pass.
            self.remaining_us = self.delay_us - self.elapsed_us - m.pass_us // 16
            return self.remaining_us <= 0
        k, p, c = self._curve
        excess = (self.value / self.limit) ** p - 1
        if excess <= 0:
            self.remaining_us = _BRIEF_US - 1
            return False
        per_us = 1e-6 / (self.section["tms"] * (k / excess + c))
        self._travel += per_us * step_us
        if step_us > m.pass_us:  # the current may have changed at any time since the last look
            self._travel -= (per_us - self._per_us) * ((step_us - m.pass_us) >> 1)
        self._per_us = per_us
        # The window shows a step half a cycle late on average. Credit that, so that the time from
        # the fault's inception follows the curve.
        self.remaining_us = (1 - self._travel) / per_us - m.pass_us * m.passes // 2
        return self.remaining_us <= 0
