# SPDX-License-Identifier: GPL-3.0-or-later
"""The three kinds of burst in format 2: file, packet and control."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

from ...design.checks import check_integer
from ...design.ldpc.family import MotherCode, mother_code
from ...design.ldpc.rate_matching import RedundancyVersion
from ...design.link import Link
from .layout import CRC_BYTES, IDENTITY_BITS, Layout, capacity, divide_up, frames_of_short_message
from .modcods import NAMES_BY_NUMBER, REPETITIONS
from .mode import LONGEST_INTERLEAVER, Mode, named_mode
from .preamble import PREAMBLE_CHIPS

KIND_FIELDS = {"version": 3, "kind": 2}  # with which every header of format 2 begins
CONTROL_BYTES = 10
MOST_CODEWORDS, MOST_CODEWORD_BYTES = 8, 16383  # in a packet
LABEL_BITS = 9
_LEAST_BYTES = 12  # in a codeword: the family has no good code for fewer
# By repetitions, the most chips of segments between a file's preambles: 16 s at 2400 Bd, or 32 s
# where the preambles are long.
_PREAMBLE_INTERVALS = {0: 38400, 8: 38400, 24: 76800, 56: 76800}
_TAIL_CHIPS = 20  # by which a symbol's pulse may outlast a chip's
_CONTROL_LIMIT_DB = 1.0  # as in the slowest modes, which also need every decibel of mean power


def data_bits(byte_count: int) -> int:
    """The data bits of a codeword that carries so many bytes, with their CRCs."""
    size = max(byte_count, _LEAST_BYTES)
    return 8 * (size + CRC_BYTES * divide_up(size, Layout.block_bytes))


def full_load(mode: Mode) -> int:
    """The payload bytes in the longest superframe of a mode of format 2."""
    bits = math.floor(mode.frames * mode.modcod.frame_bits)
    return max(capacity(bits, Layout.block_bytes), _LEAST_BYTES)


def frames_for(mode: Mode, byte_count: int) -> int:
    """The fewest frames that carry a codeword of so many bytes at the mode's code rate."""
    return math.ceil(data_bits(byte_count) / mode.modcod.frame_bits)


class _LdpcLayout(Layout):
    """The bytes are shared evenly among codewords, and parity fills whatever room they leave."""

    @property
    def codebook(self) -> MotherCode:
        return mother_code(data_bits(self.superframe_bytes))

    def _link_from(self, baud: float, frames: int, first_bit: int) -> Link:
        modcod = self.mode.modcod
        count = frames * modcod.data_length * modcod.bits
        return modcod.link(baud, frames, RedundancyVersion(self.codebook, first_bit, count))


