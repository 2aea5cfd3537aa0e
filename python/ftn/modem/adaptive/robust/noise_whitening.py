# SPDX-License-Identifier: GPL-3.0-or-later
"""Equalizes in noise whose spectrum changes.

A prediction-error filter for each moment whitens the noise. The same filter in front of the channel
makes a longer channel in white noise, and that is what the ordinary equalizer takes.
"""

from dataclasses import replace

import numpy as np
import scipy.fft

from .... import _kernels
from ....design.types import Reals, Samples
from ...equalizers.lmmse import lmmse
from ...phasors import power
from ...results import ChannelEstimate, Equalized
from ..plain_passes import EP_DAMPING, TAIL_TO_NOISE, TAIL_WEIGHT, noise_floor
from ..response import equalized_taps, local_power, received, with_taps
from .impairments import ImpairmentModel
from .soft_symbols import SoftSymbols
from .spectrogram import Spectrogram

_MOST_ORDER = 24  # symbols
_WHITE_ENOUGH = 0.03  # nepers a sample, that a longer filter could still gain
_NEGLECTED_SHAPES = 1e-3  # of the filters' energy
_MOST_TAPS = 49  # the equalizer's work grows with their square
# Times the signal. What is stronger is first weighed down to this, cell by cell: the equalizer
# learns next to nothing there either way, and a short filter cannot cut a deeper notch.
_MOST_NOISE = 8
_BEYOND = 10  # the noise variance that stands for what lies beyond the superframe
_EP_STEPS = (3, 2)  # in the first pass, and in later ones


class Whitener:
    """Like a channel, its filters are a few fixed shapes with changing weights.

    Attributes:
        noise: The variance that remains, at each symbol.
        spread: The mean power of each tap.
    """

    def __init__(self, grid: Spectrogram, noise: Reals) -> None:
        filters = _prediction_error_filters(noise, _MOST_ORDER * grid.phases)
        strengths, shapes = np.linalg.eigh(filters.T @ filters.conj() / len(filters))
        self._shapes = shapes[:, np.cumsum(strengths) > _NEGLECTED_SHAPES].T.astype(np.complex64)
        weights = (filters @ self._shapes.conj().T).astype(np.complex64)
        remaining = power(scipy.fft.fft(weights @ self._shapes, noise.shape[1])) * noise
        moments = grid.nearest(np.arange(grid.symbols))
        self._weights = np.ascontiguousarray(weights.T[:, moments])
        self.noise, self.spread = remaining.mean(axis=1)[moments], power(filters).mean(axis=0)

    def samples(self, samples: Samples) -> Samples:
        weights = self._weights.repeat(len(samples), axis=1)
        filtered = _kernels.apply_channel(samples.T.ravel(), weights, self._shapes, 0)
        return np.ascontiguousarray(filtered.reshape(-1, len(samples)).T)

    def channel(self, channel: ChannelEstimate) -> ChannelEstimate:
        modes, phases, taps = channel.basis.shape
        size = (taps + self._shapes.shape[1] // phases + 1) * phases
        responses = scipy.fft.fft(channel.basis.transpose(0, 2, 1).reshape(modes, 1, -1), size)
        products = scipy.fft.ifft(responses * scipy.fft.fft(self._shapes, size))
        basis = products.reshape(-1, size // phases, phases).transpose(0, 2, 1)
        gains = (channel.gains[:, None] * self._weights).reshape(len(basis), -1)
        return replace(channel, gains=gains, basis=np.ascontiguousarray(basis))


def _prediction_error_filters(spectra: Reals, most_order: int) -> Samples:
    """Levinson and Durbin's recursion for every row at once, until the errors near their limit,
    which is the spectrum's geometric mean."""
    lags = scipy.fft.ifft(spectra.astype(float))[:, : most_order + 1]
    filters, errors = np.zeros_like(lags), lags[:, 0].real.copy()
    filters[:, 0], enough = 1, np.log(spectra).mean() + _WHITE_ENOUGH
    for order in range(1, most_order + 1):
        if np.log(errors).mean() < enough:
            return filters[:, :order]
        reflections = -np.sum(filters[:, :order] * lags[:, order:0:-1], axis=1) / errors
        filters[:, : order + 1] += reflections[:, None] * filters[:, order::-1].conj()
        errors *= 1 - power(reflections)
    return filters


def equalize_whitened(
    model: ImpairmentModel, soft: SoftSymbols, priors: Reals | None, earlier: Equalized | None
) -> Equalized:
    """Only the residual is filtered and weighed. The symbols' means are then put back through the
    channel that the equalizer is told of, so its shortcuts matter less as they become sure."""
    grid, positions, (signal, noise, distortion, _) = model.grid, model.positions, model.disturbance
    strength = local_power(model.channel)
    kept = positions.ramp * strength / (strength + model.excess + np.float32(1e-20))
    residual = model.residual(model.signal(soft.means), kept)
    level = signal.mean(axis=1, keepdims=True) * grid.phases
    most = np.float32(_MOST_NOISE) * (level + np.float32(model.floor))
    if np.any(noise > most):
        residual = grid.weigh(residual, np.minimum(most / noise, 1))
    least = np.maximum(level * np.float32(noise_floor(model.link)), np.float32(model.floor))
    noise = np.maximum(np.minimum(noise, most) + signal * np.float32(distortion), least)

    whitener = Whitener(grid, noise)
    channel = whitener.channel(model.channel)
    neglected = TAIL_TO_NOISE * float(np.median(whitener.noise))
    window, tail = equalized_taps(channel, neglected, _MOST_TAPS)
    variance = grid.by_symbol(grid.by_moment(soft.variances))
    # The filter spreads a click, or the hole where one was.
    holes = kept**2 * model.excess + (1 - kept) ** 2 * (
        soft.extrinsic_variances * strength + whitener.noise
    )
    holes = np.convolve(holes.repeat(grid.phases), whitener.spread)[:: grid.phases][: kept.size]
    noise = (
        whitener.noise + holes + (1 - kept**2) * model.excess + _BEYOND * (1 - positions.ramp) ** 4
    )
    noise += strength * (TAIL_WEIGHT * tail * variance + model.levelled.gain_variances)
    channel = replace(with_taps(channel, window), noise=noise)
    return lmmse(
        model.link,
        whitener.samples(residual) + received(channel, soft.means),
        channel,
        priors,
        known=soft.means,
        widely_linear=model.link.constellation.is_real,
        ep_steps=_EP_STEPS[earlier is not None],
        ep_damping=EP_DAMPING,
        earlier=earlier[1:] if earlier else None,
    )
