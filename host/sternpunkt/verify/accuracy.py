"""Firmware against the true signal: the frequency sweep and the worked examples."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from sternpunkt.records import Channel, Record
from sternpunkt.settings import make_settings
from sternpunkt.verify import agreement, reference
from sternpunkt.verify.checks import Verification
from sternpunkt_sim.engines import Engine
from sternpunkt_sim.recorded import Recorded
from sternpunkt_sim.sources import Chain, Sines, Source, phases

_SWEEP, _WORKED = "Against the true signal, ±5 Hz", "Worked examples"
# After a step of 5 Hz with 50 % of U2, the sample clock of a real chip needs about 15 cycles.
_CASE_S, _SETTLED_S = 0.56, 0.38
_WORKED_LIMIT_PERCENT = 0.03  # their values are printed to four digits and 0.01°

Judge = Callable[[Verification, dict[str, Any], str], None]


class Case(NamedTuple):
    name: str
    frequency_hz: float
    source: Source
    judge: Judge  # gets the firmware's values, with phasors turned to the case's own time


def _polar(size: float, degrees: float) -> complex:
    return complex(size * np.exp(1j * np.radians(degrees)))


def _distorted(frequency_hz: float) -> Case:
    truth = [*phases(2, _polar(230, 10), _polar(4, 70)), *phases(1j, _polar(80, -25), 3), _polar(20, 40), 15j]
    offsets = [0.1 * abs(phasor) * (-1) ** index for index, phasor in enumerate(truth)]

    def judge(result: Verification, values: dict[str, Any], where: str) -> None:
        for name, phasor in zip(reference.NAMES, truth, strict=True):
            result.add(_SWEEP, "Total vector error", 100 * abs(values[name] / phasor - 1), 0.2, "%", where)
        error_mhz = 1000 * abs(values["frequency_hz"] - frequency_hz)
        result.add(_SWEEP, "Frequency", error_mhz, agreement.FREQUENCY_LIMIT_MHZ, "mHz", where)

    source = Sines([(0, truth)], _CASE_S, frequency_hz, {5: 0.05, 7: 0.05}, offsets)
    return Case(f"{frequency_hz:g} Hz, 5th, 7th, DC", frequency_hz, source, judge)


def _third(frequency_hz: float) -> Case:
    def judge(result: Verification, values: dict[str, Any], where: str) -> None:
        result.add(_SWEEP, "False U0 over U1", 100 * abs(values["u0"]) / 230, 0.05, "%", where)

    source = Sines([(0, [*phases(0, _polar(230, 33)), *phases(0, 50)])], _CASE_S, frequency_hz, {3: 0.15})
    return Case(f"{frequency_hz:g} Hz, 15 % 3rd", frequency_hz, source, judge)


def _worked(name: str, source: Source, expected: dict[str, complex]) -> Case:
    def judge(result: Verification, values: dict[str, Any], where: str) -> None:
        for key, value in expected.items():
            result.add(_WORKED, name, 100 * abs(values[key] / value - 1), _WORKED_LIMIT_PERCENT, "%", key)

    return Case(name, 50.0, source, judge)


def _examples() -> Iterator[Case]:
    voltages = [_polar(148.6888, 3.59), _polar(67.4752, -61.52), _polar(112.75516, 167.529)]
    parts = {"u0": _polar(25, -20), "u1": _polar(100, 30), "u2": _polar(50, -40)}
    yield _worked("Phases to sequences", Sines([(0, voltages)], _CASE_S), parts)

    voltages = phases(0, _polar(100.4, 29.3), _polar(49.3, -41.3))
    source = Sines([(0, voltages + [voltage / (10 + 7j) for voltage in voltages])], _CASE_S)
    currents = {"i1": _polar(8.225, -5.69), "i2": _polar(4.039, -76.29), "ia": _polar(10.297, -27.40)}
    currents |= {"ib": _polar(4.320, -115.79), "ic": _polar(11.278, 130.09)}
    yield _worked("Unearthed star load", source, currents)

    # Stock and Teigelkötter's simulation: 10 kS/s, with an inverter's ripple of 2 kHz.
    time = np.arange(round(_CASE_S * 10_000) + 1) / 10_000
    phasors = [_polar(230, -15), _polar(322, -140), _polar(69, -265), *phases(0, 50)]
    ripple = np.sqrt(2) * np.outer(np.sin(2 * np.pi * 2000 * time), [20, 20, 20, 2, 2, 2, 0, 0])
    values = Sines([(0, phasors)], _CASE_S).sample(time, 10_000) + ripple
    channels = {
        name: Channel(name, "", column) for name, column in zip(reference.NAMES, values.T, strict=True)
    }
    expected = {"u0": _polar(66.703, -98.77), "u1": _polar(206.674, -18.70), "u2": _polar(81.353, 63.28)}
    recorded = Recorded(Record("ripple", time, list(channels.values())), channels, 50)
    yield _worked("Unbalanced supply with ripple", recorded, expected | {"p1_w": 29364, "q1_var": -9941})


def run(result: Verification, engine: Engine, nominal_hz: int, offsets_hz: Sequence[float]) -> None:
    """The cases follow each other on one running relay, which has to find each frequency anew."""
    cases = [make(nominal_hz + offset) for offset in offsets_hz for make in (_distorted, _third)]
    cases += _examples() if nominal_hz == 50 else ()
    system = {
        "frequency_hz": nominal_hz,
        "channels": list(reference.NAMES),
    }
    ratios = {name: {"ratio": 16} for name in reference.NAMES if name[0] == "i"}  # 160 A at full scale
    settings = make_settings({"system": system, **ratios}).values
    readings = engine.play(settings, Chain([case.source for case in cases]), readings=True).readings
    agreement.compare_series(result, readings, settings, f"the {nominal_hz} Hz sweep")
    for index, case in enumerate(cases):
        judged = False
        for reading in readings:
            assert reading.times is not None
            times = reading.times - index * _CASE_S
            if times[0] >= _SETTLED_S and times[-1] < _CASE_S:
                turn = np.exp(-2j * np.pi * case.frequency_hz * times[0])
                turned = {
                    name: value * turn for name, value in reading.values.items() if isinstance(value, complex)
                }
                case.judge(result, reading.values | turned, case.name)
                judged = True
        if not judged:
            result.add(_SWEEP, "Cases with no reading", math.inf, 0, "", case.name)