@dataclass(frozen=True)
class FileLayout(_LdpcLayout):
    """A whole file, with a preamble every few segments and at its end."""

    mode: Mode
    length: int
    field_bits: ClassVar[Mapping[str, int]] = KIND_FIELDS | {
        "mode": 6,
        "interleaver": 11,
        "length": 28,
        "identity": IDENTITY_BITS,
        "index": 18,
    }

    def __post_init__(self) -> None:
        object.__setattr__(self, "repetitions", self.mode.modcod.repetitions)

    def header_fields(self) -> dict[str, int]:
        return {
            "version": 2,
            "kind": 0,
            "mode": self.mode.modcod.number,
            "interleaver": round(self.mode.interleaver * 100),
            "length": self.length,
        }

    @classmethod
    def from_header(cls, fields: Mapping[str, int]) -> Layout:
        name = NAMES_BY_NUMBER[2, fields["mode"]]
        return cls(named_mode(name, interleaver=fields["interleaver"] / 100), fields["length"])

    @cached_property
    def superframes(self) -> int:
        return max(1, divide_up(self.length, full_load(self.mode)))

    def link_at(self, baud: float) -> Link:
        needed = frames_for(self.mode, self.superframe_bytes)
        return self._link_from(baud, max(needed, frames_of_short_message(self.mode)), 0)

    @cached_property
    def _preamble_every(self) -> int:
        return max(1, _PREAMBLE_INTERVALS[self.repetitions] // (self.data_end(0) - PREAMBLE_CHIPS))


@dataclass(frozen=True)
class PacketLayout(_LdpcLayout):
    """One preamble, then a redundancy version of each of some of a payload's codewords.

    Attributes:
        codewords: Among which the payload is shared.
        sent: The codewords of which this burst holds a redundancy version, in rising order.
        frames: In each redundancy version.
        start: Where each begins in its codeword, in units of the code's lifting.
    """

    mode: Mode
    length: int
    codewords: int
    sent: tuple[int, ...]
    frames: int
    start: int
    repetitions: int
    label: int
    # A segment is decoded at its end, and the answer to a packet waits for the last one.
    segment_chips: ClassVar[int] = 7200
    field_bits: ClassVar[Mapping[str, int]] = KIND_FIELDS | {
        "mode": 6,
        "repetitions": 2,
        "frames": 10,
        "length": 17,
        "codewords": 3,
        "sent": MOST_CODEWORDS,
        "start": 8,
        "identity": IDENTITY_BITS,
        "label": LABEL_BITS,
    }

    def __post_init__(self) -> None:
        if self.mode.version != 2 or self.mode != named_mode(self.mode.name):
            raise ValueError("a packet takes a mode of format 2, and has no interleaver setting")
        count = check_integer("codewords", self.codewords, 1, MOST_CODEWORDS)
        check_integer("a packet's length", self.length, 1, count * MOST_CODEWORD_BYTES)
        if (count - 1) * self.superframe_bytes >= self.length:
            raise ValueError(f"{self.length} bytes are too few for {count} codewords")
        if not self.sent or list(self.sent) != [n for n in range(count) if n in self.sent]:
            raise ValueError(f"a packet sends some of codewords 0 to {count - 1}, not {self.sent}")
        longest = named_mode(self.mode.name, interleaver=LONGEST_INTERLEAVER)
        check_integer("frames", self.frames, 1, longest.frames)
        check_integer("start", self.start, 0, self._starts - 1)
        check_integer("label", self.label, 0, 2**LABEL_BITS - 1)
        _check_repetitions(self.repetitions)

    def header_fields(self) -> dict[str, int]:
        return {
            "version": 2,
            "kind": 1,
            "mode": self.mode.modcod.number,
            "repetitions": REPETITIONS.index(self.repetitions),
            "frames": self.frames,
            "length": self.length,
            "codewords": self.codewords - 1,
            "sent": sum(1 << n for n in self.sent),
            "start": self.start,
            "label": self.label,
        }

    @classmethod
    def from_header(cls, fields: Mapping[str, int]) -> Layout:
        return cls(
            named_mode(NAMES_BY_NUMBER[2, fields["mode"]]),
            fields["length"],
            fields["codewords"] + 1,
            tuple(n for n in range(MOST_CODEWORDS) if fields["sent"] >> n & 1),
            fields["frames"],
            fields["start"],
            REPETITIONS[fields["repetitions"]],
            fields["label"],
        )

    @property
    def superframes(self) -> int:
        return self.codewords

    @property
    def sent_superframes(self) -> Sequence[int]:
        return self.sent

    def link_at(self, baud: float) -> Link:
        return self._link_from(baud, self.frames, self.start * self.codebook.lifting)

    @property
    def harq_key(self) -> Hashable:
        return self.length, self.codewords

    @property
    def _starts(self) -> int:
        return self.codebook.length // self.codebook.lifting

    @property
    def next_start(self) -> int:
        """The start of the redundancy versions that follow on from these."""
        return (self.start + self.link.coded_bits // self.codebook.lifting) % self._starts

    @property
    def _preamble_every(self) -> int:
        return MOST_CODEWORDS + 1

    def has_preamble(self, index: int) -> bool:
        return index == 0

    @property
    def chips(self) -> int:
        return super().chips + _TAIL_CHIPS


@dataclass(frozen=True)
class ControlLayout(Layout):
    """A preamble alone, whose header holds the message. It has no mode and no superframes."""

    message: bytes = field()
    repetitions: int = 0
    length = superframes = segments = 0
    limit_db = _CONTROL_LIMIT_DB
    field_bits: ClassVar[Mapping[str, int]] = KIND_FIELDS | {
        "spare": 1,
        "repetitions": 2,
        "message": 8 * CONTROL_BYTES,
    }

    def __post_init__(self) -> None:
        if (size := len(self.message)) != CONTROL_BYTES:
            raise ValueError(f"a control burst holds {CONTROL_BYTES} bytes: not {size}")
        _check_repetitions(self.repetitions)

    def header_fields(self) -> dict[str, int]:
        return {
            "version": 2,
            "kind": 2,
            "spare": 0,
            "repetitions": REPETITIONS.index(self.repetitions),
            "message": int.from_bytes(self.message, "big"),
        }

    @classmethod
    def from_header(cls, fields: Mapping[str, int]) -> Layout:
        if fields["spare"]:
            raise LookupError("the spare bit is set")
        message = fields["message"].to_bytes(CONTROL_BYTES, "big")
        return cls(message, REPETITIONS[fields["repetitions"]])

    def link_at(self, baud: float) -> Link:
        raise TypeError("a control burst has no superframes")


def _check_repetitions(repetitions: int) -> None:
    if repetitions not in REPETITIONS:
        choices = ", ".join(map(str, REPETITIONS))
        raise ValueError(f"a preamble is extended by {choices} repetitions, not {repetitions!r}")
