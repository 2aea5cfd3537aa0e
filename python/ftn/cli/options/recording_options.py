# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that say what a recording holds, shared by tx, rx and channel."""

import sys
from argparse import Action, ArgumentParser, ArgumentTypeError, Namespace
from typing import Any

from ...design.bandwidths import BANDWIDTHS, check_bandwidth
from ...design.link import HF_BAUD
from ...recordings.formats import FORMATS, SPELLINGS
from ...recordings.sample_types import SAMPLE_TYPES
from ...text import printable
from .. import options


class _SetBaud(Action):
    def __call__(self, parser: ArgumentParser, args: Namespace, value: Any, *_: Any) -> None:  # type: ignore[override]
        setattr(args, self.dest, value)
        args.baud = check_bandwidth(value).baud if self.dest == "bandwidth" else value
        args.baud_is_given = True


def bandwidth(text: str) -> float:
    with options.as_usage_error("bandwidth"):
        check_bandwidth(width := options.number(text))
    return width


def add_width_options(parser: ArgumentParser) -> None:
    """Either sets args.baud."""
    parser.set_defaults(baud_is_given=False)
    either = parser.add_mutually_exclusive_group()
    either.add_argument(
        "--bandwidth",
        type=bandwidth,
        action=_SetBaud,
        metavar="HZ",
        help=f"{', '.join(map(str, BANDWIDTHS))}: a baud and a carrier that fit a rig's filter "
        "(tx sends the widest by default, and rx looks for all)",
    )
    either.add_argument(
        "--baud",
        type=options.number,
        action=_SetBaud,
        default=HF_BAUD,
        help="for any other width, which is 1.35 times this (default 2400)",
    )


def _channel(text: str) -> int:
    number = {"left": 1, "right": 2}.get(text.strip().lower()) or options.integer(text)
    if number < 1:
        raise ArgumentTypeError("channels are left, right, or a number from 1")
    return number - 1


def format_name(text: str) -> str:
    return SPELLINGS.get(text.strip().lower().removesuffix("_le")) or options.choice(FORMATS)(text)


def add_format(parser: ArgumentParser, flag: str, of: str) -> None:
    names = [name for name, each in FORMATS.items() if each.sample_types or of == "IN"]
    parser.add_argument(
        flag,
        type=format_name,
        metavar="FORMAT",
        help=f"of {of}, if its name does not tell: {', '.join(names)}",
    )


def add_kind(parser: ArgumentParser, of: str) -> None:
    kind = parser.add_mutually_exclusive_group()
    for flag, is_iq, text in (("--iq", True, "I and Q"), ("--audio", False, "audio")):
        kind.add_argument(
            flag, dest="iq", action="store_const", const=is_iq, help=f"{of} holds {text}"
        )


def add_input_options(parser: ArgumentParser) -> None:
    add_format(parser, "--format", "IN")
    add_kind(parser, "IN")
    parser.add_argument(
        "--channel", type=_channel, metavar="N", help="the one to use: left, right, or 1, 2, ..."
    )


def add_sample_type(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--sample-type",
        type=options.choice(SAMPLE_TYPES),
        metavar="TYPE",
        help="in a WAV, FLAC or SigMF output: s16, s24, s32 or f32",
    )


def add_reporting(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def check_reporting(args: Namespace) -> None:
    if args.json and args.output == "-":
        raise ValueError("--json and an output of - both need standard output: name a file")


def say(text: str) -> None:
    """Standard output is kept for samples, data and results."""
    print(*map(printable, text.split("\n")), sep="\n", file=sys.stderr, flush=True)
