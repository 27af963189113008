"""COMTRADE data files as arrays.

The `comtrade` package fills a short file up with zeros and keeps no timestamps, so NumPy reads these.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sternpunkt.errors import InputError
from sternpunkt.records.comtrade_header import Header
from sternpunkt.records.limits import check_size, split_lines
from sternpunkt.records.text import decode

_WORDS = {"BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}


@dataclass
class Samples:
    stamps: NDArray[np.float64]  # in ticks; NaN where missing
    analog: NDArray[np.float64]  # unscaled, a row for each channel; NaN where missing
    status: NDArray[np.bool_]
    cut: bool  # the file ends inside a sample


def binary_layout(data_format: str, analog: int, status: int) -> np.dtype[np.void]:
    return np.dtype(
        [
            ("number", "<u4"),
            ("stamp", "<u4"),
            ("analog", _WORDS[data_format], (analog,)),
            ("status", "u1", (2 * ((status + 15) // 16),)),
        ]
    )


def parse_data(data: bytes, header: Header) -> Samples:
    return _ascii(data, header) if header.cfg.ft == "ASCII" else _binary(data, header)


def _binary(data: bytes, header: Header) -> Samples:
    cfg = header.cfg
    layout = binary_layout(cfg.ft, cfg.analog_count, cfg.status_count)
    rows = np.frombuffer(data, layout, len(data) // layout.itemsize)
    counted = np.flatnonzero(np.diff(rows["number"]) == 1)
    if len(rows) > 2 and not len(counted) and len(rows) != cfg.sample_rates[-1][1]:
        raise InputError(
            f"the data file does not hold {cfg.ft} samples of the header's {cfg.analog_count} analog and "
            f"{cfg.status_count} status channels; check that the two files belong together"
        )
    if len(counted) > len(rows) // 100:  # drop the filler of a file that was written in whole blocks
        filler = np.isin(rows["number"], (0, 0x1A1A1A1A, 0xFFFFFFFF))
        rows = rows[: len(rows) - int(np.argmin(filler[::-1]))]
    check_size(len(rows), cfg.analog_count, cfg.status_count)
    analog = rows["analog"].T.astype(np.float64, order="C")
    if cfg.ft != "FLOAT32":
        lowest = np.iinfo(_WORDS[cfg.ft]).min
        for channel, values in zip(cfg.analog_channels, analog, strict=True):
            if not (header.is_1991 and channel.cmin == lowest):  # there it is the converter's limit
                values[values == lowest] = np.nan
    status = np.unpackbits(rows["status"], axis=1, count=cfg.status_count, bitorder="little")
    stamps = np.where(rows["stamp"] == 0xFFFFFFFF, np.nan, rows["stamp"])
    return Samples(stamps, analog, status.T.view(np.bool_), cut=bool(data[rows.nbytes :].strip(b"\x1a\r\n")))


def _ascii(data: bytes, header: Header) -> Samples:
    cfg = header.cfg
    width = 2 + cfg.analog_count + cfg.status_count
    text = decode(data)[0]
    lines = [line for line in split_lines(text) if line.strip(" \t\x1a")]
    check_size(len(lines), width)
    cut = bool(lines) and (
        lines[-1].count(",") < width - 1
        or (lines[-1].endswith((",", "-")) and text[-1] != "\n" and not lines[0].endswith(","))
    )
    if cut:
        lines.pop()
    table = np.empty((0, width))
    if lines:
        if lines[0].rstrip(", \t").count(",") >= width:
            raise _bad_sample(1, lines[0], width)
        try:
            table = np.loadtxt(lines, delimiter=",", usecols=range(width), ndmin=2, comments=None)
        except ValueError:
            table = _with_gaps(lines, width)
    analog = table[:, 2 : 2 + cfg.analog_count].T.copy()
    missing = 999999 if header.is_1991 else 99999
    for values in analog:
        marked = values == missing
        if marked.any() and not (np.abs(values[~marked]) > missing).any():  # else the range is wider
            values[marked] = np.nan
    return Samples(table[:, 1].copy(), analog, table[:, 2 + cfg.analog_count :].T > 0, cut)


def _with_gaps(lines: list[str], width: int) -> NDArray[np.float64]:
    table = np.empty((len(lines), width))
    for index, line in enumerate(lines):
        fields = line.split(",")[:width]
        try:
            row = [float(field) if field.strip() else np.nan for field in fields]
        except ValueError:
            row = []
        if len(row) < width:
            raise _bad_sample(index + 1, line, width)
        table[index] = row
    return table


def _bad_sample(number: int, line: str, width: int) -> InputError:
    return InputError(
        f"sample {number} of the data file should be {width} numbers but reads {line[:60]!r}; "
        "check that the header belongs to it, or export the record again"
    )
