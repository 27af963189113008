"""Matplotlib figures as inline SVG, in one style."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from markupsafe import Markup
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sternpunkt.safetext import printable

WIDTH_IN = 10.8
LEFT = 0.15  # of the width: where every time axis starts, with room for a stage's name
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a channel may be called $x^2$
    "text.usetex": False,
    "svg.fonttype": "none",  # the browser has fonts for every script
    "svg.hashsalt": "sternpunkt",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8792a0",
    "axes.grid": True,
    "grid.color": "#e3e7ec",
    "lines.linewidth": 1.0,
    "legend.frameon": False,
}


@contextmanager
def new_figure(height_in: float, width_in: float = WIDTH_IN) -> Iterator[Figure]:
    """Draw, and call `inline`, inside this block. Pass names from files through `printable`."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Figure(figsize=(width_in, height_in))


def legend(axes: Axes, handles: Sequence[Artist], labels: Sequence[str]) -> None:
    """A row of labels above the axes."""
    box = axes.legend(
        handles, ["x"] * len(handles), loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0.1
    )
    for text, label in zip(box.get_texts(), labels, strict=True):  # a legend drops labels that start with _
        text.set_text(printable(label if len(label) <= 32 else label[:31] + "…"))


def inline(figure: Figure, description: str) -> Markup:
    """The figure as HTML; `description` is for screen readers."""
    buffer = io.StringIO()
    figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = buffer.getvalue()
    return Markup('<figure role="img" aria-label="{}">{}</figure>').format(
        description, Markup(svg[svg.index("<svg") :])
    )
