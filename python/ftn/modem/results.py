# SPDX-License-Identifier: GPL-3.0-or-later
"""What receivers take and return."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..design.link import Link
from ..design.types import Bits, Reals, Samples
from ..design.whitening import convolution_matrix
from .framing import cut, segment_length
from .priors import ChannelPrior


@dataclass(frozen=True)
class ChannelEstimate:
    """A time-varying response, as a few fixed modes with changing gains.

    Sample n of sampling phase r, counted from the superframe's first pilot symbol, is
    sum over k, j of gains[k, n - first] * basis[k, r, j] * symbol[n - delay - j], plus noise.

    Attributes:
        gains: (modes, symbols).
        basis: (modes, samples per symbol, taps).
        noise: The noise variance: one number, or one for each column of gains.
        delay: Of the first tap, in symbols.
        first: The symbol to which the first column of gains belongs.
        whitened: It describes whitened samples, and so is refused for any others.
    """

    gains: Samples
    basis: Samples
    noise: Reals | float
    delay: int = 0
    first: int = 0
    whitened: bool = False

    @classmethod
    def from_taps(cls, link: Link, taps: ArrayLike, noise: ArrayLike) -> "ChannelEstimate":
        """From the paper's c: a row of taps for each whitened sample, and N0."""
        gains = np.asarray(taps, np.complex64).T
        variance = np.asarray(noise, np.float32)
        if gains.ndim != 2 or variance.shape not in ((), gains.shape[1:]):
            raise ValueError(
                "taps must have shape (samples, channel taps), and noise () or (samples,), "
                f"not {gains.T.shape} and {variance.shape}"
            )
        basis = convolution_matrix(link.isi, len(gains)).T[:, None, :].astype(np.complex64)
        return cls(gains, basis, variance, whitened=True)

    def response(self, symbols: Any = slice(None)) -> Samples:
        """The taps, as (symbols, samples per symbol, taps), at some columns of gains."""
        return np.tensordot(self.gains[:, symbols], self.basis, (0, 0))

    def taps(self, window: range) -> Samples:
        """The basis at a range of delays, with zeros where it has no taps."""
        return cut(self.basis, window.start - self.delay, len(window))

    def tap_powers(self) -> Reals:
        """The mean energy that a symbol brings through each tap."""
        gains = np.ascontiguousarray(self.gains[:, :: 1 + self.gains.shape[1] // 512])
        covariance, flat = gains.conj() @ gains.T, self.basis.reshape(len(self.basis), -1)
        energies = (flat.conj() * (covariance @ flat)).real.reshape(-1, self.basis.shape[2])
        return energies.sum(axis=0) / gains.shape[1]


class Equalized(NamedTuple):
    """An equalizer's extrinsic view of a superframe's data symbols: what the priors did not say."""

    llrs: Reals  # of the coded bits, in the order sent
    symbols: Samples
    precisions: Reals  # 1 / the variance of each symbol's error


class Learned(NamedTuple):
    """What the robust passes found. Powers share one arbitrary unit.

    Cells have a row for each moment, and a column for each frequency in the FFT's order.
    """

    signal: Reals  # in each cell
    noise: Reals  # likewise, with interference and clicks
    floor: float  # N0
    distortion: float  # noise that has the signal's spectrum, as a share of it
    log_gain: Samples  # of the fast gain, for every 8 symbols; zeros if there was none


class Conditions(NamedTuple):
    """What the adaptive receiver was given and found, from which a reception is diagnosed."""

    samples: Samples  # (phases, symbols), lined up with the channel's gains
    scale: float  # by which those were divided, unlike the channel and the noise
    noise: float  # N0 and the expected error of the channel's estimate
    learned: Learned | None  # None if fading and white noise explain the samples


@dataclass(frozen=True)
class Decoded:
    """One decoded superframe.

    Attributes:
        passes: The data bits as they stood after each pass.
        symbols: The equalized data symbols.
        channel: The estimate behind them.
        snr_db: Estimated, in the link's noise bandwidth.
        expected_errors: The decoder's own estimate of how many bits are wrong.
        delays: In seconds. Adaptive receiver only, as are the following.
        delay_profile: The share of the power at each of them.
        doppler_spread: In Hz.
        doppler_shift: In Hz.
        llrs: From either receiver: the equalizer's, of the coded bits in the order sent.
        next_prior: What a later superframe's decode_from() may begin with.
    """

    passes: list[Bits]
    symbols: Samples
    channel: ChannelEstimate
    snr_db: float
    expected_errors: float
    delays: Reals = field(default_factory=lambda: np.zeros(0))
    delay_profile: Reals = field(default_factory=lambda: np.zeros(0))
    doppler_spread: float | None = None
    doppler_shift: float | None = None
    llrs: Reals = field(default_factory=lambda: np.zeros(0, np.float32))
    _conditions: Conditions | None = field(default=None, repr=False)
    next_prior: ChannelPrior = field(default=ChannelPrior(), repr=False)
    _estimates: Callable[[Link], list[ChannelEstimate]] | None = field(default=None, repr=False)

    @property
    def bits(self) -> Bits:
        """The final data bits."""
        return self.passes[-1]

    @property
    def conditions(self) -> Conditions | None:
        """For a diagnosis; from the adaptive receiver with its own estimator."""
        return self._conditions

    def channel_by_pass(self, link: Link) -> list[ChannelEstimate]:
        """The estimate from the pilots, and then any from the soft symbols of each pass.

        One that the receiver could do without, because its last pass succeeded, is made now.
        """
        return self._estimates(link) if self._estimates else [self.channel]


def check_estimate(channel: Any, link: Link, phases: int, whitened: bool) -> ChannelEstimate:
    """Returns a caller's estimate, if it fits the receiver."""
    if not isinstance(channel, ChannelEstimate):
        raise ValueError(
            f"channel must be a ChannelEstimate, not {type(channel).__name__}: "
            "use ChannelEstimate.from_taps(link, taps, noise)"
        )
    if (channel.whitened and not whitened) or channel.basis.shape[1] != phases:
        raise ValueError(
            "the channel estimate is not of these samples: for one made from taps, "
            "decode whitened samples, with whitened=True"
        )
    end = channel.first + channel.gains.shape[1]
    if channel.first > 0 or end < segment_length(link):
        raise ValueError(
            f"the channel estimate must cover samples 0 to {segment_length(link) - 1}, "
            f"not {channel.first} to {end - 1}"
        )
    if np.any(np.asarray(channel.noise) < 0):
        raise ValueError("the channel estimate's noise is a variance, and cannot be negative")
    return channel


def estimated_snr_db(link: Link, power: float, noise: float) -> float:
    """From a symbol's received energy and N0; between -100 and 100 dB."""
    ratio = power / max(noise, 1e-37) * link.noise_variance(0)
    return 10 * math.log10(min(max(ratio, 1e-10), 1e10))
