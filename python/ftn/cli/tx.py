# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends a file as one burst, to a recording or a radio.

  gr_ftn tx photo.jpg burst.wav --mode hf-4000
  gr_ftn tx photo.jpg burst.wav --bandwidth 2300
  gr_ftn tx photo.jpg burst.cf32 --rate 48k
  gr_ftn tx photo.jpg uhd:serial=31ABCDE --frequency 2.45G --baud 100k --gain 10
  gr_ftn tx photo.jpg audio:plughw:1,0 --ptt localhost:4532

A .wav or .flac is audio around 1800 Hz; .cf32, .cs16, .cu8 and .sigmf-meta are IQ. - is standard
input or output.
"""

import json
from argparse import ArgumentParser, Namespace

from ..air import LADDER, MODES, Mode
from ..air.formats.modcods import FRAMES
from ..radios.transmit_file import transmit_file
from ..recordings.sink import describe_faults
from . import endpoints, options
from .options import radio_options, recording_options
from .options.recording_options import say

_FAULTS = ("underflows", "late_packets", "lost_packets")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("input", metavar="FILE", help="what to send")
    parser.add_argument("output", metavar="OUT", help="a recording to write, or a radio")
    parser.add_argument(
        "--mode",
        type=options.choice(MODES + LADDER),
        default=Mode.name,
        metavar="NAME",
        help="hf-100 to hf-15000, or any other that gr_ftn modes lists (default %(default)s)",
    )
    parser.add_argument(
        "--code-rate",
        default=Mode.code_rate,
        metavar="R",
        help="of the ftn- and nyquist- modes: 1/2 or 3/4 (default %(default)s)",
    )
    parser.add_argument(
        "--preset",
        type=options.choice(FRAMES),
        default=Mode.preset,
        metavar="NAME",
        help=f"their frame: {', '.join(FRAMES)} (default %(default)s)",
    )
    span = "0.1 to 12, at 2400 Bd (default %(default)s)"
    options.add_number(parser, "--interleaver", "SECONDS", span, Mode.interleaver)
    radio_options.add_signal_options(
        parser, "the sample rate (default 48k for audio, 9600 for an IQ recording, 1M for an SDR)"
    )
    for flag, where in (("--lead-in", "before"), ("--tail", "after")):
        text = f"a warble {where} the burst, for a rig's VOX to cut (default 0)"
        options.add_number(parser, flag, "SECONDS", text, 0.0)
    recording_options.add_reporting(parser)
    endpoints.add_sink_options(parser)


def run(args: Namespace) -> int:
    recording_options.check_reporting(args)
    mode = Mode(args.mode, args.code_rate, args.preset, args.interleaver)
    sent = transmit_file(
        args.input,
        args.output,
        mode,
        lead_in=args.lead_in,
        tail=args.tail,
        progress=True,
        **endpoints.given_options(args),
    )
    size, faults = sent.bits // 8, {}
    if sent.faults is not None:
        say(describe_faults(sent.faults, "underflows"))
        faults = {name: sent.faults[name] for name in _FAULTS}
    if args.json:
        result = {"bytes": size, "samples": sent.samples, "rate": sent.rate, "iq": sent.iq}
        print(json.dumps({"mode": mode.name, "seconds": sent.seconds} | result | faults))
    else:
        say(f"{size} bytes in {mode.name}: {sent}")
    return int(any(faults.values()))
