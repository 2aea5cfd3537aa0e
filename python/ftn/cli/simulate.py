# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures BER and channel MSE over a sweep of settings.

Settings take lists (bpsk,qpsk) and ranges (8:0.5:11), and every combination is run on the same
channel draws. If it is interrupted, the same command resumes. For example:

  gr_ftn simulate --channel model1 --ebn0 6:0.5:11 --receiver paper,adaptive --out ber.png
"""

import argparse
import logging
from functools import partial
from typing import Any

from ..sim import Scenario, scenarios, sweep
from ..sim.running.plan import DEFAULT_BITS, DEFAULT_ERRORS, LEAST_BAD_TRIALS
from . import options
from .options import scenario_options
from .options.publishing import Publisher, add_publishing_arguments
from .options.rig_options import add_rig_arguments, chosen_rigs


def _scheduler(address: str) -> str:
    # Dask logs tracebacks of the failures that the command reports in one line.
    logging.disable(logging.CRITICAL)
    return address.strip()


def add_draw_arguments(parser: argparse.ArgumentParser) -> None:
    """The levels, and the options that chosen_scenarios reads."""
    scenario_options.add_level_arguments(parser)
    text = "by which SNR is set: mean (the default), or peak, which 0.01%% of the waveform exceeds"
    parser.add_argument("--power", type=lambda names: names.split(","), metavar="LIST", help=text)
    scenario_options.add_scenario_arguments(parser)
    add_rig_arguments(parser, with_carrier=True, lists=True)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_draw_arguments(parser)
    group = parser.add_argument_group("a point ends at the first of")
    add = partial(options.add_integer, group)
    add("--superframes", "on its own: exactly this many")
    add("--bits", f"data bits (without --superframes: {DEFAULT_BITS:.0e})")
    usual = f"without the other two: {DEFAULT_ERRORS}"
    add("--errors", f"bit errors, from {LEAST_BAD_TRIALS} trials or more ({usual})")

    group = parser.add_argument_group("running")
    length = "superframes in a trial (default: 25,000 symbols or more)"
    options.add_integer(group, "--consecutive", length)
    add_running_arguments(group)
    add_publishing_arguments(parser)


def add_running_arguments(group: Any) -> None:
    """Those of every command that runs sweeps."""
    options.add_integer(group, "--seed", "sets data, fading and noise (default 0)", 0)
    options.add_integer(group, "--jobs", "worker processes (default: all cores)")
    group.add_argument(
        "--scheduler", type=_scheduler, metavar="ADDRESS", help="run on this Dask cluster instead"
    )
    group.add_argument(
        "--no-resume", dest="resume", action="store_false", help="use and keep no checkpoints"
    )


def running_settings(args: argparse.Namespace) -> dict[str, Any]:
    """What add_running_arguments gathered, as keyword arguments."""
    names = ("seed", "jobs", "scheduler", "resume")
    return {name: getattr(args, name) for name in names} | {"progress": True}


def chosen_scenarios(args: argparse.Namespace) -> list[Scenario]:
    """A rig or a clock error needs a waveform, which is then the default level."""
    rigs = chosen_rigs(args)
    needs_waveform = any(rig.changes() for rig in rigs) or any(args.clock_ppm or ())
    usual = {"rig": rigs, "level": "waveform" if needs_waveform else "symbol"}
    usual["power"] = args.power or "mean"
    return scenarios(**usual | scenario_options.scenario_settings(args))


def run(args: argparse.Namespace) -> int:
    sweep(
        chosen_scenarios(args),
        ebn0_db=args.ebn0_db,
        snr_db=args.snr_db,
        superframes=args.superframes,
        bits=args.bits,
        errors=args.errors,
        consecutive=args.consecutive,
        out=Publisher(args),
        **running_settings(args),
    )
    return 0
