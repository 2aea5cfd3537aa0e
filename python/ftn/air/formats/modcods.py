# SPDX-License-Identifier: GPL-3.0-or-later
"""The mode table: the modulation and coding (modcod) of each mode, in both formats.

Headers carry the rows' numbers, and recordings rely on every value: add rows, but change none.
docs/operate/ladder.md gives the reasons for format 2's.
"""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...design.codes import Code
from ...design.constellations import check_modulation, in_gray_order
from ...design.ldpc.link_codes import LEAST_DATA_BITS
from ...design.link import Link

ROLLOFF = 0.35  # of a chip's pulse, so every mode is 1.35 times the baud wide
GENERATORS = (0x5B, 0x79)  # of the convolutional code in headers and in format 1
REPETITIONS = (0, 8, 24, 56)  # by which a preamble may be extended
CODE_RATES = ("1/2", "3/4")  # format 1's
USUAL_CODE_RATE, USUAL_PRESET = "3/4", "standard"
# Format 2's, by length. Each was searched for low sidelobes in its aperiodic autocorrelation.
_PILOTS = {24: "ce0549", 32: "fe3a94d9", 48: "0c2ebb937a97", 64: "3c3e825d72677bde"}


class Frame(NamedTuple):
    """One of format 1's frame presets."""

    pilot_length: int
    data_length: int
    ftn_pilot: tuple[str, int]  # in hex, and the channel taps that it was designed for
    nyquist_pilot: tuple[str, int]


FRAMES = {
    "standard": Frame(32, 256, ("55a169de", 8), ("068e5bbf", 6)),
    "long-delay": Frame(64, 256, ("558aa553d22a9545", 25), ("04adc47042c9f6a4", 18)),
    "fast-fading": Frame(32, 64, ("55bb5e25", 11), ("30afccb0", 8)),
    "disturbed": Frame(48, 48, ("156af52ca855", 19), ("38223d125382", 14)),
}


class Pulse(NamedTuple):
    """Tau and the roll-off, in hundredths. The pulse is scaled in time to fill a chip's band."""

    tau: int
    rolloff: int

    @property
    def period(self) -> Fraction:
        """The pulse's Nyquist period, in chips."""
        return Fraction(100 + self.rolloff, round(100 + 100 * ROLLOFF))

    @property
    def spacing(self) -> Fraction:
        """The time between symbols, in chips."""
        return self.period * self.tau / 100


