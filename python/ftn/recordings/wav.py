# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV files of plain samples.

libsndfile would do for tidy ones, but it refuses KiwiSDR's many data chunks, stops where an
unfinished header says, and cannot be interrupted while it waits on a pipe.
"""

import re
import struct
from collections.abc import Iterator
from typing import BinaryIO

from ..design.types import Reals
from .recording import BLOCK_BYTES, Recording, RecordingLayout, check_channels, read_pieces
from .sample_types import SampleType

MOST_DATA_BYTES = 2**32 - 64
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_SMALLEST_PLACEHOLDER = 0x7FFF0000  # sizes that programs write when they cannot know the real one
_LARGEST_METADATA = 1 << 24
_KEPT_BYTES = 4096  # of a chunk before the samples


def read_wav(stream: BinaryIO, magic: bytes) -> Recording | None:
    """Reads on from the first 12 bytes, `magic`. Returns None if the samples are compressed."""
    order = ">" if magic.startswith(b"RIFX") else "<"
    chunks, size = _read_header(stream, order)
    layout = _parse_format(chunks, order)
    if layout is None:
        return None
    if size == 0xFFFFFFFF and len(chunks.get(b"ds64", b"")) >= 16:
        size = int.from_bytes(chunks[b"ds64"][8:16], "little")
    start = stream.tell() if stream.seekable() else None

    def read(recording: Recording) -> Iterator[Reals]:
        if start is not None:
            stream.seek(start)
        pieces = _data_pieces(stream, order, size, recording)
        return recording.frames_from(pieces if start is None else _joined(pieces))

    return Recording(layout, read)


def _read_header(stream: BinaryIO, order: str) -> tuple[dict[bytes, bytes], int]:
    """The start of each chunk that matters, and the size of the first data chunk."""
    chunks: dict[bytes, bytes] = {}
    while len(header := stream.read(8)) == 8 and _is_name(header[:4]):
        name, size = struct.unpack(order + "4sI", header)
        if name == b"data":
            return chunks, size
        body = stream.read(min(size, _KEPT_BYTES))
        if name in (b"fmt ", b"ds64", b"kiwi", b"auxi"):
            chunks[name] = body
        _skip(stream, size + size % 2 - len(body))
    raise ValueError("the WAV header is damaged or cut short: it leads to no samples")


def _parse_format(chunks: dict[bytes, bytes], order: str) -> RecordingLayout | None:
    body = chunks.get(b"fmt ", b"")
    if len(body) < 16:
        raise ValueError("the WAV header is damaged: it does not give the sample format")
    code, channels, rate, _, frame_bytes, bits = struct.unpack_from(order + "HHIIHH", body)
    if code == _EXTENSIBLE and len(body) >= 28:
        (code,) = struct.unpack_from(order + "I", body, 24)
    if code not in (_PCM, _FLOAT):
        return None
    size, rest = divmod(frame_bytes, check_channels(channels))
    sizes = (1, 2, 3, 4) if code == _PCM else (4, 8)
    if rest or size not in sizes or not 0 < bits <= 8 * size:
        raise ValueError(
            f"the WAV header is damaged: {channels} channels of {bits} bits "
            f"do not make frames of {frame_bytes} bytes"
        )
    kind = "f" if code == _FLOAT else "u" if size == 1 else "i"
    sample_type = SampleType(kind, size, order, mid_tread=size == 1)
    if channels != 2:
        return RecordingLayout(rate, channels, sample_type, False)
    # SDR programs put an auxi chunk in their audio files too.
    iq, frequency = b"kiwi" in chunks or None, _centre_frequency(chunks.get(b"auxi", b""))
    return RecordingLayout(rate, channels, sample_type, iq, frequency, likely_iq=b"auxi" in chunks)


def _centre_frequency(auxi: bytes) -> float | None:
    """SDR Console writes XML. HDSDR, SDRuno and SDRangel put it after two times of 16 bytes."""
    text = auxi.replace(b"\0", b"")
    if b"<?xml" in text[:8]:
        match = re.search(rb'RadioCenterFreq="(\d{1,12})"', text)
        return float(match[1]) if match else None
    return float(int.from_bytes(auxi[32:36], "little")) or None


def _data_pieces(stream: BinaryIO, order: str, size: int, recording: Recording) -> Iterator[bytes]:
    """Every data chunk, and any samples beyond the length that the header states."""
    name = b"data"
    while True:
        missing = size
        for piece in read_pieces(stream, size):
            missing -= len(piece)
            if name == b"data":
                yield piece
        if missing and name == b"data" and size < _SMALLEST_PLACEHOLDER:
            recording.end_early()
        padding, header = stream.read(size % 2), stream.read(8)
        if len(header) < 8 or header.startswith((b"TAG", b"ID3")):
            return
        follows_data = name == b"data"
        name, size = struct.unpack(order + "4sI", header)
        if name != b"data" and not (_is_name(name) and size <= _LARGEST_METADATA):
            break
    if follows_data:
        recording.note("goes on past the length in its header; the rest was read as samples")
        yield padding + header
        yield from read_pieces(stream)
    else:
        recording.note("ends in bytes that are no part of a WAV file, and were left out")


def _joined(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """KiwiSDR's chunks are too small to process one by one."""
    batch = bytearray()
    for piece in pieces:
        batch += piece
        if len(batch) >= BLOCK_BYTES:
            yield bytes(batch)
            batch.clear()
    yield bytes(batch)


def _is_name(name: bytes) -> bool:
    return re.fullmatch(rb"[ -~]{4}", name) is not None


def _skip(stream: BinaryIO, count: int) -> None:
    for _ in read_pieces(stream, count):
        pass


def wav_header(layout: RecordingLayout, data_bytes: int | None) -> bytes:
    """The 44 bytes before the samples. None is a length that is not known yet."""
    sample_type, rate = layout.sample_type, int(layout.rate)
    data_size = 0xFFFFFFFF if data_bytes is None else data_bytes
    return struct.pack(
        "<4sI4s4sIHHIIHH4sI",
        *(b"RIFF", min(36 + data_size + data_size % 2, 0xFFFFFFFF), b"WAVE"),
        *(b"fmt ", 16, _FLOAT if sample_type.kind == "f" else _PCM, layout.columns, rate),
        *(rate * layout.frame_bytes, layout.frame_bytes, 8 * sample_type.size),
        *(b"data", data_size),
    )
