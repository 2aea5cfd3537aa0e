# SPDX-License-Identifier: GPL-3.0-or-later
"""Passes any modem's recording through a Watterson fading channel, with calibrated noise.

  gr_ftn channel clean.wav faded.wav --profile poor --snr 14
  gr_ftn channel clean.cf32 faded.cf32 --rate 9600 --path 0,0,1 --path 3,-6,2 --offset 50
  gr_ftn channel clean.wav heard.wav --snr 25 --rig ordinary --crashes 2 --interference rtty.wav

The SNR is the signal's mean power while it is on, over the noise in 3 kHz. Audio stays audio and
IQ stays IQ, unless OUT's format holds only the other. - is standard input or output.
"""

import json
import math
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..channel.impairments import Impairments
from ..channel.profiles import PROFILE_NAMES
from ..channel.rig_ends import ReceivingRig, SendingRig
from ..channel.rigs import Rig
from ..channel.watterson import Watterson
from ..design.checks import check_number
from ..design.types import Reals, Samples
from ..recordings.baseband import AUDIO_CARRIER, Placement, Upconverter, baseband, placements
from ..recordings.formats import FORMATS
from ..recordings.reading import open_recording
from ..recordings.recording import Recording, RecordingLayout
from ..recordings.streams import refuse_overwriting
from ..recordings.survey import active_power, stereo_is_iq
from ..recordings.writing import create_recording, output_format, output_type
from . import options
from .options import recording_options
from .options.channel_options import add_path_arguments, named_channel
from .options.recording_options import say, say_notes
from .options.rig_options import add_rig_arguments, chosen_rig

_WINDOW_CYCLES = 6  # of the noise bandwidth, so power is measured over 2 ms on HF
_HIGHEST_PEAK = 0.98


def add_arguments(parser: ArgumentParser) -> None:
    def add_number(flag: str, unit: str, text: str, default: float | None = None) -> None:
        parser.add_argument(flag, type=options.number, default=default, metavar=unit, help=text)

    parser.add_argument("input", metavar="IN", help="a recording")
    parser.add_argument("output", metavar="OUT", help="the recording to write")
    paths = parser.add_mutually_exclusive_group()
    paths.add_argument(
        "--profile",
        metavar="NAME",
        help=f"{', '.join(PROFILE_NAMES)}, FILE.py:NAME or MEASURED.npz (default poor)",
    )
    add_path_arguments(paths)
    add_number("--snr", "DB", "without it, no noise is added")
    add_number("--rate", "HZ", "the sample rate, which a raw file does not state")
    parser.add_argument("--seed", type=options.integer, default=0, metavar="N", help="default 0")
    add_number("--offset", "HZ", "frequency offset", 0)
    add_number("--drift", "HZ/S", "of the offset", 0)
    add_number("--sweep", "HZ", "the drift turns round at this offset, either side")
    add_number("--clock-ppm", "PPM", "how fast the sender's sample clock is", 0)
    add_number("--noise-bandwidth", "HZ", "in which the SNR is stated (default 3000)", 3000)
    add_number("--signal-level", "DBFS", "the signal's power, not measured: a pipe then streams")
    add_number("--gain", "DB", "of the output (default 0, or less where integers would clip)")
    add_number("--carrier", "HZ", "where audio meets IQ (default 1800; for IQ alone, mid-passband)")
    recording_options.add_input_options(parser)
    recording_options.add_format(parser, "--out-format", "OUT")
    recording_options.add_sample_type(parser)
    recording_options.add_reporting(parser)
    add_rig_arguments(parser)


@dataclass
class _Passage:
    """A recording's way through the channel, which is the same each time that it is taken."""

    args: Namespace
    recording: Recording
    source: Placement
    target: Placement
    rig: Rig
    power: float = 1.0  # of the signal in the input

    @property
    def power_out(self) -> float:
        # Audio is the real part of a complex signal, and has half its power.
        return self.power * (1 if self.source.iq else 2) / (1 if self.target.iq else 2)

    def stages(self) -> list[Any]:
        args, rate, rig = self.args, self.recording.layout.rate, self.rig
        power = self.power * (1 if self.source.iq else 2)
        # The real part folds the other sideband's noise into the audio, unless a filter stops it.
        share = 1 if self.target.iq or rig.filter else 1 / 2
        radios = Impairments(rate, args.offset, args.drift, args.sweep, args.clock_ppm)
        fading = Watterson(
            rate,
            args.path or args.taps or named_channel(args.profile or "poor"),
            args.snr,
            args.seed,
            noise_bandwidth=args.noise_bandwidth,
            signal_power=power * share,
        )
        iq = self.source.iq, self.target.iq
        carrier = AUDIO_CARRIER if args.carrier is None and not all(iq) else args.carrier
        rig = replace(rig, carrier=carrier)
        if share < 1:
            rig = replace(rig, crash_db=max(rig.crash_db + 10 * math.log10(share), -100))
        sending, receiving = (
            end(rate, rig, args.seed, signal_power=power, audio=not any(iq))
            for end in (SendingRig, ReceivingRig)
        )
        return [sending, radios, fading, receiving]

    def frames(self) -> Iterator[Reals]:
        stages = self.stages()
        converter = Upconverter(self.target, self.recording.layout.rate)

        def through(samples: Samples, last: bool) -> Reals:
            for stage in stages:
                samples = stage.process(samples, last)
            return converter.process(samples)

        for samples in baseband(self.recording, self.source):
            yield through(samples, False)
        yield through(np.zeros(0, np.complex64), True)


