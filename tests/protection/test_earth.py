"""Earth faults in steady state, and the fault type on trip events."""

import math

import pytest

from protection.machine import OUTSIDE, running
from protection.rig import (
    EMFS,
    ONSET_S,
    RATED_V,
    example,
    named,
    polar,
    settings,
    stages,
    state,
    step,
    swapped,
)
from relay.schema import CHANNELS
from sternpunkt_sim.sources import Sines

SOURCE_V = 20e3 / math.sqrt(3)
OWN = 3 * (1.5e-6 + 100j * math.pi * 1e-6)  # the three phases' admittance to earth
NETWORKS = {"isolated": 5 * OWN, "coil": 5 * OWN - 5.3j * OWN.imag + 1 / 4500, "resistor": 5 * OWN + 1 / 40}


def feeder(earthing, ohms=math.inf, phase="A", own=True, standing_a=0.2j):
    """`standing_a` is the current that this feeder's unequal capacitances send to earth."""
    emf = SOURCE_V * EMFS[phase]
    u0 = -(emf / ohms + standing_a) / (NETWORKS[earthing] + 1 / ohms)
    fault_a = own * (emf + u0) / ohms
    i0 = (OWN * u0 + standing_a + fault_a) / 3
    return state(u0, SOURCE_V, 0, i0, 60 + fault_a / 3 / EMFS[phase], fault_a / 3 * EMFS[phase])


@pytest.mark.parametrize("earthing", NETWORKS)
@pytest.mark.parametrize(("phase", "ohms"), [("A", 10), ("B", 300), ("C", 1000), ("A", 3000), ("B", 10000)])
def test_admittance_gives_the_phase_and_the_resistance(micropython, earthing, phase, ohms):
    source = step(feeder(earthing), feeder(earthing, ohms, phase), frequency_hz=50)
    trips = micropython.play(example(f"feeder-{earthing}"), source).trips
    assert {named(trip) for trip in trips} == {("phase-earth", phase)}
    (trip,) = [trip for trip in trips if trip.fields["stage"] == "admittance"]
    assert float(trip.fields["resistance_ohm"]) == pytest.approx(ohms, rel=0.02, abs=1)


@pytest.mark.parametrize("earthing", NETWORKS)
@pytest.mark.parametrize("phase", "ABC")
@pytest.mark.parametrize("rotation", ["abc", "acb"])
def test_59n_names_the_phase_of_a_fault_elsewhere(micropython, earthing, phase, rotation):
    values, wire = example(f"feeder-{earthing}"), swapped if rotation == "acb" else list
    values["system"]["rotation"] = rotation
    values["residual_voltage"] |= {"pickup_percent": 2, "delay_s": 0.1}
    expected = {"B": "C", "C": "B"}.get(phase, phase) if rotation == "acb" else phase
    for ohms in (5, 200, 1500):
        source = step(wire(feeder(earthing, standing_a=0)), wire(feeder(earthing, ohms, phase, False)), 0.4)
        playback = micropython.play(values, source)
        assert [named(event) for event in playback.events if event.type in ("alarm", "trip")] == [
            ("phase-earth", expected)
        ], ohms


def test_standing_unbalance_above_the_pickup_cancels(micropython):
    healthy, faulted = (feeder("isolated", ohms, "B", standing_a=1.5) for ohms in (math.inf, 10000))
    (trip,) = micropython.play(example("feeder-isolated"), step(healthy, faulted, onset_s=1)).trips
    assert (trip.time > 1, trip.phase) == (True, "B")


@pytest.mark.parametrize("earthing", NETWORKS)
@pytest.mark.parametrize("ohms", [5, 3000])
@pytest.mark.parametrize("then_own", [False, True])
def test_a_long_fault_elsewhere_leaves_the_memory_sound(micropython, earthing, ohms, then_own):
    states = [(0, feeder(earthing)), (ONSET_S, feeder(earthing, ohms, own=False)), (1.6, feeder(earthing))]
    states += then_own * [(1.65, feeder(earthing, 3000, "C"))]
    trips = micropython.play(example(f"feeder-{earthing}"), Sines(states, 2.1)).trips
    assert {(trip.time > 1.65, trip.phase) for trip in trips} == ({(True, "C")} if then_own else set())


