# SPDX-License-Identifier: GPL-3.0-or-later
"""The Watterson channel on arrays."""

from numpy.typing import ArrayLike

from .. import _kernels
from ..design import profiles
from ..design.checks import check_number, check_seed
from ..design.link import Link
from ..design.types import Samples
from .framing import as_samples


class Watterson:
    """A fading channel of unit mean power, which adds no delay of its own.

    Args:
        sample_rate: In Hz.
        profile: A profile's name, or a list of Path.
        snr_db: Of a signal of `signal_power`, over the noise in `noise_bandwidth` Hz. None adds
            no noise.
        seed: The same seed gives the same fading at every sample rate and SNR.
        noise_bandwidth: By default the link's, or 3 kHz without one.
        link: Also gives the paper's models their symbol grid and their frames. At its symbol
            rate, the input is taken for the paper's discrete model, and otherwise for a waveform.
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
        self.paths = profiles.profile_paths(profile, link)
        link = link or Link()
        waveform_rate = None if rate == link.symbol_rate else rate
        period, offset = profiles.redraw_times(profile, link, waveform_rate)
        noise_bandwidth = profiles.default_noise_bandwidth(noise_bandwidth, link)
        self._kernel = _kernels.Watterson(
            profiles.path_table(self.paths, rate),
            profiles.noise_variance(snr_db, rate, noise_bandwidth, signal_power),
            check_seed(seed),
            period * rate,
            offset * rate,
        )

    def process(self, samples: ArrayLike, last: bool = True) -> Samples:
        """The channel's output. With last=False the final 16 samples wait for the next call."""
        return self._kernel.process(as_samples(samples), last, False)[0]

    def process_with_gains(self, samples: ArrayLike, last: bool = True) -> tuple[Samples, Samples]:
        """The output, and the true gains with one row a sample and one column a path."""
        return self._kernel.process(as_samples(samples), last, True)
