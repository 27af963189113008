"""U0 and U2 error and speed of `analyze` and of pqopen-lib, on the same three voltages.

    pip install pqopen-lib
    python benchmarks/compare_pqopen.py

`analyze` measures one cycle, four times a cycle, and also searches for disturbances. pqopen-lib measures
ten cycles without overlap (IEC 61000-4-30), and also RMS values and harmonics.
"""

import timeit
from functools import partial

import numpy as np
from daqopen.channelbuffer import AcqBuffer
from numpy.typing import NDArray
from pqopen.powersystem import PowerSystem

from sternpunkt.analysis import analyze
from sternpunkt.records import Channel, Record

RATE_HZ, SECONDS, SETTLING_S = 6400, 10, 1
ZERO_PERCENT, NEGATIVE_PERCENT = 1.0, 2.0
TIME = np.arange(RATE_HZ * SECONDS) / RATE_HZ
Array = NDArray[np.float64]


def voltages(hertz: float, noise: float) -> list[Array]:
    """230 V with the unbalance above, 5 % of third and 3 % of fifth harmonic, and white noise per unit."""
    random, angle = np.random.default_rng(0), 2 * np.pi * hertz * TIME
    phases = []
    for shift in np.arange(3) * 2 * np.pi / 3:
        wave = np.cos(angle - shift) + 0.05 * np.cos(3 * angle) + 0.03 * np.cos(5 * (angle - shift))
        wave += (ZERO_PERCENT * np.cos(angle + 1) + NEGATIVE_PERCENT * np.cos(angle + shift + 2)) / 100
        phases.append(230 * (np.sqrt(2) * wave + random.normal(0, noise, len(TIME))))
    return phases


def with_sternpunkt(phases: list[Array]) -> list[Array]:
    channels = [Channel("u" + name, "V", values) for name, values in zip("abc", phases, strict=True)]
    series = analyze(Record("signal", TIME, channels)).series
    settled = series.time > SETTLING_S
    return [100 * np.abs(series.values[name] / series.values["u1"])[settled] for name in ("u0", "u2")]


def with_pqopen(phases: list[Array]) -> list[Array]:
    buffers = [AcqBuffer(dtype=np.float64) for _ in phases]
    system = PowerSystem(zcd_channel=buffers[0], input_samplerate=RATE_HZ)
    for buffer in buffers:
        system.add_phase(u_channel=buffer)
    system.enable_harmonic_calculation(10)  # unbalance is computed only with harmonics
    block = RATE_HZ // 10
    for start in range(0, len(TIME), block):
        for buffer, values in zip(buffers, phases, strict=True):
            buffer.put_data(values[start : start + block])
        system.process()
    return [
        system.output_channels[name].read_data_by_acq_sidx(SETTLING_S * RATE_HZ, len(TIME))[0]
        for name in ("U_unbal_0", "U_unbal_2")
    ]


def main() -> None:
    print("Largest error in % of U1, and the time for 10 s of signal")
    for hertz, noise in ((50, 0), (49.5, 0), (47.5, 0), (49.5, 0.002)):
        phases = voltages(hertz, noise)
        for name, method in (("sternpunkt", with_sternpunkt), ("pqopen-lib", with_pqopen)):
            zero, negative = method(phases)
            seconds = min(timeit.repeat(partial(method, phases), number=1, repeat=3))
            print(
                f"{hertz:4} Hz, noise {noise:5.1%}  {name}  U0 {np.abs(zero - ZERO_PERCENT).max():.5f}  "
                f"U2 {np.abs(negative - NEGATIVE_PERCENT).max():.5f}  "
                f"{seconds * 1e3:4.0f} ms  {len(zero)} values"
            )


if __name__ == "__main__":
    main()