@pytest.mark.parametrize("earthing", NETWORKS)
@pytest.mark.parametrize("own", [True, False])
def test_the_busbar_is_energised_onto_a_fault(micropython, earthing, own):
    source = step([], feeder(earthing, 100, "B", own), 0.6)
    playback = micropython.play(example(f"feeder-{earthing}"), source)
    assert {trip.phase for trip in playback.trips} == ({"B"} if own else set())


@pytest.mark.parametrize(("method", "forward_deg"), [("sin", 90), ("cos", 0), ("angle", -40)])
@pytest.mark.parametrize("off_deg", [0, 55, -55, 65, -65, 90, 180])
def test_67n_operates_in_its_sector(micropython, method, forward_deg, off_deg):
    values = settings(
        directional_earth={"method": method, "angle_deg": -40, "sector_deg": 60, "delay_s": 0.1}
    )
    source = step(state(), state(u0=-100, i0=polar(10, forward_deg + off_deg)))
    assert bool(micropython.play(values, source).trips) == (abs(off_deg) < 60)


@pytest.mark.parametrize(("percent", "trips"), [(14.9, False), (15.1, True)])
def test_67n_needs_its_polarising_voltage(micropython, percent, trips):
    source = step(state(), state(u0=-percent / 100 * RATED_V, i0=10))
    assert bool(micropython.play(settings(directional_earth={"delay_s": 0.1}), source).trips) == trips


@pytest.mark.parametrize("earthing", NETWORKS)
@pytest.mark.parametrize("own", [True, False])
def test_67n_of_the_examples_is_selective(micropython, earthing, own):
    playback = micropython.play(
        example(f"feeder-{earthing}"), step(feeder(earthing), feeder(earthing, 100, own=own), 0.4)
    )
    assert ("directional_earth" in stages(playback)) == own


@pytest.mark.parametrize(
    ("choice", "channels", "reads"),
    [
        ("auto", CHANNELS, "in"),
        ("auto", CHANNELS[:6], "sum"),
        ("in", CHANNELS, "in"),
        ("sum", CHANNELS, "sum"),
    ],
)
@pytest.mark.parametrize("fed", ["in", "sum"])
def test_the_residual_current_comes_from_the_chosen_source(micropython, choice, channels, reads, fed):
    values = settings({"residual_source": choice}, residual_current_high={}, residual_current={"tms": 0.05})
    fault = [*state(i0=50 * (fed == "sum"))[:7], 150 * (fed == "in")]
    assert len(micropython.play(values, step(state(), fault, channels=channels)).trips) == 2 * (fed == reads)


def rotated(phasors, turns):
    """The same state with each phase in the part of the one before it."""
    for _ in range(turns):
        phasors = [phasors[index] * EMFS["B"] for index in (2, 0, 1, 5, 3, 4, 6, 7)]
    return phasors


@pytest.mark.parametrize("fault", OUTSIDE, ids=lambda fault: fault[0])
@pytest.mark.parametrize("turns", range(3))
@pytest.mark.parametrize("channels", [CHANNELS, CHANNELS[3:6]], ids=["all", "currents"])
def test_every_trip_carries_type_and_phases(micropython, fault, turns, channels):
    values = settings(
        overcurrent_high={"pickup_a": 200},
        overcurrent={"tms": 0.02},
        negative_current={"pickup_a": 50, "delay_s": 0.1},
        residual_current_high={"pickup_a": 50},
        residual_voltage={"delay_s": 0.1},
        undervoltage={"delay_s": 0.1},
    )
    before, after = running(), running(to_earth=True, **OUTSIDE[fault])
    source = step(rotated(before, turns), rotated(after, turns), channels=channels)
    phases = {"A": ("A", "B", "C"), "BC": ("BC", "CA", "AB"), "ABC": ("ABC",) * 3}[fault[1]][turns]
    trips = micropython.play(values, source).trips
    assert len(trips) >= 2
    assert {named(trip) for trip in trips} == {(fault[0], phases)}


@pytest.mark.parametrize("turns", range(3))
def test_an_open_conductor(micropython, turns):
    source = step(rotated(state(i1=60), turns), rotated(state(i1=30, i2=-30), turns))
    (trip,) = micropython.play(settings(broken_conductor={"delay_s": 0.1}), source).trips
    assert named(trip) == ("open-conductor", "ABC"[turns])


def test_broken_conductor_needs_its_minimum_current(micropython):
    source = step(state(i1=15), state(i1=7.5, i2=-7.5))
    assert not micropython.play(settings(broken_conductor={"delay_s": 0.1}), source).events
