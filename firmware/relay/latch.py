"""The latched trip on flash. main.py reads it first, so this module imports next to nothing."""

from relay.schema import STAGE_NAMES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from relay.storage import Storage

_FILE = "latch.txt"
_HEADER = b"sternpunkt-latch 1"


def load(storage: "Storage") -> int:
    """The stages whose trip is latched. Raises ValueError for a damaged file."""
    lines = storage.read(_FILE).split(b"\n")[:-1]
    names = [name.encode() for name in STAGE_NAMES]
    if storage.size(_FILE) and (lines[:1] != [_HEADER] or not all(line in names for line in lines[1:])):
        raise ValueError(_FILE + " is damaged")
    return sum([1 << names.index(line) for line in lines[1:]])


def store(storage: "Storage", tripped: int) -> "Iterator[None]":
    lines = [_HEADER] + [name.encode() for bit, name in enumerate(STAGE_NAMES) if tripped >> bit & 1]
    return storage.replace(_FILE, [b"\n".join(lines) + b"\n"])
