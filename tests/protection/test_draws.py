"""The feeder examples on random draws of their network. STERNPUNKT_DRAWS sets the number of rounds."""

import os

import pytest

from protection.network import EARTHINGS, Draw, draws, verdict
from protection.rig import example, stages

ROUNDS = int(os.environ.get("STERNPUNKT_DRAWS", "1"))
# Strikes that cancel within the window, that make U0 lag by over 120°, and that come long after the crest.
AWKWARD = [
    Draw(earthing, "restriking", True, 15, seed)
    for earthing, seed in [("isolated", 717), ("isolated", 917), ("isolated", 1917), ("resistor", 817)]
]
# Strikes elsewhere that fall on the window's edge in pass after pass.
AWKWARD.append(Draw("isolated", "restriking", False, 15, 107))


@pytest.mark.parametrize("draw", [draw for seed in range(ROUNDS) for draw in draws(seed)] + AWKWARD, ids=repr)
def test_only_a_lasting_fault_on_the_own_feeder_trips(micropython, draw):
    playback = micropython.play(example(f"feeder-{draw.earthing}"), draw.source())
    assert not verdict(draw, playback)
    if draw.kind == "strike":
        assert stages(playback, "transient") == ({"admittance"} if draw.own else set())
    elif not draw.own:
        assert "admittance" not in stages(playback, "pickup")


@pytest.mark.parametrize("earthing", EARTHINGS)
@pytest.mark.parametrize(
    ("kind", "own", "ohms", "connected"),
    [
        ("steady", False, 5, 0),
        ("steady", False, 1000, 0.5),
        ("restriking", False, 15, 0.5),
        ("steady", True, 3000, 0.5),
    ],
)
def test_with_the_feeder_or_a_part_of_it_switched_out(micropython, earthing, kind, own, ohms, connected):
    for seed in range(ROUNDS):
        draw = Draw(earthing, kind, own, ohms, seed, connected)
        assert not verdict(draw, micropython.play(example(f"feeder-{earthing}"), draw.source())), seed
