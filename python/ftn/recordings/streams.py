# SPDX-License-Identifier: GPL-3.0-or-later
"""Byte streams by name, where - is standard input or output."""

import itertools
import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ..files import replacing
from . import gnuradio_meta, sigmf

PIPE = "-"


def open_input(name: str) -> BinaryIO:
    if name != PIPE:
        return open(name, "rb")
    if os.isatty(0):
        raise ValueError("standard input is a terminal: pipe something in, or name a file")
    return open(os.dup(0), "rb")


@contextmanager
def spooled(head: bytes, stream: BinaryIO) -> Iterator[BinaryIO]:
    """A temporary file of `head` and the rest of the stream, positioned after `head`."""
    with tempfile.TemporaryFile() as copy:
        try:
            copy.write(head)
            shutil.copyfileobj(stream, copy)
            copy.seek(len(head))
        except OSError as error:
            error.filename = tempfile.gettempdir()
            raise
        yield copy


@contextmanager
def open_output(name: str) -> Iterator[BinaryIO]:
    """A file appears whole or not at all. Unbuffered, so that closing never waits on a pipe."""
    if name == PIPE:
        with open(os.dup(1), "wb", buffering=0) as stream:
            yield stream
    else:
        with replacing(name) as draft, open(str(draft), "wb", buffering=0) as stream:
            yield stream


def write_all(stream: BinaryIO, data: bytes) -> None:
    rest = memoryview(data)
    while rest:
        rest = rest[os.write(stream.fileno(), rest) :]


def refuse_overwriting(source: str, destination: str) -> None:
    """An output must not replace the input that it is made from."""
    for pair in itertools.product(_files_of(source), _files_of(destination)):
        if all(map(os.path.isfile, pair)) and os.path.samefile(*pair):
            raise ValueError(f"{pair[1]} is also the input: give the output another name")


def _files_of(name: str) -> Sequence[str | Path]:
    if sigmf.is_named(name):
        return [name, *sigmf.file_pair(Path(name))]
    return [] if name == PIPE else [name, *gnuradio_meta.file_pair(name)]
