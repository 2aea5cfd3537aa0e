# SPDX-License-Identifier: GPL-3.0-or-later
"""What every format's reader returns."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ..design.checks import check_integer
from ..design.types import Reals
from .sample_types import SampleType

MOST_CHANNELS = 64
BLOCK_BYTES = 1 << 17
_LARGEST_SAMPLE = 1e12  # its square, and sums of many, still fit a float


@dataclass(frozen=True)
class RecordingLayout:
    """What a recording holds.

    Attributes:
        rate: Frames a second; 0 if the file does not say.
        columns: Real numbers in a frame. I and Q take one each.
        iq: Whether the columns are pairs of I and Q; None if the file does not say.
        frequency: The radio frequency of its 0 Hz, if known.
        likely_iq: The file, or its name, is of a kind that SDR programs mostly use for IQ.
    """

    rate: float
    columns: int
    sample_type: SampleType
    iq: bool | None
    frequency: float | None = None
    likely_iq: bool = False

    @property
    def frame_bytes(self) -> int:
        return self.columns * self.sample_type.size


class Retune(NamedTuple):
    frame: int  # lost ones count
    reference: float  # the radio frequency of 0 Hz in the frames that are given from there on
    centre: float  # of the band that they hold


@dataclass
class Recording:
    """An open recording.

    Attributes:
        notes: Gathers what was odd about it, for the user.
        doubt: A note that is worth giving only if its signal cannot be made out.
        extension: SigMF's global keys that begin with ftn:, less that prefix.
        cut_short: It has been found to end before it should.
        retunes: Those that have been read so far.
    """

    layout: RecordingLayout
    read: Callable[["Recording"], Iterator[Reals | int]]
    name: str = ""
    live: bool = False
    notes: list[str] = field(default_factory=list)
    doubt: str = ""
    extension: dict[str, Any] = field(default_factory=dict)
    cut_short: bool = False
    retunes: list[Retune] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def end_early(self, text: str = "is cut short") -> None:
        self.cut_short = True
        self.note(text)

    def items(self) -> Iterator[Reals | int]:
        """Finite float32 arrays, one row a frame, and the number of any frames declared lost.

        Each call starts again, unless it is live.
        """
        for item in self.read(self):
            if isinstance(item, int):
                self.note("declares that samples were lost")
                yield item
            elif max(item.max(initial=0), -item.min(initial=0)) <= _LARGEST_SAMPLE:
                yield item
            else:
                self.note("holds NaN, infinite or absurdly large samples, which count as silence")
                with np.errstate(invalid="ignore"):
                    usable = np.abs(item) <= _LARGEST_SAMPLE
                yield np.where(usable, item, np.float32(0))

    def blocks(self) -> Iterator[Reals]:
        """Yields the frames alone, without the numbers of lost ones."""
        return (item for item in self.items() if not isinstance(item, int))

    def radio_frequency(self, seconds: float, frequency: float) -> float | None:
        """The frequency on the air of what lies at that time and frequency, if it is known."""
        rate = self.layout.rate
        passed = [each for each in self.retunes if each.frame <= seconds * rate]
        if not passed:
            return None if self.layout.frequency is None else self.layout.frequency + frequency
        _, reference, centre = passed[-1]
        # Undoing a retune wraps the band round.
        return centre + math.remainder(reference + frequency - centre, rate)

    def frames_from(self, pieces: Iterable[bytes]) -> Iterator[Reals]:
        """Decodes stored samples, however they are cut."""
        layout, rest = self.layout, b""
        for piece in pieces:
            data = rest + piece
            whole = len(data) - len(data) % layout.frame_bytes
            rest = data[whole:]
            if whole:
                yield layout.sample_type.decode(data[:whole]).reshape(-1, layout.columns)
        if rest:
            self.end_early()


def check_channels(count: object) -> int:
    return check_integer("the number of channels", count, 1, MOST_CHANNELS)


def read_pieces(stream: BinaryIO, count: float = float("inf")) -> Iterator[bytes]:
    """Yields at most `count` bytes in all, each piece as soon as a pipe has it."""
    while count > 0 and (piece := stream.read1(int(min(count, BLOCK_BYTES)))):  # type: ignore[attr-defined]
        count -= len(piece)
        yield piece
