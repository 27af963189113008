"""The time axis of a text table."""

import re
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from sternpunkt.errors import InputError
from sternpunkt.records.table_cells import CLOCK
from sternpunkt.records.table_layout import Column
from sternpunkt.records.timeaxis import unround
from sternpunkt.records.units import seconds_per

_TIME = re.compile(
    r"(?:\d+\W+)?(?:t|x|x-axis|(?:rel\w* |elapsed\W?|date\W?)?time(?:stamp)?|zeit\w*|temps|tempo|tiempo|tijd|"
    r"czas|время|时间)(?![^\W_]).*"
)
_DAY_S = 86400


def time_column(columns: list[Column], table: NDArray[np.float64]) -> int | None:
    """The place of the time column: the first that is called so or, unnamed, leads and rises throughout."""
    for place, column in enumerate(columns):
        named = _TIME.fullmatch(column.name.lower()) or seconds_per(column.name)
        if column.is_clock or named or seconds_per(column.unit):
            steps = np.diff(table[place])
            if place == 0 or ((steps > 0).sum() > 10 * (steps < 0).sum()):  # "T" may be a phase
                return place
    for place, column in enumerate(columns[:2]):
        steps = np.diff(table[place])
        if column.name or len(steps) < 2 or np.mean(steps > 0) < 0.9:
            break
        if place == 1 or len(columns) == 1 or (steps != 1).any() or (np.diff(table[1]) <= 0).any():
            return place  # else this one numbers the rows, and the next is the time
    return None


def clock_seconds(cell: str) -> float:
    """Seconds since midnight; raises ValueError if the cell is no time of day."""
    match = CLOCK.fullmatch(cell)
    if not match:
        raise ValueError(cell)
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].upper() == "PM")
    return 3600 * hour + 60 * int(match["minute"]) + float(match["second"].replace(",", "."))


def clock_start(cell: str) -> datetime | None:
    """The moment in a cell, if its date is in ISO order: 01/02/2024 could be either of two days."""
    match = CLOCK.fullmatch(cell)
    try:
        day = datetime.fromisoformat(match["date"] or "") if match else None
        return day and day + timedelta(seconds=clock_seconds(cell))
    except (ValueError, OverflowError):
        return None


def time_axis(
    column: Column,
    values: NDArray[np.float64],
    line_numbers: list[int],
    rate_hz: float | None,
    notes: list[str],
) -> NDArray[np.float64]:
    """Seconds from the first sample. `rate_hz` stands in for times that are too coarse or have no unit."""
    unit_s = 1.0 if column.is_clock else seconds_per(column.unit) or seconds_per(column.name)
    if not np.isfinite(values).all():
        raise InputError(
            f"line {line_numbers[np.argmin(np.isfinite(values))]} has no time; correct or remove that row"
        )
    if column.is_clock:
        values = np.unwrap(values, period=_DAY_S)
    steps = np.diff(values)
    mean_step = float(values[-1] - values[0]) / max(1, len(steps))
    wrong = np.flatnonzero(~(steps >= 0 if rate_hz else steps > 0))
    if len(wrong):
        coarse = ", or give --rate if the times are only rounded" if steps[wrong[0]] == 0 else ""
        raise InputError(
            f"the time does not rise in line {line_numbers[wrong[0] + 1]}; correct or remove that row{coarse}"
        )
    if rate_hz:
        even = np.arange(len(values)) / rate_hz
        if unit_s is None or mean_step == 0:
            return even
        if np.ptp(values * unit_s - even) <= 1.1 * steps.max() * unit_s + 1e-9:  # rounding explains the rest
            return even
        raise InputError(
            f"its time column gives {1 / (mean_step * unit_s):.6g} samples a second, and --rate says "
            f"{rate_hz:g}; leave --rate out, or correct the column"
        )
    if unit_s is None:
        if len(steps) and np.median(steps) > 0.005:
            raise InputError(
                f"its times step by {np.median(steps):.6g} and have no unit, which may be s, ms or µs; "
                "put it in the header, as in 'Time [ms]', or give the sampling rate with --rate"
            )
        if not column.name:
            notes.append(f"Column {column.number} rises throughout and was taken as the time in seconds.")
    return unround(values * (unit_s or 1.0))
