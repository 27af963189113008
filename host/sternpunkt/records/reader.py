"""The one way from a file to a Record."""

import os
from pathlib import Path

import numpy as np

from sternpunkt.errors import InputError
from sternpunkt.records.comtrade_read import is_comtrade, read_comtrade
from sternpunkt.records.limits import MAX_MAGNITUDE, MAX_RATE_HZ
from sternpunkt.records.model import Record
from sternpunkt.records.table_read import read_table


def read_record(path: str | os.PathLike[str], rate_hz: float | None = None) -> Record:
    """Read a COMTRADE record or a text table, or raise an InputError that names the file.

    `rate_hz` is the sampling rate of a file that does not give its own. A truncated file is refused.
    """
    path = Path(path)
    if rate_hz is not None and not 1 <= rate_hz <= MAX_RATE_HZ:
        raise InputError(f"--rate {rate_hz:g} is out of range; give 1 to {MAX_RATE_HZ:g} samples a second")
    try:
        with np.errstate(all="ignore"):  # what overflows is refused or marked as missing below
            record = (read_comtrade if is_comtrade(path) else read_table)(path, rate_hz)
            steps = np.diff(record.time)
        if not ((steps >= 0.5 / MAX_RATE_HZ).all() and record.time[-1] < 1e9):
            raise InputError("has an impossible time axis; check its sampling rate and the unit of its times")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for channel in record.channels:
        missing = ~(np.abs(channel.values) < MAX_MAGNITUDE)
        if missing.any():
            channel.values[missing] = np.nan
            record.notes.append(f"{channel.name}: {missing.sum()} of {len(missing)} samples are missing.")
    return record
