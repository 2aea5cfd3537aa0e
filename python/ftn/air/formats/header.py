# SPDX-License-Identifier: GPL-3.0-or-later
"""The header: what a receiver must know to decode a burst from any of its preambles on."""

import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

from ...design.bit_fields import pack_fields, unpack_fields
from .format2_layouts import CONTROL_BYTES, LABEL_BITS, ControlLayout, FileLayout, PacketLayout
from .layout import Layout
from .modcods import MODCODS, REPETITIONS
from .mode import CODE_RATES, FRAMES, MODES, Mode

VERSION, VERSION_2 = 1, 2
IDENTITY_BITS = 20
_VERSION_BITS, _KIND_BITS = 3, 2
# The fields' widths, in order: format 1's, and then those of each kind of burst in format 2.
_FORMAT_1 = {
    "version": _VERSION_BITS,
    "mode": 3,
    "code_rate": 1,
    "preset": 2,
    "interleaver": 11,
    "length": 28,
    "identity": IDENTITY_BITS,
    "index": 20,
}
_FORMAT_2 = {"version": _VERSION_BITS, "kind": _KIND_BITS}
_FILE = _FORMAT_2 | {
    "mode": 6,
    "interleaver": 11,
    "length": 28,
    "identity": IDENTITY_BITS,
    "index": 18,
}
_PACKET = _FORMAT_2 | {
    "mode": 6,
    "repetitions": 2,
    "frames": 10,
    "length": 17,
    "codewords": 3,
    "sent": 8,
    "start": 8,
    "identity": IDENTITY_BITS,
    "label": LABEL_BITS,
}
_CONTROL = _FORMAT_2 | {"spare": 1, "repetitions": 2, "message": 8 * CONTROL_BYTES}
_FIELD_BYTES = sum(_FORMAT_1.values()) // 8
HEADER_BYTES = _FIELD_BYTES + 4


class UnknownVersionError(ValueError):
    """An intact header of a later version of the format, or of a later mode of version 2."""

    def __init__(self, version: int) -> None:
        what = "a mode of version 2" if version == VERSION_2 else f"version {version}"
        super().__init__(f"the on-air format is {what}, which this release cannot read")
        self.version = version


def _with_crc(fields: bytes) -> bytes:
    return fields + zlib.crc32(fields).to_bytes(4, "big")


def _pack(widths: Mapping[str, int], values: Iterable[int]) -> bytes:
    return _with_crc(pack_fields(widths, values, _FIELD_BYTES))


def open_fields(index: int, length_bits: int) -> list[bytes]:
    """Format 1's headers of that index: one with every other field 0, and one for each such bit."""
    base = dict.fromkeys(_FORMAT_1, 0) | {"version": VERSION, "index": index}
    widths = _FORMAT_1 | {"version": 0, "index": 0, "length": length_bits}
    changes = [{name: 1 << bit} for name, width in widths.items() for bit in range(width)]
    return [_pack(_FORMAT_1, (base | change).values()) for change in ({}, *changes)]


@dataclass(frozen=True)
class Header:
    layout: Layout
    identity: int  # the low bits of the whole payload's CRC
    index: int = 0  # of the preamble in its burst

    def pack(self) -> bytes:
        layout, mode = self.layout, self.layout.mode
        if isinstance(layout, ControlLayout):
            message = int.from_bytes(layout.message, "big")
            return _pack(
                _CONTROL, (VERSION_2, 2, 0, REPETITIONS.index(layout.repetitions), message)
            )
        if isinstance(layout, PacketLayout):
            how = mode.modcod.number, REPETITIONS.index(layout.repetitions), layout.frames
            what = layout.length, layout.codewords - 1, sum(1 << n for n in layout.sent)
            which = layout.start, self.identity, layout.label
            return _pack(_PACKET, (VERSION_2, 1, *how, *what, *which))
        rest = round(mode.interleaver * 100), layout.length, self.identity, self.index
        if mode.version == 2:
            return _pack(_FILE, (VERSION_2, 0, mode.modcod.number, *rest))
        frame = CODE_RATES.index(mode.code_rate), list(FRAMES).index(mode.preset)
        return _pack(_FORMAT_1, (VERSION, MODES.index(mode.name), *frame, *rest))

    def same_burst(self, other: "Header") -> bool:
        return (self.layout, self.identity) == (other.layout, other.identity)


def parse_header(packed: bytes) -> Header:
    """Raises ValueError for anything that a transmitter cannot have sent."""
    if len(packed) != HEADER_BYTES or _with_crc(packed[:_FIELD_BYTES]) != packed:
        raise ValueError("the header's CRC is wrong")
    leading = unpack_fields(_FORMAT_2, packed)
    version, kind = leading["version"], leading["kind"]
    if version == VERSION:
        header = _format_1(unpack_fields(_FORMAT_1, packed))
    elif version == VERSION_2 and kind < len(_KINDS):
        widths, make = _KINDS[kind]
        header = make(unpack_fields(widths, packed))
    else:
        raise UnknownVersionError(version)
    layout = header.layout
    if not (header.index <= layout.segments <= layout.most_segments):
        raise ValueError("the header's position lies outside its burst")
    if not layout.has_preamble(header.index):
        raise ValueError("the burst has no preamble at the header's position")
    return header


_mode = lru_cache(maxsize=16)(Mode)  # with what each has worked out


def _format_1(fields: Mapping[str, int]) -> Header:
    mode = _mode(
        MODES[fields["mode"]],
        CODE_RATES[fields["code_rate"]],
        list(FRAMES)[fields["preset"]],
        fields["interleaver"] / 100,
    )
    return Header(Layout(mode, fields["length"]), fields["identity"], fields["index"])


def _modcod_name(number: int) -> str:
    for name, modcod in MODCODS.items():
        if modcod.number == number:
            return name
    raise UnknownVersionError(VERSION_2)


def _file(fields: Mapping[str, int]) -> Header:
    mode = _mode(_modcod_name(fields["mode"]), interleaver=fields["interleaver"] / 100)
    return Header(FileLayout(mode, fields["length"]), fields["identity"], fields["index"])


def _packet(fields: Mapping[str, int]) -> Header:
    layout = PacketLayout(
        Mode(_modcod_name(fields["mode"])),
        fields["length"],
        fields["codewords"] + 1,
        tuple(n for n in range(_PACKET["sent"]) if fields["sent"] >> n & 1),
        fields["frames"],
        fields["start"],
        REPETITIONS[fields["repetitions"]],
        fields["label"],
    )
    return Header(layout, fields["identity"])


def _control(fields: Mapping[str, int]) -> Header:
    if fields["spare"]:
        raise UnknownVersionError(VERSION_2)
    message = fields["message"].to_bytes(CONTROL_BYTES, "big")
    return Header(ControlLayout.of(message, REPETITIONS[fields["repetitions"]]), 0)


_KINDS = ((_FILE, _file), (_PACKET, _packet), (_CONTROL, _control))
