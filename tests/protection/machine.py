"""The generator of examples/generator-50kva.toml as three sequence networks."""

import numpy as np

from protection.rig import EMFS, RATED_V, polar, state

Z0, Z2, NEUTRAL_OHM = 0.064 + 0.144j, polar(0.45, 82), 0.5
GRID = polar(0.3, 60)
STANDING_I2 = polar(1.5, 40)  # of a load that is not quite balanced
LOAD = polar(50, -25)


def running(load=LOAD, lost=0.0, phase="A", i0=0, i1=0, i2=0, to_earth=False, system=GRID):
    """`lost` is the share of one phase's EMF in shorted turns; `i0`, `i1` and `i2` flow to a fault outside.

    With no load the breaker is open.
    """
    drop = -lost * RATED_V / 3
    e0, e2 = drop * EMFS[phase], drop * np.conj(EMFS[phase])
    if load:
        i2 += STANDING_I2 + e2 / (Z2 + system)
    un = -3 * i0 * NEUTRAL_OHM
    u0 = e0 - Z0 * i0 + (un if to_earth else 0)
    return state(u0, RATED_V + drop - Z2 * i1, e2 - Z2 * i2, i0, load + i1, i2, un)


_TO_EARTH = RATED_V / (2 * Z2 + Z0 + 3 * NEUTRAL_OHM)
_ZERO = Z0 + 3 * NEUTRAL_OHM
_DOUBLE = RATED_V / (Z2 + Z2 * _ZERO / (Z2 + _ZERO))
OUTSIDE = {
    ("phase-earth", "A"): {"i0": _TO_EARTH, "i1": _TO_EARTH, "i2": _TO_EARTH},
    ("phase-phase", "BC"): {"i1": RATED_V / (2 * Z2), "i2": -RATED_V / (2 * Z2)},
    ("phase-phase-earth", "BC"): {
        "i0": -_DOUBLE * Z2 / (Z2 + _ZERO),
        "i1": _DOUBLE,
        "i2": -_DOUBLE * _ZERO / (Z2 + _ZERO),
    },
    ("three-phase", "ABC"): {"i1": RATED_V / (Z2 + 0.1)},
}
EARTH_FAULT = OUTSIDE["phase-earth", "A"]
