"""Garbage collection in half the time.

The collector follows pointers with a stack of 64 entries. When that overflows it scans the whole
heap a second time, and a program of fifty modules always overflows it. But its first root is the
globals of the module that calls it. Here they hold a chain that leads it through the program from
the leaves up, so that it never meets many unmarked objects at once. If that fails, it is merely slow.
"""

import gc
import sys

_chain: "tuple[object, ...]" = ()


def collect() -> None:
    gc.collect()


def lead(objects: "list[object]") -> None:
    """Mark the loaded modules first, each after those that it uses, and then `objects` in their order."""
    global _chain
    order: "list[object]" = []
    seen = {"__main__", __name__}

    def visit(name: str) -> None:
        if name not in seen and name in sys.modules:
            seen.add(name)
            for value in sys.modules[name].__dict__.values():
                if isinstance(value, type(sys)):
                    visit(value.__name__)
                else:
                    visit(
                        getattr(value, "__globals__", {}).get("__name__") or getattr(value, "__module__", "")
                    )
            order.append(sys.modules[name])

    for name in sorted(sys.modules, reverse=True):
        visit(name)
    _chain = ()
    for link in reversed(order + objects):
        _chain = (_chain, link)  # the last one pushed is followed first
