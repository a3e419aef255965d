"""The command line that the single-country benchmarks share."""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

import fastnaomi


def country_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("options", nargs="?", type=Path, help="default: a simulated country")
    parser.add_argument("--districts", type=int, default=32, help="of the simulated country")
    parser.add_argument("--threads", type=int, default=2)
    return parser


def read_country(args: argparse.Namespace) -> fastnaomi.Naomi:
    with tempfile.TemporaryDirectory() as folder:
        path = args.options or fastnaomi.simulate_country(folder, args.districts)
        return fastnaomi.Naomi.from_options(path)
