# SPDX-License-Identifier: GPL-3.0-or-later
"""The header: what a receiver must know to decode a burst from any of its sync sections on."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass

from .layout import MOST_SEGMENTS, Layout
from .mode import CODE_RATES, FRAMES, MODES, Mode

VERSION = 1
IDENTITY_BITS = 20
_WIDTHS = {
    "version": 3,
    "mode": 3,
    "code_rate": 1,
    "preset": 2,
    "interleaver": 11,
    "length": 28,
    "identity": IDENTITY_BITS,
    "index": 20,
}
_FIELD_BYTES = sum(_WIDTHS.values()) // 8
HEADER_BYTES = _FIELD_BYTES + 4


class UnknownVersionError(ValueError):
    """An intact header of another version of the format."""

    def __init__(self, version: int) -> None:
        super().__init__(
            f"the on-air format is version {version}, and this release reads {VERSION}"
        )
        self.version = version


def _with_crc(fields: bytes) -> bytes:
    return fields + zlib.crc32(fields).to_bytes(4, "big")


def _pack(values: Iterable[int]) -> bytes:
    word = 0
    for value, width in zip(values, _WIDTHS.values(), strict=True):
        word = word << width | value
    return _with_crc(word.to_bytes(_FIELD_BYTES, "big"))


def open_fields(index: int, length_bits: int) -> list[bytes]:
    """Packed headers of that index: one with every other field 0, and one for each bit of those."""
    base = dict.fromkeys(_WIDTHS, 0) | {"version": VERSION, "index": index}
    widths = _WIDTHS | {"version": 0, "index": 0, "length": length_bits}
    changes = [{name: 1 << bit} for name, width in widths.items() for bit in range(width)]
    return [_pack((base | change).values()) for change in ({}, *changes)]


@dataclass(frozen=True)
class Header:
    layout: Layout
    identity: int  # the low bits of the whole payload's CRC
    index: int = 0  # of the sync section in its burst

    def pack(self) -> bytes:
        mode = self.layout.mode
        values = (
            VERSION,
            MODES.index(mode.name),
            CODE_RATES.index(mode.code_rate),
            list(FRAMES).index(mode.preset),
            round(mode.interleaver * 100),
            self.layout.length,
            self.identity,
            self.index,
        )
        return _pack(values)

    def same_burst(self, other: "Header") -> bool:
        return (self.layout, self.identity) == (other.layout, other.identity)


def parse_header(packed: bytes) -> Header:
    """Raises ValueError for anything that a transmitter cannot have sent."""
    if len(packed) != HEADER_BYTES or _with_crc(packed[:_FIELD_BYTES]) != packed:
        raise ValueError("the header's CRC is wrong")
    word, fields = int.from_bytes(packed[:_FIELD_BYTES], "big"), {}
    for name, width in reversed(_WIDTHS.items()):
        word, fields[name] = divmod(word, 1 << width)
    if fields["version"] != VERSION:
        raise UnknownVersionError(fields["version"])
    mode = Mode(
        MODES[fields["mode"]],
        CODE_RATES[fields["code_rate"]],
        list(FRAMES)[fields["preset"]],
        fields["interleaver"] / 100,
    )
    layout = Layout(mode, fields["length"])
    if not fields["index"] <= layout.segments <= MOST_SEGMENTS:
        raise ValueError("the header's position lies outside its burst")
    return Header(layout, fields["identity"], fields["index"])
