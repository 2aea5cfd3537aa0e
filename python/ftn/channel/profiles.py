# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel profiles: those of CCIR 520, ITU-R F.1487 and 3GPP, the paper's, and the user's own."""

import cmath
import math
import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..design.checks import check_choice, check_number
from ..design.filters import lead_samples
from ..design.link import PAPER_DELAY, Link
from ..design.parts import Part, check_part
from ..design.types import Reals
from ..text import printable
from ..units import with_unit
from .cellular import DELAY_LINES, LINE_OF_SIGHT_SHIFT, TDL_DELAY_SPREAD

SPECTRA = ("gaussian", "jakes")
SAMPLES_PER_SPREAD = 32  # the fewest with which lib/dsp/fading.h can draw a path's gain
_LEAST_GAIN_DB = -200
_FROZEN_SPREAD = 1e-12  # Hz: the gain is drawn once and stays, whereas at 0 it is not drawn at all


@dataclass(frozen=True)
class Path:
    """One propagation path.

    Attributes:
        delay: In seconds.
        gain_db: Mean power relative to the other paths; the sum is scaled to 1.
        spread: Doppler spread in Hz, 2 sigma of the power spectrum. 0 is a path that does not fade.
        shift: Doppler shift in Hz.
        phase: In degrees: that of a path that does not fade, or of a Rician path's steady ray.
        k_factor: Rician: the power of a steady ray over that of the fading ones. 0 is Rayleigh.
        spectrum: Of the fading: gaussian, or jakes, whose largest shift is spread / sqrt(2).
    """

    delay: float = 0.0
    gain_db: float = 0.0
    spread: float = 0.0
    shift: float = 0.0
    phase: float = 0.0
    k_factor: float = 0.0
    spectrum: str = "gaussian"

    def __post_init__(self) -> None:
        check_number("a path's delay in seconds", self.delay, 0, 10)
        check_number("a path's gain in dB", self.gain_db, _LEAST_GAIN_DB, 200)
        check_number("a path's Doppler spread in Hz", self.spread, 0, 1e9)
        check_number("a path's Doppler shift in Hz", self.shift, -1e9, 1e9)
        check_number("a path's phase in degrees", self.phase, -360, 360)
        check_number("a path's K factor, a ratio of powers,", self.k_factor, 0, 1e9)
        object.__setattr__(self, "spectrum", check_choice("spectrum", self.spectrum, SPECTRA))


@dataclass(frozen=True)
class BlockFading:
    """Paths that are drawn anew as those of the paper's models 2 and 3 are."""

    paths: tuple[Path, ...]


@dataclass(frozen=True)
class ChannelProfile:
    """A profile with another Doppler or delay spread, or paths under a name of your own.

    Attributes:
        base: A profile's name, a list of Path, or fixed taps.
        name: For your own paths: what tables and plots call them.
        doppler: In Hz, for every fading path: the largest shift of Jakes's spectrum, or the spread
            of a Gaussian one. Paths' own shifts change in proportion. At 0 each gain is drawn once.
        delay_spread: The RMS delay spread in seconds, to which all delays are scaled.
    """

    base: Any
    name: str | None = None
    doppler: float | None = None
    delay_spread: float | None = None

    def __post_init__(self) -> None:
        base = check_profile(self.base)
        checked: dict[str, Any] = {"base": base}
        if isinstance(base, ChannelProfile):
            checked = vars(base) | {k: v for k, v in vars(self).items() if v is not None}
            checked["base"] = base.base
        elif isinstance(base, Part) or is_block_fading(base):
            raise ValueError(f"channel {base} takes no doppler, delay_spread or name")
        if self.doppler is not None:
            checked["doppler"] = check_number("doppler in Hz", self.doppler, 0, 1e8)
        if self.delay_spread is not None:
            checked["delay_spread"] = check_number("delay_spread in s", self.delay_spread, 0, 0.1)
        if self.name is not None:
            checked["name"] = printable(self.name).strip()
            if checked["name"].lower() in ("", *PROFILE_NAMES):
                raise ValueError(f"a profile of your own needs a new name, not {self.name!r}")
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def __str__(self) -> str:
        name = self.name or (self.base if isinstance(self.base, str) else "custom paths")
        settings = ("doppler", self.doppler, "Hz"), ("delay spread", self.delay_spread, "s")
        shown = [f"{what} {with_unit(v, unit)}" for what, v, unit in settings if v is not None]
        return ", ".join([name, *shown])


# A name, paths, fixed taps, or the user's own channel.
Profile = (
    str
    | Sequence[Path]
    | Sequence[complex]
    | np.ndarray
    | ChannelProfile
    | BlockFading
    | Callable[..., Any]
)
CheckedProfile = str | tuple[Path, ...] | tuple[complex, ...] | ChannelProfile | BlockFading | Part

