# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the paper's ten result figures, and prints its claims beside the measurements.

Each figure is written as PNG and CSV, and all their data as figures.json. If it is interrupted,
the same command resumes.
"""

import argparse
import json
from typing import Any

from ..design.link import Link
from ..sim import make_figures
from ..sim.figures.charts import CHARTS
from ..text import printable
from . import options
from .simulate import add_running_arguments, running_settings

_LINK_OPTIONS: dict[str, Any] = {
    "tau": options.number,
    "rolloff": options.number,
    "modulation": str,
    "code_rate": str,
    "frames": options.integer,
    "pilot_length": options.integer,
    "data_length": options.integer,
    "isi_taps": options.integer,
    "isi_floor": options.number,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder to write to")
    parser.add_argument("--quick", action="store_true", help="fewer superframes and points")
    parser.add_argument(
        "--only",
        type=lambda text: text.split(","),
        metavar="LIST",
        help=f"some of: {', '.join(CHARTS)}",
    )
    parser.add_argument("--json", action="store_true", help="print the claims as JSON")
    group = parser.add_argument_group("other settings than the paper's")
    for name, kind in _LINK_OPTIONS.items():
        default = getattr(Link, name)
        flag = "--" + name.replace("_", "-")
        group.add_argument(flag, type=kind, default=default, metavar="X", help=f"default {default}")
    other = "of the MSE figures' other curve (default 0.84, or 0.72 if --tau is 0.84)"
    options.add_number(group, "--second-tau", "X", other)
    group.add_argument(
        "--iterations", type=options.integer, default=2, metavar="X", help="default 2"
    )
    add_running_arguments(parser.add_argument_group("running"))


def run(args: argparse.Namespace) -> int:
    claims = make_figures(
        args.out,
        quick=args.quick,
        only=args.only,
        link=Link(**{name: getattr(args, name) for name in _LINK_OPTIONS}),
        second_tau=args.second_tau,
        iterations=args.iterations,
        **running_settings(args),
    )
    if args.json:
        print(json.dumps({"claims": claims}, indent=1))
        return 0
    rows = [list(claims[0]), *(list(claim.values()) for claim in claims)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    print("\nGaps are in Eb/N0, at a BER of 1e-3 after the last pass or at an MSE of 9e-3.")
    print(f"The figures are in {printable(args.out)}")
    return 0
