# SPDX-License-Identifier: GPL-3.0-or-later
"""What a bit error rate test has measured so far. Its memory does not grow with the test."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...design.link import Link
from ...design.types import Reals
from ...modem import Decoded
from ...modem.phasors import power
from ...modem.receivers import delay_profile

_SNAPSHOTS_PER_FRAME = 2  # of the channel: twice what the pilots can follow
_LONGEST_TRANSFORM = 256  # snapshots


@dataclass
class ErrorCount:
    """One receiver's errors over some superframes."""

    superframes: int = 0
    bad_superframes: int = 0
    bits: int = 0
    errors: Any = 0  # after each pass
    snr_sum: float = 0.0  # as ratios

    def add(self, bits: int, errors: np.ndarray, snr_db: float) -> None:
        self.superframes += 1
        self.bad_superframes += bool(errors[-1])
        self.bits += bits
        self.errors = self.errors + errors
        self.snr_sum += 10 ** (snr_db / 10)

    def summary(self) -> dict[str, Any]:
        """Returns the counts in JSON's types. `errors` and `ber` are those after the last pass."""
        errors = self.errors.tolist() if self.superframes else []
        return {
            "superframes": self.superframes,
            "bits": self.bits,
            "errors": errors[-1] if errors else 0,
            "ber": errors[-1] / self.bits if errors else None,
            "ber_by_pass": [count / self.bits for count in errors],
            "bad_superframes": self.bad_superframes,
            "snr_db": 10 * math.log10(self.snr_sum / self.superframes) if errors else None,
        }


class ChannelSurvey:
    """The mean delay profile and Doppler spectrum of one receiver's channel estimates.

    Attributes:
        delays: In seconds, from tap 0.
        frequencies: In Hz, from the carrier that the synchronizer followed.
    """

    def __init__(self, link: Link) -> None:
        self._link = link
        self._step = link.frame_length // _SNAPSHOTS_PER_FRAME
        size = min(link.superframe_length // self._step, _LONGEST_TRANSFORM)
        self._window = np.hanning(size + 2)[1:-1]
        self.frequencies = np.fft.fftshift(np.fft.fftfreq(size, self._step / link.symbol_rate))
        self.delays: Reals = np.zeros(0)
        self.delay_profile: Any = 0.0
        self.doppler_spectrum = np.zeros(size)

    def add(self, decoded: Decoded) -> None:
        """Each superframe weighs the same, whatever its level."""
        delays, profile = delay_profile(self._link, decoded)
        earlier = self.delay_profile if delays.size == self.delays.size else 0.0
        self.delays, self.delay_profile = delays, earlier + profile

        channel, size = decoded.channel, self._window.size
        places = np.arange(self._link.superframe_length // self._step // size * size) * self._step
        taps = np.nan_to_num(channel.response(places - channel.first)).reshape(len(places), -1)
        pieces = taps.reshape(-1, size, taps.shape[1]) * self._window[:, None]
        spectrum = power(np.fft.fft(pieces, axis=1)).sum(axis=(0, 2))
        self.doppler_spectrum += np.fft.fftshift(spectrum) / (spectrum.sum() or 1)
