"""A phasor diagram in Braille dots, which are two by four to a character and about square."""

import cmath
import math
from collections.abc import Mapping

from rich.text import Text

STYLES = {"A": "red", "B": "green", "C": "bright_blue"}
_DOTS = ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))


def diagram(phasors: Mapping[str, complex], width: int, height: int, ascii_only: bool = False) -> Text:
    """`phasors` are by phase letter, and the circle has the radius 1."""
    centre, radius = complex(width - 0.5, 2 * height - 0.5), min(width, 2 * height) - 1
    cells: dict[tuple[int, int], tuple[int, str]] = {}
    letters = {}

    def place(point: complex) -> tuple[int, int]:
        dot = centre + radius * point.conjugate()
        return math.floor(dot.real + 0.5), math.floor(dot.imag + 0.5)

    def draw(point: complex, style: str) -> None:
        x, y = place(point)
        bits, was = cells.get((x // 2, y // 4), (0, style))
        cells[x // 2, y // 4] = ((0 if was == "dim" != style else bits) | _DOTS[y % 4][x % 2], style)

    for step in range(36):
        draw(cmath.rect(1, step * math.pi / 18), "dim")
    for letter, phasor in phasors.items():
        if cmath.isfinite(phasor):
            for step in range(2 * radius + 1):
                draw(phasor * step / (2 * radius), STYLES[letter])
            if abs(phasor) > 0.15:
                x, y = place(phasor)
                letters[x // 2, y // 4] = letter
    text = Text(no_wrap=True)
    for row in range(height):
        text.append("\n" * bool(row))
        for column in range(width):
            bits, style = cells.get((column, row), (0, ""))
            if (column, row) in letters:
                text.append(letters[column, row], f"bold {STYLES[letters[column, row]]}")
            elif ascii_only and bits:
                text.append("." if style == "dim" else "*", style)
            else:
                text.append(chr(0x2800 + bits) if bits else " ", style)
    return text
