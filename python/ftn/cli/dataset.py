# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the draws of gr_ftn simulate as NumPy arrays, to train or test a receiver of your own.

  gr_ftn dataset train.npz --channel poor --level waveform --snr 5,10 --frames 16 --superframes 40

Each array has a row k for each superframe, and

  whitened[k, n] = sum over j of response[k, n, j] * symbols[k, n - delay - j] + noise

There are also bits, matched and noise_variance, and with --level waveform the waveform. The
receiver's options change nothing.
"""

import json
from argparse import ArgumentParser, Namespace

from ..progress import notify
from ..sim.dataset import ARRAYS, Dataset
from ..text import printable
from . import options
from .simulate import add_draw_arguments, chosen_scenarios

_PROMISED_MISFIT_DB = -30


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("output", metavar="OUT.npz", help="the file to write")
    add_draw_arguments(parser)
    group = parser.add_argument_group("the data set")
    options.add_integer(group, "--superframes", "of each scenario at each level (default 1)")
    options.add_integer(group, "--bits", "or as many as hold so many data bits")
    options.add_integer(group, "--consecutive", "superframes in a trial (default: as in simulate)")
    options.add_integer(group, "--seed", "sets data, fading and noise (default 0)", 0)
    options.add_integer(group, "--jobs", "threads (default: all cores)")
    group.add_argument(
        "--arrays",
        type=lambda text: text.split(","),
        metavar="LIST",
        help=f"only these, of {', '.join(ARRAYS)}; the last is by far the largest",
    )
    group.add_argument("--no-resume", action="store_true", help="there are no checkpoints anyway")
    group.add_argument("--json", action="store_true", help="print the summary as JSON")


def run(args: Namespace) -> int:
    names = ("ebn0_db", "snr_db", "superframes", "bits", "seed", "consecutive", "arrays", "jobs")
    dataset = Dataset(chosen_scenarios(args), **{name: getattr(args, name) for name in names})
    summary = dataset.save(args.output, progress=True)
    shapes, misfit = summary["shapes"], summary.get("misfit_db")
    if args.json:
        print(json.dumps(summary | {"delay": dataset.delay}))
    else:
        print(printable(f"{args.output}:"))
        print(*(f"  {name:9}{shapes[name]}" for name in ARRAYS if name in shapes), sep="\n")
        if misfit is not None:
            print(f"delay {dataset.delay}; the response's misfit is at most {misfit:.1f} dB")
        if "waveform" not in shapes and not args.arrays:
            print("this is the discrete model: --level waveform adds the waveform")
    if misfit is not None and misfit > _PROMISED_MISFIT_DB:
        notify(
            f"note: the response leaves {misfit:.1f} dB unexplained: it holds only what is linear, "
            "and so no amplifier, AGC, IQ imbalance or interference"
        )
    return 0
