import os

import pytest

from sternpunkt_sim.engines import open_engine


@pytest.fixture(scope="session")
def micropython():
    """Real MicroPython with real ulab. Where it cannot be had, the tests that need it fail."""
    with open_engine("micropython") as engine:
        yield engine


@pytest.fixture(scope="session")
def cpython():
    with open_engine("cpython") as engine:
        yield engine


@pytest.fixture(scope="session")
def rp2040():
    if not os.environ.get("STERNPUNKT_UF2"):
        pytest.skip("STERNPUNKT_UF2 does not name a MicroPython image with ulab")
    with open_engine("rp2040") as engine:
        yield engine
