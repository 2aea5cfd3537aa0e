# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a two-way link that delivers every byte: for files, Winlink clients or KISS.

  gr_ftn station N0CALL audio:plughw:1,0 --ptt localhost --inbox received
  gr_ftn station N1CALL audio:plughw:1,0 --ptt localhost --to N0CALL --send photo.jpg
  gr_ftn station N0CALL audio:plughw:1,0 --ptt localhost --vara --kiss

With no radio, run mkfifo up down, and then these in two terminals:

  gr_ftn station N0CALL up down --inbox received
  gr_ftn station N1CALL down up --to N0CALL --send photo.jpg

The signal is not VARA's. Nothing is encrypted or authenticated.
"""

import json
from argparse import ArgumentParser, Namespace
from functools import partial

from ..air import LADDER
from ..design.bandwidths import BANDWIDTHS
from ..recordings.formats import RAW_FORMATS
from ..recordings.sink import describe_faults
from ..stations import RunningStation
from ..stations.ports import kiss, vara
from ..stations.ports.sockets import LOOPBACK
from ..stations.settings import StationSettings
from ..stopping import INTERRUPTED, StopRequest
from . import endpoints, options
from .options import radio_options, recording_options
from .status_line import StatusLine


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("call", metavar="CALL", help="this station's call sign")
    add("input", metavar="IN", help="a radio, or a pipe that brings what is heard")
    add("output", metavar="OUT", nargs="?", help="a pipe, or another radio, for what is sent")
    add(
        "--bandwidth",
        type=recording_options.bandwidth,
        default=2300,
        metavar="HZ",
        help=f"{', '.join(map(str, BANDWIDTHS))}: the same at both ends (default %(default)s)",
    )
    add("--morse", action="store_true", help="also send the call sign in Morse")
    add("--ignore-busy", action="store_true", help="call even if the channel seems busy")
    add("--duration", type=options.number, metavar="SECONDS", help="stop after so long")
    recording_options.add_reporting(parser)

    group = parser.add_argument_group("uses", "Give one of the first three, or --kiss, or both.")
    add, add_one = group.add_argument, group.add_mutually_exclusive_group().add_argument
    add_one("--send", nargs="+", action="extend", metavar="FILE", help="send these, and stop")
    add_one("--inbox", metavar="FOLDER", help="answer calls, and put their files there")
    for adder, flag, usual, text in (
        (add_one, "--vara", vara.USUAL_PORT, "serve a Winlink client on this port and the next"),
        (add, "--kiss", kiss.USUAL_PORT, "serve unconnected packets on this port"),
    ):
        help = f"{text} (default {usual})"
        adder(flag, type=options.integer, nargs="?", const=usual, metavar="PORT", help=help)
    add("--to", metavar="CALL", help="the station that --send calls")
    add("--size-limit", type=options.integer, metavar="BYTES", help="in --inbox (default 20M)")
    mode = options.choice(LADDER)
    add("--kiss-mode", type=mode, metavar="NAME", help="of KISS packets (default hf-1000)")
    help = f"of the ports (default {LOOPBACK}): whoever reaches them can key the radio"
    add("--bind", metavar="ADDRESS", help=help)
    _add_radio_options(parser)


def _add_radio_options(parser: ArgumentParser) -> None:
    add_number = partial(options.add_number, parser)
    add_number("--rate", "HZ", "default 48k for audio, 9600 for IQ in a pipe, 1M for an SDR")
    add_number("--carrier", "HZ", "the signal's centre in audio (default by --bandwidth) or in IQ")
    radio_options.add_keying(parser)
    add_number("--ptt-tail", "SECONDS", "the key stays so long after the signal (default 0.1)")
    add_number("--lead-in", "SECONDS", "a warble before each transmission, for a VOX to cut")
    parser.add_argument(
        "--format",
        type=recording_options.format_name,
        help=f"in the pipes: {', '.join(RAW_FORMATS)} (default cf32); the last two are audio",
    )
    parser.add_argument("--fast", action="store_true", help="let pipes outrun real time")
    endpoints.add_duplex_options(parser)


def _describe_state(station: RunningStation) -> str:
    status = station.link.status
    if not station.seconds:
        return "waiting for samples"
    state = "with" if status.state == "connected" else status.state
    parts = ["TX" if station.keyed else "RX", f"{state} {status.peer or ''}".strip()]
    if status.state in ("connected", "closing"):
        snr = None if status.snr_db is None else f"SNR {status.snr_db:.0f} dB"
        parts += filter(None, [status.mode, snr, f"{status.bit_rate:.0f} bit/s"])
        if progress := station.progress:
            name, done, size = progress
            parts.append(f"{done * 100 // max(size, 1)}% of {name}")
        else:
            parts.append(f"{status.delivered} bytes out, {status.received} in")
    elif status.busy:
        parts.append("the channel is busy")
    return ", ".join(filter(None, [*parts, describe_faults(station.faults)]))


def run(args: Namespace) -> int:
    if all(getattr(args, name) is None for name in ("send", "inbox", "vara", "kiss")):
        raise ValueError("say what it is for: --send, --inbox, --vara or --kiss")
    recording_options.check_reporting(args)
    given = {name: value for name, value in vars(args).items() if name in StationSettings.names()}
    line, stop, failure = StatusLine(), StopRequest(), None

    def note(seconds: float, text: str) -> None:
        line.clear()
        recording_options.say(f"{seconds:7.1f} s  {text}")

    with stop:
        with stop.waiting():
            station = RunningStation(on_note=note, **given)
        with station:
            try:
                while not stop.asked and station.step():
                    if line.is_due:
                        line.show(station.seconds, _describe_state(station))
            except (OSError, ValueError) as error:
                failure = error
    line.clear()
    summary = station.summary()
    if args.json:
        print(json.dumps(summary))
    if failure:
        raise failure
    if all(each["delivered"] for each in summary["sent"]):
        return 0
    return INTERRUPTED if stop.asked else 1
