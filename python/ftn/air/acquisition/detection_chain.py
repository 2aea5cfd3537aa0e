# SPDX-License-Identifier: GPL-3.0-or-later
"""From the input to the candidates for sync sections: resampling, conditioning and detection."""

from typing import NamedTuple

import numpy as np

from ...design.types import Samples
from ...modem.framing import erase_invalid
from ...sync.conditioning import Conditioner
from ...sync.history import SAMPLES_PER_CHIP, History
from ...sync.rate_change import RateChanger
from .preamble_search import PULL_IN, Detection, Detector

_HISTORY = 1 << 16  # samples: a piece, and the probes of a lead before it
_PASSBAND = 0.78  # in bauds: the band's edge at the largest carrier offset


class Detected(NamedTuple):
    """What a piece of the input yields, at two samples a chip."""

    samples: Samples
    conditioned: Samples
    detection: Detection


class DetectionChain:
    """Takes a signal within `pull_in` bauds of `centre`, which is in Hz.

    Attributes:
        conditioned: The latest of that stream.
    """

    def __init__(
        self, rate: float, baud: float, centre: float = 0.0, pull_in: float = PULL_IN
    ) -> None:
        self._resampler = RateChanger(rate, SAMPLES_PER_CHIP * baud, _PASSBAND * baud, centre)
        self._conditioner = Conditioner()
        self.conditioned = History(_HISTORY)
        self._detector = Detector(self.conditioned, pull_in)

    def process(self, piece: Samples) -> Detected:
        valid = piece.copy()
        erase_invalid(valid)
        return self.process_resampled(self._resampler.process(valid))

    def finish(self) -> Detected:
        return self.process_resampled(self._resampler.process(np.zeros(0, np.complex64), last=True))

    def process_resampled(self, samples: Samples) -> Detected:
        conditioned = self._conditioner.process(samples)
        self.conditioned.append(conditioned)
        return Detected(samples, conditioned, self._detector.detect())
