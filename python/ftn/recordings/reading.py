# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a recording of any format."""

import itertools
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from ..design.checks import check_number
from ..design.types import Reals
from . import sigmf, wav
from .formats import FORMATS, format_of
from .recording import Layout, Recording, read_pieces
from .sample_types import SAMPLE_TYPES
from .streams import PIPE, open_input, spooled


@contextmanager
def open_recording(
    name: str | Path, format: str | None = None, rate: float | None = None, rewind: bool = False
) -> Iterator[Recording]:
    """Opens a file, or standard input for -.

    Args:
        format: By default, from the first bytes or else the suffix.
        rate: For files that do not state theirs; it overrides those that do, with a note.
        rewind: Copies a pipe to a temporary file, so that it can be read more than once.
    """
    shown = "standard input" if name == PIPE else str(name)
    with ExitStack() as stack:
        try:
            recording = _open(stack, str(name), format, rewind)
        except ValueError as error:
            raise ValueError(f"{shown}: {error}") from None
        recording.name = shown
        if rate is not None:
            stated = recording.layout.rate
            if stated and stated != rate:
                recording.note(f"states {stated:.10g} Hz, but was read at {rate:.10g} Hz as asked")
            checked = check_number("the sample rate", rate, 1, 1e12)
            recording.layout = replace(recording.layout, rate=checked)
        yield recording


def _open(stack: ExitStack, name: str, format: str | None, rewind: bool) -> Recording:
    suffix = Path(name).suffix.lower()
    if suffix == ".sigmf" and Path(name).is_file():
        raise ValueError("this is a SigMF archive: unpack it with tar xf, and name the .sigmf-meta")
    if format == "sigmf" or (format is None and suffix.startswith(".sigmf")):
        metadata = sigmf.read_metadata(Path(name))
        return sigmf.read_dataset(stack.enter_context(metadata.dataset.open("rb")), metadata)

    stream = stack.enter_context(open_input(name))
    head = stream.read(12)
    if format in (None, "wav", "flac"):
        is_flac = head.startswith(b"fLaC")
        format = "wav" if wav.MAGIC.match(head) else "flac" if is_flac else format
    format = format or format_of(name)
    if not stream.seekable() and (rewind or format == "flac"):
        stream = stack.enter_context(spooled(head, stream))

    if FORMATS[format].iq is not None:
        recording: Recording | None = _read_raw(stream, head, format)
    elif format == "wav" and not wav.MAGIC.match(head):
        raise ValueError("not a WAV file: it does not begin as one" if head else "it is empty")
    else:
        recording = wav.read_wav(stream, head) if format == "wav" else None
    if recording is None:
        if not stream.seekable():
            raise ValueError("a compressed WAV cannot come from a pipe: name the file")
        from .compressed import read_compressed

        recording = read_compressed(stream)
    recording.live = not stream.seekable()
    return recording


def _read_raw(stream: BinaryIO, head: bytes, format: str) -> Recording:
    iq, (sample_type,) = FORMATS[format]
    start = stream.tell() if stream.seekable() else None

    def read(recording: Recording) -> Iterator[Reals]:
        if start is not None:
            stream.seek(start)
        return recording.frames_from(itertools.chain([head], read_pieces(stream)))

    return Recording(Layout(0, 2 if iq else 1, SAMPLE_TYPES[sample_type], iq), read)
