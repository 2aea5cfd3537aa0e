# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures BER and channel MSE over a sweep of settings.

Settings take lists (bpsk,qpsk) and ranges (8:0.5:11), and every combination is run on the same
channel draws. If it is interrupted, the same command resumes. For example:

  gr_ftn simulate --channel model1 --ebn0 6:0.5:11 --receiver paper,adaptive --out ber.png
"""

import argparse
import logging
from collections.abc import Callable, Iterable
from typing import Any

from ..design.constellations import CONSTELLATIONS
from ..design.convolutional import PUNCTURING
from ..design.link import CODES, FRAME_PRESETS, Link
from ..design.parts import load_part
from ..design.profiles import PROFILE_NAMES
from ..modem.equalizers import EQUALIZERS
from ..modem.estimators import ESTIMATORS
from ..modem.interpolation import INTERPOLATIONS
from ..progress import notify
from ..sim import Results, Scenario, scenarios, sweep
from ..sim.plan import DEFAULT_BITS, DEFAULT_ERRORS, LEAST_BAD_TRIALS
from ..sim.scenario import CSI_MODES, LEVELS, RECEIVERS
from . import options
from .channel_options import add_path_arguments, named_channel


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _integers(text: str) -> list[int]:
    if ":" in text:
        return [options.integer(repr(value)) for value in options.numbers(text)]
    return [options.integer(item) for item in text.split(",")]


def _generators(text: str) -> list[tuple[int, ...]]:
    try:
        return [tuple(int(each, 16) for each in pair.split(":")) for pair in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a pair in hex, such as 5b:79") from None


def _scheduler(address: str) -> str:
    # Dask logs tracebacks of the failures that the command reports in one line.
    logging.disable(logging.CRITICAL)
    return address.strip()


def _one_of(names: Iterable[str], default: str) -> str:
    return f"{', '.join(names)} (default {default})"


_OWN = "FILE.py:NAME"
# By setting: how it is typed, and its help.
_Settings = dict[str, tuple[Callable[[str], Any], str]]
_SCENARIO: _Settings = {
    "channel": (_names, _one_of([*PROFILE_NAMES, _OWN, "MEASURED.npz"], str(Scenario.channel))),
    "level": (_names, _one_of(LEVELS, Scenario.level)),
    "receiver": (_names, _one_of(RECEIVERS, Scenario.receiver)),
    "estimator": (_names, _one_of([*ESTIMATORS, _OWN], "is the receiver's own")),
    "equalizer": (_names, _one_of([*EQUALIZERS, _OWN], Scenario.equalizer)),
    "csi": (_names, _one_of(CSI_MODES, Scenario.csi)),
    "iterations": (_integers, "turbo passes after the first (default: the receiver's own)"),
    "interpolation": (_names, _one_of(INTERPOLATIONS, "hold on models 2 and 3, else linear")),
}
_LINK: _Settings = {
    "tau": (options.numbers, f"symbol spacing in units of T, 0.5 to 1 (default {Link.tau})"),
    "rolloff": (options.numbers, f"of the pulse (default {Link.rolloff})"),
    "baud": (options.numbers, f"1/T in Hz (default {Link.baud:g})"),
    "modulation": (_names, _one_of(CONSTELLATIONS, Link.modulation)),
    "code": (_names, _one_of([*CODES, _OWN], Link.code)),
    "code_rate": (_names, _one_of(PUNCTURING, Link.code_rate)),
    "frames": (_integers, f"in a superframe, which is one codeword (default {Link.frames})"),
    "preset": (_names, "the frame: " + _one_of(FRAME_PRESETS, "standard")),
    "pilot": (_names, "optimal, nyquist or HEX, each after an optional qpsk: (default optimal)"),
    "pilot_length": (_integers, f"symbols (default {Link.pilot_length}, or the preset's)"),
    "data_length": (_integers, f"symbols (default {Link.data_length}, or the preset's)"),
    "channel_taps": (_integers, "for the LSSE estimator (default: 2.1 ms; 9 on model3)"),
    "isi_taps": (_integers, f"length of the ISI model (default {Link.isi_taps})"),
    "isi_floor": (options.numbers, f"added to the folded spectrum (default {Link.isi_floor})"),
    "generators": (_generators, "of the code, in hex (default 5b:79)"),
    "interleaver_seed": (_integers, f"chooses the permutation (default {Link.interleaver_seed})"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    level = parser.add_mutually_exclusive_group(required=True)
    many: dict[str, Any] = {"action": "extend", "metavar": "LIST"}
    level.add_argument("--ebn0", type=options.numbers, help="Eb/N0 in dB", **many)
    level.add_argument("--snr", type=options.numbers, help="SNR in 3 kHz, in dB", **many)
    for title, settings in (("channel and receiver", _SCENARIO), ("link", _LINK)):
        group = parser.add_argument_group(title)
        for name, (kind, text) in settings.items():
            flag = "--" + name.replace("_", "-")
            group.add_argument(flag, type=kind, help=text, metavar="LIST")
            if name == "channel":
                add_path_arguments(group, "symbol")

    group = parser.add_argument_group("a point ends at the first of")
    count: dict[str, Any] = {"type": options.integer, "metavar": "N"}
    group.add_argument("--superframes", help="on its own: exactly this many", **count)
    group.add_argument(
        "--bits", help=f"data bits (without --superframes: {DEFAULT_BITS:.0e})", **count
    )
    group.add_argument(
        "--errors",
        help=f"bit errors, from {LEAST_BAD_TRIALS} trials or more "
        f"(without the other two: {DEFAULT_ERRORS})",
        **count,
    )

    group = parser.add_argument_group("running")
    group.add_argument(
        "--consecutive", help="superframes in a trial (default: 25,000 symbols or more)", **count
    )
    add_running_arguments(group)
    group.add_argument("--json", action="store_true", help="print JSON instead of the table")
    group.add_argument(
        "--out",
        action="extend",
        nargs="+",
        default=[],
        metavar="FILE",
        help="also write .json or .csv, or a plot as .png, .svg or .pdf",
    )


def add_running_arguments(group: Any) -> None:
    """Those of every command that runs sweeps."""
    count: dict[str, Any] = {"type": options.integer, "metavar": "N"}
    group.add_argument("--seed", default=0, help="sets data, fading and noise (default 0)", **count)
    group.add_argument("--jobs", help="worker processes (default: all cores)", **count)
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


def run(args: argparse.Namespace) -> int:
    given = {name: getattr(args, name) for name in _SCENARIO | _LINK}
    for name in ("estimator", "equalizer", "code"):
        given[name] = given[name] and [load_part(text) for text in given[name]]
    spelt_out = filter(None, (args.path, args.taps))
    given["channel"] = [*map(named_channel, args.channel or ()), *spelt_out] or None

    def show(results: Results) -> None:
        print(results.to_json() if args.json else results, flush=True)

    chosen = scenarios(**{name: values for name, values in given.items() if values is not None})
    if any(s.level == "symbol" and s.link.tau * (1 + s.link.rolloff) < 0.94 for s in chosen):
        notify(
            "note: at so low a tau, level symbol carries signal where the real pulse has none, "
            "and its BER is far too low; check it with --level waveform"
        )
    sweep(
        chosen,
        ebn0_db=args.ebn0,
        snr_db=args.snr,
        superframes=args.superframes,
        bits=args.bits,
        errors=args.errors,
        consecutive=args.consecutive,
        out=[*args.out, show],
        **running_settings(args),
    )
    return 0
