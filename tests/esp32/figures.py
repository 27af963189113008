"""Prints the figures for the ESP32 board. From the folder tests: python -m esp32.figures"""

import numpy as np

from esp32.rig import SHORT_CIRCUIT, Rig, errors, open_engine, phasors, sequence


def accuracy(engine):
    print("noise mV, Hz, samples: worst U %, U deg, I %, I deg, U0 %, U2 %, mHz")
    for noise_mv, hertz, samples in ((0, 50, 32), (3, 50, 32), (3, 50, 16), (3, 60, 32), (10, 50, 32)):
        system = {"frequency_hz": hertz, "samples_per_cycle": samples}
        rig = Rig(engine, {"system": system}, noise_mv=noise_mv, frequency_hz=hertz)
        rig.run(0.5)
        reports = rig.run(2)
        size, angle = 100 * abs(abs(errors(reports)) - 1), abs(np.angle(errors(reports), deg=True))
        worst = [size[:, :3], angle[:, :3], size[:, 3:], angle[:, 3:]]
        worst += [100 * abs(sequence(phasors(reports), order)) for order in (0, 2)]
        worst.append([1000 * abs(report["frequency"] - hertz) for report in reports])
        print(noise_mv, hertz, samples, *(f"{np.max(values):.2f}" for values in worst), flush=True)


def trip_times(engine, delay_s, count, **options):
    times = []
    for run in range(count):
        tables = {"overcurrent_high": {"mode": "trip", "pickup_a": 200, "delay_s": delay_s}}
        rig = Rig(engine, tables, seed=run, **options)
        rig.run(0.12)
        times.append(1000 * rig.trip_time(SHORT_CIRCUIT, run * 0.0211, 3))
    return " ".join(f"{value:.0f}" for value in np.percentile(times, (0, 50, 100)))


def delays(engine):
    print("collections: trip ms (least, median, most) with no delay | with 1 s")
    for name, options in (
        ("none", {"collection_us": 0}),
        ("6 ms, chosen, 96 kB free", {}),
        ("6 ms, chosen, 48 kB free", {"heap_free": 48_000}),
        ("20 ms, chosen, 96 kB free", {"collection_us": 20_000}),
        ("6 ms, forced every 203 ms", {"collect_every_us": 203_000, "heap_free": 10**6}),
    ):
        instant, delayed = trip_times(engine, 0, 20, **options), trip_times(engine, 1, 3, **options)
        print(name, instant, "|", delayed, flush=True)


if __name__ == "__main__":
    with open_engine() as running:
        accuracy(running)
        delays(running)
