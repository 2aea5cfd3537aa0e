# SPDX-License-Identifier: GPL-3.0-or-later
"""The Watterson channel on arrays: the paper's (2), y(t) = sum of c_l(t) x(t - delay_l) + n(t).

lib/dsp/fading.h says how each gain c_l is drawn.
"""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from ..design.checks import check_number, check_seed
from ..design.link import Link
from ..design.parts import Part
from ..design.types import Reals, Samples
from ..modem.framing import as_samples
from . import profiles
from .own_channel import GuardedChannel
from .snr import WidthCheck

_CHECKED_PIECES = 16  # of the signal's spectrum, which give its width to a few percent
_CHECKED_STRIDE = 1 << 14  # samples


class Watterson:
    """A fading channel of unit mean power, which adds no delay of its own.

    Args:
        sample_rate: In Hz.
        profile: A profile's name, a ChannelProfile, a list of Path, fixed taps, or your own.
        snr_db: The mean `signal_power` over the noise in `noise_bandwidth` Hz. None adds no noise.
        seed: The same seed gives the same fading at every sample rate and SNR.
        noise_bandwidth: By default the link's. Without a link it is 3 kHz, and a signal that is
            over twice as wide gets a warning with its true SNR.
        link: Also gives the paper's models their symbol grid and their frames. At its symbol
            rate, the input is taken for the paper's discrete model, and otherwise for a waveform.
            Fixed taps are one of its symbols apart, and without it one sample.

    Attributes:
        delays: In seconds, one for each column of gains; None if your own channel does not tell.
    """

    def __init__(
        self,
        sample_rate: float,
        profile: profiles.Profile = "poor",
        snr_db: float | None = None,
        seed: int = 0,
        *,
        noise_bandwidth: float | None = None,
        signal_power: float = 1.0,
        link: Link | None = None,
    ) -> None:
        rate = check_number("sample_rate", sample_rate, 1, 1e12)
        bandwidth = profiles.default_noise_bandwidth(noise_bandwidth, link)
        noise = profiles.noise_variance(snr_db, rate, bandwidth, signal_power)
        profile, seed = profiles.check_profile(profile), check_seed(seed)
        is_assumed = noise_bandwidth is None and link is None
        self._width_check = WidthCheck.if_needed(rate, snr_db) if is_assumed else None
        self.paths: tuple[profiles.Path, ...] = ()
        if isinstance(profile, Part):
            self._kernel = GuardedChannel(profile, rate, noise, seed)
            self.delays: Reals | None = self._kernel.delays
            return
        self.paths = profiles.profile_paths(profile, link, rate)
        self.delays = np.array([path.delay for path in self.paths], float)
        link = link or Link()
        waveform_rate = None if rate == link.symbol_rate else rate
        period, offset = profiles.redraw_times(profile, link, waveform_rate)
        if (spread := max(path.spread for path in self.paths)) > rate / profiles.SAMPLES_PER_SPREAD:
            raise ValueError(
                "a path's Doppler spread must be from 0 to 1/32 of the sample rate, not "
                f"{spread:.4g} Hz at {rate:.6g} Hz: use slower fading, or a higher baud or rate"
            )
        table = profiles.path_table(self.paths, rate)
        self._kernel = _kernels.Watterson(table, noise, seed, period * rate, offset * rate)

    def process(self, samples: ArrayLike, last: bool = True) -> Samples:
        """The channel's output. With last=False the final 16 samples wait for the next call."""
        return self._kernel.process(self._checked(samples, last), last, False)[0]

    def process_with_gains(self, samples: ArrayLike, last: bool = True) -> tuple[Samples, Samples]:
        """The output, and the true gains with one row a sample and one column a path."""
        return self._kernel.process(self._checked(samples, last), last, True)

    def _checked(self, samples: ArrayLike, last: bool) -> Samples:
        signal = as_samples(samples)
        if check := self._width_check:
            for first in range(0, signal.size, _CHECKED_STRIDE):
                if check.pieces < _CHECKED_PIECES:
                    check.add(signal[first : first + _CHECKED_STRIDE])
            if last or check.pieces >= _CHECKED_PIECES:
                self._width_check = None
                if warning := check.warning():
                    warnings.warn(f"{warning}: give link or noise_bandwidth", stacklevel=3)
        return signal
