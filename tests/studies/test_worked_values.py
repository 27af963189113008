"""The papers' examples, by their closed formulae and by the network solver, to the digits given."""

import cmath
import math

import numpy as np
import pytest

from sternpunkt_sim.network import Measurement, polar, resonance_curve, schaer, solve, to_phases, to_sequences
from sternpunkt_sim.network.components import fundamental
from studies.examples import example

BOILER, SECOND_BOILER = (0.10, 0.11, 0.09), (0.105, 0.09, 0.105)


def assert_phasor(value, rms, degrees, decimals):
    assert round(abs(value), decimals) == rms
    assert round(math.degrees(cmath.phase(value)), 2) == degrees


def relay(name):
    return solve(example(name)).final.relay


def test_fortescue():
    phases = [polar(148.6888, 3.59), polar(67.4752, -61.52), polar(112.75516, 167.529)]
    sequences = [polar(25, -20), polar(100, 30), polar(50, -40)]
    assert to_sequences(phases) == pytest.approx(sequences, abs=0.005)
    assert to_phases(sequences) == pytest.approx(phases, abs=0.01)
    assert relay("fortescue-components").sequence_voltages == pytest.approx(sequences, abs=0.005)


def test_unbalanced_supply_on_an_unearthed_star():
    measured = relay("stock-unbalanced-supply")
    assert measured.sequence_currents[0] == pytest.approx(0)
    assert_phasor(measured.sequence_currents[1], 8.225, -5.69, 3)
    assert_phasor(measured.sequence_currents[2], 4.039, -76.29, 3)
    for current, expected in zip(
        measured.currents, [(10.297, -27.40), (4.320, -115.79), (11.278, 130.09)], strict=True
    ):
        assert_phasor(current, *expected, 3)


def test_fundamental_of_one_period():
    angle = 2 * np.pi * np.arange(32) / 32
    samples = math.sqrt(2) * (3 * np.cos(angle) + 4 * np.sin(angle)) + 7 + np.cos(3 * angle)
    assert fundamental(samples) == pytest.approx(3 - 4j)


def test_sequence_powers_add_up_to_the_phase_powers():
    measured = relay("fortescue-components")
    assert measured.sequence_powers == pytest.approx([187.5, 3000, 750], rel=1e-3)
    assert measured.sequence_powers.sum() == pytest.approx(measured.powers.sum())


def test_grid_code_values():
    measured = Measurement(to_phases([0, polar(100, 20), 0]), to_phases([0, polar(10, -40), 2]))
    assert list(vars(measured.grid_code(1)).values()) == pytest.approx([173.205, 5, 8.66025, 0.5], rel=1e-5)
    assert measured.grid_code(2).power_factor is None


def test_equations_1_to_6():
    y0, y1, y2 = to_sequences(branches := np.array([1 + 2j, 3, 0.5 - 1j]))
    matrix, sequences = schaer.coupling(branches), np.array([2j, 10, 3 - 1j])
    assert matrix == pytest.approx(np.array([[y0, y2, y1], [y1, y0, y2], [y2, y1, y0]]))
    assert to_phases(matrix @ sequences) == pytest.approx(branches * to_phases(sequences))


def test_star_point_shift():
    assert_phasor(schaer.star_point_shift(BOILER, 230), 13.279, 90, 3)
    assert_phasor(relay("schaer-star-point-shift").sequence_voltages[0], 13.279, 90, 3)


def test_both_star_points_earthed():
    assert_phasor(schaer.earthed_load_current(BOILER, 230), 1.3279, -90, 4)
    assert_phasor(relay("schaer-earthed-boiler").sequence_currents[0], 1.3279, -90, 4)


def test_current_between_two_loads_is_half_of_equation_11():
    assert_phasor(current := schaer.current_between_loads(BOILER, SECOND_BOILER, 230), 1.1970, -103.90, 4)
    assert_phasor(relay("schaer-two-boilers").sequence_currents[0], 1.1970, -103.90, 4)
    assert 230 * (to_sequences(BOILER)[2] - to_sequences(SECOND_BOILER)[2]) == pytest.approx(2 * current)


def test_formulae_with_a_negative_sequence_and_unequal_loads():
    study = example("schaer-two-boilers").with_element("source", sequence_voltages_v=(0, 230, 40j))
    second = (0.3, 0.2 - 0.1j, 0.25)
    measured = solve(study.with_element("second boiler", admittance_s=second)).final.relay
    assert schaer.current_between_loads(BOILER, second, 230, 40j) == pytest.approx(
        measured.sequence_currents[0]
    )


def test_two_wattmeter_error():
    measured = relay("schaer-two-boilers")
    assert round(measured.powers.sum().real, 1) == 15860.1
    assert round(measured.two_wattmeter_w, 1) == 15069.9
    assert measured.two_wattmeter_w + measured.two_wattmeter_error_w == pytest.approx(
        measured.powers.sum().real
    )


def test_petersen_coil():
    omega = 100 * math.pi
    admittances = 1j * omega * np.array([5.0e-6, 5.1e-6, 4.95e-6])
    by_formula = schaer.coil_current(admittances, 1j * omega * 0.612028, 20e3 / math.sqrt(3))
    for current in (by_formula, relay("schaer-petersen-coil").currents.sum()):
        # The inductance has six digits, and the detuning magnifies its rounding elevenfold.
        assert abs(current) == pytest.approx(5.2787, abs=1e-4)
        assert round(math.degrees(cmath.phase(current)), 2) == -10.89
    curve = resonance_curve(example("schaer-petersen-coil"))
    assert curve.resonance_h == pytest.approx(1 / (omega**2 * 15.05e-6))
    assert curve.at(0.612028)[1] == pytest.approx(by_formula)
