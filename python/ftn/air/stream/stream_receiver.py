# SPDX-License-Identifier: GPL-3.0-or-later
"""Any number of receivers behind one synchronizer, on arrays."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...design.filters import lead_samples
from ...design.link import Link
from ...design.types import Samples
from ...modem import Decoded, front_end
from ...modem.adaptive.sounding import with_sounding
from ...modem.framing import cut, segment_length
from ...modem.receivers import receiver_input
from ...modem.schemes import OwnReceiver, SchemeReceiver, decode_waveform, scheme_rate
from ..demodulation.segment import MARGIN
from .carrier_frame import air_link, carried_waveform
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
        receivers: Sequence[Callable[[], SchemeReceiver]],
        on_status: Callable[[LockStatus], None] | None = None,
    ) -> None:
        self._link, self._makers = air_link(link), receivers
        self.synchronizer = Synchronizer(self._link, sample_rate, on_status)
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

    def _run(self, receiver: SchemeReceiver, samples: Samples) -> Decoded:
        """Where the receiver cannot, the pilots on the air tell of the channel and the SNR."""
        link, splicer = receiver.link, self.synchronizer.splicer
        rate = splicer.sample_rate
        if link != self._link:
            decoded = decode_waveform(receiver, *carried_waveform(link, samples, rate, MARGIN))
        elif isinstance(receiver, OwnReceiver):
            head = lead_samples(link, scheme_rate(link)) * rate / scheme_rate(link)
            first = splicer.lead + MARGIN * splicer.phases - head
            decoded = decode_waveform(receiver, samples, rate, first)
        else:
            return receiver.decode(receiver_input(receiver, samples, rate), MARGIN)
        decoded = with_sounding(decoded, self._link, front_end(self._link, samples, rate), MARGIN)
        widths_db = 10 * np.log10(self._link.noise_bandwidth / link.noise_bandwidth)
        return replace(decoded, snr_db=decoded.snr_db + float(widths_db))
