# SPDX-License-Identifier: GPL-3.0-or-later
"""Where everything lies in the three kinds of burst of format 2: file, packet and control.

A preamble may be extended, and most segments have no preamble at all. Their
chips still count from where one would have begun, PREAMBLE_CHIPS before their first symbol.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

from ...design.checks import check_integer
from ...design.ldpc.family import MotherCode, mother_code
from ...design.ldpc.rate_matching import RedundancyVersion
from ...design.link import HF_BAUD, Link
from .layout import CRC_BYTES, LEAST_INTERLEAVER, Layout, capacity, divide_up
from .modcods import REPETITIONS
from .mode import LONGEST_INTERLEAVER, Mode
from .preamble import PREAMBLE_CHIPS, PROBE_PERIOD

BLOCK_BYTES = 1024
CONTROL_BYTES = 10
MOST_CODEWORDS, MOST_CODEWORD_BYTES = 8, 16383  # in a packet
LABEL_BITS = 9
_LEAST_BYTES = 12  # in a codeword: the family has no good code for fewer
# The most chips of segments between preambles: 16 s at 2400 Bd, or 32 s if they are costly.
_PREAMBLE_INTERVALS = {0: 38400, 8: 38400, 24: 76800, 56: 76800}
_LONG_BURST = 10**7  # bytes
_TAIL_CHIPS = 20  # by which a symbol's pulse may outlast a chip's


def layout_of(mode: Mode, length: int) -> Layout:
    """Of a file, in the mode's format."""
    return Layout(mode, length) if mode.version == 1 else FileLayout(mode, length)


def payload_rate(mode: Mode) -> float:
    """In bit/s at 2400 Bd, in a long burst: net of preambles, pilots and CRCs."""
    return 8 * _LONG_BURST * HF_BAUD / layout_of(mode, _LONG_BURST).chips


def data_bits(byte_count: int) -> int:
    """Of a codeword, with its CRCs."""
    size = max(byte_count, _LEAST_BYTES)
    return 8 * (size + CRC_BYTES * divide_up(size, BLOCK_BYTES))


def full_load(mode: Mode) -> int:
    """Payload bytes in the mode's longest superframe."""
    modcod = mode.modcod
    bits = mode.frames * modcod.data_length * modcod.bits * modcod.code_rate // 1000
    return max(capacity(bits, BLOCK_BYTES), _LEAST_BYTES)


def frames_for(mode: Mode, byte_count: int) -> int:
    """The fewest that carry a codeword of so many bytes at the mode's code rate."""
    modcod = mode.modcod
    return divide_up(
        1000 * data_bits(byte_count), modcod.data_length * modcod.bits * modcod.code_rate
    )


@dataclass(frozen=True)
class FileLayout(Layout):
    """A file. Its bytes are shared evenly, and parity fills whatever room they leave."""

    block_bytes: ClassVar[int] = BLOCK_BYTES
    most_segments: ClassVar[int] = 2**18 - 1

    @cached_property
    def superframes(self) -> int:
        return max(1, divide_up(self.length, full_load(self.mode)))

    @property
    def superframe_bytes(self) -> int:
        return divide_up(self.length, self.superframes)

    @property
    def codebook(self) -> MotherCode:
        return mother_code(data_bits(self.superframe_bytes))

    @cached_property
    def link(self) -> Link:
        return self.link_at(HF_BAUD)

    def link_at(self, baud: float) -> Link:
        """Its coder is the RedundancyVersion that this layout sends."""
        modcod, (frames, start) = self.mode.modcod, self._extent()
        count = frames * modcod.data_length * modcod.bits
        return modcod.link(baud, frames, RedundancyVersion(self.codebook, start, count))

    def _extent(self) -> tuple[int, int]:
        """The frames of each superframe, and the bit of its codeword at which they begin."""
        shortest = replace(self.mode, interleaver=min(self.mode.interleaver, LEAST_INTERLEAVER))
        return max(frames_for(self.mode, self.superframe_bytes), shortest.frames), 0

    @cached_property
    def repetitions(self) -> int:
        return self.mode.modcod.repetitions

    @cached_property
    def _preamble_every(self) -> int:
        return max(
            1,
            _PREAMBLE_INTERVALS[self.mode.modcod.repetitions]
            // (self.data_end(0) - PREAMBLE_CHIPS),
        )

    def has_preamble(self, index: int) -> bool:
        return index % self._preamble_every == 0 or index == self.segments

    @property
    def segments_back(self) -> int:
        return max(super().segments_back, self._preamble_every)

    def span(self, segment: int) -> int:
        following = (
            self.repetitions * PROBE_PERIOD if self.has_preamble(segment + 1) else -PREAMBLE_CHIPS
        )
        return self.data_end(segment) + following

    def preamble_time(self, index: int) -> int:
        if not index:
            return self.repetitions * PROBE_PERIOD
        whole, section = index - 1, self.repetitions * PROBE_PERIOD + PREAMBLE_CHIPS
        before = (
            whole * (self.data_end(0) - PREAMBLE_CHIPS) + whole // self._preamble_every * section
        )
        return self.preamble_time(0) + before + self.span(whole)


