"""Plays the input through the firmware with the derived settings."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from sternpunkt.commission.observation import Observation
from sternpunkt.commission.parts import Healthy
from sternpunkt_sim.engines import Engine

if TYPE_CHECKING:
    from relay.schema import Settings


@dataclass
class Check:
    engine: str
    healthy: int
    outside: int
    trips: dict[str, list[str]] = field(default_factory=dict)  # the records, by stage
    supervision: dict[str, list[str]] = field(default_factory=dict)  # the records, by what was flagged


def replay_input(
    values: "Settings", healthy: Sequence[Healthy], outside: Sequence[Observation], engine: Engine
) -> Check:
    """Healthy parts up to their disturbance, and outside faults to their end."""
    check = Check(engine.name, len(healthy), len(outside))
    runs = [(part.observation, part.until_s) for part in healthy]
    for observation, until_s in runs + [(each, each.source.duration_s) for each in outside]:
        source = copy.copy(observation.source)
        source.duration_s = until_s
        playback = engine.play(values, source)
        for stage in sorted({event.fields["stage"] for event in playback.trips}):
            check.trips.setdefault(stage, []).append(observation.name)
        flags = [event.fields["flags"] for event in playback.events if event.type == "supervision"]
        for flag in sorted(set(",".join(flags).split(",")) - {"none", ""}):
            check.supervision.setdefault(flag, []).append(observation.name)
    return check
