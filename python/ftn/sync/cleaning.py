# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes the interference and the carrier out of a tracked stretch of signal."""

from collections.abc import Sequence

import numpy as np

from ..design.types import Reals, Samples
from ..modem.phasors import rotors
from .clock import Repeats
from .crashes import blank, find_crashes
from .history import ROLLOFF, SAMPLES_PER_CHIP
from .iq_image import remove_image
from .neighbours import has_neighbour, remove_neighbours
from .sounding import Landmarks
from .tones import cancel_tones
from .tracking import Track

Chips = tuple[float, float]  # from, and to


class CleanStretch:
    """Works in place on the samples.

    Args:
        known: The waveforms that repeat in them.
        own: Where they are certain to hold no other transmission.
        payload: The part that is to be decoded.
        circular: The constellation is not a line, so an IQ image can be told from the signal.
        edge: Of the signal's band, in cycles a chip.

    Attributes:
        excess: Each sample's noise variance beyond the usual, if any of the payload has some.
        cycles: The carrier's phase at each sample.
    """

    def __init__(
        self,
        samples: Samples,
        track: Track,
        known: Sequence[Landmarks],
        own: Chips,
        payload: Chips,
        circular: bool = True,
        edge: float = (1 + ROLLOFF) / 2,
    ) -> None:
        self.samples, self._track = samples, track
        self.cycles = track.carrier.cycles(samples.size)
        zeros = samples == 0
        # A few zeros in a row are a coarse converter's, not a gap.
        gaps = zeros & np.roll(zeros, 1) & np.roll(zeros, -1)
        inside = self._between(own)
        if has_neighbour(samples[inside], self.cycles[inside], edge / SAMPLES_PER_CHIP):
            remove_neighbours(samples, self.cycles, edge / SAMPLES_PER_CHIP)
            samples[gaps] = 0
        self.excess = self._clean(self._unrepeated(known, own) & ~gaps, gaps, payload, circular)
        self.samples *= rotors(-self.cycles)

    def repeats(self, landmarks: Landmarks) -> Repeats:
        """Those of the landmarks that no interference has spoilt."""
        track, length = self._track, landmarks.length
        middles = track.positions(landmarks.times + (length - 1) / 2)
        if self.excess is not None:
            around = np.add.outer(middles, np.arange(-length, length, 2)).astype(np.intp)
            middles = middles[~self.excess.take(around, mode="clip").any(axis=1)]
        return Repeats(middles, length * track.rate - track.spread)

    def _between(self, chips: Chips) -> slice:
        return slice(*np.maximum(self._track.positions(np.array(chips)), 0).astype(int))

    def _unrepeated(self, known: Sequence[Landmarks], own: Chips) -> np.ndarray:
        """True at the samples that hold only header chips or data."""
        track, mask = self._track, np.zeros(self.samples.size, bool)
        mask[self._between(own)] = True
        for _, starts, length in known:
            covered = np.arange(int(length * track.rate + track.spread))
            first = (track.positions(starts) - track.spread / 2).astype(np.intp)
            mask.put(np.add.outer(first, covered), False, mode="clip")
        return mask

    def _clean(
        self, usable: np.ndarray, gaps: np.ndarray, payload: Chips, circular: bool
    ) -> Reals | None:
        samples = self.samples
        offset = samples[usable].mean() if usable.any() else 0
        crashes = find_crashes(samples - offset) & ~gaps
        if cancel_tones(samples, usable & ~crashes):
            samples[gaps] = 0
            crashes = find_crashes(samples)
        if circular:
            data = np.zeros_like(usable)  # a header may lie on a line
            data[self._between(payload)] = True
            remove_image(samples, data & usable & ~crashes)
        spoilt = crashes | gaps
        return blank(samples, spoilt) if spoilt[self._between(payload)].any() else None
