# SPDX-License-Identifier: GPL-3.0-or-later
"""How a burst is sent, in either format; and the modes of format 1."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import NamedTuple

from ...design.checks import check_choice, check_number
from ...design.ldpc.link_codes import LEAST_DATA_BITS
from ...design.link import HF_BAUD, Link
from .modcods import LADDER, MODCODS, Modcod

# Headers carry places in these lists, and recordings rely on every number here: none may change.
MODES = tuple(
    f"{spacing}-{modulation}"
    for spacing in ("ftn", "nyquist")
    for modulation in ("bpsk", "qpsk", "16qam", "64qam")
)
CODE_RATES = ("1/2", "3/4")
ROLLOFF = 0.35
GENERATORS = (0x5B, 0x79)
SHORTEST_INTERLEAVER, LONGEST_INTERLEAVER = 0.08, 12.5


class Frame(NamedTuple):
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


def most_frames(link: Link) -> int:
    """In the longest superframe that the format can send."""
    return int(LONGEST_INTERLEAVER * HF_BAUD / (link.frame_length * link.tau))


@dataclass(frozen=True)
class Mode:
    """How a burst is sent. Its header tells the receiver.

    Attributes:
        name: One of LADDER, for format 2. Or one of MODES, for format 1: ftn (tau = 0.72) or
            nyquist, and the modulation.
        code_rate: 1/2 or 3/4. Format 1 only, as is the preset.
        preset: The frame: standard, long-delay, fast-fading or disturbed.
        interleaver: The longest superframe, in seconds at 2400 Bd, to the hundredth.
    """

    name: str = "ftn-qpsk"
    code_rate: str = "3/4"
    preset: str = "standard"
    interleaver: float = 7.6

    def __post_init__(self) -> None:
        code_rate = {"0.5": "1/2", "0.75": "3/4"}.get(str(self.code_rate), self.code_rate)
        seconds = check_number(
            "interleaver", self.interleaver, SHORTEST_INTERLEAVER, LONGEST_INTERLEAVER
        )
        checked = {
            "name": check_choice("mode", self.name, MODES + LADDER),
            "code_rate": check_choice("code_rate", code_rate, CODE_RATES),
            "preset": check_choice("preset", self.preset, FRAMES),
            "interleaver": round(seconds, 2),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.version == 2 and (self.code_rate, self.preset) != (Mode.code_rate, Mode.preset):
            raise ValueError(
                f"mode {self.name} has its own code rate and frame: choose another mode instead "
                "(gr_ftn modes lists them)"
            )

    @property
    def version(self) -> int:
        """Of the format that sends it."""
        return 2 if self.name in MODCODS else 1

    @property
    def modcod(self) -> Modcod:
        """Of a mode of format 2."""
        return MODCODS[self.name]

    @property
    def rung(self) -> Modcod:
        """The modcod, under its name in 1.1."""
        return self.modcod

    @classmethod
    def of_link(cls, link: Link) -> "Mode":
        """The mode that sends such a link, or a ValueError that says what the format allows."""
        presets = {frame[:2]: name for name, frame in FRAMES.items()}
        preset = presets.get((link.pilot_length, link.data_length))
        usual = (link.rolloff, link.generators, link.interleaver_seed) == (ROLLOFF, GENERATORS, 0)
        usual &= link.code == "convolutional"
        if link.tau not in (0.72, 1) or preset is None or not usual:
            raise ValueError(
                f"the on-air format has tau 0.72 or 1, roll-off {ROLLOFF}, a frame preset, and the "
                "default code and interleaver seed: simulate other links at the waveform level"
            )
        name = f"{'ftn' if link.tau < 1 else 'nyquist'}-{link.modulation}"
        seconds = link.superframe_length * link.tau / HF_BAUD
        if not SHORTEST_INTERLEAVER <= seconds <= LONGEST_INTERLEAVER:
            raise ValueError(
                f"on the air a superframe lasts {SHORTEST_INTERLEAVER} to {LONGEST_INTERLEAVER} s "
                f"at 2400 Bd, and {link.frames} frames last {seconds:.3g} s: "
                f"use up to {most_frames(link)} frames"
            )
        mode = cls(name, link.code_rate, preset, seconds)
        if link.pilot not in ("optimal", mode.link().pilot):
            raise ValueError(f"the on-air format fixes the pilot: use optimal, not {link.pilot}")
        return mode

    @property
    def tau_percent(self) -> int:
        """The link's tau, in hundredths."""
        if self.version == 2:
            return self.modcod.pulse.tau
        return 72 if self.name.startswith("ftn") else 100

    @cached_property
    def spacing(self) -> Fraction:
        """Of the symbols, in chips; a fraction, so that the layout is exact."""
        if self.version == 2:
            return self.modcod.pulse.spacing
        return Fraction(self.tau_percent, 100)

    @cached_property
    def frames(self) -> int:
        """The whole number of frames that is nearest to the interleaver's length."""
        frame = self.modcod if self.version == 2 else FRAMES[self.preset]
        duration = (frame.pilot_length + frame.data_length) * self.spacing
        chips = round(self.interleaver * 100) * int(HF_BAUD) // 100
        return max(1, (chips + duration / 2) // duration)  # exact, and a half rounds up

    def link(self, baud: float = HF_BAUD, frames: int | None = None) -> Link:
        """The link of a full superframe, or of one with so many frames."""
        return _link(self, baud, frames or self.frames)


@lru_cache(maxsize=64)
def _link(mode: Mode, baud: float, frames: int) -> Link:
    if mode.version == 2:
        modcod = mode.modcod  # at a low rate, a short interleaver holds too few bits for a codeword
        fewest = -(-1000 * LEAST_DATA_BITS // (modcod.data_length * modcod.bits * modcod.code_rate))
        return modcod.link(check_number("baud", baud, 1, 1e9), max(frames, fewest))
    frame = FRAMES[mode.preset]
    spacing, modulation = mode.name.split("-")
    pilot, channel_taps = frame.ftn_pilot if spacing == "ftn" else frame.nyquist_pilot
    return Link(
        tau=float(mode.spacing),
        rolloff=ROLLOFF,
        baud=baud,
        modulation=modulation,
        code_rate=mode.code_rate,
        frames=frames,
        pilot_length=frame.pilot_length,
        data_length=frame.data_length,
        pilot=pilot,
        channel_taps=channel_taps,
        generators=GENERATORS,
        interleaver_seed=0,
    )
