# SPDX-License-Identifier: GPL-3.0-or-later
"""Between a device's frames, of audio or IQ at any rate, and a station's slow baseband."""

from dataclasses import dataclass

import numpy as np

from ..air.intake import Intake
from ..arq import Station
from ..design.bandwidths import check_bandwidth
from ..design.types import Reals, Samples
from ..recordings.baseband import Mixer, Placement
from ..sync.rate_change import RateChanger

# Hz either side of the carrier. What is heard sets the station's rate, to about 8 kHz.
_HEARD, _SENT = 3600.0, 1700.0
_LARGEST_SAMPLE = 1e12  # its square, and sums of many, still fit a float
REST = 0.2  # seconds in a block while a station has nothing to do, as waking is most of its cost


def is_resting(station: Station) -> bool:
    return station.is_quiet and station.status.state in ("idle", "listening")


@dataclass(frozen=True)
class Wiring:
    """One direction of a device.

    Attributes:
        is_standard: The carrier is the bandwidth's own, and follows it when a client changes it.
    """

    rate: float
    placement: Placement
    is_standard: bool = False

    @property
    def columns(self) -> int:
        return 2 if self.placement.iq else 1

    def carrier(self, bandwidth: float) -> float:
        return check_bandwidth(bandwidth).carrier if self.is_standard else self.placement.carrier


class Converter:
    """Converts both ways.

    Attributes:
        rate: The station's.
    """

    def __init__(self, heard: Wiring, sent: Wiring, amplitude: float) -> None:
        self.heard, self.sent, self._amplitude = heard, sent, amplitude
        self._intake = Intake(heard.placement, heard.rate, _HEARD)
        self.rate = self._intake.rate
        self._down, self._up = Mixer(0, self.rate), Mixer(0, sent.rate)
        is_same = sent.rate == self.rate
        self._changer = None if is_same else RateChanger(self.rate, sent.rate, _SENT)

    def to_station(self, frames: Reals, bandwidth: float) -> Samples:
        if not np.abs(frames).max(initial=0) <= _LARGEST_SAMPLE:
            frames = np.where(np.abs(frames) <= _LARGEST_SAMPLE, frames, np.float32(0))
        self._down.retune(self._intake.origin - self.heard.carrier(bandwidth), self.rate)
        return self._down.process(self._intake.process(frames))

    def to_device(self, samples: Samples, bandwidth: float, last: bool = False) -> Reals:
        if self._changer:
            samples = self._changer.process(samples, last)
        if not samples.any():
            return np.zeros((samples.size, self.sent.columns), np.float32)
        self._up.retune(self.sent.carrier(bandwidth), self.sent.rate)
        shifted = np.ascontiguousarray(self._up.process(samples), np.complex64)
        frames = shifted.view(np.float32).reshape(-1, 2)[:, : self.sent.columns]
        # A peak between the station's samples can be a little over 1, which ALSA would wrap round.
        return np.clip(frames, -1, 1) * np.float32(self._amplitude)
