"""What the elements and Schär's winding and earth-fault criteria must do, from hand calculation."""

from dataclasses import replace

import numpy as np
import pytest

from sternpunkt.errors import InputError
from sternpunkt_sim.network import (
    Fault,
    Line,
    Load,
    Measurement,
    Neutral,
    Relay,
    Source,
    Study,
    Transformer,
    resonance_curve,
    schaer,
    solve,
)
from studies.examples import example

GRID = Source(name="grid", bus="hv", voltage_v=20e3)


def unit(group, **keys):
    return Transformer(
        name="t",
        buses=("hv", "lv"),
        vector_group=group,
        voltages_v=(20e3, 400),
        rated_va=1e6,
        uk_percent=5,
        **keys,
    )


def network(*elements, fault=None):
    return Study(elements=elements, relay=Relay(element=elements[0].name), fault=fault)


@pytest.mark.parametrize(
    ("group", "core", "low", "high"),
    [
        ("Yyn0", "three_limb", 3, 15),
        ("Yyn0", "five_limb", 16, 100),
        ("Dyn5", "three_limb", 0.7, 0.99),
        ("Dyn5", "five_limb", 0.999, 1.001),
        ("Yzn5", "three_limb", 0.1, 0.15),
    ],
)
def test_zero_sequence_reactance_of_transformers(group, core, low, high):
    fault = solve(
        network(GRID, unit(group, core=core), fault=Fault(kind="phase_earth", bus="lv"))
    ).final.fault
    z0, _, z2 = -fault.sequence_voltages / fault.sequence_currents
    assert z2 == pytest.approx(0.05j * 400**2 / 1e6)
    assert low < (z0 / z2).real < high


def test_phase_to_phase_fault_behind_yd_is_one_one_two():
    currents = solve(example("fault-behind-yd5")).final.relay.currents
    assert currents / currents[0] == pytest.approx([1, 1, -2])


def test_a_winding_without_any_path_to_earth_floats():
    solution = solve(network(GRID, unit("YNd5"), fault=Fault(kind="phase_earth", bus="lv")))
    assert abs(solution.healthy.buses["lv"]) == pytest.approx([400 / 3**0.5] * 3)
    assert abs(solution.final.buses["lv"]) == pytest.approx([0, 400, 400], abs=1e-6)
    assert solution.final.fault.currents == pytest.approx([0] * 3, abs=1e-6)


@pytest.mark.parametrize("connection", ["star", "delta"])
def test_load_takes_its_rated_power(connection):
    load = Load(
        name="l", bus="hv", connection=connection, power_w=3e6, reactive_power_var=1e6, rated_voltage_v=20e3
    )
    assert solve(network(load, GRID)).final.relay.powers.sum() == pytest.approx(3e6 + 1e6j)


