# SPDX-License-Identifier: GPL-3.0-or-later
"""Designs the pilot that gives the least-squares channel estimate its least MSE, N0 J.

Methods:
  local       a tabu search: about a second, at any length, for BPSK or QPSK
  exhaustive  the proven optimum: seconds at length 32, and refused if it would take over a day
  relaxed     the paper's interior-point relaxation, rounded
"""

import argparse
import json
import math

from ..design.link import Link
from ..design.pilot_search import DEFAULT_STARTS, METHODS, PILOT_MODULATIONS, design_pilot
from . import options

# The arguments of design_pilot: how each is typed, its default, and its help.
_SETTINGS = {
    "tau": (options.number, Link.tau, "symbol spacing in units of T, 0.35 to 1"),
    "rolloff": (options.number, Link.rolloff, "of the pulse"),
    "length": (options.integer, Link.pilot_length, "pilot symbols, up to 256"),
    "isi_taps": (options.integer, Link.isi_taps, "length of the ISI model; it is 1 at tau 1"),
    "channel_taps": (options.integer, 0, "to estimate, up to 64; 0 covers 2.1 ms at 2400 Bd"),
    "isi_floor": (options.number, Link.isi_floor, "added to the folded spectrum"),
    "method": (options.choice(METHODS), METHODS[0], ", ".join(METHODS)),
    "modulation": (options.choice(PILOT_MODULATIONS), "bpsk", "of the pilot: bpsk or qpsk"),
    "starts": (options.integer, DEFAULT_STARTS, "random starts, for local and relaxed"),
    "seed": (options.integer, 0, "of the random starts"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for name, (kind, default, text) in _SETTINGS.items():
        flag = "--" + name.replace("_", "-")
        parser.add_argument(flag, type=kind, default=default, help=f"{text} (default {default})")
    parser.add_argument("--jobs", type=options.integer, help="threads (default: all cores)")
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(args: argparse.Namespace) -> int:
    settings = {name: getattr(args, name) for name in _SETTINGS}
    design = design_pilot(**settings, jobs=args.jobs, progress=True)
    if args.json:
        found = {"pilot": design.pilot, "noise_gain": design.noise_gain, "proven": design.proven}
        print(json.dumps(found | settings | {"channel_taps": design.channel_taps}))
    else:
        print(f"pilot       {design.pilot}")
        print(f"noise gain  {design.noise_gain:.5f} ({10 * math.log10(design.noise_gain):.2f} dB)")
        print(
            f"{'The optimum' if design.proven else 'The best found'} of length {args.length}, "
            f"for {design.channel_taps} channel taps at tau {args.tau:g}, roll-off {args.rolloff:g}"
        )
    return 0
