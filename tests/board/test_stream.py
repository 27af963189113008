"""`sternpunkt stream` on a bad line."""

import json
from contextlib import contextmanager

import pytest

from sternpunkt.board import LinkLost
from sternpunkt.cli import main, stream
from sternpunkt.errors import InputError


@pytest.fixture
def follow(rig, monkeypatch, capsys):
    """Streams eight reports. `meddle` gets the third frame, and may leave errors for the next connections."""

    def follow(meddle):
        port, errors, frames = rig.remote.link.port, [], []
        read = port.read

        def meddled():
            data = read()
            frames.extend([data] * data.startswith(b"@"))
            return meddle(data, errors) if data.startswith(b"@") and len(frames) == 3 else data

        @contextmanager
        def connect(_):
            if errors:
                raise errors.pop()
            rig.remote.link.synchronise()
            yield rig.remote

        port.read = meddled
        monkeypatch.setattr(stream, "connect", connect)
        monkeypatch.setattr(stream.Follower, "silence_s", 0.5)
        assert main(["stream", "--format", "jsonl", "--count", "8"]) == 0
        said = capsys.readouterr()
        items = [json.loads(line) for line in said.out.splitlines()]
        assert [item["type"] for item in items].count("report") == 8
        return [item.get("event") or item["text"] for item in items if item["type"] != "report"], said.err

    return follow


def test_dead_inputs_are_written_as_zero(follow, rig):
    rig.plant.set(amperes=0)
    rig.run_for(0.1)
    assert follow(lambda data, _: data)[0] == []


def test_a_lost_frame_is_a_gap(follow):
    notes, summary = follow(lambda data, _: b"")
    assert notes == ["gap: 1 frames are missing"] and "1 frames missing, 0 bad" in summary


def test_a_damaged_frame_is_reported_and_never_written(follow):
    notes, summary = follow(lambda data, _: data[:20] + (b"B" if data[20:21] == b"A" else b"A") + data[21:])
    assert notes == ["bad frame: wrong checksum", "gap: 1 frames are missing"] and "1 bad" in summary


def test_it_waits_for_an_unplugged_board_and_tells_of_the_trip_meanwhile(follow, rig):
    def unplug(_, errors):
        rig.trip()
        rig.run_for(0.3)
        errors += [InputError("no board found"), LinkLost("cannot open")]
        raise LinkLost("gone")

    notes, summary = follow(unplug)
    assert notes[0] == "link lost: gone" and notes.count("trip") == 1 and "1 reconnections" in summary


def test_it_starts_the_stream_again_after_a_restart(follow, rig):
    notes, _ = follow(lambda *_: rig.board.power_cycle() or b"")
    assert notes[0] == "link lost: the board fell silent" and notes[-1] == "boot"
