import cmath
import math
import tomllib

import numpy as np
import pytest

from sternpunkt.board import Link, Remote
from sternpunkt.commission import Reference, calibrate, capture, commission, observe, settings_text
from sternpunkt.errors import InputError
from sternpunkt.settings import make_settings
from sternpunkt_sim.device import DevicePort
from sternpunkt_sim.sources import Sines, phases

KNOWN = Reference(400, 50, 30)
TRUE = np.array([*phases(positive=400 / math.sqrt(3)), *phases(positive=cmath.rect(50, math.radians(-30)))])
ERRORS = np.array([1.02, 0.99, 1, 0.97, 1, 1.03]) * np.exp(1j * np.radians([0.5, -1, 0, 2, 1, -0.7]))


def board(plant, phasors, values=None, noise=0.05):
    source = Sines([(0, phasors)], math.inf, 49.6, {3: 0.04}, noise=(noise,) * 8)
    return Remote(Link(DevicePort(plant.engine.board(values or plant.nameplate.values, source))))


def observed(plant, remote, cycles=20):
    return [observe(capture(remote, plant.nameplate, cycles), plant.nameplate)]


def test_a_calibrated_board_reads_the_known_input_and_calibrates_alike(generator):
    remote = board(generator, TRUE * ERRORS)
    result = calibrate(generator.nameplate, observed(generator, remote), KNOWN)
    generator.nameplate = make_settings(tomllib.loads(settings_text(result)))
    remote.push(generator.nameplate.values)
    again = calibrate(generator.nameplate, observed(generator, remote), KNOWN)
    reading = remote.window()[1]
    read = np.array([reading[role] for role in ("ua", "ub", "uc", "ia", "ib", "ic")])
    assert read * abs(read[0]) / read[0] == pytest.approx(TRUE, rel=1.5e-3)
    for role in ("ua", "ic"):
        assert again.draft.values[role] == pytest.approx(result.draft.values[role], abs=0.02, rel=1e-3)
        assert again.draft.values[role]["gain"] == pytest.approx(result.draft.values[role]["gain"], rel=1e-3)


@pytest.mark.parametrize(
    ("known", "noise", "message"), [(Reference(400, 100), 0.05, r"ia\.ratio"), (KNOWN, 3, "steadier")]
)
def test_refuses_what_is_no_calibration(generator, known, noise, message):
    with pytest.raises(InputError, match=message):
        calibrate(generator.nameplate, observed(generator, board(generator, TRUE, noise=noise)), known)


def test_a_board_gives_settings_and_keeps_its_records(generator):
    remote = board(generator, [*phases(2.3j, 231, 1.5), *TRUE[3:]])
    result = commission(generator.nameplate, observed(generator, remote, 50), [], generator.engine)
    assert result.evidence.levels["u0_star"].typical == pytest.approx(2.3, rel=0.02)
    assert result.evidence.levels["u2"].typical == pytest.approx(1.5, rel=0.02)
    assert result.draft.values["winding_delta"]["mode"] == "trip"
    assert remote.records() == []


def test_a_board_with_other_ratings_is_refused(generator):
    with pytest.raises(InputError, match=r"rated_current_a is 100.*push"):
        capture(board(generator, TRUE, make_settings({}).values), generator.nameplate)
