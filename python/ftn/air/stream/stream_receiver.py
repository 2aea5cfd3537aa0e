# SPDX-License-Identifier: GPL-3.0-or-later
"""Any number of receivers behind one synchronizer, on arrays."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...design.link import Link
from ...design.types import Samples
from ...modem import Decoded
from ...modem.framing import cut, segment_length
from ...modem.receivers import AnyReceiver, receiver_input
from ..demodulation.segment import MARGIN
from .splicer import VOID, SplicedPiece
from .synchronizer import LockStatus, Synchronizer


class Received(NamedTuple):
    """One superframe, as each receiver decoded it."""

    number: int
    decoded: list[Decoded]
    follows_a_break: bool


class StreamReceiver:
    """Gives every superframe that the synchronizer delivers to each receiver.

    Args:
        receivers: What makes each. They are made anew after each break.
    """

    def __init__(
        self,
        link: Link,
        sample_rate: float,
        receivers: Sequence[Callable[[], AnyReceiver]],
        on_status: Callable[[LockStatus], None] | None = None,
    ) -> None:
        self.synchronizer = Synchronizer(link, sample_rate, on_status)
        self._link, self._makers = link, receivers
        self._receivers = [make() for make in receivers]
        self._held: Samples = np.zeros(0, np.complex64)
        self._previous = VOID
        self._dropped = 0  # samples before those
        self._waiting: deque[tuple[int, int]] = deque()  # slot, and superframe

    def push(self, samples: ArrayLike) -> list[Received]:
        return list(self._decode(self.synchronizer.push(samples)))

    def skip(self, count: int) -> list[Received]:
        return list(self._decode(self.synchronizer.skip(count), last=True))

    def finish(self) -> list[Received]:
        return list(self._decode(self.synchronizer.finish(), last=True))

    def _decode(self, pieces: list[SplicedPiece], last: bool = False) -> Iterator[Received]:
        if pieces:
            self._held = np.concatenate([self._held, *(piece.samples for piece in pieces)])
        self._waiting.extend(label for piece in pieces for label in piece.superframes.items())
        link, splicer = self._link, self.synchronizer.splicer
        length = splicer.lead + (MARGIN + segment_length(link) + splicer.margin) * splicer.phases
        while self._waiting:
            slot, number = self._waiting[0]
            # So cut, it is timed as if a modulator had begun MARGIN symbols before the superframe.
            first = (slot * link.superframe_length - MARGIN) * splicer.phases - self._dropped
            if first + length > self._held.size and not last:
                return
            self._waiting.popleft()
            if number == VOID:
                self._receivers = [make() for make in self._makers]
            else:
                waveform = cut(self._held, first, length)
                decoded = [self._run(each, waveform) for each in self._receivers]
                yield Received(number, decoded, self._previous == VOID)
            self._previous = number
            self._held, self._dropped = self._held[max(first, 0) :], self._dropped + max(first, 0)

    def _run(self, receiver: AnyReceiver, samples: Samples) -> Decoded:
        rate = self.synchronizer.splicer.sample_rate
        return receiver.decode(receiver_input(receiver, samples, rate), MARGIN)
