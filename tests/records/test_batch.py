"""Running through several files."""

import io
import sys
import time

from sternpunkt.cli._records import Batch, progress
from sternpunkt.errors import InputError


def test_bad_files_are_reported_and_the_rest_run(save, tmp_path, capsys):
    def work(record):
        if len(record.time) == 2:
            raise InputError("too short")
        return len(record.time)

    short, good = save("t,ua\n0,1\n.001,2\n", "short.csv"), save("t,ua\n0,1\n.001,2\n.002,3\n")
    batch = Batch([tmp_path / "absent.csv", short, good], None, work)
    assert list(batch) == [(good, 3)]
    first, second = capsys.readouterr().err.splitlines()
    assert "absent.csv: No such file" in first and second.endswith("short.csv: too short")
    assert batch.status == 2


def test_progress_shows_only_on_a_terminal_and_is_wiped(monkeypatch):
    for is_terminal in (False, True):
        stream = io.StringIO()
        stream.isatty = lambda answer=is_terminal: answer
        monkeypatch.setattr(sys, "stderr", stream)
        with progress("3/9 a\x1b.cfg", since=time.monotonic() - 5):
            pass
        shown = stream.getvalue()
        assert (
            (shown.startswith("\r3/9 a\\x1b.cfg") and shown.endswith("\r\x1b[K"))
            if is_terminal
            else not shown
        )
