"""The shared recordings, which live beside the clone."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
RECORDINGS = ROOT.parent / "shared" / "recordings"

needs_recordings = pytest.mark.skipif(not RECORDINGS.is_dir(), reason="../shared/recordings is absent")
