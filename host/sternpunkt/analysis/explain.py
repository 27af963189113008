"""From a record to everything that `analyze` says about it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sternpunkt.analysis.disturbances import find_disturbances
from sternpunkt.analysis.meter import Meter
from sternpunkt.analysis.quantities import Phasors
from sternpunkt.analysis.search import Disturbance
from sternpunkt.records import Channel, Record, choose_channels


@dataclass
class Analysis:
    record: Record
    channels: dict[str, Channel]  # by role
    meter: Meter
    series: Phasors  # four cycles to a cycle, wherever the record is a waveform
    disturbances: list[Disturbance]
    unmeasured: list[tuple[float, float]]  # from and to: too slow, or samples are missing
    notes: list[str]


def analyze(record: Record, mapping: Mapping[str, str | int] | None = None) -> Analysis:
    """Measure a record and find its disturbances. It needs three voltages, three currents, or both."""
    notes = list(record.notes)
    channels = choose_channels(record, mapping)
    for role, channel in list(channels.items()):
        if np.isnan(channel.values).all():
            notes.append(f"{role} was left out: {channel.name} has no samples.")
            del channels[role]
    meter = Meter(record, channels)
    series = meter.measure(meter.cycle_ends())
    edges = [0.0, *(edge for span in meter.spans for edge in span[:2]), float(record.time[-1])]
    unmeasured = [(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True) if end > start]
    notes += _remarks(meter, series)
    return Analysis(record, channels, meter, series, find_disturbances(meter, series), unmeasured, notes)


def _remarks(meter: Meter, series: Phasors) -> list[str]:
    if not len(series.time):
        return ["Nothing was measured: the record has no whole cycle with 8 or more samples."]
    notes = []
    stated = meter.record.frequency_hz
    if stated and stated != meter.nominal_hz:
        notes.append(f"The file says {stated:g} Hz, but its waveforms are of {meter.nominal_hz:g} Hz.")
    for letter, what, unit in (("u", "voltages", "V"), ("i", "currents", "A")):
        phases = [meter.channels[letter + phase] for phase in "abc" if letter + phase in meter.channels]
        if len(phases) == 3:
            if np.median(np.abs(series.values[letter + "2"])) > 3 * np.median(
                np.abs(series.values[letter + "1"])
            ):
                notes.append(
                    f"The {what} turn A-C-B, so positive and negative sequence are exchanged and fault types "
                    f"are unreliable; exchange {letter}b and {letter}c with --map."
                )
        elif phases:
            notes.append(f"The {what} have no sequence components: they need all three phases.")
        if others := sorted({channel.unit for channel in phases} - {unit, ""}):
            notes.append(
                f"The {what} are in {', '.join(others)} in the file, and are shown as {unit} unscaled."
            )
    if len({channel.side for channel in meter.channels.values()} - {""}) > 1:
        notes.append("Some channels hold primary values and some secondary; none was converted.")
    return notes
