"""A recording in memory, whatever file or model it came from."""

from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

ROLES = ("ua", "ub", "uc", "ia", "ib", "ic", "un", "in")
"""The relay's inputs. `un` is star point to earth; `in` is the residual current 3·I0."""


@dataclass
class Channel:
    name: str
    unit: str  # "V" or "A" with prefixes multiplied out, else as the file has it; "" if unknown
    values: NDArray[np.float64]  # NaN where a sample is missing
    phase: str = ""
    circuit: str = ""
    skew_s: float = 0.0  # sample k was taken at time[k] + skew_s
    side: str = ""  # "primary" or "secondary", where the file says
    ratio: float = 1.0  # primary over secondary
    number: int = 0  # what --map calls it; 0 stands for its position among the channels


@dataclass
class Record:
    name: str
    time: NDArray[np.float64]  # seconds from the first sample, rising, not always evenly spaced
    channels: list[Channel]
    status: list[tuple[str, NDArray[np.bool_]]] = field(default_factory=list)
    frequency_hz: float | None = None  # nominal, where the file says
    start: datetime | None = None
    trigger_s: float | None = None
    notes: list[str] = field(default_factory=list)  # what the user should know about the file

    def numbered(self) -> list[tuple[int, Channel]]:
        """Each analog channel with the number that `--map` knows it by."""
        return [(channel.number or place, channel) for place, channel in enumerate(self.channels, 1)]
