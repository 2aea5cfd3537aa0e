# SPDX-License-Identifier: GPL-3.0-or-later
"""From a source's frames, of audio or IQ at any rate, to a narrow stream of complex samples."""

import numpy as np

from ..design.types import Reals, Samples
from ..recordings.baseband import Analytic, Placement
from ..sync.rate_change import RateChanger

_RATE_PER_PASSBAND = 2.25  # leaves a transition for the filter
_WORTH_CHANGING = 1.3  # a rate that is less than so many times too high is left as it is


class Intake:
    """Keeps `passband` Hz either side of the placement's carrier, with no delay.

    Attributes:
        rate: Of the output.
        origin: The frequency in the frames that is 0 Hz in the output.
    """

    def __init__(self, placement: Placement, rate: float, passband: float) -> None:
        self._placement, self.rate, self.origin = placement, rate, 0.0
        self._analytic = self._audio_changer = None
        if not placement.iq:
            # The Hilbert transform is costly at a high rate.
            self._audio_changer = self._narrowed(0, placement.carrier + passband)
            self._analytic = Analytic(self.rate)
        self._changer = self._narrowed(placement.carrier, passband)

    def _narrowed(self, centre: float, passband: float) -> RateChanger | None:
        old, new = self.rate, _RATE_PER_PASSBAND * passband
        if old < _WORTH_CHANGING * new:
            return None
        self.rate, self.origin = new, centre
        return RateChanger(old, new, passband, centre)

    def process(self, frames: Reals, last: bool = False) -> Samples:
        samples = self._placement.select(frames)
        if self._audio_changer:
            samples = self._audio_changer.process(samples.astype(np.complex64), last).real
        if self._analytic:
            samples = self._analytic.process(samples, last)
        return self._changer.process(samples, last) if self._changer else samples
