# SPDX-License-Identifier: GPL-3.0-or-later
"""The files of GNU Radio's File Meta Sink, read without GNU Radio.

A header comes before each segment of samples or, if it is detached, in turn in NAME.hdr. It is a
serialised PMT dictionary of 149 bytes (see gnuradio/blocks/file_meta_sink.h), followed by another
that holds the stream's tags. Those may have any type, so only the keys that matter are looked for.
"""

import math
import os
import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO, NamedTuple

from ..design.types import Reals
from .captures import Capture, read_captures
from .recording import Recording, RecordingLayout, check_channels
from .sample_types import SampleType

_HEADER_SUFFIX = ".hdr"
_FIXED_BYTES = 149
_MOST_HEADER_BYTES = 1 << 24
# An entry is a pair (7) of a symbol (2) and a value, in a dictionary (9) or, of old, a list (7).
_MAGIC = re.compile(rb"[\x07\x09]\x07\x02\x00(\x04(strt|cplx|type|size)|\x05bytes|\x07(vers|rx_))")
# By the bytes that announce them: true, false, int32, double, uint64, int64, and a time's tuple.
_VALUES = {
    b"\x00": "",
    b"\x01": "",
    b"\x03": "i",
    b"\x04": "d",
    b"\x0b": "Q",
    b"\x0d": "q",
    b"\x0c\x00\x00\x00\x02\x0b": "Qxd",
}
# By gr_file_types: byte, short, int, long, long long, float and double.
_TYPES = dict(enumerate(zip("iiiiiff", (1, 2, 4, 8, 8, 4, 8), strict=True)))


class _Header(NamedTuple):
    length: int  # in bytes
    data_bytes: int  # 0 if the recorder did not live to finish the segment
    layout: RecordingLayout
    time: tuple[float, ...]  # of the first sample: whole seconds, and a fraction


def is_header(head: bytes) -> bool:
    return _MAGIC.match(head) is not None


def file_pair(name: str) -> tuple[str, str]:
    """The names of the detached headers and of their samples, from either."""
    samples = name.removesuffix(_HEADER_SUFFIX)
    return samples + _HEADER_SUFFIX, samples


def read_meta(samples: BinaryIO, headers: BinaryIO) -> Recording:
    """Both streams can seek. If the headers are attached, they are the same one."""
    first = _read_header(headers, 0)

    def read(recording: Recording) -> Iterator[Reals | int]:
        return read_captures(samples, _captures(samples, headers, first, recording), recording)

    return Recording(first.layout, read)


def _entry(data: bytes, key: str) -> tuple[float, ...]:
    """The numbers that a key stands for; none if it is absent, or of another type."""
    rest = data.partition(b"\x07\x02\x00" + bytes([len(key)]) + key.encode())[2]
    for tag, fields in _VALUES.items():
        if rest.startswith(tag) and len(rest) >= len(tag) + struct.calcsize(">" + fields):
            values = struct.unpack_from(">" + fields, rest, len(tag)) or (tag == b"\x00",)
            return values if all(map(math.isfinite, values)) else ()
    return ()


def _read_header(stream: BinaryIO, position: int) -> _Header:
    stream.seek(position)
    data = stream.read(_FIXED_BYTES)
    try:
        length, data_bytes, item_bytes, number, is_complex = (
            int(_entry(data, key)[0]) for key in ("strt", "bytes", "size", "type", "cplx")
        )
        sample_type, (rate,) = SampleType(*_TYPES[number]), _entry(data, "rx_rate")
        columns, rest = divmod(item_bytes, sample_type.size)
        if rest or data_bytes < 0 or not _FIXED_BYTES <= length <= _MOST_HEADER_BYTES:
            raise ValueError
    except (LookupError, ValueError):
        raise ValueError("the File Meta Sink header is damaged or cut short") from None
    iq = None if columns == 2 and not is_complex else bool(is_complex) and columns % 2 == 0
    frequency, *_ = *_entry(stream.read(length - _FIXED_BYTES), "rx_freq"), None
    rate = rate if 1 < rate <= 1e12 else 0  # the sink writes 1 if it is not told
    layout = RecordingLayout(rate, check_channels(columns), sample_type, iq, frequency)
    return _Header(length, data_bytes, layout, _entry(data, "rx_time"))


def _captures(
    samples: BinaryIO, headers: BinaryIO, first: _Header, recording: Recording
) -> Iterator[Capture]:
    """Frames were lost where a segment's time is further ahead of its place than any before.

    A time can also fall behind, since the sink does not advance it for a header that a tag causes.
    """
    is_attached, end = samples is headers, samples.seek(0, os.SEEK_END)
    header, at, position, frames, ahead = first, 0, 0, 0, 0
    while True:
        position += header.length * is_attached
        at = position + header.data_bytes if is_attached else at + header.length
        following = _header_at(headers, at, end if is_attached else math.inf)
        is_last = following is None and not (is_attached and header.data_bytes)
        size = end - position if is_last else min(header.data_bytes, end - position)
        lost = 0
        if len(header.time) == len(first.time) == 2:
            seconds = (header.time[0] - first.time[0]) + (header.time[1] - first.time[1])
            lost = round(min(max(seconds * recording.layout.rate - frames - ahead, 0), 2**62))
        if size > 0:
            yield Capture(position, size, lost, header.layout.frequency)
            ahead += lost
        if size < header.data_bytes:
            return recording.end_early()
        position, frames = position + size, frames + size // first.layout.frame_bytes
        if position >= end:
            return None
        if following is None:
            return recording.end_early("has a damaged header; it was read as far as that")
        if replace(following.layout, frequency=first.layout.frequency) != first.layout:
            return recording.end_early("changes its rate or type; it was read as far as that")
        header = following


def _header_at(stream: BinaryIO, position: int, end: float) -> _Header | None:
    try:
        return _read_header(stream, position) if position < end else None
    except ValueError:
        return None
