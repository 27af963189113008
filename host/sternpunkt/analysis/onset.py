"""The first disturbed sample."""

import numpy as np

from sternpunkt.analysis.meter import Meter


def find_onset(meter: Meter, noticed_s: float) -> float:
    """Where the waveforms first leave those of a cycle earlier, in the cycle before the phasors showed it."""
    time, turns = meter.record.time, meter.turns
    noticed = turns[np.searchsorted(time, noticed_s)]
    first, quiet, suspect, last = np.searchsorted(turns, noticed + np.array([-3.2, -2.0, -1.0, 0.5]))
    quiet = max(quiet, np.searchsorted(turns, turns[first] + 1))
    suspect = max(suspect, quiet)
    signals = {role: np.nan_to_num(channel.values[first:last]) for role, channel in meter.channels.items()}
    for letter in "ui":
        if all(letter + phase in signals for phase in "abc"):
            signals[letter] = np.sum([signals[letter + phase] for phase in "abc"], axis=0)
    best_contrast, onset = 0.0, noticed_s
    for values in signals.values():
        change = np.abs(values[quiet - first :] - np.interp(turns[quiet:last] - 1, turns[first:last], values))
        calm, rest = change[: suspect - quiet], change[suspect - quiet :]
        peak = rest.max(initial=0)
        noise = max(calm.max(initial=0), 1e-3 * np.abs(values).max(initial=0))
        if peak > 2 * noise and peak / noise > best_contrast:
            best_contrast = peak / noise
            onset = min(noticed_s, float(time[suspect + np.argmax(rest > max(1.5 * noise, 0.05 * peak))]))
    return onset
