"""Every setting with its default and its range. A key's suffix is its unit.

An entry is (key, default, low, high) for a number and (key, default, choices) for a choice.
docs/settings.md explains each one, and a test holds it to this file.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Entry = tuple[Any, ...]
    Section = dict[str, Any]
    Settings = dict[str, Section]

VERSION = 1
CHANNELS = ("ua", "ub", "uc", "ia", "ib", "ic", "un", "in")
SWITCH = (False, True)

# t = tms * (k / (M**p - 1) + c), as (k, p, c): IEC 60255-151 and IEEE C37.112
CURVES = {
    "iec_normal": (0.14, 0.02, 0.0),
    "iec_very": (13.5, 1.0, 0.0),
    "iec_extremely": (80.0, 2.0, 0.0),
    "iec_long": (120.0, 1.0, 0.0),
    "ieee_moderately": (0.0515, 0.02, 0.114),
    "ieee_very": (19.61, 2.0, 0.491),
    "ieee_extremely": (28.2, 2.0, 0.1217),
}

_SYSTEM = (
    ("frequency_hz", 50, (50, 60)),
    ("rated_voltage_v", 400.0, 1.0, 1e6),
    ("rated_current_a", 100.0, 0.01, 1e5),
    ("channels", "ua,ub,uc,ia,ib,ic", CHANNELS),
    ("voltage_reference", "earth", ("earth", "star_point")),
    ("earthing", "resistor", ("isolated", "coil", "resistor", "solid")),
    ("rotation", "abc", ("abc", "acb")),
    ("residual_source", "auto", ("auto", "in", "sum")),
    ("samples_per_cycle", 32, (16, 24, 32)),
    ("passes_per_cycle", 2, (2, 4)),
)
_CHANNEL = (("ratio", 0.0, 0.0, 1e6), ("gain", 1.0, 0.5, 2.0), ("angle_deg", 0.0, -180.0, 180.0))
_SUPERVISION = (
    ("fuse", True, SWITCH),
    ("fuse_u2_percent", 8.0, 2.0, 30.0),
    ("fuse_no_load_percent", 30.0, 0.0, 80.0),
    ("vt_breaker", False, SWITCH),
    ("current_input", True, SWITCH),
    ("minimum_current_percent", 5.0, 0.5, 50.0),
)


def _stage(pickup: "Entry", delay_s: float, *more: "Entry", dropout: float = 0.95) -> "tuple[Entry, ...]":
    timer = (("delay_s", delay_s, 0.0, 600.0), ("dropout_ratio", dropout, 0.5, 1.0))
    return (_MODE, pickup) + timer + (_BLOCKABLE,) + more


def _percent(default: float, low: float = 0.2, high: float = 100.0) -> "Entry":
    return ("pickup_percent", default, low, high)


def _amperes(default: float) -> "Entry":
    return ("pickup_a", default, 0.001, 1e6)


def _inverse(pickup_a: float, delay_s: float, curve: str) -> "tuple[Entry, ...]":
    curves = ("definite",) + tuple(sorted(CURVES))
    return _stage(_amperes(pickup_a), delay_s, ("curve", curve, curves), ("tms", 0.1, 0.01, 15.0), _RESET)


_MODE = ("mode", "off", ("off", "alarm", "trip"))
_BLOCKABLE = ("block_input", True, SWITCH)
_RESET = ("reset_s", 0.0, 0.0, 60.0)
_DIRECTION = ("direction_deg", 45.0, 0.0, 90.0)
_MEMORY = ("memory_s", 1.0, 0.1, 60.0)

# (name, what it needs to see, its settings). The order is that of the bits in records and telemetry:
# add new stages at the end. Needs: U phase voltages, I phase currents, S voltages to the star point,
# E voltages to earth, N the `un` channel, R a residual current.
STAGES = (
    ("winding_u0", "US", _stage(_percent(5.0), 0.1)),
    (
        "winding_compensated",
        "USI",
        _stage(
            _percent(4.0),
            0.05,
            ("r0_ohm", 0.0, 0.0, 1e4),
            ("x0_ohm", 0.0, 0.0, 1e4),
            ("standing_percent", 0.0, 0.0, 20.0),
            ("standing_deg", 0.0, -180.0, 180.0),
            ("slope_percent", 1.0, 0.0, 50.0),
            _DIRECTION,
            ("direction_minimum_percent", 10.0, 0.5, 100.0),
        ),
    ),
    (
        "winding_delta",
        "UI",
        _stage(
            _amperes(2.0),
            0.05,
            ("slope_percent", 10.0, 0.0, 100.0),
            _DIRECTION,
            ("offset_ohm", 0.0, 0.0, 1e4),
            _MEMORY,
            dropout=0.9,
        ),
    ),
    ("stator_earth", "N", _stage(_percent(5.0), 0.5, _RESET)),
    ("residual_voltage", "UE", _stage(_percent(30.0), 1.0, _RESET)),
    ("residual_current_high", "R", _stage(_amperes(100.0), 0.05)),
    ("residual_current", "R", _inverse(20.0, 0.5, "iec_normal")),
    (
        "directional_earth",
        "UER",
        _stage(
            _amperes(2.0),
            0.3,
            ("method", "angle", ("sin", "cos", "angle")),
            ("angle_deg", 0.0, -90.0, 90.0),
            ("sector_deg", 85.0, 10.0, 90.0),
            ("voltage_percent", 15.0, 0.2, 100.0),
            _RESET,
        ),
    ),
    (
        "admittance",
        "UER",
        _stage(
            _amperes(1.0),
            0.2,
            ("capacitance_uf", 1.0, 0.0, 1e3),
            ("conductance_us", 0.0, 0.0, 1e5),
            ("slope_percent", 10.0, 0.0, 100.0),
            ("healthy_percent", 20.0, 1.0, 50.0),
            ("reset_s", 0.3, 0.0, 60.0),
            _MEMORY,
            dropout=0.9,
        ),
    ),
    ("overcurrent_high", "I", _stage(_amperes(1000.0), 0.0)),
    ("overcurrent", "I", _inverse(120.0, 1.0, "iec_normal")),
    ("negative_current", "I", _inverse(10.0, 5.0, "definite")),
    ("broken_conductor", "I", _stage(_percent(30.0, 2.0), 5.0, ("minimum_percent", 10.0, 0.5, 100.0))),
    ("negative_voltage", "U", _stage(_percent(10.0), 2.0)),
    (
        "undervoltage",
        "U",
        _stage(_percent(80.0, 5.0, 120.0), 2.0, ("minimum_percent", 10.0, 0.0, 80.0), dropout=0.97),
    ),
    ("overvoltage", "U", _stage(_percent(115.0, 50.0, 250.0), 2.0, dropout=0.97)),
    ("underfrequency", "U", _stage(("pickup_hz", 47.5, 35.0, 65.0), 0.5, dropout=0.999)),
    ("overfrequency", "U", _stage(("pickup_hz", 52.0, 45.0, 78.0), 0.5, dropout=0.999)),
)
STAGE_NAMES = tuple(stage[0] for stage in STAGES)

SECTIONS: "tuple[tuple[str, tuple[Entry, ...]], ...]" = (
    (("system", _SYSTEM),)
    + tuple((name, _CHANNEL) for name in CHANNELS)
    + (("supervision", _SUPERVISION),)
    + tuple((name, entries) for name, _, entries in STAGES)
)
ENTRIES = dict(SECTIONS)
