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
from .options.rig_options import add_rig_arguments, chosen_rig
from .options.scenario_options import (
    add_report_arguments,
    add_scenario_arguments,
    scenario_settings,
)
from .simulate import SNR_HELP

_COUNT: dict[str, Any] = {"type": options.integer, "metavar": "N"}
_LEVELS: dict[str, Any] = {"type": options.numbers, "action": "extend", "metavar": "LIST"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = parser.add_subparsers(required=True, metavar="KIND")

    def add_kind(name: str, analysis: Any, text: str) -> argparse.ArgumentParser:
        kind = kinds.add_parser(name, help=text, description=f"Measures {text}.")
        kind.set_defaults(analysis=analysis)
        return kind

    exit_chart = add_kind(
        "exit", sim.exit_chart, "the EXIT curves of equalizer and decoder, and the real trajectory"
    )
    level = exit_chart.add_mutually_exclusive_group(required=True)
    level.add_argument("--ebn0", dest="ebn0_db", help="Eb/N0 in dB", **_LEVELS)
    level.add_argument("--snr", dest="snr_db", help=SNR_HELP, **_LEVELS)
    exit_chart.add_argument("--points", help="on the equalizer's curve (default 11)", **_COUNT)

    rate = add_kind(
        "rate", sim.achievable_rate, "the bit rate with an ideal code against SNR, beside capacity"
    )
    rate.add_argument("--snr", dest="snr_db", required=True, help=SNR_HELP, **_LEVELS)
    rate.add_argument(
        "--bandwidth",
        type=options.number,
        metavar="HZ",
        help="sets each link's baud to fill it; SNR is then in 3 kHz",
    )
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
            kind.add_argument("--superframes", help="a point (default 4)", **_COUNT)
            kind.set_defaults(progress=True)
        else:
            kind.add_argument("--symbols", help=f"(default {DEFAULT_SYMBOLS})", **_COUNT)
        kind.add_argument("--seed", help="sets data, fading and noise (default 0)", **_COUNT)
        add_report_arguments(kind)
        add_scenario_arguments(kind, link_only=not receives)
        if receives:
            add_rig_arguments(kind, with_carrier=True)


def run(args: argparse.Namespace) -> int:
    for file in args.out:
        check_destination(file)
    taken = inspect.signature(args.analysis).parameters
    own = {name: each for name, each in vars(args).items() if name in taken and each is not None}
    rig = {"rig": chosen_rig(args)} if hasattr(args, "snr_db") else {}
    chart = args.analysis(
        sim.scenarios(**{"level": "waveform"} | rig | scenario_settings(args)), **own
    )
    for file in args.out:
        chart.save(file)
    print(chart.to_json() if args.json else chart, flush=True)
    return 0
