# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that choose a channel: by name or file, by its paths, or by its taps."""

import pathlib
import re
from argparse import ArgumentTypeError
from typing import Any

from ...channel.measured import MeasuredChannel
from ...channel.profiles import PROFILE_NAMES, ChannelProfile, Path
from ...design.checks import check_choice
from ...design.parts import load_part
from .. import options

_NAMED = {"k": "k_factor", "phase": "phase", "spectrum": "spectrum"}
_LARGEST_FILE = 1 << 16  # bytes, of a profile's paths
DOPPLER_HELP = "in Hz: the largest shift on 3GPP's profiles, and the spread on those of HF"
DELAY_SPREAD_HELP = "RMS, in seconds, such as 300ns: all delays are scaled to it"


def _path(text: str) -> Path:
    delay, *items = text.split(",")
    named = dict(item.lower().partition("=")[::2] for item in items if "=" in item)
    others = [item for item in items if "=" not in item]
    match = re.fullmatch(r"\s*(.*[\d.])\s*(ms|us|ns|s)?\s*", delay.lower())
    if not match or len(others) > 3:
        raise ArgumentTypeError(f"{text!r} is not DELAY_MS,GAIN_DB,SPREAD_HZ,SHIFT_HZ, as 2,-3,1,0")
    seconds = options.number(match[1]) / {"s": 1, "us": 1e6, "ns": 1e9}.get(match[2], 1e3)
    with options.as_usage_error():
        extras: dict[str, Any] = {}
        for key, value in named.items():
            name = _NAMED[check_choice("a path's extra setting", key, _NAMED)]
            extras[name] = value if name == "spectrum" else options.number(value)
        extras |= zip(("gain_db", "spread", "shift"), map(options.number, others), strict=False)
        return Path(seconds, **extras)


def _taps(text: str) -> list[complex]:
    plain = text.replace("\N{MINUS SIGN}", "-").replace(" ", "").lower().replace("i", "j")
    try:
        return [complex(each) for each in plain.strip("[]").split(",")]
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a list of taps, such as 1,0.5-0.2j") from None


def _read_profile(file: pathlib.Path) -> ChannelProfile:
    """Each line is a path, as --path takes it. The profile has the file's name."""
    with file.open(encoding="utf-8-sig", errors="replace") as source:
        text = source.read(_LARGEST_FILE + 1)
    paths = []
    for number, line in enumerate(text.splitlines(), 1):
        try:
            paths += [_path(path)] if (path := line.partition("#")[0].strip()) else []
        except ArgumentTypeError as error:
            raise ValueError(f"{file}, line {number}: {error!s:.200}") from None
    if not paths or len(text) > _LARGEST_FILE:
        raise ValueError(f"{file} must hold 1 to 256 paths, one a line, such as 50ns,-3,10")
    return ChannelProfile(paths, file.name if file.stem.lower() in PROFILE_NAMES else file.stem)


def named_channel(text: str) -> Any:
    """A profile's name, paths in FILE.txt, FILE.py:NAME, or a measured channel in FILE.npz."""
    if text.lower().endswith(".txt"):
        return _read_profile(pathlib.Path(text))
    if text.lower().endswith(".npz"):
        return MeasuredChannel.load(text)
    part = load_part(text)
    return part if callable(part) else check_choice("the channel profile", text, PROFILE_NAMES)


def add_path_arguments(group: Any, spacing: str = "sample") -> None:
    group.add_argument(
        "--path",
        type=_path,
        action="append",
        metavar="MS,DB,HZ,HZ",
        help="a path's delay, gain, Doppler spread and shift, of which the last may be left out; "
        "then any of k=RICIAN_K, phase=DEGREES and spectrum=jakes; repeat it for each path",
    )
    group.add_argument(
        "--taps", type=_taps, metavar="LIST", help=f"fixed complex taps, one {spacing} apart"
    )
