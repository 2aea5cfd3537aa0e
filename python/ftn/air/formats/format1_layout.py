# SPDX-License-Identifier: GPL-3.0-or-later
"""The one kind of burst in format 1: a file, with a preamble before every segment."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import ClassVar

from ...design.link import Link
from .layout import IDENTITY_BITS, Layout, capacity, divide_up, frames_of_short_message
from .modcods import CODE_RATES, FRAMES, NAMES_BY_NUMBER
from .mode import Mode, named_mode

_BLOCK_BYTES = 256
_LEAST_CAPACITY = 8  # bytes in a superframe, however short the interleaver


def _capacity(mode: Mode, frames: int) -> int:
    return capacity(mode.link(frames=frames).data_bits, _BLOCK_BYTES)


@lru_cache(maxsize=64)
def _frames_for(mode: Mode, byte_count: int) -> int:
    """The fewest frames that carry so many bytes."""
    choices = range(frames_of_short_message(mode), max(mode.frames, _LEAST_CAPACITY) + 1)
    wanted = max(byte_count, _LEAST_CAPACITY)
    return choices[bisect_left(choices, wanted, key=lambda frames: _capacity(mode, frames))]


@lru_cache(maxsize=64)
def full_capacity(mode: Mode) -> int:
    """The payload bytes in the longest superframe of a mode of format 1."""
    return _capacity(mode, max(mode.frames, _frames_for(mode, 0)))


@dataclass(frozen=True)
class Format1Layout(Layout):
    """Superframes are as short as will do, and are filled in turn."""

    mode: Mode
    length: int
    block_bytes: ClassVar[int] = _BLOCK_BYTES
    crc_covers_header: ClassVar[bool] = True
    field_bits: ClassVar[Mapping[str, int]] = {
        "version": 3,
        "mode": 3,
        "code_rate": 1,
        "preset": 2,
        "interleaver": 11,
        "length": 28,
        "identity": IDENTITY_BITS,
        "index": 20,
    }

    def header_fields(self) -> dict[str, int]:
        return {
            "version": 1,
            "mode": self.mode.modcod.number,
            "code_rate": CODE_RATES.index(self.mode.code_rate),
            "preset": list(FRAMES).index(self.mode.preset),
            "interleaver": round(self.mode.interleaver * 100),
            "length": self.length,
        }

    @classmethod
    def from_header(cls, fields: Mapping[str, int]) -> Layout:
        mode = named_mode(
            NAMES_BY_NUMBER[1, fields["mode"]],
            CODE_RATES[fields["code_rate"]],
            list(FRAMES)[fields["preset"]],
            fields["interleaver"] / 100,
        )
        return cls(mode, fields["length"])

    @cached_property
    def superframes(self) -> int:
        return max(1, divide_up(self.length, full_capacity(self.mode)))

    def link_at(self, baud: float) -> Link:
        share = divide_up(self.length, self.superframes)
        return self.mode.link(baud, _frames_for(self.mode, share))

    @cached_property
    def superframe_bytes(self) -> int:
        return capacity(self.link.data_bits, _BLOCK_BYTES)
