"""Files from real recorders."""

import numpy as np
import pytest

from recordings import RECORDINGS, needs_recordings
from sternpunkt.errors import InputError
from sternpunkt.records import choose_channels, parse_map, read_record, waveform_spans

pytestmark = needs_recordings
FIELD = RECORDINGS / "field"


def test_every_field_file_opens_but_the_truncated_one():
    paths = [path for path in FIELD.glob("*/*") if path.suffix.lower() in (".cfg", ".cff")]
    assert len(paths) > 15
    for path in paths:
        if path.name == "test1.binary.cfg":
            with pytest.raises(InputError, match="truncated: the data holds 819 of the 6,000"):
                read_record(path)
        else:
            assert "\ufffd" not in "".join(channel.name for channel in read_record(path).channels)


@pytest.mark.parametrize(
    ("name", "text", "last_s"),
    [
        ("cn-220kv/xtz.cfg", "220kV母线I_Ua", 7.3378),
        ("nazir/test.cfg", "Сброс сигнализации", 5.999),
        ("relaylab/motor_start.cfg", "[Я1] РПО", 2651 / 2400),
        ("wisp/1.cfg", "ЗМН-1 пуск", 2.2114),
        ("wisp/3.cfg", "F5-VA", 1.698295),
        ("drewsilcock/real_1999_bin.cfg", "J2 -VA", 4.995215),
        ("comtradehandler/Comtrade1.cfg", "HV Bus VR", 7199 / 1200),
    ],
)
def test_names_and_time_axes(name, text, last_s):
    record = read_record(FIELD / name)
    assert text in [channel.name for channel in record.channels] + [name for name, _ in record.status]
    assert record.time[-1] == pytest.approx(last_s, rel=5e-4)


def test_slow_segments_are_left_out():
    spans = waveform_spans(read_record(FIELD / "cn-220kv/xtz.cfg"))
    np.testing.assert_allclose([span[:2] for span in spans], [(0, 0.4), (1.12, 1.58)], atol=1e-3)


def test_generator_records_have_an_even_axis():
    paths = list((RECORDINGS / "generator").glob("FAULT*.csv"))
    assert paths
    for path in paths:
        record = read_record(path)
        np.testing.assert_array_equal(record.time, np.arange(256) / 960)
    assert choose_channels(record, parse_map("ua=2"))["ua"].name == "2-VGERA"
