# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a command's signal comes from, be it a recording or a radio."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from ..design.types import Reals
from ..recordings.baseband import Placement
from ..recordings.recording import Recording


@dataclass
class Source:
    """An open recording, or a radio that starts with the first item that is asked for.

    Attributes:
        items: Frames, or a number of frames that were lost.
        placements: Each way in which the signal may lie in the frames. A radio has one.
        faults: A radio's overflows so far.
        is_placed: The user has said where in the recording the signal is.
    """

    items: Iterator[Reals | int]
    rate: float
    placements: list[Placement]
    recording: Recording | None = None
    faults: Counter[str] | None = None
    is_placed: bool = False
