# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that choose links, channels and receivers. Each takes a list."""

import argparse
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ...channel.profiles import PROFILE_NAMES
from ...design.checks import check_integer
from ...design.constellations import CONSTELLATIONS
from ...design.convolutional import CODE_RATES, USUAL_GENERATORS
from ...design.link import CODES, FRAME_PRESETS, LINK_PARTS, Link
from ...design.number_lists import as_numbers
from ...design.parts import load_part
from ...modem.equalizers import EQUALIZERS
from ...modem.estimators import ESTIMATORS
from ...modem.interpolation import INTERPOLATIONS
from ...sim import Scenario
from ...sim.scenario import CSI_MODES, LEVELS, RECEIVERS
from .. import options
from .channel_options import DELAY_SPREAD_HELP, DOPPLER_HELP, add_path_arguments, named_channel

_LARGEST_FILE = 1 << 16  # bytes, of points or a pilot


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


def _usual_generators(text: str) -> list[tuple[int, int]]:
    with options.as_usage_error():
        return [USUAL_GENERATORS[check_integer("it", each, 3, 7)] for each in _integers(text)]


def _names_or_points(text: str) -> list[Any]:
    """Numbers alone, with commas between them or not, are one list of points."""
    names = _names(text)
    is_hex = all(name.isdecimal() and len(name) > 3 for name in names)
    if not is_hex and re.fullmatch(r"[^ ,]+( *, *[^ ,]+)+|\[.*\]", text.strip()):
        with options.as_usage_error():
            if (points := as_numbers("it", text)) is not None:
                return [points]
    return [_read(name) if name.lower().endswith((".npy", ".txt")) else name for name in names]


def _read(file: str) -> Any:
    try:
        if Path(file).stat().st_size > _LARGEST_FILE:
            raise ValueError
        if file.lower().endswith(".npy"):
            points = as_numbers("it", np.load(file, mmap_mode="r", allow_pickle=False))
        else:
            points = _from_text(Path(file).read_bytes())
    except OSError as error:
        raise argparse.ArgumentTypeError(f"{file}: {error.strerror}") from None
    except (ValueError, EOFError):
        points = None
    if points is None:
        raise argparse.ArgumentTypeError(
            f"{file} must hold up to 256 finite complex numbers, such as 0.7-0.7j, one a line"
        )
    return points


