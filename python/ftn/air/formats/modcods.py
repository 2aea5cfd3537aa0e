# SPDX-License-Identifier: GPL-3.0-or-later
"""The modes of format 2, and the link that each stands for. docs/operate/ladder.md says why."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...design.codes import Code
from ...design.constellations import check_modulation
from ...design.link import Link

_WIDTH_PERCENT = 135  # of the baud, in every mode


class Pulse(NamedTuple):
    """In hundredths. Whatever its roll-off, it is stretched to fill the same band."""

    tau: int
    rolloff: int

    @property
    def period(self) -> Fraction:
        """In chips."""
        return Fraction(100 + self.rolloff, _WIDTH_PERCENT)

    @property
    def spacing(self) -> Fraction:
        """Of the symbols, in chips."""
        return self.period * self.tau / 100


class Modcod(NamedTuple):
    """One mode.

    Attributes:
        bits: A symbol: 1 for BPSK, or an even number for square QAM.
        shaping: In hundredths: how far the outer levels are moved out.
        code_rate: In thousandths; the highest that a burst uses.
        pilot_length: Chooses one of PILOTS.
        repetitions: By which each preamble is extended; one of REPETITIONS.
        limit_db: Peaks are limited to so much above the mean power. It is our transmitter's
            choice, and no part of the format.
    """

    number: int
    pulse: Pulse
    bits: int
    shaping: int
    code_rate: int
    pilot_length: int
    data_length: int
    repetitions: int
    limit_db: float

    @property
    def frame_chips(self) -> Fraction:
        return (self.pilot_length + self.data_length) * self.pulse.spacing

    def link(self, baud: float, frames: int, coder: Code | None = None) -> Link:
        """For chips at that baud. Without a coder, it has the mode's own code rate."""
        return _CodedLink(
            tau=self.pulse.tau / 100,
            rolloff=self.pulse.rolloff / 100,
            baud=baud / float(self.pulse.period),
            modulation=_modulation(self.bits, self.shaping),
            code="ldpc",
            code_rate=f"{self.code_rate}/1000",
            frames=frames,
            pilot_length=self.pilot_length,
            data_length=self.data_length,
            pilot=PILOTS[self.pilot_length],
            channel_taps=1,  # only the paper's receiver would use more
            given_coder=coder,
        )


REPETITIONS = (0, 8, 24, 56)
# By length. Each was searched for low sidelobes in its aperiodic autocorrelation.
PILOTS = {24: "ce0549", 32: "fe3a94d9", 48: "0c2ebb937a97", 64: "3c3e825d72677bde"}
_NYQUIST, _FTN = Pulse(100, 35), Pulse(92, 8)

# Headers carry these numbers, and recordings rely on every row: add rows, but change none.
MODCODS = {
    "hf-100": Modcod(0, _NYQUIST, 2, 0, 32, 48, 176, 56, 1.0),
    "hf-170": Modcod(1, _NYQUIST, 2, 0, 51, 48, 208, 56, 1.0),
    "hf-270": Modcod(2, _NYQUIST, 2, 0, 78, 48, 240, 56, 1.0),
    "hf-400": Modcod(3, _NYQUIST, 2, 0, 108, 48, 256, 24, 1.0),
    "hf-550": Modcod(4, _NYQUIST, 2, 0, 146, 48, 288, 24, 1.0),
    "hf-750": Modcod(5, _NYQUIST, 2, 0, 194, 32, 224, 24, 1.0),
    "hf-1000": Modcod(6, _NYQUIST, 2, 0, 253, 32, 256, 24, 1.0),
    "hf-1400": Modcod(7, _NYQUIST, 2, 0, 349, 32, 288, 8, 1.0),
    "hf-2000": Modcod(8, _FTN, 2, 0, 357, 32, 384, 8, 2.8),
    "hf-2600": Modcod(9, _FTN, 2, 0, 461, 32, 416, 8, 2.8),
    "hf-3200": Modcod(10, _FTN, 2, 0, 565, 32, 448, 8, 3.0),
    "hf-4000": Modcod(11, _FTN, 4, 25, 351, 32, 480, 8, 4.2),
    "hf-5200": Modcod(12, _FTN, 4, 15, 445, 32, 480, 0, 4.6),
    "hf-6500": Modcod(13, _FTN, 6, 50, 370, 32, 512, 0, 5.2),
    "hf-8000": Modcod(14, _FTN, 6, 45, 455, 32, 512, 0, 5.6),
    "hf-9300": Modcod(15, _FTN, 6, 35, 529, 32, 512, 0, 5.9),
    "hf-10600": Modcod(16, _FTN, 6, 25, 603, 32, 512, 0, 6.2),
    "hf-12000": Modcod(17, _FTN, 6, 15, 682, 32, 512, 0, 6.5),
    "hf-13500": Modcod(18, _FTN, 8, 35, 576, 32, 512, 0, 6.9),
    "hf-15000": Modcod(19, _FTN, 8, 30, 640, 32, 512, 0, 7.2),
    "echo-2000": Modcod(32, _NYQUIST, 2, 0, 560, 64, 256, 8, 1.5),
    "echo-6000": Modcod(33, _FTN, 4, 10, 563, 64, 384, 0, 5.0),
    "flutter-600": Modcod(34, _NYQUIST, 2, 0, 226, 32, 48, 24, 1.5),
    "flutter-2000": Modcod(35, _FTN, 2, 0, 497, 32, 64, 24, 3.0),
    "polar-200": Modcod(36, _NYQUIST, 2, 0, 96, 24, 24, 56, 1.5),
    "flutter-4000": Modcod(37, _FTN, 4, 15, 497, 32, 64, 24, 4.6),
    "swift-8000": Modcod(38, _FTN, 6, 35, 525, 32, 160, 8, 5.9),
}
LADDER = tuple(MODCODS)


@lru_cache(maxsize=32)
def _modulation(bits: int, shaping: int) -> str:
    """Levels x (1 + shaping x^2) of even steps x crowd the middle, as a Gaussian signal does."""
    if not shaping:
        return {1: "bpsk", 2: "qpsk"}.get(bits, f"{2**bits}qam")
    count = 1 << bits // 2
    rank, levels = np.arange(count), np.empty(count)
    steps = (count - 1 - 2 * rank) / count
    levels[rank ^ (rank >> 1)] = steps * (1 + shaping / 100 * steps**2)
    return check_modulation(np.add.outer(levels, 1j * levels).ravel())


@dataclass(frozen=True)
class _CodedLink(Link):
    """A link whose code may be any piece of any codeword."""

    given_coder: Any = field(default=None, repr=False, compare=False)

    @cached_property
    def coder(self) -> Code:
        coder: Code = self.given_coder or super().coder
        return coder
