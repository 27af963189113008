"""Whatever a file holds, the answer is a sound result or an InputError."""

import contextlib
import json
import random

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from sternpunkt.analysis import analyze, export, tables
from sternpunkt.errors import InputError
from sternpunkt.records import parse_map, read_record, write_comtrade
from sternpunkt.tomlfile import load_toml

pytestmark = pytest.mark.filterwarnings("error")

ROUNDS = 400
SEEDED = settings(
    max_examples=200,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
TOKENS = [
    *b', ; " - . : 0 -1 1e308 1e-320 1e25 nan inf 99999999999999999999'.split(),
    *b'A D ms kV ASCII 12:00:00 \xff \xc2\xb2'.split(),
    *(b"", b"\n", b"\r", b"\t", b" ", b"\0"),
]  # fmt: skip


def mutate(data, dice):
    for _ in range(dice.choice([1, 1, 2, 5])):
        place = dice.randrange(min(len(data), dice.choice([150, 600, 10**6])) + 1)
        head, tail = data[:place], data[place:]
        data = dice.choice(
            [
                head + dice.choice(TOKENS) + tail[dice.randrange(4) :],
                head.rpartition(b",")[0] + b"," + dice.choice(TOKENS) + b"," + tail.partition(b",")[2],
                head.rpartition(b"\n")[0] + b"\n" + dice.choice(TOKENS) + b"\n" + tail.partition(b"\n")[2],
                head + dice.randbytes(2) + tail[2:],
                head + tail[dice.randrange(80) :],
                head + tail[:80] + tail,
                head,
            ]
        )
    return data


def opens(path, rate_hz=None):
    try:
        record = read_record(path, rate_hz)
        assert record.time[0] == 0 and (np.diff(record.time) > 0).all()
        assert all(
            len(c.values) == len(record.time) and not np.isinf(c.values).any() for c in record.channels
        )
        analysis = analyze(record)
    except InputError as error:
        assert path.name in str(error)
        return False
    json.dumps(export.analysis_json(analysis), allow_nan=False)
    assert tables.verdict(analysis) and tables.summary(record)
    return True


@pytest.mark.parametrize("victim", ["r.csv", "r.cfg", "r.dat", "r.cff"])
def test_mutated_records(victim, samples, save, tmp_path):
    rows = "".join(",".join(map(str, row)) + "\n" for row in samples)
    write_comtrade(read_record(save("Time [s],Ua,Ub,Uc,Ia,Ib,Ic\n" + rows, "r.csv")), tmp_path / "r.cfg")
    cfg = (
        (tmp_path / "r.cfg")
        .read_text()
        .replace("BINARY", "ASCII")
        .replace("1\n1000,60", "2\n1000,50\n500,60")
    )
    numbered = "".join(
        f"{n + 1},{n * 1000}," + ",".join(f"{x:.0f}" for x in row[1:]) + "\n" for n, row in enumerate(samples)
    )
    save(f"--- file type: CFG ---\n{cfg}--- file type: DAT ASCII ---\n{numbered}", "r.cff")
    original, dice = (tmp_path / victim).read_bytes(), random.Random(victim)
    opened = sum(
        opens(save(mutate(original, dice), victim), dice.choice([None, None, 1000])) for _ in range(ROUNDS)
    )
    assert 0.05 * ROUNDS < opened < 0.95 * ROUNDS  # the mutations reach both outcomes


@SEEDED
@given(st.binary(max_size=200) | st.text('0123456789.,;:-eE \t\n"tUabc', max_size=200).map(str.encode))
def test_arbitrary_bytes(save, content):
    for name in ("x.csv", "x.cfg", "x.cff"):
        opens(save(content, name))
    with contextlib.suppress(InputError):
        assert all(key == key.lower() for key in load_toml(save(content, "x.toml")))


@SEEDED
@given(st.text("uiabcn=, 019²", max_size=20))
def test_arbitrary_maps(text):
    with contextlib.suppress(InputError):
        assert all(parse_map(text).values())
