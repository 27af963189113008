"""Supervision of the raw samples: clipping and stuck channels."""

from relay import blocks, schema
from relay.arrays import np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from relay.measurement import Measurement

_FULL_SCALE = 32767
_DEAD = 328  # 1 % of full scale. A constant below it is a dead input, which a real fault can be.
_CLIPPED = (blocks.VOLTAGE_CLIPPED,) * 3 + (blocks.CURRENT_CLIPPED,) * 3 + (blocks.UN_CLIPPED, blocks.IN_CLIPPED)
_STUCK = (blocks.VOLTAGE_STUCK,) * 3 + (blocks.CURRENT_STUCK,) * 3 + (blocks.UN_STUCK, blocks.IN_STUCK)


class InputSupervision:
    def __init__(self, m: "Measurement") -> None:
        self._columns = [schema.CHANNELS.index(name) for name in m.channels]
        self._found = [0] * m.passes  # per block of the window
        self._at_rail = [0] * len(schema.CHANNELS)  # blocks in a row that lay flat at full scale

    def update(self, m: "Measurement") -> int:
        """The blocks that hold for the present window."""
        window = m.window
        block = window.blocks[window.newest]
        highs, lows = np.max(block, axis=0).tolist(), np.min(block, axis=0).tolist()
        found = 0
        for column in self._columns:
            high, low = highs[column], lows[column]
            if high >= _FULL_SCALE or low <= -_FULL_SCALE:
                found |= _CLIPPED[column]
                self._at_rail[column] = min(self._at_rail[column] + 1, m.passes) if high == low else 0
                if self._at_rail[column] == m.passes:  # a clipped wave changes sides within a cycle
                    found |= _STUCK[column]
            elif high == low and abs(high) > _DEAD:
                found |= _STUCK[column]
        self._found[window.newest % m.passes] = found
        for earlier in self._found:
            found |= earlier
        return found
