# SPDX-License-Identifier: GPL-3.0-or-later
"""Where everything lies in a burst. Its mode and its length in bytes settle all of it.

A burst is: sync section, segment, sync section, ..., segment, sync section. A segment is one or
more superframes and a closing pilot. Time is in chips, T = 1 / baud, from the burst's first chip.
"""

from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from ..design.link import Link
from .mode import Mode
from .sync_section import SYNC_LENGTH

MOST_PAYLOAD_BYTES = 2**28 - 1
MOST_SEGMENTS = 2**20 - 1
BLOCK_BYTES = 256
CRC_BYTES = 4
SEGMENT_CHIPS = 18432  # short superframes share a segment of up to this length
_LEAST_CAPACITY = 8
# A short message is spread over so many seconds. In one frame, fades on the poor channel would take
# one in twenty, even 3 dB above the SNR at which long ones are safe.
_LEAST_INTERLEAVER = 1.2


def capacity(link: Link) -> int:
    """Payload bytes in a superframe, after the CRC of each block."""
    blocks, rest = divmod(link.data_bits // 8, BLOCK_BYTES + CRC_BYTES)
    return blocks * BLOCK_BYTES + max(rest - CRC_BYTES, 0)


@lru_cache(maxsize=64)
def _shortest_link(mode: Mode, byte_count: int) -> Link:
    fewest = replace(mode, interleaver=min(mode.interleaver, _LEAST_INTERLEAVER)).frames
    choices = range(fewest, max(mode.frames, _LEAST_CAPACITY) + 1)
    wanted = max(byte_count, _LEAST_CAPACITY)
    found = bisect_left(choices, wanted, key=lambda frames: capacity(mode.link(frames=frames)))
    return mode.link(frames=choices[found])


def full_capacity(mode: Mode) -> int:
    """Of the mode's longest superframe."""
    return max(capacity(mode.link()), capacity(_shortest_link(mode, 0)))


def _divide_up(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)


@dataclass(frozen=True)
class Layout:
    """All superframes are equally long, and as short as will do: none is left a stub to fade."""

    mode: Mode
    length: int

    @cached_property
    def superframes(self) -> int:
        return max(1, _divide_up(self.length, full_capacity(self.mode)))

    @cached_property
    def link(self) -> Link:
        """At 2400 Bd."""
        return _shortest_link(self.mode, _divide_up(self.length, self.superframes))

    @cached_property
    def _per_segment(self) -> int:
        return max(1, 100 * SEGMENT_CHIPS // (self.link.superframe_length * self.mode.tau_percent))

    @property
    def segments(self) -> int:
        return _divide_up(self.superframes, self._per_segment)

    def superframes_of(self, segment: int) -> range:
        first = segment * self._per_segment
        return range(first, min(first + self._per_segment, self.superframes))

    def bytes_of(self, superframe: int) -> range:
        size = capacity(self.link)
        return range(superframe * size, min((superframe + 1) * size, self.length))

    def symbol_count(self, segment: int) -> int:
        superframes = len(self.superframes_of(segment))
        return superframes * self.link.superframe_length + self.link.pilot_length

    def span(self, segment: int) -> int:
        """Chips from the start of a segment's opening sync section to that of its closing one."""
        last_symbol = (self.symbol_count(segment) - 1) * self.mode.tau_percent
        return SYNC_LENGTH + _divide_up(last_symbol, 100) + 1

    def sync_time(self, index: int) -> int:
        """Of the sync section before segment `index`; `segments` is the last one."""
        return (index - 1) * self.span(0) + self.span(index - 1) if index else 0

    def superframe_time(self, superframe: int) -> float:
        segment, place = divmod(superframe, self._per_segment)
        within = place * self.link.superframe_length * self.link.tau
        return self.sync_time(segment) + SYNC_LENGTH + within

    @property
    def chips(self) -> int:
        return self.sync_time(self.segments) + SYNC_LENGTH
