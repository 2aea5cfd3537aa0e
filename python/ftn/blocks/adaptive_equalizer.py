# SPDX-License-Identifier: GPL-3.0-or-later
"""The adaptive receiver on a stream, as the receiver block uses it."""

import numpy as np

from ..design.link import Link
from ..modem import AdaptiveReceiver
from ..modem.framing import segment_length
from .decoding import DecodingBlock, Observer


class AdaptiveEqualizer(DecodingBlock):
    """Decodes the output of the adaptive receiver's front-end filter."""

    def __init__(
        self, link: Link, iterations: int, hold: bool, on_superframe: Observer | None
    ) -> None:
        receiver = AdaptiveReceiver(link, iterations, hold)
        capacity = (segment_length(link) + 2 * receiver.margin) * receiver.phases
        super().__init__(
            "adaptive_equalizer", link, [np.complex64], capacity, on_superframe, receiver.phases
        )
        self._settings = link, iterations, hold

    def _reset(self) -> None:
        super()._reset()
        self._receiver = AdaptiveReceiver(*self._settings)  # forgets the last stream's channel
        self._history = 0  # symbols held from before the next superframe

    def _step(self, ended: bool) -> bool:
        link, (samples,), margin = self._link, self._inputs, self._receiver.margin
        phases = self._receiver.phases
        ahead = len(samples) // phases - self._history
        if ahead < segment_length(link) + (0 if ended else margin):
            if ended:
                self._warn_of_remainder(ahead)
            return False
        end = self._history + min(ahead, segment_length(link) + margin)
        if self._begin_superframe():
            self._deliver(self._receiver.decode(samples.items[: end * phases], self._history))
        else:  # the timing starts anew after a gap
            self._receiver = AdaptiveReceiver(*self._settings)
        passed = self._history + link.superframe_length
        self._history = min(passed, margin)
        samples.drop((passed - self._history) * phases)
        return True
