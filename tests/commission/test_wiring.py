from itertools import permutations, product

import pytest

from sternpunkt.commission.wiring import check_wiring


def faults(plant, record, lag_deg=None):
    return check_wiring(plant.observe([record]), plant.nameplate.values, lag_deg).faults


@pytest.mark.parametrize(
    ("inputs", "advice"),
    [
        ({}, []),
        ({"ib": (-1, "ib")}, ["current transformer on ib is reversed"]),
        ({"uc": (-1, "uc")}, ["voltage transformer on uc is reversed"]),
        ({role: (-1, role) for role in ("ia", "ib", "ic")}, ["on ia is", "on ib is", "on ic is"]),
        ({"ia": (1, "ic"), "ic": (1, "ia")}, ["exchange the wires on ia and ic"]),
        ({"ua": (1, "ub"), "ub": (1, "ua")}, ["exchange the wires on ua and ub"]),
        ({"ia": (1, "ib"), "ib": (1, "ic"), "ic": (1, "ia")}, ["from ia to ib, ib to ic, ic to ia"]),
        ({"ia": (-1, "ib"), "ib": (1, "ia")}, ["on ia is reversed", "exchange the wires on ia and ib"]),
        ({"ub": (1, "uc"), "uc": (1, "ub"), "ib": (1, "ic"), "ic": (1, "ib")}, ['rotation = "acb"']),
        ({"ub": (0.01, "ub")}, ["ub reads 2.31 V"]),
        ({"ic": (0, "ic")}, ["ic reads 0 A"]),
        ({role: (3**0.5, role) for role in ("ua", "ub", "uc")}, ["line to line"]),
        ({"ub": (1, "ua")}, ["No wiring balances the voltages"]),
    ],
)
def test_names_the_wire(generator, inputs, advice):
    found = faults(generator, generator.rewired(generator.healthy(), **inputs))
    assert len(found) == len(advice), found
    assert all(words in fault for words, fault in zip(advice, found, strict=True)), found


def test_with_a_known_lag_no_current_wiring_passes_but_the_right_one(generator):
    record, roles = generator.healthy(before_s=0), ("ia", "ib", "ic")
    passed = [
        (order, signs)
        for order, signs in product(permutations(roles), product((1, -1), repeat=3))
        if not faults(
            generator,
            generator.rewired(record, **dict(zip(roles, zip(signs, order, strict=True), strict=True))),
            25,
        )
    ]
    assert passed == [(roles, (1, 1, 1))]


def test_imported_power_passes_if_declared(generator):
    record = generator.rewired(generator.healthy(), **{role: (-1, role) for role in ("ia", "ib", "ic")})
    assert faults(generator, record, -155) == []


@pytest.mark.parametrize("role", ["in", "un"])
def test_an_earth_fault_shows_a_reversed_residual_input(generator, role):
    fault = generator.rewired(generator.faulted(kind="phase_earth", bus="switchboard"), **{role: (-1, role)})
    result = generator.commission([generator.healthy()], [fault])
    assert [f"on {role} is reversed" in fault for fault in result.wiring.faults] == [True]
    assert result.draft is None
