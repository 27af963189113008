"""What version 1 stored and sent. Never renew these samples: every later release has to open them."""

from pathlib import Path

import numpy as np
import pytest

from sternpunkt.wire import decode_frame, decode_report

SAMPLES = Path(__file__).parent / "version1"


def test_a_board_boots_on_the_files_of_version_1(new_rig):
    rig = new_rig(blank=True)
    for name in ("settings.txt", "latch.txt", "events.txt", "record1.bin"):
        rig.write_file(name, (SAMPLES / name).read_bytes())
    rig.restart()
    assert rig.healthy and rig.remote.status()["latched"] == "overcurrent_high"
    settings = rig.remote.settings()
    assert (settings["ia"]["gain"], settings["overcurrent_high"]["pickup_a"]) == (1.02, 300)
    assert rig.events("trip")[0].startswith("stage=overcurrent_high") and rig.remote.info()["boot"] == "2"
    assert [entry.cause for entry in rig.remote.records()] == ["trip"]
    record = rig.remote.download(1)
    assert np.std(record.channels[3].values[-32:]) == pytest.approx(600, rel=1e-3)
    assert record.time[dict(record.status)["trip"].argmax()] == record.trigger_s


def test_a_report_of_version_1():
    report = decode_report(decode_frame((SAMPLES / "telemetry.txt").read_text().strip()).payload)
    assert (report.healthy, report.trip, report.alarm, report.boot) == (True, True, False, 1)
    assert abs(report.values["ia"]) == pytest.approx(51, rel=1e-3) and report.values["un"] is None
    assert report.stages["overcurrent_high"][:2] == (pytest.approx(51 / 300, rel=1e-3), "tripped")
