# SPDX-License-Identifier: GPL-3.0-or-later
"""Soft MMSE frequency-domain equalization, with one FFT a frame.

The pilots serve as the guard. Once they and the data's prior means m are subtracted, what is left
of a data block is a linear convolution, which an FFT of its whole length makes a product. With
G = |H|^2 / N0 and the block's mean prior variance v,

    estimate = m + IFFT(H* R / N0 / (1 + v G)) / mu,    mu = mean of G / (1 + v G),

and the estimate's error has variance 1 / mu - v. Against the LMMSE equalizer it gives up each
symbol's own prior variance, and the channel's change within the block, which counts as noise.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ... import _kernels
from ...design.link import Link
from ...design.types import Reals, Samples
from ..coding import demap, soft_symbols
from ..framing import add_pilots, cut
from ..results import ChannelEstimate, Equalized

_TINY = 1e-30


def fde(link: Link, samples: Samples, channel: ChannelEstimate, priors: Reals | None) -> Equalized:
    """An Equalizer. It is widely linear for a real constellation."""
    means, variances = soft_symbols(link, np.zeros(link.coded_bits) if priors is None else priors)
    variance = variances.reshape(link.frames, -1).mean(axis=1, keepdims=True)
    basis = channel.basis[:, 0]
    length = link.data_length + basis.shape[1] - 1

    def by_block(stream: np.ndarray) -> np.ndarray:
        """The samples that each data block reaches, as (..., frames, length)."""
        reached = cut(stream, link.pilot_length + channel.delay, link.superframe_length + length)
        return sliding_window_view(reached, length, -1)[
            ..., : link.superframe_length : link.frame_length, :
        ]

    expected = _kernels.apply_channel(add_pilots(link, means), channel.gains, basis, channel.delay)
    weights = by_block(np.full(samples.size, 1 / channel.noise))
    weight = weights.mean(axis=1, keepdims=True) + _TINY
    residual = by_block(samples - expected) * np.minimum(2 * weights / weight, 1)  # blanks erasures

    gains = by_block(channel.gains).transpose(1, 0, 2)
    steady = gains.mean(axis=2)
    change = gains - steady[..., None]
    covariance = change @ change.conj().transpose(0, 2, 1) / length
    drift = np.sum(covariance * (basis @ basis.conj().T), axis=(1, 2)).real[:, None]
    weight = 1 / (1 / weight + variance * drift)

    size = fft.next_fast_len(length)
    response = fft.fft(steady @ basis, size)
    gain = weight * np.abs(response) ** 2
    matched = weight * response.conj() * fft.fft(residual, size)
    if link.constellation.is_real:  # frequencies f and -f then carry the same symbols
        mirror = -np.arange(size)
        gain, matched = (gain + gain[:, mirror]) / 2, (matched + matched[:, mirror].conj()) / 2
        variance = 2 * variance  # a real symbol weighs like a circular one of twice its variance
    shrink = 1 / (1 + variance * gain)
    mu = np.mean(gain * shrink, axis=1, keepdims=True) + _TINY
    corrections = fft.ifft(matched * shrink)[:, : link.data_length] / mu
    symbols = (means + corrections.ravel()).astype(np.complex64)
    precisions = np.repeat(mu.ravel() / shrink.mean(axis=1), link.data_length).astype(np.float32)
    return Equalized(demap(link, symbols, precisions, priors), symbols, precisions)
