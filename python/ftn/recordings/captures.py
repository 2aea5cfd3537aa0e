# SPDX-License-Identifier: GPL-3.0-or-later
"""A file whose metadata divides it into captures, between which a radio lost samples or retuned."""

from collections.abc import Iterable, Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

from ..design.types import Reals
from .baseband import Mixer
from .recording import Recording, Retune, read_pieces


class Capture(NamedTuple):
    """Frames that were recorded without a break."""

    position: int  # in the file, in bytes
    size: int  # in bytes
    lost: int  # frames before it
    frequency: float | None


def read_captures(
    stream: BinaryIO, captures: Iterable[Capture], recording: Recording
) -> Iterator[Reals | int]:
    """Yields the frames, and the number of any that were lost."""
    frame, tuning = 0, _Tuning(recording)
    for position, size, lost, frequency in captures:
        if lost:
            tuning.skip(lost)
            yield lost
        tuning.retune(frame + lost, frequency)
        stream.seek(position)
        yield from map(tuning.process, recording.frames_from(read_pieces(stream, size)))
        frame += lost + size // recording.layout.frame_bytes


class _Tuning:
    """Undoes the retunes of an IQ recording, so that a station stays where it was.

    A retune that leaves the old centre outside the band is another matter, and is left as it is.
    """

    def __init__(self, recording: Recording) -> None:
        self._recording, self._rate = recording, recording.layout.rate
        self._reference = self._centre = recording.layout.frequency
        self._mixer = Mixer(0, 1)
        recording.retunes.clear()

    def retune(self, frame: int, centre: float | None) -> None:
        if centre is None or self._reference is None or centre == self._centre:
            return
        if self._recording.layout.iq and abs(centre - self._reference) < self._rate / 2:
            self._recording.note("was retuned as it ran, which was followed")
        else:
            self._recording.note("was retuned as it ran, and each part was read as it is")
            self._reference = centre
        self._centre = centre
        self._mixer.retune(centre - self._reference, self._rate or 1)
        self._recording.retunes.append(Retune(frame, self._reference, centre))

    def skip(self, count: int) -> None:
        self._mixer.skip(count)

    def process(self, frames: Reals) -> Reals:
        if not (self._recording.retunes and self._recording.layout.iq):
            return frames
        with np.errstate(all="ignore"):  # the recording deals with NaN later
            rotation = self._mixer.process(np.ones(len(frames), np.complex64))
            return (frames.view(np.complex64) * rotation[:, None]).view(np.float32)
