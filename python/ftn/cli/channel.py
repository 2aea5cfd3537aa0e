# SPDX-License-Identifier: GPL-3.0-or-later
"""Passes any modem's recording through a Watterson fading channel, with calibrated noise.

  gr_ftn channel clean.wav faded.wav --profile poor --snr 14
  gr_ftn channel clean.cf32 faded.cf32 --rate 9600 --path 0,0,1 --path 3,-6,2 --offset 50
  gr_ftn channel clean.wav heard.wav --snr 25 --rig ordinary --crashes 2 --interference rtty.wav

The SNR is the signal's mean power while it is on, over the noise in 3 kHz, or in 1.25 times the
baud that a SigMF recording states. Audio stays audio and IQ stays IQ, unless OUT's format holds
only the other. - is standard input or output.
"""

import json
from argparse import ArgumentParser, Namespace
from functools import partial

from ..channel.file_channel import FileChannel
from ..channel.profiles import PROFILE_NAMES, adjusted
from ..text import printable
from ..units import duration
from . import options
from .options import recording_options
from .options.channel_options import (
    DELAY_SPREAD_HELP,
    DOPPLER_HELP,
    add_path_arguments,
    named_channel,
)
from .options.recording_options import say
from .options.rig_options import add_rig_arguments, chosen_rig

_CHANNEL_OPTIONS = ("offset", "drift", "sweep", "clock_ppm", "noise_bandwidth")
_FILE_OPTIONS = ("rate", "carrier", "format", "iq", "channel", "out_format", "sample_type")


def add_arguments(parser: ArgumentParser) -> None:
    add_number = partial(options.add_number, parser)
    parser.add_argument("input", metavar="IN", help="a recording")
    parser.add_argument("output", metavar="OUT", help="the recording to write")
    paths = parser.add_mutually_exclusive_group()
    paths.add_argument(
        "--profile",
        metavar="NAME",
        help=f"{', '.join(PROFILE_NAMES)}, PATHS.txt, FILE.py:NAME or MEASURED.npz (default poor)",
    )
    add_path_arguments(paths)
    add_number("--doppler", "HZ", DOPPLER_HELP)
    seconds = options.in_seconds(options.number)
    parser.add_argument("--delay-spread", type=seconds, metavar="S", help=DELAY_SPREAD_HELP)
    add_number("--snr", "DB", "by mean power in the noise bandwidth (default: no noise)")
    add_number("--rate", "HZ", "the sample rate, which a raw file does not state")
    options.add_integer(parser, "--seed", "default 0", 0)
    add_number("--offset", "HZ", "frequency offset", 0)
    add_number("--drift", "HZ/S", "of the offset", 0)
    add_number("--sweep", "HZ", "the drift turns round at this offset, either side")
    add_number("--clock-ppm", "PPM", "how fast the sender's sample clock is", 0)
    add_number("--noise-bandwidth", "HZ", "of the SNR (default: the recorded link's, or else 3000)")
    add_number("--signal-level", "DBFS", "the signal's power, not measured: a pipe then streams")
    add_number("--gain", "DB", "of the output (default 0, or less where integers would clip)")
    add_number("--carrier", "HZ", "where audio meets IQ (default 1800; for IQ alone, mid-passband)")
    recording_options.add_input_options(parser)
    recording_options.add_format(parser, "--out-format", "OUT")
    recording_options.add_sample_type(parser)
    recording_options.add_reporting(parser)
    add_rig_arguments(parser)


def run(args: Namespace) -> int:
    recording_options.check_reporting(args)
    profile = args.path or args.taps or named_channel(args.profile or "poor")
    channel = FileChannel(
        adjusted(profile, args.doppler, args.delay_spread),
        args.snr,
        args.seed,
        rig=chosen_rig(args),
        signal_level_db=args.signal_level,
        gain_db=args.gain,
        **{name: getattr(args, name) for name in _CHANNEL_OPTIONS},
    )
    files = {name: getattr(args, name) for name in _FILE_OPTIONS}
    report = channel.process(args.input, args.output, **files)
    for note in report.notes:
        say(printable(f"note: {note}"))
    if report.clipped:
        count = f"{report.clipped} of {report.samples}"
        say(f"{count} samples clipped: give a lower --gain, or write floats")
    if args.json:
        print(json.dumps({key: value for key, value in report._asdict().items() if key != "notes"}))
    else:
        signal = f"{duration(report.samples / report.rate)} of {'IQ' if report.iq else 'audio'}"
        level = report.signal_level_db
        measured = "" if level is None else f" (signal at {level:.1f} dBFS)"
        say(printable(f"{signal} through {report.description}{measured}"))
    return 1 if report.clipped else 0
