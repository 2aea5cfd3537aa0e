# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel profiles: the CCIR 520 and ITU-R F.1487 conditions, and the paper's three models."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .checks import check_choice, check_number
from .filters import lead_samples
from .link import Link
from .types import Reals


@dataclass(frozen=True)
class Path:
    """One propagation path.

    Attributes:
        delay: In seconds.
        gain_db: Mean power relative to the other paths; the sum is scaled to 1.
        spread: Doppler spread in Hz, 2 sigma of the power spectrum. 0 is a path that does not fade.
        shift: Doppler shift in Hz.
    """

    delay: float = 0.0
    gain_db: float = 0.0
    spread: float = 0.0
    shift: float = 0.0

    def __post_init__(self) -> None:
        check_number("a path's delay in seconds", self.delay, 0, 10)
        check_number("a path's gain in dB", self.gain_db, -200, 200)
        check_number("a path's Doppler spread in Hz", self.spread, 0, 1e9)
        check_number("a path's Doppler shift in Hz", self.shift, -1e9, 1e9)


Profile = str | Sequence[Path]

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


def check_profile(profile: Profile) -> str | tuple[Path, ...]:
    """Returns the profile's proper name, or its paths as a tuple."""
    if isinstance(profile, str):
        return check_choice("the channel profile", profile, PROFILE_NAMES)
    is_list = isinstance(profile, Sequence) and len(profile) > 0
    if not is_list or not all(isinstance(path, Path) for path in profile):
        raise ValueError(f"the channel profile must be a name or a list of Path, not {profile!r}")
    return tuple(profile)


def profile_paths(profile: Profile, link: Link | None = None) -> tuple[Path, ...]:
    """A profile's paths. The paper's models put theirs on the link's symbol grid."""
    name = check_profile(profile)
    if not isinstance(name, str):
        return name
    if name == "awgn":
        return (Path(),)
    if name.startswith("model"):
        rate = (link or Link()).symbol_rate
        taps = range(MODEL3_TAPS) if name == "model3" else (0, round(2.1e-3 * rate))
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
    if check_profile(profile) not in BLOCK_FADING_MODELS:
        return 0.0, 0.0
    link = link or Link()
    period = 2 * link.frame_length / link.symbol_rate
    # Just before a pilot's first useful sample. On a waveform that sample's pulse begins earlier.
    if waveform_rate is None:
        return period, (link.effective_taps - 1.5) / link.symbol_rate
    first_symbol = lead_samples(link, waveform_rate) / waveform_rate
    return period, (link.effective_taps - 2.5) / link.symbol_rate + first_symbol


def path_table(paths: Sequence[Path], sample_rate: float) -> Reals:
    """Rows of (delay, amplitude, spread, shift) in the kernel's units, at unit total power."""
    table = np.array([(p.delay, 10 ** (p.gain_db / 20), p.spread, p.shift) for p in paths], float)
    return table * (sample_rate, 1 / math.hypot(*table[:, 1]), 1 / sample_rate, 1 / sample_rate)


def default_noise_bandwidth(given: float | None, link: Link | None) -> float:
    """The link's, if none is given; 3 kHz without a link."""
    return (link or Link()).noise_bandwidth if given is None else given


def noise_variance(
    snr_db: float | None, sample_rate: float, noise_bandwidth: float, signal_power: float
) -> float:
    """Per complex sample, for an SNR stated in noise_bandwidth. None or infinity is no noise."""
    bandwidth = check_number("noise_bandwidth", noise_bandwidth, 1e-3, 1e12)
    power = check_number("signal_power", signal_power, 0, 1e20)
    if snr_db is None or snr_db == math.inf:
        return 0.0
    return power * 10 ** (-check_number("snr_db", snr_db, -100, 200) / 10) * sample_rate / bandwidth
