"""The disturbance recorder: raw samples and stage flags around a trigger. docs/console.md has the format."""

import json
import struct
from array import array
from binascii import crc32

from relay.schema import CHANNELS, STAGE_NAMES
from relay.settings import count_size
from relay.speed import hot

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from relay.core import Relay
    from relay.storage import Storage

HEADER = b"sternpunkt-record 1\n"
CYCLES_BEFORE, CYCLES_AFTER = 12, 10
KEPT = 16
_CYCLES = CYCLES_BEFORE + CYCLES_AFTER + 1  # the trigger's own pass counts as neither
_FLAG_BYTES = 16
_PIECE = 4096  # one flash sector, so that no step erases more


def file_name(number: int) -> str:
    return "record%d.bin" % number


def numbers(storage: "Storage") -> "list[int]":
    stems = [name[6:-4] for name in storage.names() if name.startswith("record") and name.endswith(".bin")]
    return sorted([int(stem) for stem in stems if stem.isdigit()])


class _Ring:
    def __init__(self) -> None:
        self.samples = bytearray(_CYCLES * 32 * 16)
        self.flags = array("I", bytes(_CYCLES * 4 * _FLAG_BYTES))
        self.slot = self.filled = self.block_bytes = 0
        self.wrapped = False


class Recorder:
    """`take` fills a ring in every pass. A finished capture is copied to a second one, and waits for `store`.

    Both are made once. If the second is still waiting, the first stands still for a trip, and drops any
    other capture.
    """

    def __init__(self) -> None:
        self._ring, self._held = _Ring(), _Ring()
        self.header: "dict[str, Any]" = {}  # of the capture that waits for flash
        self.cause = ""  # of the capture that is running
        self._remaining = 0

    def restart(self, relay: "Relay") -> None:
        """Begin with an empty ring, as when the measurement was rebuilt."""
        self._passes = relay.m.passes
        self._last_slot = _CYCLES * self._passes - 1
        self._ring.slot, self._ring.wrapped, self._stood_still = 0, False, False
        self._ring.block_bytes = len(relay.m.window.free)
        self.cause = ""

    def trigger(self, cause: str, relay: "Relay") -> None:
        """Call after `take`. A trip takes over a capture of another cause; anything else joins it."""
        if not self.cause or (cause == "trip" and self.cause != "trip"):
            self.cause, self._remaining = cause, CYCLES_AFTER * self._passes
            self._time = "%d.%06d" % (relay.seconds, relay.nanos // 1000)

    @hot
    def take(self, relay: "Relay", outputs: int) -> None:
        if self.cause:
            if self._remaining:
                self._remaining -= 1
            elif not self._finish(relay):
                return
        ring, m = self._ring, relay.m
        slot, size = ring.slot, ring.block_bytes
        start = slot * size
        ring.samples[start : start + size] = m.window.fresh
        flags, start = ring.flags, slot * 4
        flags[start] = relay.picked_up
        flags[start + 1] = relay.operated
        flags[start + 2] = m.blocks << 3 | outputs
        flags[start + 3] = relay.block_ns
        ring.slot = slot = slot + 1 if slot < self._last_slot else 0
        if not slot:
            ring.wrapped = True

    def _finish(self, relay: "Relay") -> bool:
        """False while the ring has to stand still."""
        if not self.header:
            self._hold(relay)
        elif self.cause == "trip":
            self._stood_still = True
            return False
        self.cause = ""
        return True

    def _hold(self, relay: "Relay") -> None:
        ring, held = self._ring, self._held
        held.samples[:], held.flags[:] = ring.samples, ring.flags  # the next trigger needs these cycles too
        held.slot, held.block_bytes = ring.slot, ring.block_bytes
        held.filled = self._last_slot + 1 if ring.wrapped else ring.slot
        self._settings = relay.settings
        self.header = {
            "cause": self.cause,
            "time": self._time,
            "frequency_hz": relay.settings["system"]["frequency_hz"],
            "frames": relay.m.window.frames,
            "blocks": held.filled,
            "trigger_block": held.filled - 1 - CYCLES_AFTER * self._passes,
            "channels": relay.m.channels,
            "stages": STAGE_NAMES,
            "enabled": relay.enabled,
        }
        if self._stood_still:
            self.restart(relay)

    def _pieces(self) -> "Iterator[bytes | memoryview]":
        head = HEADER + json.dumps(self.header).encode() + b"\n"
        for name in CHANNELS:
            section = self._settings[name]
            head += struct.pack(
                "<3f", count_size(self._settings, name), section["gain"], section["angle_deg"]
            )
        ring, checksum = self._held, crc32(head)
        yield head
        for buffer, size in ((bytes(ring.flags), _FLAG_BYTES), (ring.samples, ring.block_bytes)):
            for first, end in ((ring.slot * size, ring.filled * size), (0, ring.slot * size)):
                for start in range(first, end, _PIECE):
                    piece = memoryview(buffer)[start : min(start + _PIECE, end)]
                    checksum = crc32(piece, checksum)
                    yield piece
        yield struct.pack("<I", checksum)

    def store(self, storage: "Storage", boot: int) -> "Iterator[None]":
        try:
            kept = numbers(storage)
            self.header["boot"] = boot
            yield from storage.replace(file_name(kept[-1] + 1 if kept else 1), self._pieces())
            for number in kept[: 1 - KEPT]:
                yield
                storage.remove(file_name(number))
        finally:
            self.header = {}
