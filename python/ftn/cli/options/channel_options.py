# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that choose a channel: by name or file, by its paths, or by its taps."""

import re
from argparse import ArgumentTypeError
from typing import Any

from ...channel.measured import MeasuredChannel
from ...channel.profiles import PROFILE_NAMES, Path
from ...design.checks import check_choice
from ...design.parts import load_part
from .. import options

_NAMED = {"k": "k_factor", "phase": "phase", "spectrum": "spectrum"}


def _path(text: str) -> Path:
    delay, *items = text.split(",")
    named = dict(item.lower().partition("=")[::2] for item in items if "=" in item)
    others = [item for item in items if "=" not in item]
    match = re.fullmatch(r"\s*(.*[\d.])\s*(ms|us|s)?\s*", delay.lower())
    if not match or len(others) > 3:
        raise ArgumentTypeError(f"{text!r} is not DELAY_MS,GAIN_DB,SPREAD_HZ,SHIFT_HZ, as 2,-3,1,0")
    seconds = options.number(match[1]) / {"s": 1, "us": 1e6}.get(match[2], 1e3)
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


def named_channel(text: str) -> Any:
    """A profile's name, FILE.py:NAME, or a measured channel in FILE.npz."""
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
