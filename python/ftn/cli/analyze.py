# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws a link's EXIT chart, achievable rate, peak-to-average distribution or spectrum.

Settings take lists, as in simulate, but the level is waveform unless it is given. For example:

  gr_ftn analyze exit --channel awgn --modulation 16qam --snr 13 --out exit.png
  gr_ftn analyze rate --channel awgn --tau 0.72,1 --modulation qpsk --snr -4:2:12 --out rate.png
"""

import argparse
import inspect
from typing import Any

from .. import sim
from ..sim.analysis.rates import POWERS
from ..sim.analysis.waveforms import DEFAULT_SYMBOLS
from ..sim.measurement import check_destination
from . import options
from .options import scenario_options
from .options.rig_options import add_rig_arguments, chosen_rig


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = parser.add_subparsers(required=True, metavar="KIND")

    def add_kind(name: str, analysis: Any, text: str) -> argparse.ArgumentParser:
        kind = kinds.add_parser(name, help=text, description=f"Measures {text}.")
        kind.set_defaults(analysis=analysis)
        return kind

    exit_chart = add_kind(
        "exit", sim.exit_chart, "the EXIT curves of equalizer and decoder, and the real trajectory"
    )
    scenario_options.add_level_arguments(exit_chart)
    options.add_integer(exit_chart, "--points", "on the equalizer's curve (default 11)")

    rate = add_kind(
        "rate", sim.achievable_rate, "the bit rate with an ideal code against SNR, beside capacity"
    )
    scenario_options.add_level_arguments(rate, snr_only=True)
    filled = "sets each link's baud to fill it; SNR is then in 3 kHz"
    options.add_number(rate, "--bandwidth", "HZ", filled)
    rate.add_argument(
        "--power", type=options.choice(POWERS), help="that SNR counts: mean (the default) or peak"
    )

    peaks = add_kind(
        "peaks", sim.peak_to_average, "how often the waveform's power is over each level"
    )
    spectrum = add_kind("spectrum", sim.spectrum, "the waveform's power spectrum")

    for kind in (exit_chart, rate, peaks, spectrum):
        receives = kind in (exit_chart, rate)
        if receives:
            options.add_integer(kind, "--superframes", "a point (default 4)")
            kind.set_defaults(progress=True)
        else:
            options.add_integer(kind, "--symbols", f"(default {DEFAULT_SYMBOLS})")
        options.add_integer(kind, "--seed", "sets data, fading and noise (default 0)")
        scenario_options.add_report_arguments(kind)
        scenario_options.add_scenario_arguments(kind, link_only=not receives)
        if receives:
            add_rig_arguments(kind, with_carrier=True)


def run(args: argparse.Namespace) -> int:
    for file in args.out:
        check_destination(file)
    taken = inspect.signature(args.analysis).parameters
    own = {name: each for name, each in vars(args).items() if name in taken and each is not None}
    rig = {"rig": chosen_rig(args)} if hasattr(args, "snr_db") else {}
    settings = {"level": "waveform"} | rig | scenario_options.scenario_settings(args)
    chart = args.analysis(sim.scenarios(**settings), **own)
    for file in args.out:
        chart.save(file)
    print(chart.to_json() if args.json else chart, flush=True)
    return 0