# Two equal paths: (delay in ms, spread in Hz).
CCIR_PROFILES = {"good": (0.5, 0.1), "moderate": (1, 0.5), "poor": (2, 1), "flutter": (0.5, 10)}
ITU_PROFILES = {
    "low-quiet": (0.5, 0.5),
    "low-moderate": (2, 1.5),
    "low-disturbed": (6, 10),
    "mid-quiet": (0.5, 0.1),
    "mid-moderate": (1, 0.5),
    "mid-disturbed": (2, 1),
    "mid-nvis": (7, 1),
    "high-quiet": (1, 0.5),
    "high-moderate": (3, 10),
    "high-disturbed": (7, 30),
}
BLOCK_FADING_MODELS = ("model2", "model3")
MODEL3_TAPS = 9
PROFILE_NAMES = ("awgn", "model1", *BLOCK_FADING_MODELS, *CCIR_PROFILES, *ITU_PROFILES)
PROFILE_NAMES += tuple(DELAY_LINES)


def check_profile(profile: Profile) -> CheckedProfile:
    """Returns the profile's proper name, its paths or taps as a tuple, or a Part."""
    if isinstance(profile, str):
        return check_choice("the channel profile", profile, PROFILE_NAMES)
    if isinstance(profile, ChannelProfile | BlockFading):
        return profile
    if callable(profile):
        return check_part("channel", profile, ())
    given: Any = profile.tolist() if isinstance(profile, np.ndarray) else profile
    items = tuple(given) if isinstance(given, Sequence) else ()
    if items and all(isinstance(path, Path) for path in items):
        return items
    if not items or not all(isinstance(tap, numbers.Complex) for tap in items):
        raise ValueError(
            "the channel profile must be a name or a list of Path, or else taps or a function, "
            f"not {' '.join(repr(profile).split())}"
        )
    if not any(items) or not all(map(cmath.isfinite, items)):
        raise ValueError("a channel's taps must be finite, and not all zero")
    return tuple(map(complex, items))


def adjusted(profile: Profile, doppler: float | None, delay_spread: float | None) -> CheckedProfile:
    """The profile with whichever of the two settings are given."""
    if doppler is None and delay_spread is None:
        return check_profile(profile)
    return ChannelProfile(profile, doppler=doppler, delay_spread=delay_spread)


def stated_settings(profile: CheckedProfile) -> dict[str, float]:
    """Its doppler and delay_spread, where they were given or where its name leaves them open."""
    stated: dict[str, float] = {}
    base = profile.base if isinstance(profile, ChannelProfile) else profile
    if isinstance(base, str) and base in DELAY_LINES:
        stated["doppler"] = float(DELAY_LINES[base].doppler)
        if base.startswith("tdl"):
            stated["delay_spread"] = TDL_DELAY_SPREAD
    for name in ("doppler", "delay_spread"):
        if (value := getattr(profile, name, None)) is not None:
            stated[name] = value
    return stated


def is_block_fading(profile: Profile) -> bool:
    checked = check_profile(profile)
    return checked in BLOCK_FADING_MODELS or isinstance(checked, BlockFading)


def _tap_paths(taps: Sequence[Any], tap_rate: float) -> tuple[Path, ...]:
    sizes = np.maximum(np.abs(taps) / np.abs(taps).max(), 10 ** (_LEAST_GAIN_DB / 20))
    return tuple(
        Path(index / tap_rate, 20 * math.log10(size), phase=math.degrees(cmath.phase(tap)))
        for index, (tap, size) in enumerate(zip(taps, sizes, strict=True))
    )


def _delay_line_paths(name: str) -> tuple[Path, ...]:
    line, unit = DELAY_LINES[name], TDL_DELAY_SPREAD if name.startswith("tdl") else 1e-9
    paths = [
        Path(delay * unit, power, math.sqrt(2) * line.doppler, spectrum="jakes")
        for delay, power in zip(line.delays, line.powers_db, strict=True)
    ]
    if line.line_of_sight_db is not None:
        paths.insert(0, Path(0, line.line_of_sight_db, shift=LINE_OF_SIGHT_SHIFT * line.doppler))
    return tuple(paths)


def _with_doppler(paths: tuple[Path, ...], doppler: float) -> tuple[Path, ...]:
    def spread_per_doppler(path: Path) -> float:
        return math.sqrt(2) if path.spectrum == "jakes" else 1

    before = max(path.spread / spread_per_doppler(path) for path in paths)
    return tuple(
        replace(
            path,
            spread=path.spread and max(doppler * spread_per_doppler(path), _FROZEN_SPREAD),
            shift=path.shift * (doppler / before if before else 1),
        )
        for path in paths
    )


