# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends a file as one burst, to a recording or a radio.

  gr_ftn tx photo.jpg burst.wav --mode ftn-16qam
  gr_ftn tx photo.jpg burst.cf32 --rate 48k
  gr_ftn tx photo.jpg uhd:serial=31ABCDE --frequency 7.1M --gain 10

A .wav or .flac is audio around 1800 Hz; .cf32, .cs16, .cu8 and .sigmf-meta are IQ. - is standard
input or output.
"""

import json
import os
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import numpy as np

from ..air import MODES, MOST_PAYLOAD_BYTES, Mode, Transmitter
from ..air.mode import FRAMES
from ..design.checks import check_number
from ..design.types import Reals
from ..progress import progress_bar
from ..radios.settings import is_radio
from ..recordings.baseband import Placement, Upconverter
from ..recordings.formats import FORMATS
from ..recordings.recording import Layout, read_pieces
from ..recordings.streams import open_input, refuse_overwriting
from ..recordings.writing import create_recording, output_format, output_type
from . import options, radio_options, recording_options
from .recording_options import default_rate, say

_FAULTS = ("underflows", "late_packets", "lost_packets")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("input", metavar="FILE", help="what to send")
    parser.add_argument("output", metavar="OUT", help="a recording to write, or a radio")
    parser.add_argument(
        "--mode",
        type=options.choice(MODES),
        default=Mode.name,
        help=f"{', '.join(MODES)} (default %(default)s)",
    )
    parser.add_argument(
        "--code-rate", default=Mode.code_rate, metavar="R", help="1/2 or 3/4 (default %(default)s)"
    )
    parser.add_argument(
        "--preset",
        type=options.choice(FRAMES),
        default=Mode.preset,
        metavar="NAME",
        help=f"the frame: {', '.join(FRAMES)} (default %(default)s)",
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
    parser.add_argument(
        "--amplitude",
        type=options.number,
        default=1.0,
        metavar="A",
        help="what no sample exceeds, as a share of full scale (default 1)",
    )
    recording_options.add_format(parser, "--format", "OUT")
    recording_options.add_kind(parser, "OUT")
    recording_options.add_sample_type(parser)
    recording_options.add_reporting(parser)
    radio_options.add_radio_options(parser)


def _read_payload(name: str) -> bytes:
    with open_input(name) as stream:
        if os.fstat(stream.fileno()).st_size <= MOST_PAYLOAD_BYTES:
            payload = b"".join(read_pieces(stream, MOST_PAYLOAD_BYTES + 1))
            if len(payload) <= MOST_PAYLOAD_BYTES:
                return payload
    raise ValueError(f"{name}: a burst holds at most {MOST_PAYLOAD_BYTES} bytes: split the file")


def _burst(
    args: Namespace, mode: Mode, payload: bytes, rate: float, placement: Placement
) -> tuple[Iterator[Reals], int]:
    """The frames, which are made as they are needed, and their number."""
    transmitter = Transmitter(rate, args.baud, mode)
    placement.check(rate, transmitter.bandwidth)
    converter, scale = Upconverter(placement, rate), np.float32(args.amplitude)
    frames = (converter.process(samples * scale) for samples in transmitter.burst(payload))
    return frames, transmitter.burst_length(len(payload))


def _record(args: Namespace, mode: Mode) -> dict[str, Any]:
    radio_options.refuse_radio_options(args)
    format = output_format(args.output, args.format)
    iq = FORMATS[format].iq
    if iq is None:
        iq = format == "sigmf" if args.iq is None else args.iq
    elif args.iq not in (None, iq):
        raise ValueError(f"{format} holds only {'IQ' if iq else 'audio'}: use WAV, FLAC or SigMF")
    if format != "sigmf":
        radio_options.refuse(args, ("frequency",), "is for radios and SigMF metadata")
    refuse_overwriting(args.input, args.output)
    rate = default_rate(iq, args.baud) if args.rate is None else args.rate
    placement = radio_options.asked_placement(args, iq)
    tuned = None
    if args.frequency is not None:
        tuned = check_number("--frequency", args.frequency, 0, 1e11) - placement.carrier
    layout = Layout(rate, 2 if iq else 1, output_type(format, args.sample_type), iq, tuned)

    payload = _read_payload(args.input)
    frames, length = _burst(args, mode, payload, rate, placement)
    description = f"One {mode.name} burst at {args.baud:g} Bd, centred on {placement.carrier:g} Hz"
    with (
        progress_bar("writing", shown=True) as report,
        create_recording(args.output, format, layout, description, length) as write,
    ):
        done = 0
        for block in frames:
            write(block)
            done += len(block)
            report(done / length, "")
    return {"bytes": len(payload), "samples": length, "rate": rate, "iq": iq}


def _transmit(args: Namespace, mode: Mode) -> dict[str, Any]:
    settings = radio_options.radio_settings(args, args.output, transmit=True)
    payload = _read_payload(args.input)
    from ..radios.devices import open_device
    from ..radios.driver_output import watching_drivers
    from ..radios.sending import send

    with watching_drivers() as counts:
        device = open_device(settings, transmit=True)
        placement = radio_options.radio_placement(args, device.carrier)
        frames, length = _burst(args, mode, payload, device.rate, placement)
        with (
            closing(send(settings, device, frames, length, counts)) as shares,
            progress_bar("sending", shown=True) as report,
        ):
            for share in shares:
                report(share, radio_options.describe_faults(counts, "underflows"))
    say(radio_options.describe_faults(counts, "underflows"))
    faults = {name: counts[name] for name in _FAULTS}
    return {
        "bytes": len(payload),
        "samples": length,
        "rate": device.rate,
        "iq": placement.iq,
    } | faults


def run(args: Namespace) -> int:
    recording_options.check_reporting(args)
    check_number("--amplitude", args.amplitude, 1e-6, 1)
    mode = Mode(args.mode, args.code_rate, args.preset, args.interleaver)
    mode.link(args.baud)  # refuses a bad --baud before anything is opened
    result = (_transmit if is_radio(args.output) else _record)(args, mode)
    seconds = result["samples"] / result["rate"]
    if args.json:
        print(json.dumps({"mode": mode.name, "seconds": seconds} | result))
    else:
        signal = f"{'IQ' if result['iq'] else 'audio'} at {result['rate']:.10g} Hz"
        say(f"{result['bytes']} bytes in {mode.name}: {seconds:.2f} s of {signal}")
    return int(any(result.get(name) for name in _FAULTS))