def test_line_by_sequence_impedances():
    line = Line(name="l", buses=("hv", "end"), length_km=10, z1_ohm_per_km=0.4j, z0_ohm_per_km=1.2j)
    currents = solve(network(line, GRID, fault=Fault(kind="phase_earth", bus="end"))).final.relay.currents
    assert currents == pytest.approx([3**0.5 * 20e3 / 20j, 0, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("period", "reactance"), [("subtransient", 0.18), ("transient", 0.3), ("steady", 1.2)]
)
def test_generator_reactance_by_period(period, reactance):
    fault = Fault(kind="three_phase", bus="terminals", period=period)
    current = solve(replace(example("schaer-shorted-turns-isolated"), fault=fault)).final.relay.currents[0]
    assert current == pytest.approx(10e6 / (3**0.5 * 10.5e3) / complex(0.005, reactance))


def test_generator_defaults():
    z0, z1, z2 = example("schaer-shorted-turns-isolated").generators[0].impedances()
    assert 1 / 6 < z0.imag / z1.imag < 1 / 3
    assert z2.imag / z1.imag == pytest.approx(0.2 / 0.18)


@pytest.mark.parametrize("period", ["subtransient", "transient", "steady"])
def test_generator_beside_a_grid_keeps_its_power_through_a_harmless_fault(period):
    solution = solve(example("generator-three-phase-fault").with_fault(impedance_ohm=1e9, period=period))
    assert solution.healthy.relay.powers.sum() == pytest.approx(48e6 + 20e6j)
    assert solution.faulted.relay.powers.sum() == pytest.approx(48e6 + 20e6j, rel=1e-5)


def test_outside_earth_fault_fools_u0_but_not_the_compensated_criteria():
    study = example("generator-outside-earth-fault")
    z0, _, z2 = study.generators[0].impedances()
    relay = solve(study).final.relay
    (u0, u1, u2), (i0, _, i2) = relay.sequence_voltages, relay.sequence_currents
    assert abs(u0 / u1) > 0.05
    assert schaer.winding_voltage(u0, i0, z0) == pytest.approx(0, abs=1e-9)
    assert u2 / i2 == pytest.approx(-z2)
    assert not schaer.unbalance_is_inside(u2, i2, z2)


def test_shorted_turns_drive_negative_sequence_into_the_load():
    study = example("generator-shorted-turns")
    z0, _, z2 = study.generators[0].impedances()
    relay = solve(study).final.relay
    (u0, u1, u2), (i0, i1, i2) = relay.sequence_voltages, relay.sequence_currents
    assert abs(schaer.winding_voltage(u0, i0, z0) / u1) > 0.02
    assert u2 / i2 == pytest.approx(u1 / i1)
    assert schaer.unbalance_is_inside(u2, i2, z2)


def test_shorted_turns_at_no_load_lower_their_phase_ever_more():
    study = example("schaer-shorted-turns-isolated")
    relays = [solve(study.with_fault(share_percent=share)).final.relay for share in (0, 2, 5, 20, 100)]
    u0 = [abs(relay.sequence_voltages[0]) for relay in relays]
    assert u0[0] < 1e-6 and (np.diff(u0) > 1).all()
    assert all(np.argmin(abs(relay.voltages)) == 1 for relay in relays[1:])


@pytest.mark.parametrize("phase", "ABC")
def test_a_feeder_finds_its_own_earth_fault_and_no_other(phase):
    study = example("schaer-petersen-coil")
    other = Line(name="other", buses=("busbar", "far"), self_ohm_per_km=0, earth_uf_per_km=2)
    found = {}
    for bus in ("end", "far"):
        fault = Fault(kind="phase_earth", bus=bus, phases=phase, impedance_ohm=3000)
        solution = solve(replace(study, elements=(*study.elements, other), fault=fault))
        before, after = solution.healthy.relay, solution.faulted.relay
        change = Measurement(after.voltages - before.voltages, after.currents - before.currents)
        found[bus] = schaer.feeder_earth_fault(
            change.sequence_voltages[0],
            change.sequence_currents[0],
            100j * np.pi * 15.05e-6 / 3,
            after.voltages,
        )
    assert (found["end"].phase, found["end"].resistance_ohm) == (phase, pytest.approx(3000))
    assert found["far"] is None


def test_resonance_curve_of_a_transformers_coil_is_what_the_solver_finds():
    feeder = Line(name="l", buses=("lv", "end"), self_ohm_per_km=0.3j, earth_uf_per_km=(5, 5.2, 4.9))
    study = network(GRID, unit("YNyn0", neutrals=("solid", {"coil_h": 0.6, "parallel_ohm": 4e3})), feeder)
    for coil_h, voltage, _ in resonance_curve(study).points()[::66]:
        tuned = study.with_element("t", neutrals=("solid", Neutral(coil_h=coil_h, parallel_ohm=4e3)))
        assert solve(tuned).final.star_points["t", "lv"] == pytest.approx(voltage)


def test_a_balanced_network_has_no_resonance_curve():
    assert resonance_curve(example("schaer-petersen-coil").with_element("line", earth_uf_per_km=5)) is None


def test_unsolvable_networks_say_why():
    with pytest.raises(InputError, match="current would be infinite"):
        solve(network(GRID, fault=Fault(kind="phase_earth", bus="hv")))
    with pytest.raises(InputError, match="could carry any current"):
        solve(network(GRID, GRID.changed(name="twin")))
    coil = example("schaer-petersen-coil")
    with pytest.raises(InputError, match="resonance has no loss"):
        solve(coil.with_element("source", neutral={"coil_h": resonance_curve(coil).resonance_h}))
    with pytest.raises(InputError, match="no operating point"):
        solve(example("generator-three-phase-fault").with_element("generator", power_w=5e9))
