"""The protection pass: sample, phasors, sequence components, stages, trip."""

from relay import blocks, consistency, schema
from relay.circuits import CircuitSupervision
from relay.findings import Findings
from relay.inputs import InputSupervision
from relay.measurement import Measurement
from relay.stages import CLASSES
from relay.stages.base import OPERATED
from relay.tracking import Tracker

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from relay.schema import Settings
    from relay.stages.base import Stage

_FRONT_END = ("system", "supervision") + schema.CHANNELS


class Relay:
    """Knows no hardware. Fill `m.window.free` with samples taken at `rate_hz`, then call `process`.

    Stage states are bit masks in the order of `schema.STAGES`. Time is counted in samples and kept
    as `seconds` and `nanos`, so that it stays in small integers for 34 years.
    """

    def __init__(self, settings: "Settings", available: "Sequence[str]" = schema.CHANNELS) -> None:
        self.settings: "Settings" = {}
        self.stages: "list[Stage]" = []
        self.seconds = self.nanos = 0  # at the end of the newest block
        self.block_ns = 0  # its duration
        self.picked_up = self.active = self.operated = 0
        self.tripped = 0  # latched
        self.supervised = 0  # block bits that have lasted long enough to raise the alarm
        self.errors: "list[tuple[str, Exception]]" = []  # stages that raised; the caller empties it
        self.findings = Findings()
        self._available = available
        self._lately = [0, 0, 0]  # supervision bits of this cycle and the two before
        for _ in self.configure(settings):
            pass

    def configure(self, settings: "Settings") -> "Iterator[None]":
        """Build for checked settings in short steps, and change over in the last one.

        A stage whose settings are unchanged keeps its timer and its memory, unless the measurement changes.
        """
        renew = any(settings[name] != self.settings.get(name) for name in _FRONT_END)
        channels = consistency.wired(settings, self._available)
        yield
        m = Measurement(settings, channels) if renew else self.m
        kept = {} if renew else {stage.name: stage for stage in self.stages}
        stages, disabled = [], {}
        for index, (name, needs, _) in enumerate(schema.STAGES):
            if settings[name]["mode"] == "off":
                continue
            yield
            missing = consistency.lacks(needs, settings, channels)
            if missing:
                disabled[name] = missing
                continue
            stage = kept.get(name)
            if stage is None or stage.section != settings[name]:
                stage = CLASSES[name](name, settings[name], m)
                stage.bit = 1 << index
            stages.append(stage)
        yield
        if renew:
            self._inputs = InputSupervision(m)
            self._circuits = CircuitSupervision(settings["supervision"], m)
            self._tracker = Tracker(settings["system"]["frequency_hz"])
            self._contacts = blocks.BLOCK_INPUT | (blocks.VT_BREAKER if settings["supervision"]["vt_breaker"] else 0)
            self._whole_blocks = 0
            self.m: Measurement = m
            self._retune()
        self.settings, self.stages, self.disabled = settings, stages, disabled
        self.enabled = sum([stage.bit for stage in stages])
        self.tripping = sum([stage.bit for stage in stages if stage.trips])
        running = sum([stage.bit for stage in stages if stage.state])
        self.picked_up &= running
        self.active &= running
        self.operated &= running

    def _retune(self) -> None:
        m = self.m
        passes_hz = self._tracker.clock_hz * m.passes
        self.rate_hz = passes_hz * m.window.frames
        self._next_block_ns = int(1e9 / passes_hz)
        m.pass_us = self._next_block_ns // 1000

    def process(self, contacts: int = 0, broken: bool = False) -> bool:
        """One pass. `contacts` holds block bits; `broken` says that samples are missing or late.

        Returns False while the window is not whole. No stage runs then, and their timers stand still.
        """
        self.block_ns = self._next_block_ns
        self.nanos += self.block_ns
        if self.nanos >= 1_000_000_000:
            self.nanos -= 1_000_000_000
            self.seconds += 1
        m = self.m
        m.update()
        found = self._inputs.update(m)
        if broken:
            self._whole_blocks = 0
        elif self._whole_blocks < m.passes:
            self._whole_blocks += 1
        if self._whole_blocks < m.passes:
            self._tracker.skip()
            self.findings.forget()
            m.blocks |= blocks.BROKEN_WINDOW
            return False
        if m.cycle_ends:
            self._tracker.update(m)
        m.blocks = found | self._circuits.update(m) | self._tracker.blocks | contacts & self._contacts
        self._run_stages(m)
        self._lately[0] |= m.blocks & blocks.SUPERVISED
        if m.cycle_ends:
            self._retune()
            self._confirm_supervision()
            self.findings.remember(m)
        return True

    def _run_stages(self, m: "Measurement") -> None:
        remaining = iter(self.stages)
        while True:
            try:
                for stage in remaining:
                    stage.value = value = stage.quantity(m)
                    if value > stage.limit or stage.state or stage.restrained:
                        state = stage.state
                        stage.step(m)
                        if stage.picked_up:
                            self.picked_up |= stage.bit
                        else:
                            self.picked_up &= ~stage.bit
                        if stage.state != state:
                            self._changed(stage, state)
                return
            except Exception as error:  # one failing stage must not take the others with it
                if len(self.errors) < 4:
                    self.errors.append((stage.name, error))

    def _changed(self, stage: "Stage", was: int) -> None:
        bit = stage.bit
        self.active = self.active | bit if stage.state else self.active & ~bit
        self.operated = self.operated | bit if stage.state == OPERATED else self.operated & ~bit
        self.tripped |= self.operated & self.tripping
        self.findings.stage_changed(stage, was, self.m, self.seconds, self.nanos)

    def _confirm_supervision(self) -> None:
        """Blocks act at once. The alarm waits three cycles, except for clipping, which is brief by nature."""
        now, last, before = self._lately
        self._lately = [0, now, last]
        confirmed = (self.supervised | now & last & before | now & blocks.CLIPPED) & (now | last | before)
        if confirmed != self.supervised:
            self.supervised = confirmed
            flags = ",".join(blocks.names(confirmed)) or "none"
            self.findings.events.append((self.seconds, self.nanos, "supervision", "flags=" + flags))

    def alarm(self) -> bool:
        return bool(self.supervised or self.operated & ~self.tripping)

    def timing(self) -> bool:
        """A trip may be on its way, so nothing slow should start."""
        return bool(self.active & self.tripping) and not self.tripped

    def skip(self, samples: int) -> None:
        """Count the time of samples that the board has lost."""
        seconds, micros = divmod(int(samples * 1e6 / self.rate_hz) + self.nanos // 1000, 1_000_000)
        self.seconds += seconds
        self.nanos = micros * 1000

    def reset(self) -> None:
        """Release the latch of each stage that has dropped out."""
        self.tripped &= self.operated & self.tripping
