# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings that both ends of a link share, and what follows from them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from . import pilots, precoders, whitening
from .checks import check_choice, check_integer, check_number, check_seed
from .codes import Code, GuardedCode
from .constellations import Constellation, check_modulation, constellation
from .convolutional import check_code_rate, check_generators, convolutional_code
from .ldpc.link_codes import check_ldpc_rate, ldpc_code, load_alist
from .number_lists import shortened
from .own_transmitter import SAMPLES_PER_BAUD, Calibration, calibrate
from .parts import Part, check_part
from .pulse import Pulse
from .types import Reals, Samples, frozen

HF_BAUD = 2400.0
LOWEST_TAU = 0.35
CODES: dict[str, Callable[["Link"], Code]] = {
    "convolutional": convolutional_code,
    "ldpc": ldpc_code,
}
# The parts of a link that a user may write, each with the built-in ones, the default first.
LINK_PARTS = {
    "code": tuple(CODES),
    "precoder": precoders.PRECODERS,
    "pulse": ("rrc",),
    "transmitter": ("default",),
}
MOST_SUPERFRAME_SYMBOLS = 1 << 20
MOST_SAMPLES_PER_BAUD = 32768
PAPER_DELAY = 2.1e-3  # seconds between the two paths of the paper's models 1 and 2
_PAPER_SPREAD = PAPER_DELAY * HF_BAUD  # in units of T
_NOISE_BANDWIDTH = 3000 / HF_BAUD  # in bauds: HF modems state their SNR in 3 kHz
_REMADE = ("coder", "pulse_shape", "precoding")  # rather than pickled


class FramePreset(NamedTuple):
    pilot_length: int
    data_length: int
    delay_spread: float  # for which the pilot is designed, in units of T


FRAME_PRESETS = {
    "standard": FramePreset(32, 256, _PAPER_SPREAD),
    "long-delay": FramePreset(64, 256, 17),
    "fast-fading": FramePreset(32, 64, 7.2),
    "disturbed": FramePreset(48, 48, 13),
}


