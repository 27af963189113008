"""CSV files and oscilloscope exports."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sternpunkt.errors import InputError
from sternpunkt.records.limits import read_bytes, split_lines
from sternpunkt.records.model import Channel, Record
from sternpunkt.records.table_cells import decimal_mark, is_missing, is_value, number, split
from sternpunkt.records.table_layout import Layout, find_layout
from sternpunkt.records.table_time import clock_seconds, clock_start, time_axis, time_column
from sternpunkt.records.text import decode
from sternpunkt.records.units import base_unit

_CONTENT = re.compile(r'[^\s,;|"]')


def read_table(path: Path, rate_hz: float | None) -> Record:
    lines, line_numbers, notes = _lines(path)
    layout = find_layout(lines)
    notes += layout.ignored
    lines, line_numbers = lines[layout.first :], line_numbers[layout.first :]
    while len(lines) > 1 and _is_footer(lines[-1], layout):
        notes.append(f"Line {line_numbers.pop()} holds no samples and was left out: {lines.pop()[:40]!r}.")
    table = _values(lines, line_numbers, layout)
    place = time_column(layout.columns, table)
    start = None
    if layout.increment_s:
        time = np.arange(len(lines), dtype=np.float64) * layout.increment_s
    elif place is not None:
        column = layout.columns[place]
        time = time_axis(column, table[place], line_numbers, rate_hz, notes)
        start = clock_start(split(lines[0], layout.separator)[column.index]) if column.is_clock else None
    elif rate_hz:
        time = np.arange(len(lines)) / rate_hz
    else:
        remedy = "give the samples per second with --rate, or call a column of plain numbers 'Time [s]'"
        raise InputError("\n".join([f"has no time column; {remedy}", *layout.ignored[:3]]))
    channels = []
    for index, column in enumerate(layout.columns):
        if index != place and not column.is_clock:
            unit, factor = base_unit(column.unit)
            table[index] *= factor
            channels.append(
                Channel(column.name or f"column {column.number}", unit, table[index], number=column.number)
            )
    if not channels:
        raise InputError("has a time column and no channel; export the channels with it")
    return Record(path.name, time, channels, start=start, notes=notes)


def _lines(path: Path) -> tuple[list[str], list[int], list[str]]:
    """The lines that are not empty, their numbers in the file, and notes on its encoding."""
    data = read_bytes(path)
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError("is a workbook or an archive; save the sheet as CSV, or unpack it")
    text, code_page = decode(data)
    del data
    lines = split_lines(text)
    numbers = [number for number, line in enumerate(lines, 1) if _CONTENT.search(line)]
    if not numbers:
        raise InputError("is empty; export the record again")
    notes = [f"The file is not valid UTF-8; its names were read as {code_page}."] if code_page else []
    return [lines[number - 1] for number in numbers], numbers, notes


def _is_footer(line: str, layout: Layout) -> bool:
    """A closing remark or a row of totals starts with a word where the samples have a value."""
    cells = split(line, layout.separator)
    first = "".join(cells[layout.columns[0].index :][:1]) or "".join(cells)
    return not re.match(r"[-+−.,\s]*(\d|$)", first) and not is_missing(first)


def _values(lines: list[str], line_numbers: list[int], layout: Layout) -> NDArray[np.float64]:
    """A row for each column. NumPy reads a tidy table; what it refuses is read cell by cell."""
    indices = [column.index for column in layout.columns]
    some = lines[:: max(1, len(lines) // 2000)]
    mark = decimal_mark(cell for line in some for cell in split(line, layout.separator))
    if not any(column.is_clock for column in layout.columns) and _is_regular(lines, layout.separator, mark):
        plain = lines if mark == "." else (line.replace(",", ".") for line in lines)
        try:
            table = np.loadtxt(plain, delimiter=layout.separator, usecols=indices, comments=None, ndmin=2)
            return np.ascontiguousarray(table.T)
        except ValueError:
            pass
    table = np.empty((len(indices), len(lines)))
    for row, (line, line_number) in enumerate(zip(lines, line_numbers, strict=True)):
        cells = split(line, layout.separator)
        if len(cells) < layout.width and row == len(lines) - 1:
            raise InputError(
                f"is truncated: its last line, {line_number}, has {len(cells)} of {layout.width} cells; "
                "get the file again, or delete that line to read the rest"
            )
        if len(cells) < layout.width or any(map(is_value, cells[layout.width + layout.spare :])):
            raise InputError(
                f"line {line_number} has {len(cells)} cells where the others have "
                f"{layout.width + layout.spare}; correct or remove it"
            )
        for place, column in enumerate(layout.columns):
            cell = cells[column.index]
            try:
                table[place, row] = clock_seconds(cell) if column.is_clock else number(cell, mark)
            except ValueError:
                expected = (
                    "a time of day" if column.is_clock else f"a number with {mark!r} before its decimals"
                )
                raise InputError(
                    f"line {line_number}, column {column.number}: {cell[:40]!r} is not {expected}; "
                    "correct it, or empty the cell"
                ) from None
    return table


def _is_regular(lines: list[str], separator: str | None, mark: str) -> bool:
    """Every line has as many cells, none quoted, and no point that could mark thousands."""
    if mark == "," and (separator == "," or any("." in line for line in lines)):
        return False
    counts = {line.count(separator) for line in lines} if separator else {len(line.split()) for line in lines}
    return len(counts) == 1 and not any('"' in line for line in lines)
