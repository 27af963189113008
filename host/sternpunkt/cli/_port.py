"""What the commands that talk to a board share."""

import argparse
import math


def add_port_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port", help="serial port or pyserial URL (default: the only board that is plugged in)"
    )


def seconds(text: str) -> float:
    value = float(text)
    if not 0 <= value < math.inf:
        raise argparse.ArgumentTypeError(f"{text} is no time; give seconds, 0 or more")
    return value
