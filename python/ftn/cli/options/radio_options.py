# SPDX-License-Identifier: GPL-3.0-or-later
"""The options for radios, shared by the commands."""

import re
import time
from argparse import ArgumentParser, ArgumentTypeError
from datetime import datetime, timezone

from ...radios.rigctld import USUAL_PORT
from .. import options
from .recording_options import add_width_options


def _start_time(text: str) -> float:
    try:
        return options.number(text) + (time.time() if text.strip().startswith("+") else 0)
    except ArgumentTypeError:
        pass
    try:
        moment = datetime.fromisoformat(text.strip().upper().replace("Z", "+00:00"))
    except ValueError:
        raise ArgumentTypeError(
            f"{text!r} is not +SECONDS, a UTC time such as 2030-01-31T12:00:00, or a Unix time"
        ) from None
    return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()


def _rigctld_address(text: str) -> tuple[str, int]:
    found = re.fullmatch(r"([\w.-]*?|\[[\w:.%]+\])(?:(?:^|:)([0-9]{1,5}))?", text.strip())
    if not (found and found[0] and 0 < int(found[2] or USUAL_PORT) < 1 << 16):
        raise ArgumentTypeError(f"{text!r} is not HOST:PORT, such as localhost:{USUAL_PORT}")
    return found[1].strip("[]") or "localhost", int(found[2] or USUAL_PORT)


def add_keying(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--ptt",
        "--rigctld",
        type=_rigctld_address,
        metavar="HOST:PORT",
        help=f"key the rig through Hamlib's rigctld there, such as localhost:{USUAL_PORT}",
    )


def add_signal_options(parser: ArgumentParser, rate_help: str) -> None:
    options.add_number(parser, "--rate", "HZ", rate_help)
    add_width_options(parser)
    where = "the signal's centre in audio (default 1800, or by --bandwidth) or in IQ (default 0)"
    options.add_number(parser, "--carrier", "HZ", where)


def add_radio_options(parser: ArgumentParser, duplex: bool = False) -> None:
    group = parser.add_argument_group(
        "radios", "A radio is named uhd:ARGS, soapy:driver=NAME,ARGS or audio:NAME."
    )
    add, number = group.add_argument, options.number
    add("--frequency", "--freq", type=number, metavar="HZ", help="of the signal's centre")
    for end in ("tx-", "rx-") if duplex else ("",):
        add(f"--{end}gain", type=number, metavar="DB", help="default: as the driver leaves it")
        add(f"--{end}antenna", metavar="NAME", help="such as TX/RX or RX2")
    add("--subdev", metavar="SPEC", help="a USRP's daughterboard, such as A:0 or B:AB")
    add("--lo-offset", type=number, metavar="HZ", help="moves the radio's DC spur off the signal")
    add("--clock-source", metavar="NAME", help="internal, external or gpsdo")
    add("--time-source", metavar="NAME", help="of a USRP's pulse per second: external or gpsdo")
    add("--start-time", type=_start_time, metavar="WHEN", help="+SECONDS, or a UTC date and time")
