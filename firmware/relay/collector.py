"""Chooses the moment for garbage collection, which stops an RP2040 for longer than two passes."""

from relay.stages.base import TIMING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from relay.core import Relay
    from relay.hardware import Hardware

# What a pass and a task allocate at most in the long run, with 16-byte floats
PASS_BYTES, BUSY_PASS_BYTES, TASK_BYTES = 1900, 2400, 1000
_SPARE_BYTES = 16_000  # for the passes during which a collection is put off
_PATIENCE = 6  # passes
_IMMINENT_US = 35_000


class Collector:
    """Collects just after a pass, before the heap is full, and not when a trip may be about to come.

    Add to `used` what has been allocated. If that is too little, MicroPython still collects by itself.
    """

    def __init__(self, board: "Hardware") -> None:
        self._board = board
        self.used = self._put_off = 0
        self.heap_free: "int | None" = None  # set it to None to have it measured at the next collection
        self._shares: "list[float]" = []
        self.collect()

    def collect(self) -> None:
        self._board.collect()
        self.used = self._put_off = 0
        if self.heap_free is None:
            self.heap_free = self._board.heap_free()
            self._budget = min(max(self.heap_free - _SPARE_BYTES, 16_000), 200_000)

    def after_pass(self, relay: "Relay") -> None:
        self.used += BUSY_PASS_BYTES if relay.active else PASS_BYTES
        if self.used >= self._budget:
            self._choose(relay)

    def _choose(self, relay: "Relay") -> None:
        waiting = [stage for stage in relay.stages if stage.trips and not relay.tripped]
        imminent = any(stage.state == TIMING and stage.remaining_us < _IMMINENT_US for stage in waiting)
        shares, earlier = (
            [
                (stage.value - stage.limit) / abs(stage.limit)
                for stage in waiting
                if stage.delay_us < _IMMINENT_US
            ],
            self._shares,
        )
        rising = shares and (not self._put_off or any(now > was + 0.02 for now, was in zip(shares, earlier)))
        if (imminent or rising) and self._put_off < _PATIENCE:
            self._shares = shares
            self._put_off += 1
        else:
            self.collect()
