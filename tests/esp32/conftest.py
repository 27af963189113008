from functools import partial

import pytest

from esp32.rig import Rig, open_engine


@pytest.fixture(scope="session")
def esp32_engine():
    with open_engine() as engine:
        yield engine


@pytest.fixture
def power_on(esp32_engine):
    return partial(Rig, esp32_engine)
