# SPDX-License-Identifier: GPL-3.0-or-later
"""Any modem's recording through the radio path, with calibrated noise: gr_ftn channel."""

import math
import os
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace
from typing import NamedTuple

import numpy as np

from ..design.checks import check_number
from ..design.types import Reals
from ..recordings.baseband import AUDIO_CARRIER, Placement, Upconverter, baseband, placements
from ..recordings.formats import FORMATS
from ..recordings.reading import open_recording
from ..recordings.recording import Recording, RecordingLayout
from ..recordings.streams import refuse_overwriting
from ..recordings.survey import active_power, stereo_is_iq
from ..recordings.writing import create_recording, output_format, output_type
from .impairments import Impairments
from .profiles import Profile, adjusted, check_profile, stated_settings
from .radio_path import RadioPath
from .rigs import Rig, check_rig
from .snr import HF_NOISE_BANDWIDTH, WidthCheck, noise_bandwidth_at, snr_convention

_WINDOW_CYCLES = 6  # of the noise bandwidth, so power is measured over 2 ms on HF
_HIGHEST_PEAK = 0.98  # of full scale, for an output that had to be turned down
_NOTABLE_LOSS = 0.1  # dB


class ChannelReport(NamedTuple):
    """What FileChannel.process wrote.

    Attributes:
        signal_level_db: The input's mean power while it was on; None if nothing depended on it.
        clipped: How many samples were.
        noise_bandwidth: In which the SNR was set, in Hz.
        description: The channel in words, as in the output's metadata.
        notes: What the user should know about either recording.
    """

    samples: int
    rate: float
    iq: bool
    signal_level_db: float | None
    gain_db: float
    clipped: int
    noise_bandwidth: float
    description: str
    notes: list[str]


@dataclass(frozen=True)
class FileChannel:
    """A RadioPath for recordings of audio or IQ, at any level.

    Attributes:
        snr_db: The signal's mean power while it is on, over the noise in `noise_bandwidth`.
        offset: This and the next three are the sender's Impairments.
        noise_bandwidth: By default that of the link in a recording's metadata, or else 3 kHz.
        signal_level_db: The signal's mean power in dBFS. By default it is measured.
        gain_db: Of the output. By default it is 0, or less where integers would clip.
    """

    profile: Profile = "poor"
    snr_db: float | None = None
    seed: int = 0
    _: KW_ONLY
    rig: Rig | str = "ideal"
    offset: float = 0.0
    drift: float = 0.0
    sweep: float | None = None
    clock_ppm: float = 0.0
    noise_bandwidth: float | None = None
    signal_level_db: float | None = None
    gain_db: float | None = None

    def process(
        self,
        input: str | os.PathLike[str],
        output: str | os.PathLike[str],
        *,
        rate: float | None = None,
        carrier: float | None = None,
        format: str | None = None,
        iq: bool | None = None,
        channel: int | None = None,
        out_format: str | None = None,
        sample_type: str | None = None,
    ) -> ChannelReport:
        """The keywords are the command's options, except that `channel` counts from 0."""
        input, output, rig = os.fspath(input), os.fspath(output), check_rig(self.rig)
        out_format = output_format(output, out_format)
        for name in filter(None, (input, rig.interference)):
            refuse_overwriting(name, output)
        has_level = self.snr_db is not None or rig.needs_level
        measures = has_level and self.signal_level_db is None
        with open_recording(input, format, rate, rewind=measures) as recording:
            if not recording.layout.rate:
                raise ValueError(f"{recording.name} does not state its sample rate: give --rate")
            source = _choose_input(recording, iq, channel)
            passage = _Passage(self, recording, source, FORMATS[out_format].iq, carrier)
            if measures:
                passage.measure_power()
            report = passage.write(output, out_format, sample_type)
        return report if has_level else report._replace(signal_level_db=None)


