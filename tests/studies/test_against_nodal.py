"""Random networks give the same phasors in symmetrical components as wire by wire."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sternpunkt_sim.network import (
    Fault,
    Generator,
    Line,
    Load,
    Neutral,
    Relay,
    Source,
    Study,
    Transformer,
    connections,
    polar,
    solve,
)
from studies.nodal import solve_nodal

seeded = settings(max_examples=40, derandomize=True, database=None, deadline=None)

KINDS = {
    "three_phase": ["ABC"],
    "three_phase_earth": ["ABC"],
    "phase_phase": ["AB", "BC", "CA"],
    "two_phase_earth": ["AB", "BC", "CA"],
    "phase_earth": ["A", "B", "C"],
    "series": ["A", "B", "C", "AB", "BC", "CA"],
    "open": ["A", "B", "C", "AB", "BC", "CA"],
    "shorted_turns": ["A", "B", "C"],
}


def impedances(low, high):
    return st.builds(polar, st.floats(low, high), st.floats(0, 85))


def three(values):
    return st.tuples(values, values, values)


earthed = st.one_of(
    st.just(Neutral()),
    st.builds(Neutral, impedance_ohm=impedances(0.1, 100)),
    st.builds(Neutral, coil_h=st.floats(0.1, 3), parallel_ohm=st.floats(1e3, 1e4)),
)
neutrals = st.just("isolated") | earthed


@st.composite
def transformers(draw):
    letters = draw(st.lists(st.sampled_from(["yn", "y", "d", "zn", "z"]), min_size=2, max_size=3))
    group = letters[0].upper()
    for other in letters[1:]:
        group += f"{other}{2 * draw(st.integers(0, 5)) + ((other[0] == 'y') != (letters[0][0] == 'y'))}"
    count, pairs = len(letters), 3 if len(letters) == 3 else 1
    return Transformer(
        name="transformer",
        buses=("hv", "mv", "tertiary")[:count],
        vector_group=group,
        voltages_v=(20e3, draw(st.floats(400, 30e3)), 6e3)[:count],
        rated_va=(10e6, 8e6, 6e6)[:pairs],
        uk_percent=[draw(st.floats(8, 12)) for _ in range(pairs)],
        ur_percent=[draw(st.floats(0.3, 1)) for _ in range(pairs)],
        x0_ratio=draw(st.floats(0.7, 1) if "d" in letters else st.floats(3, 100)),
        zigzag_x0_ratio=draw(st.floats(0.1, 0.15)),
        neutrals=[draw(earthed) for name in letters if "n" in name] or None,
    )


def lines(name, *buses):
    return st.builds(
        Line,
        name=st.just(name),
        buses=st.just(buses),
        length_km=st.floats(1, 20),
        self_ohm_per_km=st.builds(complex, st.floats(0.1, 0.5), st.floats(0.5, 0.8)),
        mutual_ohm_per_km=st.builds(complex, st.floats(0, 0.05), st.floats(0, 0.4)),
        earth_uf_per_km=three(st.floats(0.005, 0.3)),
        between_uf_per_km=st.floats(0.001, 0.05),
        leakage_us_per_km=three(st.floats(0.1, 2)),
    )


def loads(bus, star_only=False):
    common = {
        "name": st.just(f"load {bus}"),
        "bus": st.just(bus),
        "impedance_ohm": three(impedances(20, 500)),
    }
    if star_only:
        return st.builds(Load, neutral=earthed, **common)
    return st.builds(Load, neutral=neutrals, **common) | st.builds(
        Load, connection=st.just("delta"), **common
    )


supply = {"name": st.just("supply"), "bus": st.just("station"), "neutral": neutrals}
sources = st.builds(
    Source,
    phase_voltages_v=st.tuples(
        *(
            st.builds(polar, st.floats(9e3, 13e3), st.floats(angle - 10, angle + 10))
            for angle in (0, -120, 120)
        )
    ),
    z0_ohm=impedances(0.5, 10),
    z1_ohm=impedances(0.5, 10),
    z2_ohm=impedances(0.5, 10),
    **supply,
)
generators = st.builds(
    Generator,
    rated_va=st.floats(5e6, 50e6),
    rated_voltage_v=st.just(20e3),
    xd_subtransient_pu=st.floats(0.1, 0.25),
    xq_subtransient_pu=st.floats(0.1, 0.3),
    xd_transient_pu=st.just(0.3),
    xd_pu=st.just(1.5),
    x0_pu=st.floats(0.02, 0.08),
    leakage_pu=st.floats(0.02, 0.1),
    **supply,
)


@st.composite
def studies(draw, kind):
    transformer = draw(transformers())
    elements = [
        draw(generators if kind == "shorted_turns" else sources | generators),
        draw(lines("infeed", "station", "hv")),
        transformer,
        draw(lines("feeder", "mv", "end")),
        draw(loads("end")),
        *(draw(loads(bus, star_only=True)) for bus in transformer.buses[2:]),
    ]
    element = draw(st.sampled_from(elements))
    keys = {"bus": draw(st.sampled_from(element.terminals))}
    if kind == "shorted_turns":
        keys = {"element": "supply", "share_percent": draw(st.floats(0.5, 99))}
    if kind in ("series", "open"):
        keys["element"] = element.name
    if kind != "open":
        keys["impedance_ohm"] = draw(st.just(0) | impedances(0.01, 200))
    if kind.endswith("earth"):
        keys["earth_impedance_ohm"] = draw(st.just(0) | impedances(0.01, 200))
    return Study(
        elements=tuple(elements),
        relay=Relay(element="infeed"),
        fault=Fault(kind=kind, phases=draw(st.sampled_from(KINDS[kind])), **keys),
        frequency_hz=draw(st.sampled_from([50, 60])),
    )


def disagreement(study):
    """The largest difference, as a share of the largest healthy voltage or of the largest current."""
    solution, worst = solve(study), 0
    for faulted, state in enumerate((solution.healthy, solution.faulted)):
        buses, stars, currents = solve_nodal(study, faulted)
        assert stars.keys() == state.star_points.keys()
        voltage_errors = [abs(buses[bus] - state.buses[bus]).max() for bus in buses]
        voltage_errors += [abs(stars[key] - state.star_points[key]) for key in stars]
        current_errors = [abs(currents[key] - state.terminals[key].currents).max() for key in currents]
        worst = max(
            worst,
            max(voltage_errors) / np.abs(list(solution.healthy.buses.values())).max(),
            max(current_errors) / max(np.abs(list(currents.values())).max(), 1),
        )
    return worst


@pytest.mark.parametrize("kind", KINDS)
@seeded
@given(data=st.data())
def test_every_voltage_and_current(kind, data):
    assert disagreement(data.draw(studies(kind))) < 1e-6


@pytest.mark.parametrize(
    ("formula", "kind", "phases"),
    [
        (connections.three_phase, "three_phase", "ABC"),
        (connections.phase_to_phase, "phase_phase", "BC"),
        (connections.two_phases_to_earth, "two_phase_earth", "BC"),
        (connections.phase_to_earth, "phase_earth", "A"),
        (connections.series_one_phase, "series", "A"),
        (connections.series_one_phase, "open", "A"),
        (connections.series_two_phases, "series", "BC"),
        (connections.series_two_phases, "open", "BC"),
    ],
)
@seeded
@given(
    z=three(impedances(0.5, 10)), others=three(impedances(0.1, 50)), neutral=st.none() | impedances(0.1, 50)
)
def test_textbook_connections(formula, kind, phases, z, others, neutral):
    fault_ohm, earth_ohm, load_ohm = others
    emfs = [polar(230, angle) for angle in (0, -120, 120)]
    elements = [
        Source(
            name="s",
            bus="b",
            phase_voltages_v=emfs,
            z0_ohm=z[0],
            z1_ohm=z[1],
            z2_ohm=z[2],
            neutral=neutral or "isolated",
        )
    ]
    seen = (z[0] + 3 * neutral if neutral else math.inf, z[1], z[2])
    keys = {} if kind == "open" else {"impedance_ohm": fault_ohm}
    if kind == "two_phase_earth":
        keys["earth_impedance_ohm"] = earth_ohm
    arguments = list(keys.values())
    if kind in ("series", "open"):
        elements.append(Load(name="load", bus="b", impedance_ohm=load_ohm, neutral="solid"))
        seen, keys["element"] = tuple(own + load_ohm for own in seen), "load"
    study = Study(
        elements=tuple(elements),
        relay=Relay(element="s"),
        fault=Fault(kind=kind, bus="b", phases=phases, **keys),
    )
    assert formula(230, seen, *arguments) == pytest.approx(
        solve(study).final.fault.sequence_currents, abs=1e-8
    )
