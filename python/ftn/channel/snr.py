# SPDX-License-Identifier: GPL-3.0-or-later
"""What an SNR means, in words, and a warning for a signal that the usual 3 kHz does not suit."""

import math

from ..design.link import HF_BAUD
from ..units import with_unit
from .spectrum import Spectrum

HF_NOISE_BANDWIDTH = 3000.0  # Hz, in which HF modems and their standards state SNR
_FAR_WIDER = 2  # than the noise bandwidth, so that the SNR flatters the signal by 3 dB
_RESOLUTION = 500  # Hz


def noise_bandwidth_at(baud: float) -> float:
    """As Link.noise_bandwidth, where only the baud is known."""
    return HF_NOISE_BANDWIDTH / HF_BAUD * baud


def snr_convention(*noise_bandwidths: float, power: str = "mean") -> str:
    """Such as "by mean power in 3 kHz". Several bandwidths are those of several links."""
    is_one = len({*noise_bandwidths}) == 1
    within = with_unit(noise_bandwidths[0], "Hz") if is_one else "1.25 times the baud"
    return f"by {power} power in {within}"


class WidthCheck(Spectrum):
    """Measures a signal whose SNR was set in 3 kHz only because nothing else was said."""

    def __init__(self, rate: float, snr_db: float) -> None:
        super().__init__(rate, _RESOLUTION)
        self._snr_db = snr_db

    @classmethod
    def if_needed(cls, rate: float, snr_db: float | None) -> "WidthCheck | None":
        is_noisy = snr_db is not None and snr_db < math.inf
        could_be_wide = rate > _FAR_WIDER * HF_NOISE_BANDWIDTH
        return cls(rate, snr_db or 0) if is_noisy and could_be_wide else None

    def warning(self) -> str | None:
        if (width := self.width()) <= _FAR_WIDER * HF_NOISE_BANDWIDTH:
            return None
        true = self._snr_db - 10 * math.log10(width / HF_NOISE_BANDWIDTH)
        return (
            f"the signal is about {with_unit(width, 'Hz', 2)} wide, so an SNR of "
            f"{self._snr_db:g} dB in 3 kHz is {true:.1f} dB in its own width"
        )