@dataclass(frozen=True)
class PacketLayout(FileLayout):
    """A piece of each of some of a payload's codewords, after one preamble.

    Attributes:
        codewords: Among which the payload is shared.
        sent: Those of which this burst holds a piece, in rising order.
        frames: In each piece.
        start: Where each piece begins in its codeword, in units of the code's lifting.
        repetitions: In the extended preamble.
        label: For the sender's own use.
    """

    codewords: int
    sent: tuple[int, ...]
    frames: int
    start: int
    repetitions: int = field()
    label: int
    # A segment is decoded at its end, and the answer to a packet waits for the last one.
    segment_chips: ClassVar[int] = 7200

    def __post_init__(self) -> None:
        if self.mode.version != 2 or self.mode != Mode(self.mode.name):
            raise ValueError("a packet takes a mode of format 2, and has no interleaver setting")
        count = check_integer("codewords", self.codewords, 1, MOST_CODEWORDS)
        check_integer("a packet's length", self.length, 1, count * MOST_CODEWORD_BYTES)
        if (count - 1) * self.superframe_bytes >= self.length:
            raise ValueError(f"{self.length} bytes are too few for {count} codewords")
        if not self.sent or list(self.sent) != [n for n in range(count) if n in self.sent]:
            raise ValueError(f"a packet sends some of codewords 0 to {count - 1}, not {self.sent}")
        longest = Mode(self.mode.name, interleaver=LONGEST_INTERLEAVER)
        check_integer("frames", self.frames, 1, longest.frames)
        check_integer("start", self.start, 0, self._starts - 1)
        check_integer("label", self.label, 0, 2**LABEL_BITS - 1)
        _check_repetitions(self.repetitions)

    @cached_property
    def superframes(self) -> int:
        return self.codewords

    @property
    def _starts(self) -> int:
        return self.codebook.length // self.codebook.lifting

    @property
    def next_start(self) -> int:
        """For the pieces that follow on from these."""
        return (self.start + self.link.coded_bits // self.codebook.lifting) % self._starts

    def _extent(self) -> tuple[int, int]:
        return self.frames, self.start * self.codebook.lifting

    @cached_property
    def _preamble_every(self) -> int:
        return MOST_CODEWORDS + 1

    def has_preamble(self, index: int) -> bool:
        return index == 0

    @property
    def segments(self) -> int:
        return divide_up(len(self.sent), self._per_segment)

    def superframes_of(self, segment: int) -> Sequence[int]:
        return self.sent[segment * self._per_segment :][: self._per_segment]

    @property
    def chips(self) -> int:
        return super().chips + _TAIL_CHIPS


@dataclass(frozen=True)
class ControlLayout(Layout):
    """A preamble alone, whose header holds the message. The mode only sets its level."""

    message: bytes
    repetitions: int = field()

    def __post_init__(self) -> None:
        if len(self.message) != CONTROL_BYTES:
            raise ValueError(
                f"a control burst holds {CONTROL_BYTES} bytes: not {len(self.message)}"
            )
        _check_repetitions(self.repetitions)

    @classmethod
    def of(cls, message: bytes, repetitions: int) -> "ControlLayout":
        return cls(Mode("hf-100"), 0, bytes(message), repetitions)

    @property
    def segments(self) -> int:
        return 0

    def preamble_time(self, index: int) -> int:
        return self.repetitions * PROBE_PERIOD


def _check_repetitions(repetitions: int) -> None:
    if repetitions not in REPETITIONS:
        raise ValueError(
            f"a preamble has {', '.join(map(str, REPETITIONS))} repetitions, not {repetitions!r}"
        )