@dataclass(frozen=True)
class Modcod:
    """A row of the mode table. Unless it is a Format1Modcod, it is of format 2, with an LDPC code.

    Attributes:
        number: Names the mode in headers of its format.
        bits: In a symbol: 1 for BPSK, or an even number for square QAM.
        shaping: How far the outer levels are moved out, in hundredths.
        code_rate: In thousandths. A burst of format 2 fills any spare room with more parity.
        repetitions: By which each preamble is extended; one of REPETITIONS.
        limit_db: Our transmitter limits peaks to so much above the mean power, or not at all if
            this is None. It is no part of the format.
    """

    name: str
    number: int
    pulse: Pulse
    bits: int
    shaping: int
    code_rate: int
    pilot_length: int
    data_length: int
    repetitions: int = 0
    limit_db: float | None = None
    version: ClassVar[int] = 2

    @property
    def lead(self) -> int:
        """The repetitions, under their name in 1.1."""
        return self.repetitions

    @property
    def family(self) -> str:
        """The modes of a family suit the same channels, at different SNRs."""
        return self.name.split("-")[0]

    @property
    def frame_chips(self) -> Fraction:
        return (self.pilot_length + self.data_length) * self.pulse.spacing

    @property
    def frame_bits(self) -> Fraction:
        """The data bits in a frame, at the mode's code rate."""
        return Fraction(self.data_length * self.bits * self.code_rate, 1000)

    def configured(self, code_rate: str, preset: str) -> "Modcod":
        """Returns the modcod with that code rate and frame preset, if the mode has a choice."""
        if (code_rate, preset) != (USUAL_CODE_RATE, USUAL_PRESET):
            raise ValueError(
                f"mode {self.name} has its own code rate and frame: choose another mode instead "
                "(gr_ftn modes lists them)"
            )
        return self

    def link(self, baud: float, frames: int, coder: Code | None = None) -> Link:
        """The baud is that of the chips. Without a coder, the link has the mode's code rate."""
        if coder is None:  # at a low rate, a few frames hold too few bits for a codeword
            frames = max(frames, -(-LEAST_DATA_BITS // self.frame_bits))
        return _CodedLink(
            **self._signal(baud, frames),
            code="ldpc",
            code_rate=f"{self.code_rate}/1000",
            pilot=_PILOTS[self.pilot_length],
            channel_taps=1,  # only the paper's receiver would use more
            given_coder=coder,
        )

    def _signal(self, baud: float, frames: int) -> dict[str, Any]:
        return {
            "tau": self.pulse.tau / 100,
            "rolloff": self.pulse.rolloff / 100,
            "baud": baud / float(self.pulse.period),
            "modulation": _modulation(self.bits, self.shaping),
            "frames": frames,
            "pilot_length": self.pilot_length,
            "data_length": self.data_length,
        }


@dataclass(frozen=True)
class Format1Modcod(Modcod):
    """The paper's link, with a convolutional code. The sender chooses the code rate and frame."""

    preset: str = USUAL_PRESET
    version: ClassVar[int] = 1

    @property
    def family(self) -> str:
        return "format 1"

    def configured(self, code_rate: str, preset: str) -> Modcod:
        pilot_length, data_length, *_ = FRAMES[preset]
        framed = replace(self, preset=preset, pilot_length=pilot_length, data_length=data_length)
        return replace(framed, code_rate=int(1000 * Fraction(code_rate)))

    def link(self, baud: float, frames: int, coder: Code | None = None) -> Link:
        frame = FRAMES[self.preset]
        pilot, channel_taps = frame.ftn_pilot if self.pulse.tau < 100 else frame.nyquist_pilot
        return Link(
            **self._signal(baud, frames),
            code_rate=str(Fraction(self.code_rate, 1000)),
            pilot=pilot,
            channel_taps=channel_taps,
            generators=GENERATORS,
            interleaver_seed=0,
        )


_NYQUIST, _FTN, _PAPER_FTN = Pulse(100, 35), Pulse(92, 8), Pulse(72, 35)
_TABLE = (
    Format1Modcod("ftn-bpsk", 0, _PAPER_FTN, 1, 0, 750, 32, 256),
    Format1Modcod("ftn-qpsk", 1, _PAPER_FTN, 2, 0, 750, 32, 256),
    Format1Modcod("ftn-16qam", 2, _PAPER_FTN, 4, 0, 750, 32, 256),
    Format1Modcod("ftn-64qam", 3, _PAPER_FTN, 6, 0, 750, 32, 256),
    Format1Modcod("nyquist-bpsk", 4, _NYQUIST, 1, 0, 750, 32, 256),
    Format1Modcod("nyquist-qpsk", 5, _NYQUIST, 2, 0, 750, 32, 256),
    Format1Modcod("nyquist-16qam", 6, _NYQUIST, 4, 0, 750, 32, 256),
    Format1Modcod("nyquist-64qam", 7, _NYQUIST, 6, 0, 750, 32, 256),
    Modcod("hf-100", 0, _NYQUIST, 2, 0, 32, 48, 176, 56, 1.0),
    Modcod("hf-170", 1, _NYQUIST, 2, 0, 51, 48, 208, 56, 1.0),
    Modcod("hf-270", 2, _NYQUIST, 2, 0, 78, 48, 240, 56, 1.0),
    Modcod("hf-400", 3, _NYQUIST, 2, 0, 108, 48, 256, 24, 1.0),
    Modcod("hf-550", 4, _NYQUIST, 2, 0, 146, 48, 288, 24, 1.0),
    Modcod("hf-750", 5, _NYQUIST, 2, 0, 194, 32, 224, 24, 1.0),
    Modcod("hf-1000", 6, _NYQUIST, 2, 0, 253, 32, 256, 24, 1.0),
    Modcod("hf-1400", 7, _NYQUIST, 2, 0, 349, 32, 288, 8, 1.0),
    Modcod("hf-2000", 8, _FTN, 2, 0, 357, 32, 384, 8, 2.8),
    Modcod("hf-2600", 9, _FTN, 2, 0, 461, 32, 416, 8, 2.8),
    Modcod("hf-3200", 10, _FTN, 2, 0, 565, 32, 448, 8, 3.0),
    Modcod("hf-4000", 11, _FTN, 4, 25, 351, 32, 480, 8, 4.2),
    Modcod("hf-5200", 12, _FTN, 4, 15, 445, 32, 480, 0, 4.6),
    Modcod("hf-6500", 13, _FTN, 6, 50, 370, 32, 512, 0, 5.2),
    Modcod("hf-8000", 14, _FTN, 6, 45, 455, 32, 512, 0, 5.6),
    Modcod("hf-9300", 15, _FTN, 6, 35, 529, 32, 512, 0, 5.9),
    Modcod("hf-10600", 16, _FTN, 6, 25, 603, 32, 512, 0, 6.2),
    Modcod("hf-12000", 17, _FTN, 6, 15, 682, 32, 512, 0, 6.5),
    Modcod("hf-13500", 18, _FTN, 8, 35, 576, 32, 512, 0, 6.9),
    Modcod("hf-15000", 19, _FTN, 8, 30, 640, 32, 512, 0, 7.2),
    Modcod("echo-2000", 32, _NYQUIST, 2, 0, 560, 64, 256, 8, 1.5),
    Modcod("echo-6000", 33, _FTN, 4, 10, 563, 64, 384, 0, 5.0),
    Modcod("flutter-600", 34, _NYQUIST, 2, 0, 226, 32, 48, 24, 1.5),
    Modcod("flutter-2000", 35, _FTN, 2, 0, 497, 32, 64, 24, 3.0),
    Modcod("polar-200", 36, _NYQUIST, 2, 0, 96, 24, 24, 56, 1.5),
    Modcod("flutter-4000", 37, _FTN, 4, 15, 497, 32, 64, 24, 4.6),
    Modcod("swift-8000", 38, _FTN, 6, 35, 525, 32, 160, 8, 5.9),
)
MODCODS = {row.name: row for row in _TABLE}
NAMES_BY_NUMBER = {(row.version, row.number): row.name for row in _TABLE}
MODES = tuple(row.name for row in _TABLE if row.version == 1)
LADDER = tuple(row.name for row in _TABLE if row.version == 2)


@lru_cache(maxsize=32)
def _modulation(bits: int, shaping: int) -> str:
    """Geometric shaping: evenly spaced x become x (1 + shaping x^2), which is nearer Gaussian."""
    if not shaping:
        return {1: "bpsk", 2: "qpsk"}.get(bits, f"{2**bits}qam")
    count = 1 << bits // 2
    steps = (count - 1 - 2 * np.arange(count)) / count
    levels = in_gray_order(steps * (1 + shaping / 100 * steps**2))
    return check_modulation(np.add.outer(levels, 1j * levels).ravel())


@dataclass(frozen=True)
class _CodedLink(Link):
    """A link that can be given its coder, which may send any redundancy version."""

    given_coder: Any = field(default=None, repr=False, compare=False)

    @cached_property
    def coder(self) -> Code:
        coder: Code = self.given_coder or super().coder
        return coder
