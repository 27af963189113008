"""Settings that only meter, for a record that comes with none."""

from collections.abc import Mapping

import numpy as np

from relay import consistency
from relay.schema import CHANNELS
from sternpunkt.analysis import analyze
from sternpunkt.errors import InputError
from sternpunkt.records import Record
from sternpunkt.settings import SettingsFile, make_settings


def settings_for(record: Record, mapping: Mapping[str, str] | None) -> SettingsFile:
    analysis = analyze(record, mapping)
    wired = consistency.wired({"system": {"channels": ",".join(CHANNELS)}}, list(analysis.channels))
    if not wired:
        raise InputError("it gives no three voltages or currents; name them with --map")
    system: dict[str, object] = {
        "channels": wired,
        "frequency_hz": 60 if analysis.meter.nominal_hz > 55 else 50,
    }
    for role, key, factor, lowest, highest in (
        ("ua", "rated_voltage_v", 1.5**0.5, 1.0, 1e6),
        ("ia", "rated_current_a", 0.5**0.5, 0.01, 1e5),
    ):
        if role in wired:
            system[key] = float(
                np.clip(np.nanpercentile(abs(analysis.channels[role].values), 95) * factor, lowest, highest)
            )
    # Each input's full scale lies a little above its peak.
    peaks = {role: float(np.nanmax(abs(analysis.channels[role].values))) for role in wired}
    return make_settings(
        {"system": system} | {role: {"ratio": min(peak / 8, 1e6)} for role, peak in peaks.items()}
    )
