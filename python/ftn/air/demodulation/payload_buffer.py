# SPDX-License-Identifier: GPL-3.0-or-later
"""What has arrived of a payload: its good blocks, and the HARQ buffers of its other codewords."""

import zlib
from collections.abc import Hashable

from ...design.types import Reals
from ..formats.header import Header
from ..formats.payload import identity_of

_PAYLOADS_KEPT = 4  # a link has one under way; the rest leave room for other stations' packets


class PayloadBuffer:
    """Holds only what has been received, so a header alone costs no memory.

    Attributes:
        harq: By superframe.
    """

    def __init__(self, header: Header) -> None:
        self._header = header
        self._blocks: dict[int, bytes] = {}
        self._whole: set[int] = set()
        self.harq: dict[int, Reals] = {}
        self.byte_count = 0

    def resume(self, header: Header) -> None:
        """Goes on with another packet of the same payload. Blocks that were given out stay put."""
        self._header, self._blocks = header, dict(self._blocks)

    @property
    def is_full(self) -> bool:
        return self.byte_count == self._header.layout.length

    def add(
        self, superframe: int, blocks: dict[int, bytes], is_whole: bool, harq: Reals | None = None
    ) -> None:
        """Takes an attempt's good blocks, by their offsets, and the HARQ buffer that it leaves."""
        self.byte_count += sum(len(blocks[at]) for at in blocks if at not in self._blocks)
        self._blocks |= blocks
        self.harq.pop(superframe, None)
        if is_whole:
            self._whole.add(superframe)
        elif harq is not None:
            self.harq[superframe] = harq

    def lacking(self, segment: int) -> list[int]:
        """Its superframes that have not been decoded without error."""
        return [n for n in self._header.layout.superframes_of(segment) if n not in self._whole]

    def blocks(self) -> dict[int, bytes]:
        """None at all if they make a whole payload that does not match the burst's identity."""
        if self.is_full:
            crc = 0
            for offset in sorted(self._blocks):
                crc = zlib.crc32(self._blocks[offset], crc)
            if identity_of(crc) != self._header.identity:
                return {}
        return self._blocks


class PayloadBuffers:
    """Keeps those of the last few packets that lack something, since more parity may follow."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, PayloadBuffer] = {}

    def of(self, header: Header) -> PayloadBuffer:
        if header.layout.harq_key is None:
            return PayloadBuffer(header)
        key = header.layout.harq_key, header.identity
        kept = {name: each for name, each in self._kept.items() if not each.is_full}
        buffer = kept.pop(key, None) or PayloadBuffer(header)
        buffer.resume(header)
        self._kept = dict([*kept.items(), (key, buffer)][-_PAYLOADS_KEPT:])
        return buffer