@dataclass(frozen=True)
class Link:
    """An FTN link. The defaults are the paper's; an impossible setting raises ValueError.

    Attributes:
        tau: Symbols are sent every tau * T; 0.35 to 1.
        rolloff: Of the root-raised-cosine pulse; 0 to 1.
        baud: 1 / T in Hz: the symbol rate at tau = 1.
        modulation: bpsk, qpsk, 8psk, 16qam, 16apsk, 32apsk, 64qam or 256qam; or an array of points
            by bit pattern, or a GNU Radio constellation, which are kept as text.
        code_rate: 1/2, 2/3, 3/4, 5/6 or 7/8; or 1 for no code. For ldpc, any from 0.01 to 0.9.
        frames: Frames in a superframe, which is one codeword and one interleaver block.
        pilot_length: Pilot symbols at the start of each frame; 0 for none.
        data_length: Data symbols after them.
        pilot: optimal, nyquist, zadoff-chu, the sequence in hex, or an array of symbols, which is
            kept as text and replaces the default pilot_length with its own.
        isi_taps: L_h, the length of the ISI model v.
        isi_floor: Added to the folded spectrum before it is factored.
        channel_taps: L_c + 1 for the LSSE estimator and the pilot design. 0 covers 5.04 T,
            which is 2.1 ms at 2400 Bd; below tau 0.5, as much of that as the pilot can.
        generators: Of the code. Their length, 3 to 7 bits, is its constraint length.
        interleaver_seed: Chooses the permutation.
        code: convolutional, ldpc, a parity-check matrix as FILE.alist, or a class of your own.
        precoder: none; evd or evd-uniform, with and without power allocation; or your own f(link),
            which returns the matrix for a frame's data symbols.
        pulse: rrc, or your own f(time, rolloff).
        transmitter: default, or your own f(link, bits, sample_rate), from a superframe's data bits
            to its waveform.
    """

    tau: float = 0.72
    rolloff: float = 0.35
    baud: float = HF_BAUD
    modulation: Any = "bpsk"
    code_rate: str = "3/4"
    frames: int = 144
    pilot_length: int = 32
    data_length: int = 256
    pilot: Any = "optimal"
    isi_taps: int = 10
    isi_floor: float = 1e-3
    channel_taps: int = 0
    generators: tuple[int, int] = (0x5B, 0x79)
    interleaver_seed: int = 0
    code: Any = "convolutional"
    precoder: Any = "none"
    pulse: Any = "rrc"
    transmitter: Any = "default"
    pilot_symbols: Samples = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        pilot = pilots.check_pilot(self.pilot)
        pilot_length = self.pilot_length
        if pilot_length == Link.pilot_length:
            pilot_length = pilots.listed_length(pilot) or pilot_length
        code = check_part("code", load_alist(self.code), CODES)
        checked = {
            "tau": check_number("tau", self.tau, LOWEST_TAU, 1),
            "rolloff": check_number("rolloff", self.rolloff, 0, 1),
            "baud": check_number("baud", self.baud, 1, 1e9),
            "modulation": check_modulation(self.modulation),
            "code_rate": (check_ldpc_rate if code == "ldpc" else check_code_rate)(self.code_rate),
            "frames": check_integer("frames", self.frames, 1, 1 << 14),
            "pilot_length": check_integer("pilot_length", pilot_length, 0, 256),
            "data_length": check_integer("data_length", self.data_length, 8, 4096),
            "pilot": pilot,
            "isi_taps": check_integer("isi_taps", self.isi_taps, 1, 64),
            "isi_floor": check_number("isi_floor", self.isi_floor, 1e-6, 1),
            "channel_taps": check_integer("channel_taps", self.channel_taps, 0, 64),
            "generators": check_generators(self.generators),
            "interleaver_seed": check_seed(self.interleaver_seed, "interleaver_seed"),
            "code": code,
        }
        for kind in ("precoder", "pulse", "transmitter"):
            checked[kind] = check_part(kind, getattr(self, kind), LINK_PARTS[kind])
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        self._check_sizes()
        object.__setattr__(self, "pilot_symbols", self._resolve_pilot())

    @classmethod
    def from_preset(cls, preset: str, **settings: Any) -> "Link":
        """A link with a named frame: standard, long-delay, fast-fading or disturbed."""
        frame = FRAME_PRESETS[check_choice("preset", preset, FRAME_PRESETS)]
        tau = check_number("tau", settings.get("tau", cls.tau), LOWEST_TAU, 1)
        isi_taps = check_integer("isi_taps", settings.get("isi_taps", cls.isi_taps), 1, 64)
        most_taps = (frame.pilot_length + 1 - (isi_taps if tau < 1 else 1)) // 2
        defaults: dict[str, Any] = {
            "pilot_length": frame.pilot_length,
            "data_length": frame.data_length,
            "channel_taps": max(1, min(round(frame.delay_spread / tau) + 1, most_taps)),
        }
        return cls(**defaults | settings)

    def _check_sizes(self) -> None:
        # One row more than there are taps leaves a residual from which to measure the noise.
        shortest = self.isi.size + 2 * self.tap_count - 1
        if 0 < self.pilot_length < shortest:
            most = (self.pilot_length + 1 - self.isi.size) // 2
            raise ValueError(
                f"a pilot of {self.pilot_length} symbols is too short for {self.isi.size} ISI taps "
                f"and {self.tap_count} channel taps: use a pilot length of at least {shortest}"
                + (f", or at most {most} channel_taps" if most > 0 else ", or fewer isi_taps")
            )
        if self.superframe_length > MOST_SUPERFRAME_SYMBOLS:
            raise ValueError(
                f"a superframe holds at most {MOST_SUPERFRAME_SYMBOLS} symbols: "
                f"use at most {MOST_SUPERFRAME_SYMBOLS // self.frame_length} frames"
            )
        if self.precoder != "none" and self.data_length > precoders.MOST_PRECODED:
            raise ValueError(f"a precoder takes a data_length of at most {precoders.MOST_PRECODED}")
        if self.data_bits < 1:
            raise ValueError("the code's tail fills the superframe: use more frames or more data")

    def _resolve_pilot(self) -> Samples:
        if not self.pilot_length:
            return frozen(np.zeros(0, np.complex64))
        symbols = pilots.resolve_pilot(
            self.pilot, self.tau, self.rolloff, self.pilot_length, self.isi, self.tap_count
        )
        if math.isinf(pilots.noise_gain(symbols, self.isi, self.tap_count)):
            raise ValueError(
                f"pilot {shortened(self.pilot)} cannot tell {self.tap_count} channel taps apart: "
                "use pilot optimal, or fewer channel_taps"
            )
        return frozen(symbols.astype(np.complex64))

    def check_sample_rate(self, sample_rate: float) -> float:
        """Returns the rate as a float, if it can carry the signal."""
        rate = check_number("sample_rate", sample_rate, 0, 1e12)
        if rate < self.bandwidth * (1 - 1e-9):
            raise ValueError(
                f"a sample rate of {rate:g} Hz is below the signal's bandwidth: "
                f"use at least {self.bandwidth:g} Hz, for instance {4 * self.baud:g}"
            )
        if rate > MOST_SAMPLES_PER_BAUD * self.baud:
            raise ValueError(
                f"a sample rate of {rate:g} Hz is over {MOST_SAMPLES_PER_BAUD} times the baud: "
                f"use at most {MOST_SAMPLES_PER_BAUD * self.baud:g} Hz, and resample"
            )
        return rate

    @cached_property
    def pulse_shape(self) -> Pulse:
        """The pulse of unit energy, as a function of time in units of T."""
        return Pulse(self.rolloff, self.pulse if isinstance(self.pulse, Part) else None)

    @cached_property
    def precoding(self) -> Samples | None:
        """The matrix F by which each frame's data symbols s are sent as F s, at unit energy."""
        settings = self.tau, self.pulse_shape, self.data_length
        if isinstance(part := self.precoder, Part):
            return precoders.own_matrix(
                part, part.started()(self), precoders.gram_matrix(*settings)
            )
        floor = self.isi_floor if self.precoder == "evd" else None
        return None if self.precoder == "none" else precoders.evd_matrix(*settings, floor)

    @cached_property
    def calibration(self) -> Calibration | None:
        """What was measured of your own transmitter, if there is one."""
        return calibrate(self.transmitter, self) if isinstance(self.transmitter, Part) else None

    @property
    def isi(self) -> Reals:
        """The ISI model v."""
        own = self.pulse_shape.own
        return whitening.isi_taps(self.tau, self.rolloff, self.isi_taps, self.isi_floor, own)

    @property
    def tap_count(self) -> int:
        """channel_taps, with 0 resolved."""
        taps = round(_PAPER_SPREAD / self.tau) + 1
        if (
            self.tau < 0.5 and self.pilot_length
        ):  # where the default pilot becomes too short for them all
            taps = max(1, min(taps, (self.pilot_length + 1 - self.isi.size) // 2))
        return self.channel_taps or taps

    @property
    def effective_taps(self) -> int:
        """L_eff: the length of v convolved with the channel."""
        return self.isi.size + self.tap_count - 1

    @cached_property
    def noise_gain(self) -> float:
        """J: the LSSE estimate's MSE is N0 J."""
        return pilots.noise_gain(self.pilot_symbols, self.isi, self.tap_count)

    @property
    def constellation(self) -> Constellation:
        """The constellation, whose `points` are the data symbols by bit pattern."""
        return constellation(self.modulation)

    @property
    def bits_per_symbol(self) -> int:
        return self.constellation.bits

    @property
    def frame_length(self) -> int:
        """Symbols in a frame."""
        return self.pilot_length + self.data_length

    @property
    def superframe_length(self) -> int:
        """Symbols in a superframe, without the closing pilot."""
        return self.frames * self.frame_length

    @property
    def coded_bits(self) -> int:
        """Coded bits in a superframe."""
        return self.frames * self.data_length * self.bits_per_symbol

    @cached_property
    def coder(self) -> Code:
        """The code, made for this link."""
        return _built_in_code(self) if isinstance(self.code, str) else GuardedCode(self.code, self)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _REMADE}

    @cached_property
    def data_bits(self) -> int:
        """Data bits in a superframe."""
        return self.coder.data_bits

    @property
    def symbol_rate(self) -> float:
        """Symbols a second."""
        return self.baud / self.tau

    @property
    def bandwidth(self) -> float:
        """The signal's width in Hz, which does not depend on tau."""
        return self.baud * (1 + self.rolloff)

    @property
    def noise_bandwidth(self) -> float:
        """The bandwidth in which SNR is stated: 3 kHz at 2400 Bd."""
        return _NOISE_BANDWIDTH * self.baud

    @property
    def superframe_seconds(self) -> float:
        """From the start of one superframe to that of the next."""
        if self.calibration:
            return self.calibration.samples / (SAMPLES_PER_BAUD * self.baud)
        return self.superframe_length / self.symbol_rate

    @property
    def bit_rate(self) -> float:
        """Data bits a second, after pilots and coding."""
        if self.calibration:
            return self.data_bits / self.superframe_seconds
        return self.symbol_rate * self._bits_per_data_symbol * self.data_length / self.frame_length

    @property
    def _bits_per_data_symbol(self) -> float:
        return self.bits_per_symbol * self.coder.rate

    def snr_db(self, ebn0_db: float) -> float:
        """SNR = Eb/N0 * bits a data symbol * symbol rate / noise bandwidth. Pilots cost nothing.

        Your own transmitter is charged for all that it sends.
        """
        if self.calibration:
            return ebn0_db + 10 * math.log10(self.bit_rate / self.noise_bandwidth)
        ratio = self._bits_per_data_symbol * self.symbol_rate / self.noise_bandwidth
        return ebn0_db + 10 * math.log10(ratio)

    def ebn0_db(self, snr_db: float) -> float:
        """The Eb/N0 at an SNR."""
        return snr_db - self.snr_db(0)

    def noise_variance(self, snr_db: float) -> float:
        """N0 = symbol rate / (SNR * noise bandwidth): the variance of w in the paper's (7)."""
        return 10 ** (-snr_db / 10) * self.symbol_rate / self.noise_bandwidth


@lru_cache(maxsize=8)
def _built_in_code(link: Link) -> Code:
    """Equal links share one, and with it whatever is cached for it."""
    return CODES[link.code](link)


def check_link(link: Any) -> Link:
    """Returns the link."""
    if not isinstance(link, Link):
        raise ValueError(
            f"link must be an ftn.Link (in GRC, the ID of an FTN Link variable), not {link!r}"
        )
    return link
