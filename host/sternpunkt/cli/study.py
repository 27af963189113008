"""`sternpunkt study`: calculate a fault in a radial network."""

import argparse
import json
from pathlib import Path

from sternpunkt.errors import InputError
from sternpunkt.records import write_comtrade
from sternpunkt.studyview.document import study_document
from sternpunkt.studyview.table import print_study
from sternpunkt_sim.network import load_study, resonance_curve, solve
from sternpunkt_sim.waveform import study_record


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE.toml", help="the network, the relay and the fault")
    parser.add_argument("--json", action="store_true", help="print one JSON object instead of tables")
    parser.add_argument("--diagram", type=Path, metavar="FILE", help="draw the phasors as .svg, .png or .pdf")
    parser.add_argument(
        "--comtrade", type=Path, metavar="FILE.cfg", help="write the waveforms at the relay as COMTRADE"
    )


def run(options: argparse.Namespace) -> int:
    if options.comtrade and options.comtrade.suffix.lower() != ".cfg":
        raise InputError(f"{options.comtrade}: a COMTRADE file's name ends in .cfg; change it")
    study = load_study(options.file)
    solution, curve = solve(study), resonance_curve(study)
    if options.diagram:
        from sternpunkt.studyview.diagram import save_diagram  # Matplotlib loads slowly

        save_diagram(solution, curve, options.diagram)
    if options.comtrade:
        write_comtrade(study_record(study), options.comtrade)
    if options.json:
        print(json.dumps(study_document(solution, curve)))
    else:
        print_study(solution, curve)
    return 0
