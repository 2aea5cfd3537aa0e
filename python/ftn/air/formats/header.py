# SPDX-License-Identifier: GPL-3.0-or-later
"""The header: what a receiver must know to decode a burst from any of its preambles on."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from ...design.bit_fields import pack_fields, unpack_fields
from .format1_layout import Format1Layout
from .format2_layouts import KIND_FIELDS, ControlLayout, FileLayout, PacketLayout
from .layout import CRC_BYTES, Layout

_FIELD_BYTES = 11
HEADER_BYTES = _FIELD_BYTES + CRC_BYTES
# By the version and the two bits after it, which in format 1 are part of the mode.
_LAYOUTS: dict[tuple[int, int], type[Layout]] = {
    **{(1, bits): Format1Layout for bits in range(4)},
    (2, 0): FileLayout,
    (2, 1): PacketLayout,
    (2, 2): ControlLayout,
}


class UnknownVersionError(ValueError):
    """An intact header of a later version of the format, or of a later mode of version 2."""

    def __init__(self, version: int) -> None:
        what = "a mode of version 2" if version == 2 else f"version {version}"
        super().__init__(f"the on-air format is {what}, which this release cannot read")
        self.version = version


def _with_crc(fields: bytes) -> bytes:
    return fields + zlib.crc32(fields).to_bytes(CRC_BYTES, "big")


def _pack(widths: Mapping[str, int], values: Mapping[str, int]) -> bytes:
    return _with_crc(pack_fields(widths, (values[name] for name in widths), _FIELD_BYTES))


def open_fields(index: int, length_bits: int) -> list[bytes]:
    """A basis of format 1's headers of that index, for a receiver that heard only part of one.

    The first has 0 in every other field. Each of the rest differs from it in one bit.
    """
    widths = Format1Layout.field_bits
    base = dict.fromkeys(widths, 0) | {"version": 1, "index": index}
    unknown = {**widths, "version": 0, "index": 0, "length": length_bits}
    changes = [{name: 1 << bit} for name, width in unknown.items() for bit in range(width)]
    return [_pack(widths, base | change) for change in ({}, *changes)]


@dataclass(frozen=True)
class Header:
    layout: Layout
    identity: int  # the low bits of the whole payload's CRC
    index: int = 0  # of the segment that follows this header's preamble

    def pack(self) -> bytes:
        own = {"identity": self.identity, "index": self.index}
        return _pack(self.layout.field_bits, self.layout.header_fields() | own)

    def same_burst(self, other: "Header") -> bool:
        return (self.layout, self.identity) == (other.layout, other.identity)


@lru_cache(maxsize=32)
def _layout(kind: type[Layout], fields: tuple[tuple[str, int], ...]) -> Layout:
    """A burst's preambles share one, with all that it has worked out."""
    return kind.from_header(dict(fields))


def parse_header(packed: bytes) -> Header:
    """Raises ValueError for anything that a transmitter cannot have sent."""
    if len(packed) != HEADER_BYTES or _with_crc(packed[:_FIELD_BYTES]) != packed:
        raise ValueError("the header's CRC is wrong")
    leading = unpack_fields(KIND_FIELDS, packed)
    try:
        kind = _LAYOUTS[leading["version"], leading["kind"]]
        fields = unpack_fields(kind.field_bits, packed)
        identity, index = fields.pop("identity", 0), fields.pop("index", 0)
        layout = _layout(kind, tuple(fields.items()))
    except LookupError:
        raise UnknownVersionError(leading["version"]) from None
    header = Header(layout, identity, index)
    if not header.index <= layout.segments <= layout.most_segments:
        raise ValueError("the header's position lies outside its burst")
    if not layout.has_preamble(header.index):
        raise ValueError("the burst has no preamble at the header's position")
    return header
