# SPDX-License-Identifier: GPL-3.0-or-later
"""How a burst is sent: a row of the mode table, and the sender's choices."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache

from ...design.checks import check_choice, check_number
from ...design.link import HF_BAUD, Link
from .modcods import (
    CODE_RATES,
    FRAMES,
    GENERATORS,
    MODCODS,
    ROLLOFF,
    USUAL_CODE_RATE,
    USUAL_PRESET,
    Modcod,
)

SHORTEST_INTERLEAVER, LONGEST_INTERLEAVER = 0.08, 12.5  # in seconds at 2400 Bd


def most_frames(link: Link) -> int:
    """The frames in the longest superframe that a burst can have."""
    return int(LONGEST_INTERLEAVER * HF_BAUD / (link.frame_length * link.tau))


@dataclass(frozen=True)
class Mode:
    """How a burst is sent. Its header tells the receiver.

    Attributes:
        name: The modcod. One of LADDER, for format 2; or one of MODES, for format 1: ftn
            (tau = 0.72) or nyquist, and the modulation.
        code_rate: 1/2 or 3/4. Format 1 only, as is the preset.
        preset: The frame: standard, long-delay, fast-fading or disturbed.
        interleaver: The longest superframe, in seconds at 2400 Bd, to the hundredth.
    """

    name: str = "ftn-qpsk"
    code_rate: str = USUAL_CODE_RATE
    preset: str = USUAL_PRESET
    interleaver: float = 7.6

    def __post_init__(self) -> None:
        code_rate = {"0.5": "1/2", "0.75": "3/4"}.get(str(self.code_rate), self.code_rate)
        seconds = check_number(
            "interleaver", self.interleaver, SHORTEST_INTERLEAVER, LONGEST_INTERLEAVER
        )
        checked = {
            "name": check_choice("mode", self.name, MODCODS),
            "code_rate": check_choice("code_rate", code_rate, CODE_RATES),
            "preset": check_choice("preset", self.preset, FRAMES),
            "interleaver": round(seconds, 2),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        MODCODS[self.name].configured(self.code_rate, self.preset)  # which may refuse them

    @cached_property
    def modcod(self) -> Modcod:
        """The mode's row of the mode table, with its code rate and frame."""
        return MODCODS[self.name].configured(self.code_rate, self.preset)

    @property
    def rung(self) -> Modcod:
        """The modcod, under its name in 1.1."""
        return self.modcod

    @property
    def version(self) -> int:
        """The version of the on-air format that sends this mode."""
        return self.modcod.version

    @classmethod
    def of_link(cls, link: Link) -> "Mode":
        """The mode that sends such a link, or a ValueError that says what the format allows."""
        presets = {frame[:2]: name for name, frame in FRAMES.items()}
        preset = presets.get((link.pilot_length, link.data_length))
        usual = (link.rolloff, link.generators, link.interleaver_seed) == (ROLLOFF, GENERATORS, 0)
        parts = link.code, link.precoder, link.pulse, link.transmitter
        usual &= parts == ("convolutional", "none", "rrc", "default")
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
        return self.modcod.pulse.tau

    @cached_property
    def spacing(self) -> Fraction:
        """The time between symbols, in chips. It is a fraction, so that the layout is exact."""
        return self.modcod.pulse.spacing

    @cached_property
    def frames(self) -> int:
        """The whole number of frames that is nearest to the interleaver's length."""
        duration = self.modcod.frame_chips
        chips = round(self.interleaver * 100) * int(HF_BAUD) // 100
        return max(1, (chips + duration / 2) // duration)  # exact, and a half rounds up

    def link(self, baud: float = HF_BAUD, frames: int | None = None) -> Link:
        """The link of a full superframe, or of one with so many frames."""
        return _link(self, baud, frames or self.frames)


@lru_cache(maxsize=64)
def _link(mode: Mode, baud: float, frames: int) -> Link:
    return mode.modcod.link(check_number("baud", baud, 1, 1e9), frames)


named_mode = lru_cache(maxsize=16)(Mode)  # shares what each Mode has worked out between headers