def _choose_input(args: Namespace, recording: Recording) -> Placement:
    """Audio is taken as it is, on no carrier."""
    found = placements(recording.layout, args.iq, args.channel, carrier=0)
    if len(found) > 1 and recording.layout.columns == 2:
        is_iq = None if recording.live else stereo_is_iq(recording)
        if is_iq is False:
            return next(each for each in found if not each.iq)
        if (is_iq or recording.layout.likely_iq) and found[0].iq:
            recording.note("looks like IQ; for two audio channels, give --channel left or right")
            return found[0]
    if len(found) > 1:
        raise ValueError(
            f"{recording.name} may hold IQ or audio: give --iq, or --channel left or right"
            if found[0].iq != found[-1].iq
            else f"{recording.name} has {len(found)} channels: choose one with --channel"
        )
    return found[0]


def _plan(args: Namespace, recording: Recording, format: str, rig: Rig) -> _Passage:
    rate = recording.layout.rate
    if not rate:
        raise ValueError(f"{recording.name} does not state its sample rate: give --rate")
    source = _choose_input(args, recording)
    target = Placement(source.iq)
    if FORMATS[format].iq not in (None, source.iq):
        carrier = AUDIO_CARRIER if args.carrier is None else args.carrier
        check_number("--carrier", carrier, 0, rate / 2)
        source = Placement(source.iq, source.channel, 0 if source.iq else carrier)
        target = Placement(not source.iq, 0, carrier if source.iq else 0)
    passage = _Passage(args, recording, source, target, rig)
    passage.stages()  # refuses bad settings before the input is read
    if args.signal_level is not None:
        passage.power = 10 ** (check_number("--signal-level", args.signal_level, -200, 190) / 10)
    elif args.snr is not None or rig.needs_level:
        window = int(np.clip(_WINDOW_CYCLES * rate / args.noise_bandwidth, 8, 1 << 16))
        passage.power = active_power(recording, source, window)
        if not passage.power:
            what = "the rig" if args.snr is None else "--snr"
            raise ValueError(f"{recording.name} is silent, so {what} needs --signal-level")
    return passage


def _choose_gain(args: Namespace, passage: _Passage, layout: RecordingLayout) -> float:
    if args.gain is not None:
        return float(10 ** (check_number("--gain", args.gain, -200, 200) / 20))
    if not layout.sample_type.step or passage.recording.live:
        return 1.0
    peak = max(float(np.abs(frames).max(initial=0)) for frames in passage.frames())
    return 1.0 if peak <= 1 else _HIGHEST_PEAK / peak


def _warn_of_rounding(args: Namespace, layout: RecordingLayout, power: float) -> None:
    if args.snr is None:
        return
    noise = power * 10 ** (-args.snr / 10) * layout.rate / 2 / args.noise_bandwidth  # in a column
    loss = 10 * math.log10(1 + layout.sample_type.step**2 / 12 / noise)
    if loss > 0.1:
        say(f"note: rounding lowers the SNR by about {loss:.1f} dB: use more --gain, or floats")


def run(args: Namespace) -> int:
    recording_options.check_reporting(args)
    format = output_format(args.output, args.out_format)
    refuse_overwriting(args.input, args.output)
    rig = chosen_rig(args)
    if rig.interference is not None:
        refuse_overwriting(rig.interference, args.output)
    has_level = args.snr is not None or rig.needs_level
    measures = has_level and args.signal_level is None
    with open_recording(args.input, args.format, args.rate, rewind=measures) as recording:
        passage = _plan(args, recording, format, rig)
        layout = _output_layout(args, passage, format)
        count = clipped = 0
        with create_recording(args.output, format, layout, _description(args)) as write:
            gain = _choose_gain(args, passage, layout)
            for frames in passage.frames():
                scaled = frames * np.float32(gain)
                write(scaled)
                count += len(frames)
                if layout.sample_type.step and np.abs(scaled).max(initial=0) > 1:
                    clipped += int(np.count_nonzero((np.abs(scaled) > 1).any(axis=1)))
    say_notes(recording)
    if args.gain is None and gain < 1:
        say(f"note: the output is {-20 * math.log10(gain):.1f} dB lower, so that it does not clip")
    _warn_of_rounding(args, layout, passage.power_out * gain**2)
    if clipped:
        say(f"{clipped} of {count} samples clipped: give a lower --gain, or write floats")
    level = 10 * math.log10(passage.power) if has_level else None
    if args.json:
        result = {"samples": count, "rate": layout.rate, "iq": layout.iq, "signal_level_db": level}
        print(json.dumps(result | {"gain_db": 20 * math.log10(gain), "clipped": clipped}))
    else:
        kind = "IQ" if layout.iq else "audio"
        measured = "" if level is None else f" (signal at {level:.1f} dBFS)"
        say(f"{count / layout.rate:.2f} s of {kind} through {_description(args)}{measured}")
    return 1 if clipped else 0


def _output_layout(args: Namespace, passage: _Passage, format: str) -> RecordingLayout:
    given, iq = passage.recording.layout, passage.target.iq
    frequency = given.frequency
    if frequency is not None:
        frequency += passage.source.carrier - passage.target.carrier
    sample_type = output_type(format, args.sample_type, like=given.sample_type)
    return RecordingLayout(given.rate, 2 if iq else 1, sample_type, iq, frequency)


def _description(args: Namespace) -> str:
    name = "custom paths" if args.path or args.taps else args.profile or "poor"
    noise = "no noise" if args.snr is None else f"SNR {args.snr:g} dB"
    if (rig := chosen_rig(args)).changes():
        name += f", rig {rig}"
    return f"{name}, {noise}, seed {args.seed}"
