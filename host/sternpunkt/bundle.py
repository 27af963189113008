"""Where the firmware, the boards and the examples are, in a wheel and in a clone."""

import sys
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parents[1]

FIRMWARE = _ROOT / "firmware"
BOARDS = _ROOT / "boards"
EXAMPLES = _ROOT / "examples"


def make_firmware_importable() -> None:
    """Let the host import `relay`, so that the schema and the wire formats exist once."""
    if str(FIRMWARE) not in sys.path:
        sys.path.insert(0, str(FIRMWARE))


def locate(path: Path) -> Path:
    """`path` itself, or for a missing `examples/...` the example of that name."""
    if not path.exists() and path.parts[:1] == ("examples",) and (_ROOT / path).is_file():
        return _ROOT / path
    return path
