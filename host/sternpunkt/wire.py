"""What a board sends, decoded. docs/console.md has the formats."""

import base64
import binascii
import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from relay import blocks, frames, hardware, metering
from relay.schema import CHANNELS, STAGE_NAMES


class BadFrame(ValueError):
    pass


class Frame(NamedTuple):
    kind: int
    sequence: int
    payload: bytes


def decode_frame(line: str) -> Frame:
    try:
        body = base64.b64decode(line[1:], validate=True)
    except ValueError:
        raise BadFrame("not base64") from None
    if len(body) < 8 or binascii.crc32(body[:-4]) != int.from_bytes(body[-4:], "little"):
        raise BadFrame("wrong checksum")
    kind, version, sequence = struct.unpack_from(frames.HEAD, body)
    if version != frames.VERSION:
        raise BadFrame(f"format {version}, which needs a newer sternpunkt")
    return Frame(kind, sequence, body[4:-4])


@dataclass(frozen=True)
class Event:
    time: float  # seconds
    type: str
    fields: dict[str, str]
    text: str  # all that follows the type
    number: int = 0
    boot: int = 0

    @classmethod
    def of(cls, time: float, kind: str, details: str, number: int = 0, boot: int = 0) -> Self:
        fields = dict(word.split("=", 1) for word in details.split() if "=" in word)
        return cls(time, kind, fields, details, number, boot)

    @classmethod
    def parse(cls, line: str) -> Self:
        try:
            number, boot, time, kind, *details = line.split(" ", 4)
            return cls.of(float(time), kind, "".join(details), int(number), int(boot))
        except ValueError:
            raise BadFrame("not an event") from None

    @property
    def phase(self) -> str | None:
        """The faulted phase, if there is just one."""
        phases = self.fields.get("phases", "")
        return phases if phases in ("A", "B", "C") else None


def _phasors(parts: Sequence[float]) -> list[complex]:
    return [complex(parts[2 * index], parts[2 * index + 1]) for index in range(len(metering.PHASORS))]


def unpack_reading(floats: Sequence[float]) -> dict[str, Any]:
    """The reverse of `relay.metering.pack`."""
    values = [*_phasors(floats), *floats[2 * len(metering.PHASORS) :]]
    return dict(zip(metering.PHASORS + metering.SCALARS, values, strict=True))


class StageState(NamedTuple):
    share: float  # of pickup
    state: str  # idle, picked up, operated or tripped
    blocks: list[str]


@dataclass(frozen=True)
class Report:
    """A telemetry report. `values` has the names of `relay.metering` less RMS; None is not measured."""

    boot: int
    time: float
    healthy: bool
    trip: bool
    alarm: bool
    blocks: list[str]
    load: float  # share of the processor; NaN in the first second, and on a virtual board
    lost_samples: int
    dropped_frames: int
    values: dict[str, Any]
    stages: dict[str, StageState]


def decode_report(payload: bytes) -> Report:
    head = struct.calcsize(frames.STATE)
    try:
        state = struct.unpack_from(frames.STATE, payload)
        bits = [bit for bit in range(32) if state[3] >> bit & 1]
        rows = list(zip(bits, struct.iter_unpack("<ffI", payload[head:]), strict=True))
    except (struct.error, ValueError):
        raise BadFrame("wrong length") from None
    (
        seconds,
        micros,
        held,
        _,
        picked_up,
        operated,
        tripped,
        dropped,
        lost,
        boot,
        load,
        outputs,
        wired,
        flags,
    ) = state[:14]
    phasors = _phasors(state[15:])
    scalars = [state[14], *metering.derived(phasors, bool(flags & 1))]
    values: dict[str, Any] = dict(
        zip((*metering.PHASORS, "frequency_hz", *metering.DERIVED), [*phasors, *scalars], strict=True)
    )
    for name in values:
        if not measured(name, blocks.names(wired, CHANNELS)):
            values[name] = None
    if held & blocks.NO_FREQUENCY:
        values["frequency_hz"] = None
    stages = {}
    for bit, (value, limit, stage_blocks) in rows:
        share = (
            value / limit if limit > 0 else limit / min(value, limit / 99, -1e-30)
        )  # an under-stage negates both
        states = (("tripped", tripped), ("operated", operated), ("picked up", picked_up))
        word = next((word for word, mask in states if mask >> bit & 1), "idle")
        name = STAGE_NAMES[bit] if bit < len(STAGE_NAMES) else f"stage{bit}"
        stages[name] = StageState(share, word, blocks.names(stage_blocks))
    healthy, trip, alarm = (bool(outputs & bit) for bit in (hardware.HEALTHY, hardware.TRIP, hardware.ALARM))
    time = seconds + micros / 1e6
    load = math.nan if load == hardware.UNKNOWN_LOAD else load / 1000
    return Report(boot, time, healthy, trip, alarm, blocks.names(held), load, lost, dropped, values, stages)


def measured(name: str, channels: Sequence[str]) -> bool:
    """Whether these channels give the value of this name in `relay.metering`."""
    stem = name.partition("_")[0]
    if stem in CHANNELS:
        return stem in channels
    if stem in metering.SEQUENCES:
        return stem[0] + "a" in channels
    if stem == "frequency":
        return "ua" in channels or "ia" in channels
    return "ua" in channels and (stem.startswith("line") or "ia" in channels)
