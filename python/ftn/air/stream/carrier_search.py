# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a stream whose carrier is beyond the synchronizer's reach, from the input's spectrum.

The synchronizer searches a tenth of the baud either side. Two ordinary oscillators at 2.4 GHz are
kilohertz apart, which is far more than that for a slow link.
"""

from ...channel.spectrum import Spectrum
from ...design.link import Link
from ...design.types import Samples

_BINS_PER_BAUD = 32
_LOOK_CHIPS = 2048  # so each bin is the mean of 32 periodograms or more
_LONGEST_LOOK = 1 << 21  # samples
_LEAST_CONTRAST = 2.0  # dB, which a signal has at about 0 dB SNR; noise passed in 0 looks of 600
_LOOKING_SHARE = 1 / 4  # of the time, or less: this runs for as long as there is no lock
_LEAST_PAUSE = 0.25  # seconds
REACH = 0.08  # in bauds: the synchronizer's, less a margin for this estimate's error


class CarrierSearch:
    """Looks at the input now and then, for a band as wide as the link's.

    Attributes:
        offset: The band's centre at the latest look, in Hz; None if no band stood out.
        look: In samples.
    """

    def __init__(self, link: Link, sample_rate: float) -> None:
        self._link, self._rate = link, sample_rate
        self.look = min(round(_LOOK_CHIPS * sample_rate / link.baud), _LONGEST_LOOK)
        self._period = round(max(self.look / _LOOKING_SHARE, _LEAST_PAUSE * sample_rate))
        self._spectrum, self._place = self._new_spectrum(), 0
        self.offset: float | None = None

    def _new_spectrum(self) -> Spectrum:
        return Spectrum(self._rate, self._link.baud / _BINS_PER_BAUD)

    def push(self, samples: Samples) -> None:
        if self._place >= self._period:
            self._spectrum, self._place = self._new_spectrum(), 0
        wanted, self._place = self.look - self._place, self._place + samples.size
        if wanted > 0:
            self._spectrum.add(samples[:wanted])
        if 0 < wanted <= samples.size:
            centre, contrast = self._spectrum.strongest_band(self._link.bandwidth)
            self.offset = centre if contrast > _LEAST_CONTRAST else None

    def advice(self) -> str | None:
        """For a receiver that listens at 0 Hz, if the band is beyond its reach."""
        if self.offset is None or abs(self.offset) < REACH * self._link.baud:
            return None
        return (
            f"no lock: a signal as wide as this link lies {round(self.offset, -1):+.0f} Hz from "
            "the carrier, beyond a tenth of the baud. Retune by that much, or raise the baud"
        )
