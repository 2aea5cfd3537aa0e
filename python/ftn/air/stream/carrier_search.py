# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a stream whose carrier is beyond the synchronizer's reach, from the input's spectrum.

The synchronizer searches a tenth of the baud either side. Two ordinary oscillators at 2.4 GHz are
kilohertz apart, which is far more than that for a slow link.
"""

from ...channel.spectrum import Spectrum
from ...design.link import Link
from ...design.types import Samples
from ...recordings.baseband import Mixer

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


class Tuner:
    """Moves one synchronizer's input to the band that a CarrierSearch finds.

    A band that gives no lock may be a neighbour's, so it then takes turns with the carrier itself.

    Attributes:
        shift: Where it listens, in Hz from the carrier.
    """

    def __init__(self, link: Link, sample_rate: float) -> None:
        self._link, self._rate = link, sample_rate
        self.shift, self._mixer = 0.0, Mixer(0, sample_rate)
        self._may_move, self._has_failed = True, False

    def give_up(self) -> None:
        """The synchronizer has waited long enough for lock at this shift."""
        self._may_move = self._has_failed = True

    def follow(self, band: float | None) -> bool:
        """Takes the search's offset while there is no lock, and returns whether it has moved."""
        if band is None or 2 * abs(band) + self._link.bandwidth > self._rate:
            self._has_failed = False
            return False
        is_there = abs(band - self.shift) <= REACH * self._link.baud
        if not self._may_move or (is_there and not (self._has_failed and self.shift)):
            return False
        self.shift = 0.0 if is_there else band
        self._mixer = Mixer(-self.shift, self._rate)
        self._may_move = self._has_failed = False
        return True

    def process(self, samples: Samples) -> Samples:
        return self._mixer.process(samples)
