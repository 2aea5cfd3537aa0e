# SPDX-License-Identifier: GPL-3.0-or-later
"""What the burst receiver reports."""

import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ..design.link import HF_BAUD, Link
from ..design.types import Reals, Samples
from ..modem import Decoded
from ..modem.diagnosis.causes import Finding
from ..modem.diagnosis.quality import Quality
from ..modem.phasors import rotors
from .formats.mode import Mode


@dataclass(frozen=True)
class Burst:
    """One burst, whole or in part. Every byte outside the missing ranges passed a CRC-32.

    Attributes:
        length: Of the payload that was sent, in bytes.
        blocks: The good blocks, by their offsets.
        snr_db: In 1.25 baud, which is 3 kHz at 2400 Bd. None if no superframe was found.
        offset_hz: Of the carrier, when last measured.
        clock_ppm: How fast the sender's clock is.
        inverted: The spectrum was upside down: the wrong sideband, or I and Q swapped.
        start: Of its first chip, in seconds from the first sample; below 0 if it was joined late.
        best_mode: The fastest that would have arrived whole, with the same code rate, frame and
            mean power. None if none would, or if too little was heard to tell.
        best_mode_same_peak: Likewise at the same peak power, which is how a Transmitter sends.
        findings: Why bytes are missing. str() of each gives the cause and its cure in words.
        frequency_hz: Of its centre: on the air if the input's own frequency is known, or else in
            the input.
    """

    mode: Mode
    length: int
    blocks: Mapping[int, bytes] = field(repr=False)
    snr_db: float | None
    offset_hz: float
    clock_ppm: float
    inverted: bool
    start: float
    best_mode: str | None = None
    best_mode_same_peak: str | None = None
    findings: tuple[Finding, ...] = ()
    baud: float = HF_BAUD
    frequency_hz: float | None = None

    @property
    def causes(self) -> list[str]:
        """The names of the findings, the likeliest first."""
        return [each.cause for each in self.findings]

    @cached_property
    def data(self) -> bytes:
        """The payload, with zeros in the missing ranges. Its memory is not taken until now."""
        whole = io.BytesIO(bytes(self.length))
        for offset, block in self.blocks.items():
            whole.seek(offset)
            whole.write(block)
        return whole.getvalue()

    @cached_property
    def missing(self) -> list[tuple[int, int]]:
        """Half-open ranges of bytes, in order."""
        starts = sorted(self.blocks)
        ends = [start + len(self.blocks[start]) for start in starts]
        gaps = zip([0, *ends], [*starts, self.length], strict=True)
        return [(first, last) for first, last in gaps if first < last]

    @property
    def complete(self) -> bool:
        return not self.missing


@dataclass(frozen=True)
class Superframe:
    """One attempt at a superframe. If it fails, a second may follow.

    Attributes:
        identity: Of its burst.
        index: Its place in the burst.
        instants: When each symbol was sampled, in seconds from the first sample.
        quality: Gives the rate that the reception would support, for any link.
        findings: Why it failed, if it did, as far as it shows by itself.
    """

    identity: int
    index: int
    link: Link
    decoded: Decoded
    instants: Reals = field(repr=False)
    _positions: Reals = field(repr=False)
    _cycles: Callable[[Reals], Reals] = field(repr=False)  # the carrier's phase at such positions
    quality: Quality | None = field(default=None, repr=False)
    findings: Sequence[Finding] = ()

    @property
    def start(self) -> float:
        """Of its first pilot symbol."""
        return float(self.instants[0])

    @property
    def rotation(self) -> Samples:
        """What the input was multiplied by at those instants, after any inversion was undone."""
        return rotors(-self._cycles(self._positions))


@dataclass(frozen=True)
class Status:
    """The receiver's state, and its latest measurements.

    Attributes:
        locked: A burst is under way, and its latest preamble or segment was heard.
        received_bytes: In good blocks of the latest burst, out of its total_bytes.
        superframes: How many have been decoded, well or not, since the receiver was made.
        decoded: The latest of them.
        unknown_version: Of a burst that was heard but is in a format that this release lacks.
        start: Of the burst that is under way, heard or faded, as in Burst. None if none is.
        findings: After finish(), if the stream held no burst: why not.
    """

    locked: bool = False
    mode: Mode | None = None
    snr_db: float | None = None
    offset_hz: float = 0.0
    clock_ppm: float = 0.0
    inverted: bool = False
    received_bytes: int = 0
    total_bytes: int = 0
    superframes: int = 0
    decoded: Decoded | None = field(default=None, repr=False)
    unknown_version: int | None = None
    start: float | None = None
    findings: tuple[Finding, ...] = ()
