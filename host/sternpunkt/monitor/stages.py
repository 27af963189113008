"""The stages on the screen: each one's value as a share of its pickup, and its state."""

import math

from rich.console import Group, RenderableType
from rich.text import Text

from sternpunkt.wire import StageState

_STYLES = {"tripped": "bold red", "operated": "bold magenta", "picked up": "bold yellow"}


def stages(found: dict[str, StageState], width: int, height: int, ascii_only: bool) -> RenderableType:
    """Where they do not all fit, idle ones are left out first."""
    if not found:
        return Text("No stage is on: the relay only meters.", "bold yellow")
    names = list(found)
    if len(names) > height - 1:
        kept = sorted(names, key=lambda name: (found[name].state == "idle", not found[name].blocks))
        names = [name for name in names if name in kept[: max(0, height - 2)]]
    name_width = max(map(len, found))
    bar_width = min(40, max(width - name_width - 23, (width - name_width - 7) // 2 - 6, 4))
    lines = [Text(f"{'Stage':<{name_width}} {'of pickup':<{bar_width + 5}} State", "bold")]
    for name in names:
        share, state, blocks = found[name]
        style = _STYLES.get(state, "cyan" if blocks else "")
        words = ", ".join(blocks) if blocks and state == "idle" else state
        share = max(0.0, share) if not math.isnan(share) else 0.0
        size = f"{100 * share:3.0f}%" if share < 9.99 else f"{min(share, 99):3.0f}x"
        full = round(min(share, 1) * bar_width)
        line = Text(f"{name:<{name_width}} {size} ", style)
        line.append(("#" if ascii_only else "━") * full, style or "green")
        line.append(("." if ascii_only else "·") * (bar_width - full), "dim")
        lines.append(line.append(f" {words}", style or "dim"))
    if len(names) < len(found):
        lines.append(Text(f"and {len(found) - len(names)} more; enlarge the window", "dim"))
    for line in lines:
        line.no_wrap, line.overflow = True, "ellipsis"
    return Group(*lines)
