# SPDX-License-Identifier: GPL-3.0-or-later
"""Collects a burst's good blocks."""

import zlib

from ..design.types import Bits
from .header import Header
from .payload import identity_of, unpack_superframe


class Assembly:
    """Holds only what has been received, so a header alone costs no memory."""

    def __init__(self, header: Header) -> None:
        self._header = header
        self._blocks: dict[int, bytes] = {}
        self._whole: set[int] = set()
        self.byte_count = 0

    def add(self, superframe: int, bits: Bits) -> bool:
        """Keeps the good blocks of any pass. Returns whether this one had no bad ones."""
        good, whole = unpack_superframe(self._header, superframe, bits)
        self.byte_count += sum(len(good[offset]) for offset in good if offset not in self._blocks)
        self._blocks |= good
        if whole:
            self._whole.add(superframe)
        return whole

    def has(self, superframe: int) -> bool:
        """Whether it has been decoded without error."""
        return superframe in self._whole

    def lacking(self, segment: int) -> list[int]:
        return [n for n in self._header.layout.superframes_of(segment) if not self.has(n)]

    def blocks(self) -> dict[int, bytes]:
        """None at all if they make a whole payload that does not match the burst's identity."""
        if self.byte_count == self._header.layout.length:
            crc = 0
            for offset in sorted(self._blocks):
                crc = zlib.crc32(self._blocks[offset], crc)
            if identity_of(crc) != self._header.identity:
                return {}
        return self._blocks
