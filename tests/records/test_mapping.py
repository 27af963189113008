"""From channel names and `--map` to roles."""

import re

import numpy as np
import pytest

from sternpunkt.errors import InputError
from sternpunkt.records import Channel, Record, choose_channels, parse_map
from sternpunkt.records.units import base_unit, unit_in_name


def record(names):
    channels = [Channel(name, base_unit(unit_in_name(name))[0], np.zeros(2)) for name in names.split(",")]
    return Record("r", np.arange(2.0), channels)


def chosen(names, text=None):
    found = choose_channels(record(names), text and parse_map(text))
    return {role: channel.name for role, channel in found.items()}


@pytest.mark.parametrize(
    "names",
    [
        "UA,UB,UC,IA,IB,IC",
        "Va,Vb,Vc,Ia,Ib,Ic",
        "Van,Vbn,Vcn,I1,I2,I3",
        "U_L1,U_L2,U_L3,I_L1,I_L2,I_L3",
        "UL1-N,UL2-N,UL3-N,IL1,IL2,IL3",
        "L1 [V],L2 [V],L3 [V],L1 [A],L2 [A],L3 [A]",
        "R (kV),S (kV),T (kV),R (A),S (A),T (A)",
        "VR,VY,VB,IR,IY,IB",
        "V(A),V(B),V(C),I(A),I(B),I(C)",
        "Voltage A,Voltage B,Voltage C,Current A,Current B,Current C",
        "F5-VA,F6-VB,F7-VC,F1-IA,F2-IB,F3-IC",
        "Uа,Uв,Uс,Iа,Iв,Iс",
        "bus ua,bus ub,bus uc,bay ia,bay ib,bay ic",
        "ua_V,ub_V,uc_V,ia_A,ib_A,ic_A",
    ],
)
def test_plain_names_need_no_map(names):
    expected = dict(zip(("ua", "ub", "uc", "ia", "ib", "ic"), names.split(","), strict=True))
    assert chosen(names) == expected
    assert chosen(",".join(reversed(names.split(","))) + ",Uab,Ubc,Uca,Speed") == expected


@pytest.mark.parametrize("name", ["3U0", "UN", "VN", "U0", "Ue"])
def test_an_open_delta_is_not_the_star_point(name):
    assert "un" not in chosen(f"UA,UB,UC,{name}")


def test_star_point_and_residual():
    assert list(chosen("ua,ub,uc,un,in")) == ["ua", "ub", "uc", "un", "in"]
    assert chosen("UA,UB,UC,3I0")["in"] == "3I0"
    assert "in" not in chosen("UA,UB,UC,I0")


def test_a_map_takes_numbers_and_names_and_nothing_else():
    assert chosen("UA,UB,UC,Line_A,x,X", "UB = 1, ia=line_a,ib=X") == {"ub": "UA", "ia": "Line_A", "ib": "X"}
    assert parse_map("ia=Bay 1, A,ib=2") == {"ia": "Bay 1, A", "ib": "2"}


@pytest.mark.parametrize(
    ("names", "text", "parts"),
    [
        ("HV IA,HV IB,HV IC,LV IA,LV IB,LV IC", None, ["ia=1,ib=2,ic=3", "ia=4,ib=5,ic=6"]),
        ("L1,L2,L3", None, ["ua=1,ub=2,uc=3", "ia=1,ib=2,ic=3"]),
        ("CH1 (V),CH2 (V),CH3 (V)", None, ["no three phases", "3 'CH3 (V)'"]),
        ("U0,U1,U2", None, ["no three phases"]),
        ("UA,UB", "ua=3", ["ua=3 names no channel", "2 'UB'"]),
        ("LINE_A,UB", "ia=LIN_A", ["did you mean 'LINE_A'"]),
        ("IA,IA", "ia=IA", ["ia=1 or ia=2"]),
        ("UA,UB", "ua=1,ub=1", ["ua and ub both"]),
        ("IA [A]", "ua=1", ["is a current"]),
        ("UA", "va=1", ["did you mean ua"]),
        ("UA", "ua=1,ua=1", ["twice"]),
        ("UA", "ua=1,2", ["not role=channel"]),
    ],
)
def test_doubt_lists_the_choices(names, text, parts):
    with pytest.raises(InputError, match="(?s)" + ".*".join(map(re.escape, parts))):
        chosen(names, text)
