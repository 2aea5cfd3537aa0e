# SPDX-License-Identifier: GPL-3.0-or-later
"""Where everything lies in a burst: what the transmitter and the receiver ask of every kind.

    | extension | preamble 0 | segment 0 | segment 1 | extension | preamble 2 | segment 2 | ...

A segment is one or more superframes and a closing pilot. Time is in chips, T = 1 / baud, from the
burst's first chip. A segment that has no preamble still counts its chips from where one would have
begun, PREAMBLE_CHIPS before its first symbol.

A new kind of burst is a subclass of Layout, and an entry in header.py.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

from ...design.link import HF_BAUD, Link
from .mode import Mode
from .preamble import PREAMBLE_CHIPS, PROBE_PERIOD

MOST_PAYLOAD_BYTES = 2**28 - 1
CRC_BYTES = 4
IDENTITY_BITS = 20
_SEGMENTS_BACK = 3  # that a receiver's history holds, at least
# A short message is spread over so many seconds. In one frame, fades on the poor channel would take
# one in twenty, even 3 dB above the SNR at which long ones are safe.
_LEAST_INTERLEAVER = 1.2


def capacity(data_bits: int, block_bytes: int) -> int:
    """The payload bytes in a superframe, which leave room for each block's CRC."""
    blocks, rest = divmod(data_bits // 8, block_bytes + CRC_BYTES)
    return blocks * block_bytes + max(rest - CRC_BYTES, 0)


def frames_of_short_message(mode: Mode) -> int:
    """The fewest frames in a file's superframe, however few its bytes."""
    return replace(mode, interleaver=min(mode.interleaver, _LEAST_INTERLEAVER)).frames


def divide_up(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)


class Layout(ABC):
    """The parts of a burst and their times, all of which follow from its header.

    Attributes:
        mode: Of the payload. A control burst has none.
        length: The payload's bytes.
        repetitions: By which each preamble is extended.
        message: What a control burst says; None in a burst that has a payload.
        label: A packet's, for the sender's own use; otherwise 0.
        field_bits: The width of each of the header's fields, in order.
        block_bytes: Each block of so many payload bytes has a CRC.
        crc_covers_header: Whether those CRCs depend on the whole header.
        segment_chips: Short superframes share a segment of up to this length.
    """

    mode: Mode
    length: int
    repetitions: int = 0
    message: bytes | None = None
    label: int = 0
    field_bits: ClassVar[Mapping[str, int]]
    block_bytes: ClassVar[int] = 1024
    crc_covers_header: ClassVar[bool] = False
    segment_chips: ClassVar[int] = 18432

    @abstractmethod
    def header_fields(self) -> dict[str, int]:
        """The values of field_bits, except the identity and the index."""

    @classmethod
    @abstractmethod
    def from_header(cls, fields: Mapping[str, int]) -> "Layout":
        """Raises LookupError for a value that is left for later releases."""

    @property
    @abstractmethod
    def superframes(self) -> int:
        """How many share the payload. All are equally long, as a short last one would fade more."""

    @abstractmethod
    def link_at(self, baud: float) -> Link:
        """The link of each superframe."""

    @cached_property
    def link(self) -> Link:
        """The link at 2400 Bd."""
        return self.link_at(HF_BAUD)

    @property
    def superframe_bytes(self) -> int:
        return divide_up(self.length, self.superframes)

    @property
    def harq_key(self) -> Hashable | None:
        """Bursts with the same key and identity carry redundancy versions of the same codewords.

        It is None unless more parity can follow, as it can in a packet.
        """
        return None

    @property
    def limit_db(self) -> float | None:
        """How far our transmitter lets peaks rise above the mean power; None for no limit."""
        return self.mode.modcod.limit_db

    @property
    def most_segments(self) -> int:
        """The most segments that the header's index can count."""
        return (1 << self.field_bits["index"]) - 1 if "index" in self.field_bits else self.segments

    @cached_property
    def spacing(self) -> float:
        """The time between symbols, in chips."""
        return float(self.mode.spacing)

    @property
    def _preamble_every(self) -> int:
        """The segments from one preamble to the next."""
        return 1

    def has_preamble(self, index: int) -> bool:
        """Whether one is sent before that segment. Index `segments` is the burst's end."""
        return index % self._preamble_every == 0 or index == self.segments

    @property
    def segments_back(self) -> int:
        """How many segments a receiver decodes backwards from a preamble."""
        return max(_SEGMENTS_BACK, self._preamble_every)

    @property
    def sent_superframes(self) -> Sequence[int]:
        """Those of the payload's superframes that this burst holds."""
        return range(self.superframes)

    @cached_property
    def _per_segment(self) -> int:
        return max(1, self.segment_chips // (self.link.superframe_length * self.mode.spacing))

    @cached_property
    def segments(self) -> int:
        return divide_up(len(self.sent_superframes), self._per_segment)

    def superframes_of(self, segment: int) -> Sequence[int]:
        first = segment * self._per_segment
        return self.sent_superframes[first : first + self._per_segment]

    def bytes_of(self, superframe: int) -> range:
        size = self.superframe_bytes
        return range(superframe * size, min((superframe + 1) * size, self.length))

    def symbol_count(self, segment: int) -> int:
        superframes = len(self.superframes_of(segment))
        return superframes * self.link.superframe_length + self.link.pilot_length

    def data_end(self, segment: int) -> int:
        """Chips from the start of a segment's preamble to the end of its last pilot."""
        chips, symbols = self.mode.spacing.as_integer_ratio()
        return PREAMBLE_CHIPS + divide_up((self.symbol_count(segment) - 1) * chips, symbols) + 1

    def span(self, segment: int) -> int:
        """Chips from the start of a segment's preamble to the start of the next segment's."""
        if self.has_preamble(segment + 1):
            return self.data_end(segment) + self.repetitions * PROBE_PERIOD
        return self.data_end(segment) - PREAMBLE_CHIPS

    def preamble_time(self, index: int) -> int:
        """Where the preamble before that segment begins, after its extension."""
        extension = self.repetitions * PROBE_PERIOD
        if not index:
            return extension
        before = index - 1
        data = before * (self.data_end(0) - PREAMBLE_CHIPS)
        preambles = before // self._preamble_every * (extension + PREAMBLE_CHIPS)
        return extension + data + preambles + self.span(before)

    def superframe_time(self, superframe: int) -> float:
        segment, place = divmod(superframe, self._per_segment)
        within = place * self.link.superframe_length * self.spacing
        return self.preamble_time(segment) + PREAMBLE_CHIPS + within

    @property
    def chips(self) -> int:
        """The length of the whole burst."""
        return self.preamble_time(self.segments) + PREAMBLE_CHIPS
