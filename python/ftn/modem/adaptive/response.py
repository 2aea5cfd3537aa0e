# SPDX-License-Identifier: GPL-3.0-or-later
"""Operations on a time-varying response."""

from dataclasses import replace

import numpy as np
import scipy.fft

from ... import _kernels
from ...design.types import Reals, Samples
from ..framing import cut
from ..phasors import power
from ..results import ChannelEstimate


def received(channel: ChannelEstimate, symbols: Samples) -> Samples:
    """The noiseless samples, as (phases, symbols); symbols line up with the channel's gains."""
    bases = channel.basis.transpose(1, 0, 2)
    phases = [_kernels.apply_channel(symbols, channel.gains, b, channel.delay) for b in bases]
    return np.array(phases) if len(phases) > 1 else phases[0][None]


def matched(channel: ChannelEstimate, samples: Samples) -> Samples:
    """The adjoint of received(): from (phases, symbols) to a value for each symbol."""
    ones = np.ones((1, samples.shape[1]), np.complex64)
    delay, total = 1 - channel.delay - channel.basis.shape[2], np.zeros_like(samples[0])
    for gains, mode in zip(channel.gains.conj(), channel.basis[..., ::-1].conj(), strict=True):
        for phase, taps in zip(samples, mode, strict=True):
            total += _kernels.apply_channel(phase * gains, ones, taps[None].copy(), delay)
    return total


def with_taps(channel: ChannelEstimate, window: range) -> ChannelEstimate:
    """Cut, or padded with zeros, to a range of delays."""
    return replace(channel, basis=channel.taps(window), delay=window.start)


def spectra(basis: np.ndarray, size: int) -> Samples:
    """Each mode's frequency response at so many frequencies, in the FFT's order. Its power is
    that which symbols of unit power give the samples."""
    taps = basis.transpose(0, 2, 1).reshape(len(basis), -1) / np.float32(basis.shape[1] ** 0.5)
    stride = -(-taps.shape[1] // size)
    return scipy.fft.fft(taps, stride * size)[:, ::stride]


def local_power(channel: ChannelEstimate) -> Reals:
    """Each symbol's received energy, taking the modes as orthogonal."""
    return power(channel.basis).sum(axis=(1, 2)) @ power(channel.gains)


def arriving(channel: ChannelEstimate, values: np.ndarray) -> Reals:
    """At each sample, the mean of a value over the symbols that reach it."""
    taps = channel.tap_powers() + np.float32(1e-20)
    return cut(np.convolve(values, taps / taps.sum()), -channel.delay, values.size)


def significant_taps(channel: ChannelEstimate, neglected: float) -> range:
    """The delays that remain after dropping up to `neglected` energy from the two ends."""
    powers = channel.tap_powers()
    peak = int(powers.argmax())
    start = powers[:peak].cumsum().searchsorted(neglected / 2)
    stop = powers.size - powers[:peak:-1].cumsum().searchsorted(neglected / 2)
    return range(channel.delay + int(start), channel.delay + int(stop))


def equalized_taps(
    channel: ChannelEstimate, neglected: float, most: float = np.inf
) -> tuple[range, float]:
    """The shortest window of 4 n + 1 taps, the equalizer's sizes, that leaves out at most
    `neglected` energy, or else has the `most` taps; and what it does leave out."""
    inside = np.concatenate(([0], channel.tap_powers())).cumsum()
    for length in range(5, inside.size - 1, 4):
        energies = inside[length:] - inside[:-length]
        start = int(energies.argmax())
        if inside[-1] - energies[start] <= neglected or length >= most:
            first = channel.delay + start
            return range(first, first + length), float(inside[-1] - energies[start])
    return range(channel.delay, channel.delay + inside.size - 1), 0.0