class _Passage:
    """One recording's way through the channel, which is the same each time that it is taken."""

    def __init__(
        self,
        channel: FileChannel,
        recording: Recording,
        source: Placement,
        to_iq: bool | None,
        carrier: float | None,
    ) -> None:
        self._channel, self._recording, self._rate = channel, recording, recording.layout.rate
        self._source, self._target = source, Placement(source.iq)
        rig = check_rig(channel.rig)
        carrier = rig.carrier if carrier is None else carrier
        if carrier is None and (to_iq is False or not source.iq):
            carrier = AUDIO_CARRIER
        self._rig = replace(rig, carrier=carrier)
        if to_iq not in (None, source.iq):
            carrier = check_number("--carrier", carrier, 0, self._rate / 2)
            self._source = Placement(source.iq, source.channel, 0 if source.iq else carrier)
            self._target = Placement(not source.iq, 0, carrier if source.iq else 0)
        known = channel.noise_bandwidth
        known = _stated_noise_bandwidth(recording) if known is None else known
        self._is_assumed = known is None
        self._bandwidth = HF_NOISE_BANDWIDTH if known is None else known
        level = check_number("--signal-level", channel.signal_level_db or 0, -200, 190)
        self._power = 10 ** (level / 10)  # of the signal in the input
        self._new_path()  # refuses bad settings before the input is read

    def measure_power(self) -> None:
        window = int(np.clip(_WINDOW_CYCLES * self._rate / self._bandwidth, 8, 1 << 16))
        self._power = active_power(self._recording, self._source, window)
        if not self._power:
            what = "the rig" if self._channel.snr_db is None else "--snr"
            raise ValueError(f"{self._recording.name} is silent, so {what} needs --signal-level")

    def write(self, name: str, format: str, sample_type: str | None) -> ChannelReport:
        recording, given, iq = self._recording, self._recording.layout, self._target.iq
        shift = self._source.carrier - self._target.carrier
        frequency = None if given.frequency is None else given.frequency + shift
        kind = output_type(format, sample_type, like=given.sample_type)
        layout, what = RecordingLayout(self._rate, 1 + iq, kind, iq, frequency), self._describe()
        check = WidthCheck.if_needed(self._rate, self._channel.snr_db) if self._is_assumed else None
        count = clipped = 0
        with create_recording(name, format, layout, what, 0, recording.extension) as write:
            gain = self._choose_gain(kind.step)
            for frames in self._frames(check):
                scaled = frames * np.float32(gain)
                write(scaled)
                count += len(frames)
                if kind.step and np.abs(scaled).max(initial=0) > 1:
                    clipped += int(np.count_nonzero((np.abs(scaled) > 1).any(axis=1)))

        level_db, gain_db = 10 * math.log10(self._power), 20 * math.log10(gain)
        notes = [f"{recording.name} {note}" for note in recording.notes]
        if check and (warning := check.warning()):
            notes.append(f"{warning}: give --noise-bandwidth, for our links 1.25 times the baud")
        if self._channel.gain_db is None and gain < 1:
            notes.append(f"the output is {-gain_db:.1f} dB lower, so that it does not clip")
        if (loss := self._rounding_loss(kind.step / gain)) > _NOTABLE_LOSS:
            notes.append(
                f"rounding lowers the SNR by about {loss:.1f} dB: use more --gain, or floats"
            )
        return ChannelReport(
            count, self._rate, iq, level_db, gain_db, clipped, self._bandwidth, what, notes
        )

    @property
    def _complex_power(self) -> float:
        """Audio is the real part of a complex signal, and has half its power."""
        return self._power * (1 if self._source.iq else 2)

    def _new_path(self) -> RadioPath:
        channel, rig = self._channel, self._rig
        # The real part folds the other sideband's noise into the audio, unless a filter stops it.
        folds = 1 if self._target.iq or rig.filter else 2
        errors = channel.offset, channel.drift, channel.sweep, channel.clock_ppm
        return RadioPath(
            self._rate,
            channel.profile,
            channel.snr_db,
            channel.seed,
            rig=replace(rig, crash_db=max(rig.crash_db - 10 * math.log10(folds), -100)),
            sender=Impairments(self._rate, *errors),
            noise_bandwidth=folds * check_number("noise_bandwidth", self._bandwidth, 1e-3, 1e11),
            signal_power=self._complex_power,
            audio=not (self._source.iq or self._target.iq),
        )

    def _frames(self, check: WidthCheck | None = None) -> Iterator[Reals]:
        path, converter = self._new_path(), Upconverter(self._target, self._rate)
        for samples in baseband(self._recording, self._source):
            if check:
                check.add(samples)
            yield converter.process(path.process(samples, last=False))
        yield converter.process(path.process(np.zeros(0, np.complex64)))

    def _choose_gain(self, step: float) -> float:
        if self._channel.gain_db is not None:
            return float(10 ** (check_number("--gain", self._channel.gain_db, -200, 200) / 20))
        if not step or self._recording.live:
            return 1.0
        peak = max(float(np.abs(frames).max(initial=0)) for frames in self._frames())
        return 1.0 if peak <= 1 else _HIGHEST_PEAK / peak

    def _rounding_loss(self, step: float) -> float:
        """In dB: rounding adds a variance of step^2 / 12 to each real number."""
        if self._channel.snr_db in (None, math.inf):
            return 0.0
        power = self._complex_power / (1 if self._target.iq else 2)
        noise = power * 10 ** (-(self._channel.snr_db or 0) / 10) * self._rate / 2 / self._bandwidth
        return 10 * math.log10(1 + step**2 / 12 / noise)

    def _describe(self) -> str:
        channel, rig = self._channel, check_rig(self._channel.rig)
        profile = check_profile(channel.profile)
        stated = stated_settings(profile)
        profile = adjusted(profile, stated.get("doppler"), stated.get("delay_spread"))
        parts = ["custom paths" if isinstance(profile, tuple) else str(profile)]
        if rig.changes():
            parts.append(f"rig {rig}")
        if channel.snr_db is None:
            parts.append("no noise")
        else:
            parts.append(f"SNR {channel.snr_db:g} dB {snr_convention(self._bandwidth)}")
        return ", ".join([*parts, f"seed {channel.seed}"])


def _stated_noise_bandwidth(recording: Recording) -> float | None:
    """A test sequence's metadata holds its whole link, and a burst's holds its baud."""
    link = recording.extension.get("link")
    baud = (link if isinstance(link, dict) else recording.extension).get("baud")
    if baud is None:
        return None
    return noise_bandwidth_at(check_number(f"the baud that {recording.name} states", baud, 1, 1e9))


def _choose_input(recording: Recording, iq: bool | None, channel: int | None) -> Placement:
    """Audio is taken as it is, on no carrier."""
    found = placements(recording.layout, iq, channel, carrier=0)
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
