"""The raw samples of the last two cycles, as blocks of one pass each."""

from relay.arrays import np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

CHANNELS = 8
FRAME_BYTES = 2 * CHANNELS


class Window:
    """The board writes `free` and nothing else; `advance` then makes it the newest block.

    A block is frames x 8 little-endian int16. All buffers are made once.
    """

    def __init__(self, samples: int, passes: int) -> None:
        self.passes = passes
        self.frames = samples // passes
        self.buffers = [bytearray(self.frames * FRAME_BYTES) for _ in range(2 * passes)]
        self.blocks = [
            np.frombuffer(buffer, dtype=np.int16).reshape((self.frames, CHANNELS)) for buffer in self.buffers
        ]
        self.newest = 2 * passes - 1
        self.free = self.buffers[0]

    def advance(self) -> "Any":
        slots = 2 * self.passes
        self.newest = (self.newest + 1) % slots
        self.free = self.buffers[(self.newest + 1) % slots]
        return self.blocks[self.newest]

    def cycle_bytes(self) -> bytes:
        """A copy of the last cycle, oldest frame first."""
        return b"".join([bytes(self.buffers[self.newest - age]) for age in range(self.passes - 1, -1, -1)])

    def mean_squares(self) -> "list[float]":
        """Of each channel over the last cycle, in counts squared."""
        total = 0.0
        for age in range(self.passes):
            block = self.blocks[self.newest - age] * 1.0
            total = np.sum(block * block, axis=0) + total
        return np.array(total * (1 / (self.frames * self.passes))).tolist()
