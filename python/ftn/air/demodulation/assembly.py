# SPDX-License-Identifier: GPL-3.0-or-later
"""Collects a burst's good blocks."""

import zlib

from ...design.link import Link
from ...design.types import Bits, Reals
from ...modem.coding import harq_combine
from ..formats.format2_layouts import PacketLayout
from ..formats.header import Header
from ..formats.payload import identity_of, unpack_superframe

_PACKETS_HELD = 4  # a link has one under way; the rest leave room for other stations' packets


class Assembly:
    """Holds only what has been received, so a header alone costs no memory."""

    def __init__(self, header: Header) -> None:
        self._header = header
        self._blocks: dict[int, bytes] = {}
        self._whole: set[int] = set()
        self._harq: dict[int, Reals] = {}  # the LLRs of a packet's codewords that failed
        self.byte_count = 0

    def resume(self, header: Header) -> None:
        """With another packet of the same payload."""
        self._header, self._blocks = header, dict(self._blocks)

    @property
    def is_full(self) -> bool:
        return self.byte_count == self._header.layout.length

    def harq(self, superframe: int) -> Reals | None:
        """The HARQ buffer: what earlier packets brought of that codeword."""
        return self._harq.get(superframe)

    def remember(self, superframe: int, link: Link, llrs: Reals) -> None:
        """The equalizer's LLRs of a piece, if more of its codeword may follow."""
        harq = self._harq.pop(superframe, None)
        if isinstance(self._header.layout, PacketLayout) and not self.has(superframe):
            self._harq[superframe] = harq_combine(link, llrs, harq)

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
        if self.is_full:
            crc = 0
            for offset in sorted(self._blocks):
                crc = zlib.crc32(self._blocks[offset], crc)
            if identity_of(crc) != self._header.identity:
                return {}
        return self._blocks


class Assemblies:
    """Keeps those of the last few packets that lack something, since more of them may follow."""

    def __init__(self) -> None:
        self._kept: dict[tuple[int, ...], Assembly] = {}

    def of(self, header: Header) -> Assembly:
        layout = header.layout
        if not isinstance(layout, PacketLayout):
            return Assembly(header)
        key = layout.length, layout.codewords, header.identity
        kept = {name: each for name, each in self._kept.items() if not each.is_full}
        assembly = kept.pop(key, None) or Assembly(header)
        assembly.resume(header)
        self._kept = dict([*kept.items(), (key, assembly)][-_PACKETS_HELD:])
        return assembly
