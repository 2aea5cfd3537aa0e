# SPDX-License-Identifier: GPL-3.0-or-later
"""The Watterson channel block: profiles and SNR in front of the C++ block."""

import threading
from dataclasses import replace

from gnuradio import gr

from .. import _blocks
from ..channel import profiles
from ..channel.profiles import Profile
from ..design.checks import check_number, check_seed
from ..design.link import Link, check_link


class watterson_channel(_blocks.watterson_channel):
    """A fading channel of unit mean power, for any modem. It adds no delay of its own.

    Output 1 is optional: each sample's true gains, as a vector with one element a path. The setters
    work from any thread while the flowgraph runs; one that raises ValueError changes nothing.

    Args:
        sample_rate: In Hz.
        profile: A profile's name, a ChannelProfile, a list of Path, or fixed taps.
        snr_db: The mean `signal_power` over the noise in `noise_bandwidth` Hz. None adds no noise.
        seed: The same seed gives the same fading at every sample rate and SNR.
        doppler_spread: In Hz; replaces that of every fading path. None keeps the profile's.
        noise_bandwidth: By default the link's. Without a link it is 3 kHz, and a signal that
            proves far wider gets a warning with its true SNR.
        link: Also gives the paper's models their symbol grid and their frames. Fixed taps are
            one of its symbols apart, and without it one sample.
    """

    def __init__(
        self,
        sample_rate: float,
        profile: Profile = "poor",
        snr_db: float | None = None,
        seed: int = 0,
        *,
        doppler_spread: float | None = None,
        noise_bandwidth: float | None = None,
        signal_power: float = 1.0,
        link: Link | None = None,
    ) -> None:
        rate = check_number("sample_rate", sample_rate, 1, 1e12)
        period, offset = profiles.redraw_times(profile, link and check_link(link), rate)
        is_guessed = noise_bandwidth is None and link is None
        noise_bandwidth = profiles.default_noise_bandwidth(noise_bandwidth, link)
        super().__init__(
            rate,
            _path_rows(profile, doppler_spread, link, rate),
            profiles.noise_variance(snr_db, rate, noise_bandwidth, signal_power),
            check_seed(seed),
            period,
            offset,
        )
        self._lock = threading.Lock()
        self._rate, self._link = rate, link
        self._profile, self._spread = profiles.check_profile(profile), doppler_spread
        self._snr_db, self._bandwidth, self._power = snr_db, noise_bandwidth, signal_power
        if is_guessed:
            self._warn_if_wider_than(noise_bandwidth)

    def set_snr_db(self, snr_db: float | None) -> None:
        """None adds no noise."""
        with self._lock:
            self._set_noise(snr_db, self._power)

    def set_signal_power(self, signal_power: float) -> None:
        """The input's mean power, against which the SNR is stated."""
        with self._lock:
            self._set_noise(self._snr_db, signal_power)

    def set_profile(self, profile: Profile) -> None:
        """The gains output keeps its length: it is cut, or filled with zeros."""
        with self._lock:
            before, after = (
                profiles.redraw_times(p, self._link, self._rate) for p in (self._profile, profile)
            )
            if before != after:
                raise ValueError(
                    "model2 and model3 cannot be exchanged with other profiles: make a new block"
                )
            self._set_fading(profile, self._spread)

    def set_doppler_spread(self, doppler_spread: float | None) -> None:
        """In Hz; None returns to the profile's. The fading changes pace without a jump."""
        with self._lock:
            self._set_fading(self._profile, doppler_spread)

    def _set_noise(self, snr_db: float | None, power: float) -> None:
        self._set_noise_variance(
            profiles.noise_variance(snr_db, self._rate, self._bandwidth, power)
        )
        self._snr_db, self._power = snr_db, power

    def _set_fading(self, profile: Profile, spread: float | None) -> None:
        self._set_paths(_path_rows(profile, spread, self._link, self._rate))
        self._profile, self._spread = profiles.check_profile(profile), spread


def _path_rows(
    profile: Profile, spread: float | None, link: Link | None, rate: float
) -> list[list[float]]:
    paths = profiles.profile_paths(profile, link, rate)
    if spread is not None:
        name = f"doppler_spread, at most 1/{profiles.SAMPLES_PER_SPREAD} of the sample rate,"
        spread = check_number(name, spread, 0, rate / profiles.SAMPLES_PER_SPREAD)
        if profiles.is_block_fading(profile):
            gr.logger("watterson_channel").warn("block fading has no Doppler spread to change")
        paths = tuple(replace(path, spread=spread) if path.spread else path for path in paths)
    return profiles.path_table(paths, sample_rate=1).tolist()