def _rms_delay_spread(paths: tuple[Path, ...]) -> float:
    delays = np.array([path.delay for path in paths]) - paths[0].delay
    powers = [10 ** (path.gain_db / 10) for path in paths]
    return math.sqrt(np.average((delays - np.average(delays, weights=powers)) ** 2, weights=powers))


def _adjusted_paths(profile: ChannelProfile, paths: tuple[Path, ...]) -> tuple[Path, ...]:
    if profile.doppler is not None:
        paths = _with_doppler(paths, profile.doppler)
    if profile.delay_spread is None:
        return paths
    # A TDL is scaled as its standard says, although TDL-D's table is 0.6% short of its spread.
    before = stated_settings(profile.base).get("delay_spread") or _rms_delay_spread(paths)
    scale = profile.delay_spread / before if before else 1
    return tuple(replace(path, delay=path.delay * scale) for path in paths)


def profile_paths(
    profile: Profile, link: Link | None = None, sample_rate: float = 1.0
) -> tuple[Path, ...]:
    """A profile's paths. The paper's models put theirs on the link's symbol grid.

    So do fixed taps; without a link, they are one sample apart.
    """
    name: Any = check_profile(profile)
    if isinstance(name, Part):
        raise name.error("is not made of paths: in a flowgraph, use ftn.custom_channel")
    if isinstance(name, BlockFading):
        return name.paths
    if isinstance(name, ChannelProfile):
        return _adjusted_paths(name, profile_paths(name.base, link, sample_rate))
    if not isinstance(name, str):
        tap_rate = link.symbol_rate if link else sample_rate
        return name if isinstance(name[0], Path) else _tap_paths(name, tap_rate)
    if name == "awgn":
        return (Path(),)
    if name in DELAY_LINES:
        return _delay_line_paths(name)
    if name.startswith("model"):
        rate = (link or Link()).symbol_rate
        taps = range(MODEL3_TAPS) if name == "model3" else (0, round(PAPER_DELAY * rate))
        return tuple(Path(delay=tap / rate, spread=1.0) for tap in taps)
    delay_ms, spread = (CCIR_PROFILES | ITU_PROFILES)[name]
    return Path(spread=spread), Path(delay=delay_ms / 1000, spread=spread)


def redraw_times(
    profile: Profile, link: Link | None, waveform_rate: float | None
) -> tuple[float, float]:
    """The period of a block-fading model's redraws, and the time from the first sample to the
    first of them, in seconds; (0, 0) for other profiles.

    The samples are the modulator's at `waveform_rate` or, with None, the discrete model's.
    """
    if not is_block_fading(profile):
        return 0.0, 0.0
    link = link or Link()
    period = 2 * link.frame_length / link.symbol_rate
    # Just before a pilot's first useful sample. On a waveform that sample's pulse begins earlier.
    if waveform_rate is None:
        return period, (link.effective_taps - 1.5) / link.symbol_rate
    first_symbol = lead_samples(link, waveform_rate) / waveform_rate
    return period, (link.effective_taps - 2.5) / link.symbol_rate + first_symbol


def path_table(paths: Sequence[Path], sample_rate: float) -> Reals:
    """A row for each path, as in lib/dsp/watterson.h, at unit total power."""
    table = np.array([(p.delay, 10 ** (p.gain_db / 20), p.spread, p.shift) for p in paths], float)
    table *= (sample_rate, 1 / math.hypot(*table[:, 1]), 1 / sample_rate, 1 / sample_rate)
    rest = [(math.radians(p.phase), p.k_factor, p.spectrum == "jakes") for p in paths]
    return np.hstack([table, rest])


def default_noise_bandwidth(given: float | None, link: Link | None) -> float:
    """Returns the one that is given, or else the link's, or 3 kHz without a link."""
    return (link or Link()).noise_bandwidth if given is None else given


def noise_variance(
    snr_db: float | None, sample_rate: float, noise_bandwidth: float, signal_power: float
) -> float:
    """A complex sample's variance, power / SNR * sample_rate / noise_bandwidth; 0 with no SNR."""
    bandwidth = check_number("noise_bandwidth", noise_bandwidth, 1e-3, 1e12)
    power = check_number("signal_power", signal_power, 0, 1e20)
    if snr_db is None or snr_db == math.inf:
        return 0.0
    return power * 10 ** (-check_number("snr_db", snr_db, -100, 200) / 10) * sample_rate / bandwidth
