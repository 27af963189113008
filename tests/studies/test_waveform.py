"""Studies as samples."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from sternpunkt.errors import InputError
from sternpunkt.records.model import ROLES
from sternpunkt_sim.network import Fault, Load, Relay, Source, Study, solve, to_sequences
from sternpunkt_sim.waveform import study_record
from studies.examples import example

QUIET = {"noise_v": 0, "noise_a": 0, "harmonics_percent": {}, "frequency_offset_hz": 0}
COIL = Study(
    elements=(Source(name="s", bus="b", voltage_v=400, z1_ohm=0.1 + 1j),),
    relay=Relay(element="s"),
    fault=Fault(kind="phase_earth", bus="b", phases="B", impedance_ohm=0.05),
)


def samples(study, **options):
    return np.array([channel.values for channel in study_record(study.with_waveform(**options)).channels])


def phasors(values, start_s, order=1):
    """Of the 50 Hz cycle that begins at `start_s`, at the default rate."""
    start = round(start_s * 6400)
    return math.sqrt(2) * np.fft.rfft(values[:, start : start + 128], norm="forward")[:, order]


def test_record_has_the_relays_inputs():
    record = study_record(example("generator-shorted-turns"))
    assert [(c.name, c.unit) for c in record.channels] == list(zip(ROLES, "VVVAAAVA", strict=True))
    assert (record.frequency_hz, record.trigger_s, len(record.time)) == (50, 0.4, 5120)
    assert record.time[record.status[0][1]][0] == pytest.approx(0.4)


@pytest.mark.parametrize(
    "name",
    [
        "feeder-earth-fault",
        "open-conductor",
        "generator-shorted-turns",
        "generator-outside-earth-fault",
        "generator-three-phase-fault",
    ],
)
def test_record_begins_healthy_and_ends_steady(name):
    study = example(name).with_fault(period="steady")
    values = samples(study, **QUIET, duration_s=25, clear_after_s=None)
    solution = solve(study)
    turn = phasors(values, 0)[0] / solution.healthy.relay.voltages[0]
    assert abs(turn) == pytest.approx(1)
    for start_s, state in ((0.2, solution.healthy), (25, solution.faulted)):
        expected = [*state.relay.voltages, *state.relay.currents, state.un, state.relay.currents.sum()]
        assert phasors(values, start_s) / turn == pytest.approx(expected, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize(("inception_deg", "hertz"), [(0, 50), (90, 50), (200, 48.5)])
def test_dc_offset_solves_the_loops_differential_equation(inception_deg, hertz):
    current = samples(
        COIL, inception_deg=inception_deg, frequency_offset_hz=hertz - 50, before_s=0.1, duration_s=0.1
    )[4]

    def slope(time, amperes):
        emf = 400 * math.sqrt(2 / 3) * math.sin(2 * math.pi * hertz * time + math.radians(inception_deg))
        return (emf - 0.15 * amperes) * 100 * math.pi

    exact = solve_ivp(slope, (0, 0.1), [0], t_eval=np.arange(640) / 6400, rtol=1e-9, atol=1e-9).y[0]
    assert current == pytest.approx(np.append(np.zeros(640), exact), abs=1e-3)


def test_dc_offset_can_be_set_or_left_out():
    plain = samples(COIL, inception_deg=0, dc_offset=False)[4]
    offset = (samples(COIL, inception_deg=0, dc_time_constant_s=0.1)[4] - plain)[2560:]
    assert plain[2560:].mean() == pytest.approx(0, abs=1e-9)
    assert offset[640] / offset[0] == pytest.approx(1 / math.e)


def test_generator_current_follows_the_textbook_decrement():
    study = replace(
        example("schaer-shorted-turns-isolated"), fault=Fault(kind="three_phase", bus="terminals")
    )
    currents = samples(study, before_s=0, duration_s=3, dc_offset=False)[3:6]
    per_unit = np.sqrt((currents**2).mean(axis=0)) / (10e6 / 10.5e3 / math.sqrt(3))
    time = np.arange(len(per_unit)) / 6400
    textbook = (
        (1 / 0.18 - 1 / 0.3) * np.exp(-time / 0.03) + (1 / 0.3 - 1 / 1.2) * np.exp(-time / 0.8) + 1 / 1.2
    )
    assert per_unit[0] == pytest.approx(1 / abs(0.005 + 0.18j))
    assert per_unit == pytest.approx(textbook, rel=0.03)  # the textbook neglects T″ against T′


def test_currents_never_jump_and_recover_after_clearing():
    study = example("generator-three-phase-fault")
    currents = samples(study, before_s=0.02, duration_s=0.2, sample_rate_hz=200e3)[3:6]
    assert abs(np.diff(currents)).max() < 0.005 * abs(currents).max()
    values = samples(study, duration_s=20)
    assert phasors(values, 20) == pytest.approx(phasors(values, 0), rel=1e-4, abs=1e-4)


def test_fault_clears_at_a_current_zero():
    record = study_record(COIL.with_waveform(clear_after_s=0.1))
    last = np.flatnonzero(record.status[0][1])[-1]
    assert 0.5 <= record.time[last] <= 0.511
    assert abs(record.channels[4].values[last]) < 17  # one sample's step
    assert abs(record.channels[4].values[last + 1 :]).max() < 1.1


@pytest.mark.parametrize("order", [3, 5, 7])
def test_harmonics_have_their_sequence_and_meet_the_networks_impedance(order):
    load = Load(name="l", bus="b", impedance_ohm=10 + 2j, neutral="solid")
    study = Study(
        elements=(Source(name="s", bus="b", voltage_v=100 * 3**0.5), load), relay=Relay(element="l")
    )
    harmonic = phasors(samples(study, harmonics_percent={order: 4}), 0, order)
    assert abs(to_sequences(harmonic[:3])) == pytest.approx(4 * np.eye(3)[order % 3], abs=1e-9)
    assert harmonic[0] / harmonic[3] == pytest.approx(10 + 2j * order)


def test_noise_is_seeded_and_of_the_given_size():
    noisy = samples(COIL, noise_v=2, noise_a=0.5)
    assert (noisy - samples(COIL)).std(axis=1) == pytest.approx([2, 2, 2, 0.5, 0.5, 0.5, 2, 0.5], rel=0.05)
    assert np.array_equal(noisy, samples(COIL, noise_v=2, noise_a=0.5))
    assert not np.array_equal(noisy, samples(COIL, noise_v=2, noise_a=0.5, seed=1))


def test_un_converts_between_the_voltage_references():
    to_star = example("generator-outside-earth-fault").with_waveform(noise_v=0)
    star = samples(to_star)
    earth = samples(replace(to_star, relay=to_star.relay.changed(voltage_reference="earth")))
    assert abs(star[6]).max() > 100
    assert np.allclose(star[:3] + star[6], earth[:3])


def test_impossible_waveforms_say_why():
    with pytest.raises(InputError, match="raise sample_rate_hz above 700"):
        samples(COIL, harmonics_percent={7: 1}, sample_rate_hz=600)
    capacitor = example("generator-healthy").with_element("load", power_w=0, reactive_power_var=-60e3)
    with pytest.raises(InputError, match="excite itself"):
        samples(capacitor)
