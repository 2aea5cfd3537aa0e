# SPDX-License-Identifier: GPL-3.0-or-later
"""Bare samples, alone or after SDRangel's header, and the type that unlabelled bytes look like."""

import itertools
import os
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from ..design.types import Reals
from .formats import RAW_FORMATS
from .recording import Recording, RecordingLayout, read_pieces
from .sample_types import SAMPLE_TYPES, SampleType

# SDRangel's FileRecord::Header: rate, centre frequency, time, bits a sample, filler and CRC-32.
_SDRIQ_HEADER = struct.Struct("<IQQIII")
_EXCERPTS, _EXCERPT_BYTES = 16, 2048
_FEWEST_WORDS = 256  # of 8 bytes, from which to judge a type
_CLEARLY_SHORTER = 0.25  # bits a byte. The right type saves 0.35 even when it is near to clipping


def read_raw(stream: BinaryIO, head: bytes, format: str) -> Recording:
    """Reads bare samples, of which the stream has already given the bytes in `head`."""
    iq, (sample_type,), _ = RAW_FORMATS[format]
    return _read(stream, head, RecordingLayout(0, 2 if iq else 1, SAMPLE_TYPES[sample_type], iq))


def read_sdriq(stream: BinaryIO, head: bytes) -> Recording:
    header = head + stream.read(_SDRIQ_HEADER.size - len(head))
    if len(header) < _SDRIQ_HEADER.size:
        raise ValueError("the .sdriq header is cut short")
    rate, frequency, _, bits, _, crc = _SDRIQ_HEADER.unpack(header)
    if bits not in (16, 24):
        raise ValueError(
            f"the .sdriq header is damaged or of an early kind, as it gives {bits} bits a sample: "
            "give --format cs16 and --rate"
        )
    sample_type = SAMPLE_TYPES["s16" if bits == 16 else "s32"]
    layout = RecordingLayout(rate, 2, sample_type, True, float(frequency) if frequency else None)
    recording = _read(stream, b"", layout, gain=2 ** (8 * sample_type.size - bits))
    if crc != zlib.crc32(header[:-4]):
        recording.note("has a wrong checksum in its header, so its rate and frequency may be wrong")
    return recording


def _read(stream: BinaryIO, head: bytes, layout: RecordingLayout, gain: int = 1) -> Recording:
    start = stream.tell() if stream.seekable() else None

    def read(recording: Recording) -> Iterator[Reals]:
        if start is not None:
            stream.seek(start)
        blocks = recording.frames_from(itertools.chain([head], read_pieces(stream)))
        return blocks if gain == 1 else (block * np.float32(gain) for block in blocks)

    return Recording(layout, read)


def likelier_format(stream: BinaryIO, format: str | None) -> str | None:
    """The raw format that a file's bytes clearly fit better than that one, or than none at all.

    It is the one that describes them in the fewest bits, as samples of a Gaussian signal.
    """
    size = os.fstat(stream.fileno()).st_size
    starts = {size * k // _EXCERPTS // 8 * 8 for k in range(_EXCERPTS)}
    data = b"".join(os.pread(stream.fileno(), _EXCERPT_BYTES, start) for start in sorted(starts))
    words = np.frombuffer(data, np.uint64, len(data) // 8)
    words = words[1:][words[1:] != words[:-1]]  # silence fits any type
    if words.size < _FEWEST_WORDS or size < _EXCERPT_BYTES:
        return None
    lengths = {
        name: _bits_a_byte(words.tobytes(), SAMPLE_TYPES[each.sample_types[0]])
        for name, each in RAW_FORMATS.items()
    }
    is_iq = format is None or RAW_FORMATS[format].iq
    best = min(lengths, key=lambda name: (lengths[name], RAW_FORMATS[name].iq != is_iq))
    return best if lengths[best] < min(lengths.get(format or "", 8), 8) - _CLEARLY_SHORTER else None


def _bits_a_byte(data: bytes, sample_type: SampleType) -> float:
    values = sample_type.decode(data)
    with np.errstate(all="ignore"):
        wide = values.astype(float)
        deviation = np.sqrt(np.mean(wide**2))
        # A value takes -log2(density x step) bits; a float's step grows with its size.
        mantissa = np.finfo(f"f{sample_type.size}").nmant if sample_type.kind == "f" else 0
        step = sample_type.step or np.where(wide, np.abs(wide), deviation) * 2.0**-mantissa
        bits = np.mean(np.log2(deviation * np.sqrt(2 * np.pi * np.e) / step))
    return float(bits) / sample_type.size if np.isfinite(bits) else np.inf
