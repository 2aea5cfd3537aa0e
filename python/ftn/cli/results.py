# SPDX-License-Identifier: GPL-3.0-or-later
"""Shows, plots, converts and compares the saved results of sweeps.

Several files are joined. A curve is chosen by its name, or by its place in the table from 1.

  gr_ftn results ours.json theirs.json --gap 1e-3 --plot ber --out ber.pdf ber.mat
"""

import argparse

from ..design.checks import check_integer
from ..sim import Results
from ..sim.curves import chosen_name
from .options.publishing import Publisher, add_publishing_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE.json", help="from simulate --out")
    add = add_publishing_arguments(parser).add_argument
    add("--reference", default="1", metavar="CURVE", help="give the gaps to this curve instead")
    add("--against", metavar="SETTING", help="the plot's x axis: ebn0_db, snr_db, tau, ...")
    add("--curves", nargs="+", metavar="CURVE", help="plot only these")
    add("--labels", nargs="+", metavar="TEXT", help="the legend: one for each curve")


def run(args: argparse.Namespace) -> int:
    results = Results.load(*args.files)

    def name_of(text: str, against: str | None = None) -> str:
        curves = results.curves(against)
        if text.isdecimal() and text not in curves:
            return list(curves)[check_integer("a curve's place", int(text), 1, len(curves)) - 1]
        return chosen_name(curves, text)

    chosen = args.curves and [name_of(text, args.against) for text in args.curves]
    publish = Publisher(
        args, name_of(args.reference), against=args.against, curves=chosen, labels=args.labels
    )
    publish(results)
    return 0 if publish.found_all_gaps else 1
