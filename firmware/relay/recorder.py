"""The disturbance recorder: raw samples and stage flags around a trigger. docs/console.md has the format."""

import json
import struct
from array import array
from binascii import crc32

from relay.metering import flatten
from relay.schema import STAGE_NAMES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from relay.core import Relay
    from relay.storage import Storage

HEADER = b"sternpunkt-record 1\n"
CYCLES_BEFORE, CYCLES_AFTER = 14, 10
KEPT = 16
_CYCLES = CYCLES_BEFORE + CYCLES_AFTER + 1  # the trigger's own pass counts as neither
_PIECE = 4096  # one flash sector, so that no step erases more


def file_name(number: int) -> str:
    return "record%d.bin" % number


def numbers(storage: "Storage") -> "list[int]":
    stems = [name[6:-4] for name in storage.names() if name.startswith("record") and name.endswith(".bin")]
    return sorted([int(stem) for stem in stems if stem.isdigit()])


class Recorder:
    """`take` fills a ring in every pass. A finished capture moves to a second buffer, for `store`.

    All buffers are made once. If the second is still waiting for flash, the ring stands still.
    """

    def __init__(self) -> None:
        self._ring = bytearray(_CYCLES * 32 * 16)
        self._flags = array("I", [0] * (_CYCLES * 4 * 4))
        self._held = bytearray(len(self._ring) + 4 * len(self._flags))
        self._held_bytes = 0
        self.header: "dict[str, Any]" = {}  # of the capture that waits for flash
        self.cause = ""  # of the capture that is running
        self._slot = self._filled = self._remaining = 0

    def restart(self, relay: "Relay") -> None:
        """The measurement was rebuilt, so that older samples no longer fit."""
        self._passes, self._size = relay.m.passes, len(relay.m.window.free)
        self._slots = _CYCLES * self._passes
        self._slot = self._filled = 0
        self.cause = ""

    def trigger(self, cause: str, relay: "Relay") -> None:
        """Call after `take`. A trip takes over a capture of another cause; anything else joins the running one."""
        if not self.cause or (cause == "trip" and self.cause != "trip"):
            self.cause, self._remaining = cause, CYCLES_AFTER * self._passes
            self._time = "%d.%06d" % (relay.seconds, relay.nanos // 1000)

    def take(self, relay: "Relay", outputs: int) -> None:
        if self.cause and not self._remaining:
            if self.header:
                return
            self._hold(relay)
        window, slot, flags = relay.m.window, self._slot, self._flags
        start = slot * self._size
        self._ring[start : start + self._size] = window.buffers[window.newest]
        start = slot * 4
        flags[start] = relay.picked_up
        flags[start + 1] = relay.operated
        flags[start + 2] = relay.m.blocks << 3 | outputs
        flags[start + 3] = relay.block_ns
        self._slot = (slot + 1) % self._slots
        if self._filled < self._slots:
            self._filled += 1
        if self._remaining:
            self._remaining -= 1

    def _hold(self, relay: "Relay") -> None:
        end = 0
        for source, size in ((memoryview(bytes(self._flags)), 16), (memoryview(self._ring), self._size)):
            for piece in (source[self._slot * size : self._filled * size], source[: self._slot * size]):
                self._held[end : end + len(piece)] = piece
                end += len(piece)
        self._held_bytes = end
        self._scales = struct.pack("<16f", *flatten(relay.m.scales))
        self.header = {
            "cause": self.cause,
            "time": self._time,
            "frequency_hz": relay.settings["system"]["frequency_hz"],
            "frames": relay.m.window.frames,
            "blocks": self._filled,
            "trigger_block": self._filled - 1 - CYCLES_AFTER * self._passes,
            "channels": relay.m.channels,
            "stages": STAGE_NAMES,
            "enabled": relay.enabled,
        }
        self.cause = ""

    def _pieces(self) -> "Iterator[bytes | memoryview]":
        head = HEADER + json.dumps(self.header).encode() + b"\n" + self._scales
        checksum = crc32(head)
        yield head
        for start in range(0, self._held_bytes, _PIECE):
            piece = memoryview(self._held)[start : min(start + _PIECE, self._held_bytes)]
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
