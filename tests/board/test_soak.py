"""The first seconds of benchmarks/soak.py."""

import runpy
from pathlib import Path


def test_no_trip_no_missing_report_and_no_heap_growth():
    found = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "soak.py"))["soak"](12)
    assert found.passed and found.reports >= 118, found
