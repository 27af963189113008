"""`sternpunkt replay`."""

import argparse
import json

from sternpunkt.cli import _engines, _records
from sternpunkt.replay import Replay, replay
from sternpunkt.safetext import printable
from sternpunkt.wire import Event


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("records", nargs="+", metavar="RECORD", help="COMTRADE or CSV")
    parser.add_argument("--settings", required=True, metavar="FILE")
    _records.add_record_arguments(parser)
    _engines.add_engine_arguments(parser)
    parser.add_argument("--json", action="store_true", help="one line of JSON for each record")


def event_line(event: Event) -> str:
    fields = dict(event.fields)
    stage = fields.pop("stage", "")
    fields.pop("kind", None)
    details = ", ".join(f"{key} {value}" for key, value in fields.items())
    word = event.type.upper() if event.type == "trip" else event.type
    return f"  {event.time:8.4f} s  {word:<11} {stage:<21} {details}".rstrip()


def _show(result: Replay) -> None:
    trips = result.playback.trips
    verdict = f"trip at {trips[0].time:.4f} s by {trips[0].fields['stage']}" if trips else "no trip"
    print(f"{printable(result.record.name)}: {verdict} (engine {result.playback.engine})")
    for note in result.notes:
        print(f"  note: {printable(note)}")
    for event in result.playback.events:
        print(event_line(event))


def run(options: argparse.Namespace) -> int:
    settings, mapping = _engines.settings(options.settings), _records.mapping(options)
    with _engines.engine(options) as engine:
        batch = _records.Batch(options.records, options.rate, lambda record: replay(record, settings, engine, mapping))
        for path, result in batch:
            if options.json:
                print(json.dumps({**result.as_json(), "record": str(path)}), flush=True)
            else:
                _show(result)
    return batch.status
