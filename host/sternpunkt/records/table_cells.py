"""What one cell of a text table says."""

import csv
import math
import re
from collections.abc import Iterable

from sternpunkt.errors import InputError

CLOCK = re.compile(
    r"(?:(?P<date>\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4})[T ,_]+)?(?P<hour>\d\d?):(?P<minute>\d\d):"
    r"(?P<second>\d\d(?:[.,]\d+)?) ?(?P<half>[AP]M)? ?(?:Z|UTC|[-+]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_MISSING = {
    "",
    "-",
    "--",
    "---",
    "nan",
    "-nan",
    "na",
    "n/a",
    "#n/a",
    "#nv",
    "null",
    "none",
    "inf",
    "-inf",
    "∞",
    "-∞",
}
_PLAIN = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "'": " ", "’": " "})
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[ {group}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


def split(line: str, separator: str | None) -> list[str]:
    """The cells of a line. No separator means any run of white space."""
    if '"' in line:
        try:
            cells = next(csv.reader([line.strip(" ")], delimiter=separator or " ", skipinitialspace=True))
        except csv.Error:
            cells = line.split(separator)
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    return _fits(cell, ".") or _fits(cell, ",")


def is_value(cell: str) -> bool:
    return is_number(cell) or bool(CLOCK.fullmatch(cell))


def _fits(cell: str, mark: str) -> bool:
    return bool(
        _NUMBER[mark].fullmatch(
            cell if cell.isascii() and "'" not in cell else cell.translate(_PLAIN).strip()
        )
    )


def decimal_mark(cells: Iterable[str]) -> str:
    """The first number that reads only one way decides: 1,234 reads both ways, and 0,5 does not."""
    doubtful = ""
    for cell in cells:
        point, comma = _fits(cell, "."), _fits(cell, ",")
        if point != comma:
            return "." if point else ","
        if point and "," in cell:
            doubtful = cell
    if doubtful:
        raise InputError(
            f"the comma in {doubtful!r} may mark decimals or thousands; save the file with decimal points "
            "and no thousands separators"
        )
    return "."


def number(cell: str, mark: str) -> float:
    """The value of a cell, NaN for a missing one; raises ValueError for anything else."""
    if _fits(cell, mark):
        digits = cell.translate(_PLAIN).replace(" ", "").replace("," if mark == "." else ".", "")
        return float(digits.replace(",", "."))
    if is_missing(cell):
        return math.nan
    raise ValueError(cell)
