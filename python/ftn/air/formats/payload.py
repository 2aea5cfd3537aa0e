# SPDX-License-Identifier: GPL-3.0-or-later
"""Between a burst's bytes and each superframe's bits: blocks, their CRCs, and the scrambler."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...design.link import HF_BAUD
from ...design.sequences import random_bytes
from ...design.types import Bits
from .format1_layout import Format1Layout
from .format2_layouts import FileLayout
from .header import Header
from .layout import CRC_BYTES, IDENTITY_BITS, MOST_PAYLOAD_BYTES, Layout
from .mode import Mode

_LONG_BURST = 10**7  # bytes, beside which the first and last preambles cost nothing


def layout_of(mode: Mode, length: int) -> Layout:
    """The layout of a file of so many bytes, in the mode's format."""
    return Format1Layout(mode, length) if mode.version == 1 else FileLayout(mode, length)


def payload_rate(mode: Mode) -> float:
    """The bit/s of a long burst at 2400 Bd, net of preambles, pilots and CRCs."""
    return 8 * _LONG_BURST * HF_BAUD / layout_of(mode, _LONG_BURST).chips


def checked_layout(mode: Mode, length: int) -> Layout:
    """Raises ValueError if a header cannot describe so long a burst."""
    if not 0 <= length <= MOST_PAYLOAD_BYTES:
        raise ValueError(
            f"a burst carries at most {MOST_PAYLOAD_BYTES} bytes, not {length}: send it in parts"
        )
    layout = layout_of(mode, length)
    if layout.segments > layout.most_segments:
        raise ValueError(
            f"{length} bytes would take more than {layout.most_segments} segments in this mode: "
            "send them in parts, or use a faster mode or a longer interleaver"
        )
    return layout


def identity_of(payload_crc: int) -> int:
    return payload_crc % (1 << IDENTITY_BITS)


def first_header(mode: Mode, payload: bytes) -> Header:
    return Header(checked_layout(mode, len(payload)), identity_of(zlib.crc32(payload)))


def _blocks(header: Header, superframe: int) -> Iterator[tuple[int, int]]:
    """Each block's offset and size. An empty payload is one empty block."""
    carried, most = header.layout.bytes_of(superframe), header.layout.block_bytes
    for offset in carried[::most] or [0]:
        yield offset, min(most, carried.stop - offset)


def _block_crc(burst_crc: int, offset: int, block: bytes) -> bytes:
    """The CRC also covers the burst and the offset, so a block is good only in its own place."""
    return zlib.crc32(offset.to_bytes(4, "big") + block, burst_crc).to_bytes(CRC_BYTES, "big")


@lru_cache(maxsize=4)
def _burst_crc(header: Header) -> int:
    if header.layout.crc_covers_header:
        return int.from_bytes(replace(header, index=0).pack()[-CRC_BYTES:], "big")
    # The mode is left out, since more of a codeword may follow in another one.
    return zlib.crc32(struct.pack(">II", header.layout.length, header.identity))


def _scrambler(header: Header, superframe: int, count: int) -> Bits:
    return random_bytes(header.identity << 32 | superframe, count)


def pack_superframe(header: Header, payload: bytes, superframe: int) -> Bits:
    burst_crc, count = _burst_crc(header), header.layout.link.data_bits
    packed = bytearray()
    for offset, size in _blocks(header, superframe):
        block = payload[offset : offset + size]
        packed += block + _block_crc(burst_crc, offset, block)
    padded = np.frombuffer(packed.ljust(count // 8 + 1, b"\0"), np.uint8)
    return np.unpackbits(padded ^ _scrambler(header, superframe, padded.size), count=count)


def unpack_superframe(header: Header, superframe: int, bits: Bits) -> tuple[dict[int, bytes], bool]:
    """The good blocks by their offsets, and whether that is all of them."""
    scrambled = np.packbits(bits)
    packed = (scrambled ^ _scrambler(header, superframe, scrambled.size)).tobytes()
    burst_crc, good, whole = _burst_crc(header), {}, True
    for number, (offset, size) in enumerate(_blocks(header, superframe)):
        end = number * (header.layout.block_bytes + CRC_BYTES) + size
        block = packed[end - size : end]
        if packed[end : end + CRC_BYTES] == _block_crc(burst_crc, offset, block):
            good[offset] = block
        else:
            whole = False
    return good, whole
