# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends a file as one burst, to a recording or a radio.

  gr_ftn tx photo.jpg burst.wav --mode hf-4000
  gr_ftn tx photo.jpg burst.wav --bandwidth 2300
  gr_ftn tx photo.jpg burst.cf32 --rate 48k
  gr_ftn tx photo.jpg uhd:serial=31ABCDE --frequency 7.1M --gain 10
  gr_ftn tx photo.jpg audio:plughw:1,0 --ptt localhost:4532

A .wav or .flac is audio around 1800 Hz; .cf32, .cs16, .cu8 and .sigmf-meta are IQ. - is standard
input or output.
"""

import itertools
import json
import os
from argparse import ArgumentParser, Namespace

from ..air import LADDER, MODES, MOST_PAYLOAD_BYTES, Mode, Transmitter
from ..air.formats.modcods import FRAMES
from ..design.checks import check_number
from ..radios.endpoints import open_sink
from ..radios.settings import is_radio
from ..radios.vox import warble
from ..recordings.recording import read_pieces
from ..recordings.sink import Label
from ..recordings.streams import open_input, refuse_overwriting
from . import endpoints, options
from .options import radio_options, recording_options
from .options.recording_options import say

_FAULTS = ("underflows", "late_packets", "lost_packets")
_LONGEST_WARBLE = 10  # seconds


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
    parser.add_argument(
        "--interleaver",
        type=options.number,
        default=Mode.interleaver,
        metavar="SECONDS",
        help="0.1 to 12, at 2400 Bd (default %(default)s)",
    )
    radio_options.add_signal_options(
        parser, "the sample rate (default 48k for audio, 9600 for an IQ recording, 1M for an SDR)"
    )
    for flag, where in (("--lead-in", "before"), ("--tail", "after")):
        parser.add_argument(
            flag,
            type=options.number,
            default=0.0,
            metavar="SECONDS",
            help=f"a warble {where} the burst, for a rig's VOX to cut (default 0)",
        )
    recording_options.add_reporting(parser)
    endpoints.add_sink_options(parser)


def _read_payload(name: str) -> bytes:
    with open_input(name) as stream:
        if os.fstat(stream.fileno()).st_size <= MOST_PAYLOAD_BYTES:
            payload = b"".join(read_pieces(stream, MOST_PAYLOAD_BYTES + 1))
            if len(payload) <= MOST_PAYLOAD_BYTES:
                return payload
    raise ValueError(f"{name}: a burst holds at most {MOST_PAYLOAD_BYTES} bytes: split the file")


def run(args: Namespace) -> int:
    recording_options.check_reporting(args)
    mode = Mode(args.mode, args.code_rate, args.preset, args.interleaver)
    mode.link(args.baud)  # refuses a bad --baud before anything is opened
    check_number("--lead-in", args.lead_in, 0, _LONGEST_WARBLE)
    check_number("--tail", args.tail, 0, _LONGEST_WARBLE)
    if not is_radio(args.output):
        refuse_overwriting(args.input, args.output)
    payload = _read_payload(args.input)
    with open_sink(args.output, endpoints.chosen_settings(args)) as sink:
        transmitter, placement = Transmitter(sink.rate, args.baud, mode), sink.placement
        placement.check(sink.rate, transmitter.bandwidth)
        lengths = [round(seconds * sink.rate) for seconds in (args.lead_in, args.tail)]
        lead_in, tail = (warble(each, sink.rate, args.baud, transmitter.power) for each in lengths)
        length = transmitter.burst_length(len(payload)) + sum(lengths)
        what = f"One {mode.name} burst at {args.baud:g} Bd, centred on {placement.carrier:g} Hz"
        sink.send(itertools.chain(lead_in, transmitter.burst(payload), tail), length, Label(what))
    seconds, faults = length / sink.rate, {}
    if sink.faults is not None:
        say(sink.describe_faults())
        faults = {name: sink.faults[name] for name in _FAULTS}
    if args.json:
        result = {"bytes": len(payload), "samples": length, "rate": sink.rate, "iq": placement.iq}
        print(json.dumps({"mode": mode.name, "seconds": seconds} | result | faults))
    else:
        signal = f"{'IQ' if placement.iq else 'audio'} at {sink.rate:.10g} Hz"
        say(f"{len(payload)} bytes in {mode.name}: {seconds:.2f} s of {signal}")
    return int(any(faults.values()))
