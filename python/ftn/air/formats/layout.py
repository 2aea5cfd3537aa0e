# SPDX-License-Identifier: GPL-3.0-or-later
"""Where everything lies in a burst. Its mode and its length in bytes settle all of it.

This is format 1's layout, and what format 2's shares with it.

A burst is: preamble, segment, preamble, ..., segment, preamble. A segment is one or
more superframes and a closing pilot. Time is in chips, T = 1 / baud, from the burst's first chip.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import ClassVar

from ...design.link import Link
from .mode import Mode
from .preamble import PREAMBLE_CHIPS

MOST_PAYLOAD_BYTES = 2**28 - 1
MOST_SEGMENTS = 2**20 - 1
BLOCK_BYTES = 256
CRC_BYTES = 4
SEGMENT_CHIPS = 18432  # short superframes share a segment of up to this length
_SEGMENTS_BACK = 3  # a receiver's memory holds so many
_LEAST_CAPACITY = 8  # bytes in a superframe, however short the interleaver
# A short message is spread over so many seconds. In one frame, fades on the poor channel would take
# one in twenty, even 3 dB above the SNR at which long ones are safe.
LEAST_INTERLEAVER = 1.2


def capacity(data_bits: int, block_bytes: int = BLOCK_BYTES) -> int:
    """Payload bytes in a superframe, after the CRC of each block."""
    blocks, rest = divmod(data_bits // 8, block_bytes + CRC_BYTES)
    return blocks * block_bytes + max(rest - CRC_BYTES, 0)


@lru_cache(maxsize=64)
def _shortest_link(mode: Mode, byte_count: int) -> Link:
    fewest = replace(mode, interleaver=min(mode.interleaver, LEAST_INTERLEAVER)).frames
    choices = range(fewest, max(mode.frames, _LEAST_CAPACITY) + 1)
    wanted = max(byte_count, _LEAST_CAPACITY)
    found = bisect_left(choices, wanted, key=lambda n: capacity(mode.link(frames=n).data_bits))
    return mode.link(frames=choices[found])


@lru_cache(maxsize=64)
def full_capacity(mode: Mode) -> int:
    """Of the mode's longest superframe."""
    return capacity(max(mode.link().data_bits, _shortest_link(mode, 0).data_bits))


def divide_up(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)


@dataclass(frozen=True)
class Layout:
    """All superframes are equally long, and as short as will do: none is left a stub to fade."""

    mode: Mode
    length: int
    block_bytes: ClassVar[int] = BLOCK_BYTES
    most_segments: ClassVar[int] = MOST_SEGMENTS
    segment_chips: ClassVar[int] = SEGMENT_CHIPS

    @cached_property
    def superframes(self) -> int:
        return max(1, divide_up(self.length, full_capacity(self.mode)))

    @cached_property
    def link(self) -> Link:
        """At 2400 Bd."""
        return _shortest_link(self.mode, divide_up(self.length, self.superframes))

    def link_at(self, baud: float) -> Link:
        return self.mode.link(baud, self.link.frames)

    @cached_property
    def superframe_bytes(self) -> int:
        return capacity(self.link.data_bits)

    @cached_property
    def spacing(self) -> float:
        """Of the symbols, in chips."""
        return float(self.mode.spacing)

    @cached_property
    def repetitions(self) -> int:
        """By how many repetitions each preamble is extended."""
        return 0

    def has_preamble(self, index: int) -> bool:
        """Whether a preamble is sent before that segment."""
        return True

    @property
    def segments_back(self) -> int:
        """How many a receiver decodes backwards from a preamble."""
        return _SEGMENTS_BACK

    @cached_property
    def _per_segment(self) -> int:
        chips, symbols = self.mode.spacing.as_integer_ratio()
        return max(1, self.segment_chips * symbols // (self.link.superframe_length * chips))

    @cached_property
    def segments(self) -> int:
        return divide_up(self.superframes, self._per_segment)

    def superframes_of(self, segment: int) -> Sequence[int]:
        first = segment * self._per_segment
        return range(first, min(first + self._per_segment, self.superframes))

    def bytes_of(self, superframe: int) -> range:
        size = self.superframe_bytes
        return range(superframe * size, min((superframe + 1) * size, self.length))

    def symbol_count(self, segment: int) -> int:
        superframes = len(self.superframes_of(segment))
        return superframes * self.link.superframe_length + self.link.pilot_length

    def span(self, segment: int) -> int:
        """Chips from the start of a segment's opening preamble to that of its closing one."""
        return self.data_end(segment)

    def data_end(self, segment: int) -> int:
        """Chips from the start of a segment's opening preamble to the end of its last pilot."""
        chips, symbols = self.mode.spacing.as_integer_ratio()
        return PREAMBLE_CHIPS + divide_up((self.symbol_count(segment) - 1) * chips, symbols) + 1

    def preamble_time(self, index: int) -> int:
        """Of the preamble before segment `index`; `segments` is the last one."""
        return (index - 1) * self.span(0) + self.span(index - 1) if index else 0

    def superframe_time(self, superframe: int) -> float:
        segment, place = divmod(superframe, self._per_segment)
        within = place * self.link.superframe_length * self.spacing
        return self.preamble_time(segment) + PREAMBLE_CHIPS + within

    @property
    def chips(self) -> int:
        return self.preamble_time(self.segments) + PREAMBLE_CHIPS
