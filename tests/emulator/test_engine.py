import json

from recordings import RECORDINGS, needs_recordings
from sternpunkt import bundle
from sternpunkt.cli import main


@needs_recordings
def test_replay_in_float32_agrees_with_the_default_engine(rp2040, capsys):
    record = RECORDINGS / "feeder/coil-forward-restriking-15ohm.cfg"
    results = []
    for engine in ("rp2040", "micropython"):
        arguments = ["--settings", str(bundle.EXAMPLES / "feeder-coil.toml"), "--engine", engine, "--json"]
        assert main(["replay", str(record), *arguments]) == 0
        results.append(json.loads(capsys.readouterr().out))
    emulated, interpreted = (result["trips"][0] for result in results)
    assert results[0]["engine"] == "rp2040"
    assert (
        (emulated["stage"], emulated["phase"])
        == (interpreted["stage"], interpreted["phase"])
        == ("admittance", "C")
    )
    assert abs(emulated["time"] - interpreted["time"]) < 0.011
    assert 0 < results[0]["trip_pin_time"] - emulated["time"] < 0.025


def test_verify_in_float32(rp2040, capsys):
    status = main(["verify", "--engine", "rp2040"])
    printed = capsys.readouterr().out
    print(printed)
    assert status == 0
    assert "float32" in printed
