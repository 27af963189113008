"""Aids for the code that runs in every pass.

MicroPython finds a name quickly where it looks first, and slowly anywhere else. So hot modules import
the builtins that they use, and hot objects `bind` their methods.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeVar

    Method = TypeVar("Method")


def hot(method: "Method") -> "Method":
    """Does nothing. For a chip that allows it, `flash` puts `micropython.native` in its place.

    Machine code runs two to three times as fast as bytecode and takes six times the memory.
    """
    return method


def bind(instance: object, *methods: str) -> None:
    for name in methods:
        setattr(instance, name, getattr(instance, name))