def _from_text(data: bytes) -> Any:
    """Two columns could be real and imaginary parts, or a decimal comma, so they are refused."""
    text = data.decode("utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
    lines = [line for each in text.splitlines() if (line := each.partition("#")[0].strip())]
    points = as_numbers("it", " ; ".join(lines))
    return points if points is not None and len(lines) in (1, points.size) else None


def _one_of(names: Iterable[str], default: str) -> str:
    return f"{', '.join(names)} (default {default})"


_OWN = "FILE.py:NAME"
_POINTS = "'1 1j -1 ...', FILE.txt, FILE.npy"
# By setting: how it is typed, and its help.
_Settings = dict[str, tuple[Callable[[str], Any], str]]
_SCENARIO: _Settings = {
    "channel": (
        _names,
        _one_of([*PROFILE_NAMES, "PATHS.txt", _OWN, "MEASURED.npz"], str(Scenario.channel)),
    ),
    "doppler": (options.numbers, DOPPLER_HELP),
    "delay_spread": (options.in_seconds(options.numbers), DELAY_SPREAD_HELP),
    "offset": (options.numbers, "of the carrier, in Hz (default 0; random at levels air, stream)"),
    "clock_ppm": (options.numbers, "the sample clock's error (default: likewise)"),
    "level": (_names, _one_of(LEVELS, Scenario.level)),
    "receiver": (_names, _one_of([*RECEIVERS, _OWN], Scenario.receiver)),
    "estimator": (_names, _one_of([*ESTIMATORS, _OWN], "is the receiver's own")),
    "equalizer": (_names, _one_of([*EQUALIZERS, "bcjr:STATES", _OWN], Scenario.equalizer)),
    "csi": (_names, _one_of(CSI_MODES, Scenario.csi)),
    "iterations": (_integers, "turbo passes after the first (default: the receiver's own)"),
    "interpolation": (_names, _one_of(INTERPOLATIONS, "hold on models 2 and 3, else linear")),
}
_LINK: _Settings = {
    "tau": (options.numbers, f"symbol spacing in units of T, 0.35 to 1 (default {Link.tau})"),
    "rolloff": (options.numbers, f"of the pulse (default {Link.rolloff})"),
    "baud": (options.numbers, f"1/T in Hz (default {Link.baud:g})"),
    "modulation": (_names_or_points, _one_of([*CONSTELLATIONS, _POINTS], Link.modulation)),
    "code": (_names, _one_of([*CODES, "FILE.alist", _OWN], Link.code)),
    **{
        kind: (_names, _one_of([*LINK_PARTS[kind], _OWN], LINK_PARTS[kind][0]))
        for kind in ("precoder", "pulse", "transmitter")
    },
    "code_rate": (
        _names,
        _one_of(CODE_RATES, Link.code_rate) + "; 1 is uncoded. For ldpc, 0.01 to 0.9",
    ),
    "frames": (_integers, f"in a superframe, which is one codeword (default {Link.frames})"),
    "preset": (_names, "the frame: " + _one_of(FRAME_PRESETS, "standard")),
    "pilot": (
        _names_or_points,
        "optimal (the default), nyquist or HEX, each after an optional qpsk:; "
        f"or zadoff-chu[:ROOT], {_POINTS}",
    ),
    "pilot_length": (_integers, f"symbols, or 0 (default {Link.pilot_length}, or the preset's)"),
    "data_length": (_integers, f"symbols (default {Link.data_length}, or the preset's)"),
    "channel_taps": (_integers, "for the LSSE estimator (default: 2.1 ms; 9 on model3)"),
    "isi_taps": (_integers, f"length of the ISI model (default {Link.isi_taps})"),
    "isi_floor": (options.numbers, f"added to the folded spectrum (default {Link.isi_floor})"),
    "generators": (_generators, "of the code, in hex, such as 7:5 (default 5b:79)"),
    "interleaver_seed": (_integers, f"chooses the permutation (default {Link.interleaver_seed})"),
}


def add_setting(group: Any, name: str, text: str = "") -> None:
    kind, usual = (_SCENARIO | _LINK)[name]
    group.add_argument("--" + name.replace("_", "-"), type=kind, help=text or usual, metavar="LIST")


def add_scenario_arguments(parser: argparse.ArgumentParser, link_only: bool = False) -> None:
    for title, settings in (("channel and receiver", _SCENARIO), ("link", _LINK))[link_only:]:
        group = parser.add_argument_group(title)
        for name in settings:
            add_setting(group, name)
            if name == "channel":
                add_path_arguments(group, "symbol")
    group.add_argument(
        "--constraint-length",
        dest="generators",
        type=_usual_generators,
        metavar="LIST",
        help="3 to 7: sets the generators to the usual ones",
    )


def scenario_settings(args: argparse.Namespace) -> dict[str, Any]:
    """What add_scenario_arguments gathered, as the arguments of sim.scenarios."""
    given = {name: getattr(args, name, None) for name in _SCENARIO | _LINK}
    for name in ("receiver", "estimator", "equalizer", *LINK_PARTS):
        given[name] = [load_part(text) for text in given[name] or ()] or None
    spelt_out = filter(None, (getattr(args, name, None) for name in ("path", "taps")))
    given["channel"] = [*map(named_channel, given["channel"] or ()), *spelt_out] or None
    return {name: values for name, values in given.items() if values is not None}


def add_level_arguments(parser: argparse.ArgumentParser, snr_only: bool = False) -> None:
    """The levels that must be given, as the argument ebn0_db or snr_db."""
    group = parser if snr_only else parser.add_mutually_exclusive_group(required=True)
    many: dict[str, Any] = {"type": options.numbers, "action": "extend", "metavar": "LIST"}
    if not snr_only:
        group.add_argument("--ebn0", dest="ebn0_db", help="Eb/N0 in dB", **many)
    text = "in dB, by mean power in 1.25 times the baud: 3 kHz at 2400 Bd"
    group.add_argument("--snr", dest="snr_db", required=snr_only, help=text, **many)


def add_report_arguments(group: Any) -> None:
    """Where what was measured of the scenarios goes."""
    group.add_argument("--json", action="store_true", help="print JSON instead of the table")
    group.add_argument(
        "--out",
        action="extend",
        nargs="+",
        default=[],
        metavar="FILE",
        help="also write .json, .csv or .mat, or a plot as .png, .svg, .pdf or .eps",
    )
