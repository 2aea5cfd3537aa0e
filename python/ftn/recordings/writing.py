# SPDX-License-Identifier: GPL-3.0-or-later
"""Creates a recording of any format."""

import errno
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..design.types import Reals
from ..files import replacing
from . import sigmf, wav
from .formats import FORMATS, SOUND_FORMATS, format_of
from .recording import BLOCK_BYTES, RecordingLayout
from .sample_types import SAMPLE_TYPES, SampleType
from .streams import PIPE, open_output, write_all

Write = Callable[[Reals | int], None]  # takes frames, or a number of frames that were lost
_WriteFrames = Callable[[Reals], None]


def output_format(name: str, format: str | None = None) -> str:
    """The format that is asked for, or else the one that the name implies."""
    found = format or format_of(name)
    if found in SOUND_FORMATS and sigmf.is_named(name):
        raise ValueError(f"{name} is a name for SigMF, which cannot hold {found}: change either")
    if found and FORMATS[found].sample_types:
        return found
    raise ValueError(
        f"{name}: the name does not tell a format that can be written: end it in .cf32, .cs16, "
        ".cu8, .wav, .flac or .sigmf-meta, or give one of those formats as an option"
    )


def is_sigmf(name: str, format: str) -> bool:
    """Under a name for SigMF, a raw format only chooses the type of the samples."""
    return format == "sigmf" or sigmf.is_named(name)


def output_type(format: str, asked: str | None, like: SampleType | None = None) -> SampleType:
    """The type that is asked for, or else the format's nearest to `like`, or its default."""
    names = FORMATS[format].sample_types
    if asked is not None and asked not in names:
        raise ValueError(f"{format} is written as {' or '.join(names)}, not {asked}")
    if asked or like is None:
        return SAMPLE_TYPES[asked or names[0]]
    by_step = sorted((SAMPLE_TYPES[name] for name in names), key=lambda each: each.step)
    # Never 8 bits where there is a choice: fading and noise need the range.
    fine_enough = [each for each in by_step if each.step <= like.step and each.size > 1]
    return fine_enough[-1] if fine_enough else by_step[0]


def create_recording(
    name: str,
    format: str,
    layout: RecordingLayout,
    description: str = "",
    frames: int = 0,
    extension: Mapping[str, Any] | None = None,
) -> AbstractContextManager[Write]:
    """Gives a function that writes arrays with one row a frame. A file appears whole or not at all.

    The function also takes a number of frames that were lost, which SigMF declares, and the other
    formats hold as silence. Integers saturate at a full scale of 1. With `frames`, too long a
    recording is refused at once. SigMF keeps `extension` as global keys, each with ftn: before it.
    """
    size = frames * layout.frame_bytes
    if format in ("wav", "flac") and (layout.rate % 1 or layout.rate * layout.frame_bytes >= 2**32):
        raise ValueError(f"{format.upper()} cannot hold a rate of {layout.rate:.10g} Hz: use SigMF")
    if name == PIPE and format in ("flac", "sigmf"):
        raise ValueError(f"{format} cannot go to a pipe: use wav or a raw format")
    if format == "wav" and name != PIPE:
        _check_wav_size(size)
    if format != "flac" and name != PIPE:
        _check_room(Path(name), size)
    if is_sigmf(name, format):
        return _sigmf_writer(Path(name), layout, description, extension)
    writer = {"wav": _wav_writer, "flac": _flac_writer}.get(format, _raw_writer)
    return _filling_gaps(writer(name, layout), layout)


@contextmanager
def _filling_gaps(
    writer: AbstractContextManager[_WriteFrames], layout: RecordingLayout
) -> Iterator[Write]:
    silence = np.zeros((BLOCK_BYTES // layout.frame_bytes, layout.columns), np.float32)
    with writer as write_frames:

        def write(item: Reals | int) -> None:
            if isinstance(item, int):
                for left in range(item, 0, -len(silence)):
                    write_frames(silence[:left])
            else:
                write_frames(item)

        yield write


def _check_wav_size(size: int) -> None:
    if size > wav.MOST_DATA_BYTES:
        raise ValueError("a WAV file holds at most 4 GiB: use FLAC or SigMF")


def _check_room(path: Path, size: int) -> None:
    if not path.parent.is_dir() or (path.exists() and not path.is_file()):
        return
    if size > shutil.disk_usage(path.parent).free:
        reason = f"No space left on device for {size / 1e6:,.1f} MB"
        raise OSError(errno.ENOSPC, reason, str(path))


@contextmanager
def _raw_writer(name: str, layout: RecordingLayout) -> Iterator[_WriteFrames]:
    with open_output(name) as stream:
        if stream.isatty():
            raise ValueError("samples cannot go to a terminal: pipe them on, or name a file")
        yield lambda frames: write_all(stream, layout.sample_type.encode(frames))


@contextmanager
def _wav_writer(name: str, layout: RecordingLayout) -> Iterator[_WriteFrames]:
    with open_output(name) as stream:
        is_file = name != PIPE and stream.seekable()
        size = 0

        def write(frames: Reals) -> None:
            nonlocal size
            size += len(frames) * layout.frame_bytes
            if is_file:
                _check_wav_size(size)
            write_all(stream, layout.sample_type.encode(frames))

        write_all(stream, wav.wav_header(layout, None))
        yield write
        if is_file:
            write_all(stream, bytes(size % 2))
            stream.seek(0)
            write_all(stream, wav.wav_header(layout, size))


@contextmanager
def _flac_writer(name: str, layout: RecordingLayout) -> Iterator[_WriteFrames]:
    from .compressed import flac_writer

    with replacing(name) as draft, flac_writer(draft, layout) as write:
        yield write


@contextmanager
def _sigmf_writer(
    path: Path, layout: RecordingLayout, description: str, extension: Mapping[str, Any] | None
) -> Iterator[Write]:
    meta_path, data_path = sigmf.file_pair(path)
    sigmf.metadata_text(layout, description, extension)  # what JSON cannot hold is refused now
    resumptions: list[tuple[int, int]] = []
    written = lost = 0
    # Neither old file is replaced until both new ones are written.
    with open_output(str(meta_path)) as meta, _raw_writer(str(data_path), layout) as write_frames:

        def write(item: Reals | int) -> None:
            nonlocal written, lost
            if isinstance(item, int):
                lost += item
                resumptions.append((written, written + lost))
            else:
                write_frames(item)
                written += len(item)

        yield write
        write_all(meta, sigmf.metadata_text(layout, description, extension, resumptions).encode())
