import numpy as np
import pytest

RATE_HZ, COUNT = 1000, 60


@pytest.fixture
def samples():
    """Time in the first column, then three voltages and three currents, with three decimals."""
    time = np.arange(COUNT) / RATE_HZ
    angles = 2 * np.pi * (50 * time[:, None] - np.arange(3) / 3)
    return np.column_stack([time, 16330 * np.cos(angles), 80 * np.cos(angles - 0.5)]).round(3)


@pytest.fixture
def save(tmp_path):
    def save(content, name="record.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
