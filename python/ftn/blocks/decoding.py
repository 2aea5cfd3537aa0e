# SPDX-License-Identifier: GPL-3.0-or-later
"""What the blocks that decode superframes share: their outputs and their messages."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import DTypeLike

from ..design.link import Link
from ..design.pulse import pulse_span
from ..design.types import Reals
from ..modem import Decoded, payload
from .buffered import BufferedBlock

Observer = Callable[[Decoded], object]

MESSAGE_PORTS = ("stats", "decisions")


class DecodingBlock(BufferedBlock):
    """Output 0 is the bytes, and the optional output 1 the equalized data symbols."""

    def __init__(
        self,
        name: str,
        link: Link,
        inputs: Sequence[DTypeLike],
        capacity: int,
        on_superframe: Observer | None,
    ) -> None:
        payload.payload_bytes(link)
        self._tail = math.ceil(pulse_span(link.rolloff) / link.tau) + 1
        if link.superframe_length <= self._tail:
            raise ValueError(
                f"a superframe of {link.superframe_length} symbols cannot be told from the "
                f"pulse's tail: use at least {self._tail // link.frame_length + 1} frames"
            )
        super().__init__(name, inputs, [np.uint8, np.complex64], capacity, 1, MESSAGE_PORTS)
        self._link, self._on_superframe = link, on_superframe

    def _reset(self) -> None:
        self._superframes = self._bytes = 0

    def _deliver(self, decoded: Decoded) -> None:
        data = payload.unpack(self._link, decoded.bits)
        if self._on_superframe:
            self._on_superframe(decoded)
        self._report(decoded, len(data))
        self._emit(0, data, ftn_superframe=self._superframes)
        self._emit(1, decoded.symbols.ravel(), ftn_superframe=self._superframes)
        self._superframes += 1
        self._bytes += len(data)

    def _report(self, decoded: Decoded, count: int) -> None:
        place = {
            "superframe": self._superframes,
            "offset": self._bytes,
            "bytes": count,
            "passes": len(decoded.passes),
        }
        if self._is_heard("decisions"):
            rows = [payload.unpack(self._link, bits, count) for bits in decoded.passes]
            self._publish("decisions", (place, np.array(rows)))
        if self._is_heard("stats"):
            delays, profile = _delay_profile(self._link, decoded)
            stats = {
                "snr_db": decoded.snr_db,
                "expected_errors": decoded.expected_errors,
                "doppler_spread": decoded.doppler_spread,
                "doppler_shift": decoded.doppler_shift,
                "delays": delays,
            }
            self._publish("stats", (place | stats, profile))

    def _warn_of_remainder(self, symbols: int) -> None:
        """At the end, no more should be left than the closing pilot and the pulse's tail."""
        if symbols > self._link.pilot_length + self._tail:
            self.logger.warn(
                f"the stream ended inside a superframe: its {symbols} symbols are not decoded"
            )


def _delay_profile(link: Link, decoded: Decoded) -> tuple[Reals, Reals]:
    """Delays in seconds, and the share of the power at each. The paper's receiver has its taps."""
    if decoded.delays.size:
        return decoded.delays, decoded.delay_profile
    powers = np.nan_to_num(np.abs(decoded.channel.gains).astype(float) ** 2, posinf=0).sum(axis=1)
    return np.arange(powers.size) / link.symbol_rate, powers / (powers.sum() or 1)
