# SPDX-License-Identifier: GPL-3.0-or-later
"""What every format's reader returns."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import BinaryIO

import numpy as np

from ..design.checks import check_integer
from ..design.types import Reals
from .sample_types import SampleType

MOST_CHANNELS = 64
BLOCK_BYTES = 1 << 17
_LARGEST_SAMPLE = 1e12  # its square, and sums of many, still fit a float


@dataclass(frozen=True)
class Layout:
    """What a recording holds.

    Attributes:
        rate: Frames a second; 0 if the file does not say.
        columns: Real numbers in a frame. I and Q take one each.
        iq: Whether the columns are pairs of I and Q; None if the file does not say.
        frequency: The radio frequency of its 0 Hz, if known.
    """

    rate: float
    columns: int
    sample_type: SampleType
    iq: bool | None
    frequency: float | None = None

    @property
    def frame_bytes(self) -> int:
        return self.columns * self.sample_type.size


@dataclass
class Recording:
    """An open recording. `notes` gathers what was odd about it, for the user."""

    layout: Layout
    read: Callable[["Recording"], Iterator[Reals]]
    name: str = ""
    live: bool = False
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def blocks(self) -> Iterator[Reals]:
        """Finite float32 arrays, one row a frame. Each call starts again, unless it is live."""
        for block in self.read(self):
            with np.errstate(invalid="ignore"):
                usable = np.abs(block) <= _LARGEST_SAMPLE
            if not usable.all():
                self.note("holds NaN, infinite or absurdly large samples, which count as silence")
                block = np.where(usable, block, np.float32(0))
            yield block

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
            self.note("is cut short")


def check_channels(count: object) -> int:
    return check_integer("the number of channels", count, 1, MOST_CHANNELS)


def read_pieces(stream: BinaryIO, count: float = float("inf")) -> Iterator[bytes]:
    """At most `count` bytes, in pieces, each as soon as a pipe has it."""
    while count > 0 and (piece := stream.read1(int(min(count, BLOCK_BYTES)))):  # type: ignore[attr-defined]
        count -= len(piece)
        yield piece
