# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a recording of any format."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from ..design.checks import check_number
from ..text import printable
from . import formats, gnuradio_meta, raw, sigmf, sigmf_archive, wav
from .names import NameHints, is_from_uhd, read_name
from .recording import Recording
from .streams import PIPE, open_input, spooled


@contextmanager
def open_recording(
    name: str | Path, format: str | None = None, rate: float | None = None, rewind: bool = False
) -> Iterator[Recording]:
    """Opens a file, or standard input for -.

    Args:
        format: By default, from the first bytes or else the name.
        rate: For files that do not state theirs; it overrides those that do, with a note.
        rewind: Copies a pipe to a temporary file, so that it can be read more than once.
    """
    shown = "standard input" if name == PIPE else printable(name)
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
    if format in (None, "sigmf") and sigmf_archive.is_archive(Path(name)):
        return stack.enter_context(sigmf_archive.open_archive(Path(name)))
    if format == "sigmf" or (format is None and sigmf.is_named(name)) or _is_metadata(name):
        return stack.enter_context(sigmf.open_pair(Path(name)))

    stream = stack.enter_context(open_input(name))
    head = stream.read(formats.HEAD_BYTES)
    recording = _open_meta(stack, name, stream, head, format)
    recording = recording or _open_plain(stack, name, stream, head, format, rewind)
    _complete(recording, read_name(name))
    return recording


def _is_metadata(name: str) -> bool:
    """SigMF's metadata holds no samples, whatever format is given."""
    meta, data = sigmf.file_pair(Path(name))
    return meta == Path(name) and data.is_file()


def _open_meta(
    stack: ExitStack, name: str, stream: BinaryIO, head: bytes, format: str | None
) -> Recording | None:
    """A File Meta Sink's recording, if it is one. A format that is given overrules NAME.hdr."""
    headers_name, samples_name = gnuradio_meta.file_pair(name)
    if gnuradio_meta.is_header(head):
        headers = stream if stream.seekable() else stack.enter_context(spooled(head, stream))
        samples = headers if name == samples_name else stack.enter_context(open_input(samples_name))
        return gnuradio_meta.read_meta(samples, headers)
    if format is None and stream.seekable() and name != PIPE and os.path.isfile(headers_name):
        headers = stack.enter_context(open_input(headers_name))
        if gnuradio_meta.is_header(headers.read(formats.HEAD_BYTES)):
            return gnuradio_meta.read_meta(stream, headers)
    return None


def _open_plain(
    stack: ExitStack, name: str, stream: BinaryIO, head: bytes, format: str | None, rewind: bool
) -> Recording:
    """A sound file, or raw samples."""
    if format is None or format in formats.SOUND_FORMATS:
        if not (found := formats.sound_format_of(head)) and formats.is_foreign(name, head):
            raise ValueError(f"this kind of file is not read: {formats.conversion_advice(name)}")
        format = found or format or read_name(name).format or formats.format_of(name)
    format = format or _unlabelled_format(name, stream)
    needs_file = format in formats.SOUND_FORMATS and format != "wav"
    if not stream.seekable() and (rewind or needs_file):
        stream = stack.enter_context(spooled(head, stream))

    if format in formats.SOUND_FORMATS:
        recording = _read_sound(name, stream, head, format)
    elif format == "sdriq":
        recording = raw.read_sdriq(stream, head)
    else:
        recording = raw.read_raw(stream, head, format)
        if stream.seekable() and (likelier := raw.likelier_format(stream, format)):
            recording.doubt = (
                f"was read as {format}, but its sample type looks like {likelier}: "
                f"give --format {likelier}"
            )
    recording.live = not stream.seekable()
    return recording


def _unlabelled_format(name: str, stream: BinaryIO) -> str:
    likely = raw.likelier_format(stream, None) if stream.seekable() else None
    if is_from_uhd(name):
        return likely or "cs16"
    advice = f"its sample type looks like {likely}, so for IQ give --format {likely}"
    raise ValueError(
        "the name does not tell the format: "
        + (advice if likely else "for raw samples give --format cf32, cs16, cs8, cu8, f32 or s16")
    )


def _read_sound(name: str, stream: BinaryIO, head: bytes, format: str) -> Recording:
    if format == "wav":
        if formats.sound_format_of(head) != "wav":
            raise ValueError("not a WAV file: it does not begin as one" if head else "it is empty")
        if recording := wav.read_wav(stream, head):
            return recording
        if not stream.seekable():
            raise ValueError("a compressed WAV cannot come from a pipe: name the file")
    from .compressed import read_compressed

    try:
        return read_compressed(stream)
    except ValueError as error:
        raise ValueError(f"{error}. If it plays, {formats.conversion_advice(name)}") from None


def _complete(recording: Recording, hints: NameHints) -> None:
    """What a header says counts for more than the name, which may have been changed."""
    layout = recording.layout
    layout = replace(layout, rate=layout.rate or hints.rate or 0)
    # Beside audio, a frequency is that of its 0 Hz only if the name also says that it is audio.
    if layout.frequency is None and (layout.iq is not False or hints.iq is False):
        layout = replace(layout, frequency=hints.frequency)
    if hints.iq is not None:
        layout = replace(layout, likely_iq=hints.iq)
    recording.layout = layout
