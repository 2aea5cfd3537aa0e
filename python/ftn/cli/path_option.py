# SPDX-License-Identifier: GPL-3.0-or-later
"""--path, which spells out a channel."""

import re
from argparse import ArgumentTypeError
from typing import Any

from ..design.profiles import Path
from . import options


def _path(text: str) -> Path:
    delay, *others = text.split(",")
    match = re.fullmatch(r"\s*(.*[\d.])\s*(ms|us|s)?\s*", delay.lower())
    if not match or len(others) > 3:
        raise ArgumentTypeError(f"{text!r} is not DELAY_MS,GAIN_DB,SPREAD_HZ,SHIFT_HZ, as 2,-3,1,0")
    seconds = options.number(match[1]) / {"s": 1, "us": 1e6}.get(match[2], 1e3)
    try:
        return Path(seconds, *map(options.number, others))
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None


def add_path_argument(group: Any) -> None:
    group.add_argument(
        "--path",
        type=_path,
        action="append",
        metavar="MS,DB,HZ,HZ",
        help="a path's delay, gain, Doppler spread and shift, of which the last may be left out; "
        "repeat it for each path",
    )
