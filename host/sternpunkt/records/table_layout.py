"""The shape of a text table: its separator, where the samples start, and what its columns are called."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from sternpunkt.errors import InputError
from sternpunkt.records.limits import check_size
from sternpunkt.records.table_cells import CLOCK, is_missing, is_number, is_value, split
from sternpunkt.records.units import base_unit, seconds_per, unit_in_name

_SEPARATORS = (";", "\t", ",", "|", None)
_LOOK_AHEAD = 300  # lines; no instrument's preamble is as long
_LONGEST_LINE = 100_000


@dataclass
class Column:
    index: int  # among the cells of a line
    number: int  # for --map
    name: str  # "" if there is no header
    unit: str
    is_clock: bool  # holds times of day


@dataclass
class Layout:
    separator: str | None
    first: int  # the index of the first line of samples
    width: int  # cells in a line of samples, up to the last column
    spare: int  # cells after the last column: notes, or empty ones
    columns: list[Column]  # those that hold values
    increment_s: float | None  # the time between samples, where the header gives it
    ignored: list[str]  # a remark on each named column that holds text


def find_layout(lines: list[str]) -> Layout:
    """`lines` holds no empty ones."""
    head = lines[:_LOOK_AHEAD]
    if max(map(len, head)) > _LONGEST_LINE:
        raise InputError(
            f"has a line beyond the limit of {_LONGEST_LINE:,} characters; "
            "save it with a column for each channel"
        )
    probe = head[len(head) // 2 :: max(1, len(head) // 12)]
    separator = max(_SEPARATORS, key=lambda candidate: _fit(probe, candidate))
    rows = [split(line, separator) for line in probe]
    rows = [row for row in rows if any(map(is_value, row))]
    if not rows:
        raise InputError(
            "holds no rows of numbers; give a COMTRADE record (.cfg, .cff) or a CSV table of samples"
        )
    length = Counter(map(len, rows)).most_common(1)[0][0]
    rows = [row for row in rows if len(row) == length]
    filled = [index for index in range(length) if any(is_value(row[index]) for row in rows)]
    if not filled:
        raise InputError("has rows of unequal length; export it again with one column for each channel")
    check_size(len(lines), len(filled) - 1)
    first = next((n for n, line in enumerate(head) if _is_samples(split(line, separator), filled)), None)
    if first is None:
        raise InputError(
            "has no row that is filled with numbers; export it again with one column for each channel"
        )
    while first and _is_damaged_samples(split(head[first - 1], separator), filled):
        first -= 1  # so that its error is reported, and it is not taken for the names
    above = [_header_cells(line, separator, length) for line in head[:first]]
    names, units = _names_and_units(above, filled, length)
    # A named column that is empty so far may be a channel whose first samples are missing.
    silent = [
        index for index in range(length) if names[index] and all(is_missing(row[index]) for row in rows)
    ]
    used = sorted(filled + silent)
    columns = [
        Column(
            index,
            index + 1 if any(names) else place,
            names[index],
            units[index] or unit_in_name(names[index]),
            any(CLOCK.fullmatch(row[index]) for row in rows),
        )
        for place, index in enumerate(used, 1)
    ]
    ignored = [
        f"Column {index + 1}, {names[index][:40]!r}, holds text such as "
        f"{rows[0][index][:20]!r} and was left out."
        for index in range(length)
        if names[index] and index not in used
    ]
    return Layout(separator, first, used[-1] + 1, length - used[-1] - 1, columns, _increment(above), ignored)


def _fit(lines: list[str], separator: str | None) -> tuple[bool, float]:
    """Whether the separator splits these lines, and the share of their text that then reads as values."""
    rows = [split(line, separator) for line in lines[:3]]
    cells = [cell for row in rows for cell in row if not is_missing(cell)]
    share = sum(len(cell) for cell in cells if is_value(cell)) / max(1, sum(map(len, cells)))
    return share > 0.2 and max(map(len, rows)) > 1, share


def _is_samples(row: list[str], filled: list[int]) -> bool:
    cells = [row[index] for index in filled if index < len(row)]
    if not cells or not (is_value(cells[0]) or is_missing(cells[0])):
        return False
    return 2 * sum(is_value(cell) or (bool(cell) and is_missing(cell)) for cell in cells) > len(filled)


def _is_damaged_samples(row: list[str], filled: list[int]) -> bool:
    """Mostly numbers, and not the channel numbers 1, 2, 3 with which oscilloscopes head their columns."""
    numbers = [row[index] for index in filled if index < len(row) and is_number(row[index])]
    return 2 * len(numbers) > len(filled) and not all(re.fullmatch("[1-9][0-9]?", cell) for cell in numbers)


def _header_cells(line: str, separator: str | None, length: int) -> list[str]:
    line = re.sub(r"^\s*(#+|%|//) *(?=[\w\"])", "", line)  # NumPy and MATLAB write the header as a comment
    if separator is not None:
        return split(line, separator)
    ways = (
        split(line, None),
        re.split(r"\s{2,}|\t", line.strip()),
        re.split(r"\s+(?![\s(\[])", line.strip()),
    )
    return next((cells for cells in ways if len(cells) == length), ways[0])


def _names_and_units(above: list[list[str]], filled: list[int], length: int) -> tuple[list[str], list[str]]:
    """The nearest full row of text names the columns, and a row of units may stand above or below it."""
    names, units = [""] * length, [""] * length
    for cells in reversed(above):
        row = (cells + [""] * length)[:length]
        texts = [row[index].strip("()[] ") for index in filled if row[index]]
        known = sum(base_unit(text)[0] in ("V", "A") or bool(seconds_per(text)) for text in texts)
        is_phases = {"A", "B", "C"} <= set(texts) or {"R", "S", "T"} <= set(texts)
        if texts and 2 * known >= len(texts) and not is_phases:
            if not any(units):
                units = [cell.strip("()[] ") for cell in row]
        elif not any(names) and 2 * len(texts) > len(filled) and any(map(str.isalnum, "".join(texts))):
            names = row
    return names, units


def _increment(above: list[list[str]]) -> float | None:
    """Rigol oscilloscopes number the samples, and put the step under the word Increment."""
    for names, values in pairwise(above):
        for name, value in zip(names, values, strict=False):
            if (
                name.lower() == "increment"
                and re.fullmatch(r"[\d.]+([eE][-+]?\d+)?", value)
                and is_number(value)
            ):
                return float(value) if value.count(".") < 2 else None
    return None
