"""Drives the ESP32 board on a modelled chip, under real MicroPython."""

from pathlib import Path

import numpy as np

from sternpunkt import bundle
from sternpunkt.settings import make_settings
from sternpunkt_sim.engines.base import settings_file
from sternpunkt_sim.engines.wasm import WasmEngine

# As boards/esp32/README.md wires them
PINS = {
    "ESP32": {"analog": [36, 39, 34, 35, 32, 33], "trip": 25, "alarm": 26, "healthy": 27, "block": 19},
    "ESP32S3": {"analog": [1, 2, 4, 5, 6, 7], "trip": 11, "alarm": 12, "healthy": 13, "block": 16},
}
RATED_V, RATED_A, RATED_MV, CURRENT_MV = 400 / 3**0.5, 100, 275, 110
BALANCED = [(RATED_MV, -120 * phase) for phase in range(3)] + [
    (CURRENT_MV, -30 - 120 * phase) for phase in range(3)
]
SHORT_CIRCUIT = BALANCED[:3] + [(4 * rms, degrees) for rms, degrees in BALANCED[3:]]
MODEL = {
    "chip": "ESP32",
    "seed": 1,
    "ticks": 0,
    "frequency_hz": 50,
    "waves": BALANCED,
    "bias_mv": [1300, 1240, 1370, 1220, 1390, 1310],
    "noise_mv": 3,
    "conversion_us": 60,
    "jitter_us": 200,
    "collection_us": 6000,
    "heap_free": 96_000,
    "collect_every_us": 0,  # collections that the relay has not chosen
    "flash_us": 45_000,
}


def open_engine():
    folders = (bundle.BOARDS / "common", bundle.BOARDS / "esp32", Path(__file__).parent / "inside")
    return WasmEngine({path.name: path.read_text() for folder in folders for path in folder.glob("*.py")})


class Rig:
    def __init__(self, engine, tables=None, **options):
        self._engine = engine
        options = MODEL | options
        self.pins = PINS.get(options["chip"], PINS["ESP32"])
        ratios = {name: {"ratio": RATED_A} for name in ("ia", "ib", "ic")}
        settings = make_settings(ratios | (tables or {})).values
        self.call("power_on", options | {"analog": self.pins["analog"]}, settings_file(settings))

    def call(self, function, *arguments):
        return self._engine.call("bench", function, *arguments)

    def run(self, seconds):
        """A report of each pass. The engine frees memory only between calls."""
        steps = int(np.ceil(seconds / 0.25))
        return [report for _ in range(steps) for report in self.call("run", seconds / steps)]

    def state(self):
        return self.call("state")

    def changes(self, output):
        """(time, level) for each change of this output after boot."""
        return [(time, level) for time, pin, level in self.state()["driven"] if pin == self.pins[output]][1:]

    def trip_time(self, waves, after_s, patience_s):
        """From the inception of these waves to the trip pin, or None."""
        inception = self.call("apply", waves, after_s)
        for _ in range(int((after_s + patience_s) / 0.1) + 1):
            self.run(0.1)
            if rises := self.changes("trip"):
                return rises[0][0] - inception
        return None


def phasors(passes):
    """Per unit, for the whole windows, turned so that U1 is real."""
    found = np.array([report["phasors"] for report in passes if report["whole"]]).view(complex)[..., 0]
    found /= [RATED_V] * 3 + [RATED_A] * 3
    return found * np.exp(-1j * np.angle(sequence(found, 1)))[:, None]


def sequence(per_unit, order):
    """Of the voltages."""
    return per_unit[:, :3] @ np.exp(2j * np.pi / 3 * order * np.arange(3)) / 3


def errors(passes):
    """Each phasor over its true value, for BALANCED waves."""
    return phasors(passes) / np.exp(1j * np.radians([degrees for _, degrees in BALANCED]))
