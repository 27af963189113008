"""The frame of a report. A `str` is escaped wherever it goes; only `Markup` from these blocks is not."""

from collections.abc import Sequence

import jinja2
from markupsafe import Markup

from sternpunkt.report.table import Table
from sternpunkt.safetext import printable

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("sternpunkt.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    finalize=lambda value: printable(value) if type(value) is str else value,
    trim_blocks=True,
    lstrip_blocks=True,
)


def page(
    title: str, sections: Sequence[Markup], subtitle: str = "", verdict: str = "", notes: Sequence[str] = ()
) -> str:
    """A whole document, to be saved as UTF-8. It loads nothing and runs no script."""
    template = _TEMPLATES.get_template("page.html")
    return template.render(title=title, sections=sections, subtitle=subtitle, verdict=verdict, notes=notes)


def section(heading: str, *blocks: Markup | str) -> Markup:
    """A heading over figures, tables and paragraphs of text."""
    return _block("section", heading, blocks)


def chapter(
    title: str, sections: Sequence[Markup], subtitle: str = "", verdict: str = "", notes: Sequence[str] = ()
) -> Markup:
    """What would be a page of its own, as one of several."""
    return _block("chapter", title, sections, subtitle, verdict, notes)


def folded(label: str, *blocks: Markup) -> Markup:
    """Blocks that show after a click on the label."""
    return _block("folded", label, blocks)


def beside(*blocks: Markup) -> Markup:
    """Blocks side by side, as far as the window is wide enough."""
    return _block("beside", blocks)


def table(content: Table) -> Markup:
    """Nothing if the table has no rows."""
    return _block("table", content)


def _block(name: str, *arguments: object) -> Markup:
    return Markup(getattr(_TEMPLATES.get_template("blocks.html").module, name)(*arguments))
