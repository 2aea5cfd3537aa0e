# SPDX-License-Identifier: GPL-3.0-or-later
"""What the blocks that decode superframes share: their outputs and their messages."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import pmt
from numpy.typing import DTypeLike

from ..air.stream.splicer import VOID
from ..design.link import Link
from ..design.pulse import pulse_span
from ..modem import Decoded, byte_stream
from ..modem.coding import codeword_llrs
from ..modem.diagnosis.causes import as_message
from ..modem.diagnosis.faults import find_faults
from ..modem.receivers import delay_profile
from .buffered import BufferedBlock

Observer = Callable[[Decoded], object]

MESSAGE_PORTS = ("stats", "decisions")
_LIKELY_SPOILT = 0.5  # expected errors in a superframe
RECEIVED_TAG = "ftn_received"  # from the synchronizer: the number of the superframe that ends here


class DecodingBlock(BufferedBlock):
    """Output 0 is the bytes. The optional 1 and 2 are the equalized symbols and their LLRs."""

    def __init__(
        self,
        name: str,
        link: Link,
        inputs: Sequence[DTypeLike],
        capacity: int,
        on_superframe: Observer | None,
        phases: int = 1,
    ) -> None:
        byte_stream.payload_bytes(link)
        self._tail = math.ceil(pulse_span(link.rolloff) / link.tau) + 1
        if link.superframe_length <= self._tail:
            raise ValueError(
                f"a superframe of {link.superframe_length} symbols cannot be told from the "
                f"pulse's tail: use at least {self._tail // link.frame_length + 1} frames"
            )
        super().__init__(
            name, inputs, [np.uint8, np.complex64, np.float32], capacity, 2, MESSAGE_PORTS
        )
        self._link, self._on_superframe, self._phases = link, on_superframe, phases

    def _reset(self) -> None:
        self._superframes = self._bytes = self._slot = 0
        self._labels: dict[int, int] = {}  # by slot: the place of a superframe in the input
        self._is_synchronised = False

    def _read(self, inputs: list[np.ndarray]) -> None:
        for tag in self.get_tags_in_window(0, 0, len(inputs[0]), pmt.intern(RECEIVED_TAG)):
            if pmt.is_integer(tag.value):
                slot = round(tag.offset / self._phases / self._link.superframe_length) - 1
                self._labels[slot], self._is_synchronised = pmt.to_long(tag.value), True
        super()._read(inputs)

    def _begin_superframe(self) -> bool:
        """False if the synchronizer says that the next superframe's samples only fill a gap."""
        number = self._labels.pop(self._slot, None)
        self._slot += 1
        if number is not None and number != VOID:
            self._superframes, self._bytes = number, number * byte_stream.payload_bytes(self._link)
        return number != VOID

    def _is_for_bytes_alone(self) -> bool:
        is_watched = self._on_superframe or any(map(self._is_heard, MESSAGE_PORTS))
        return len(self._pending) == 1 and not is_watched

    def _deliver(self, decoded: Decoded) -> None:
        data = byte_stream.unpack(self._link, decoded.bits)
        if self._on_superframe:
            self._on_superframe(decoded)
        self._report(decoded, len(data))
        place = {"ftn_offset": self._bytes} if self._is_synchronised else {}
        self._emit(0, data, ftn_superframe=self._superframes, **place)
        self._emit(1, decoded.symbols.ravel(), ftn_superframe=self._superframes)
        if len(self._pending) > 2:
            self._emit(2, codeword_llrs(self._link, decoded.llrs), ftn_superframe=self._superframes)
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
            rows = [byte_stream.unpack(self._link, bits, count) for bits in decoded.passes]
            self._publish("decisions", (place, np.array(rows)))
        if self._is_heard("stats"):
            delays, profile = delay_profile(self._link, decoded)
            stats: dict[str, object] = {
                "snr_db": decoded.snr_db,
                "expected_errors": decoded.expected_errors,
                "doppler_spread": decoded.doppler_spread,
                "doppler_shift": decoded.doppler_shift,
                "delays": delays,
            }
            if decoded.conditions:  # a stream has no CRC, so the decoder's expected errors decide
                is_spoilt = decoded.expected_errors > _LIKELY_SPOILT
                stats |= as_message(find_faults(self._link, decoded) if is_spoilt else ())
            self._publish("stats", (place | stats, profile))

    def _warn_of_remainder(self, symbols: int) -> None:
        """At the end, no more should be left than the closing pilot and the pulse's tail."""
        if symbols > self._link.pilot_length + self._tail and not self._is_synchronised:
            self.logger.warn(
                f"the stream ended inside a superframe: its {symbols} symbols are not decoded"
            )
