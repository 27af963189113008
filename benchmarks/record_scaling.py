"""Time and peak memory of reading and analysing a usual record, and one ten times as long.

python benchmarks/record_scaling.py
"""

import tempfile
import timeit
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from sternpunkt.analysis import analyze
from sternpunkt.records import ROLES, Channel, Record, read_record, write_comtrade

RATE_HZ = 6400
USUAL_S = 5


def make_record(seconds: int) -> Record:
    """Eight noisy channels at 49.9 Hz, with an earth fault of 100 ms in every five seconds."""
    time = np.arange(seconds * RATE_HZ) / RATE_HZ
    faulted = (time % USUAL_S > 1) & (time % USUAL_S < 1.1)
    random = np.random.default_rng(0)
    channels = []
    for role in ROLES:
        peak, factor = (16330, 0.3) if role[0] == "u" else (140, 20)
        values = random.normal(0, 0.001 * peak, len(time))
        if role[1] != "n":
            wave = np.cos(2 * np.pi * (49.9 * time - "abc".index(role[1]) / 3))
            values += peak * wave * np.where(faulted & (role[1] == "a"), factor, 1)
        channels.append(Channel(role, "V" if role[0] == "u" else "A", values))
    return Record("scaling", time, channels, frequency_hz=50)


def cost(work: Callable[[], object]) -> str:
    seconds = min(timeit.repeat(work, number=1, repeat=3))
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{seconds * 1e3:7.0f} ms {peak / 1e6:6.1f} MB"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for seconds in (USUAL_S, 10 * USUAL_S):
            record = make_record(seconds)
            cfg, csv = Path(folder, "r.cfg"), Path(folder, "r.csv")
            write_comtrade(record, cfg)
            table = np.column_stack([record.time, *(channel.values for channel in record.channels)])
            np.savetxt(csv, table, "%.6f", ",", header=",".join(["time", *ROLES]), comments="")
            print(
                f"{seconds} s, {len(record.time)} samples, {len(analyze(record).disturbances)} disturbances"
            )
            print("  read binary COMTRADE", cost(partial(read_record, cfg)))
            print("  read CSV            ", cost(partial(read_record, csv)))
            print("  analyze             ", cost(partial(analyze, record)))


if __name__ == "__main__":
    main()
