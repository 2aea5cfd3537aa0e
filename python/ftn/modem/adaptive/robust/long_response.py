# SPDX-License-Identifier: GPL-3.0-or-later
"""Learns a response that is longer than the pilots, before any data symbol is known.

A rig's filter rings for longer than a pilot lasts, so no sample is clear of the data. But the
equalizer gathers each pilot together again, and estimates the data around it. What it gets wrong
at the pilots is then linear in the error of the response, with those estimates as regressors.
Each round of least squares improves the equalizer, and so the next round.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from ....design.types import Reals, Samples
from ...framing import cut
from ...phasors import power
from ...results import ChannelEstimate
from ..matrices import inverse_root
from ..mode_tracking import ModeGains, Tracker
from .impairments import ImpairmentModel
from .linear import LinearEqualizer
from .soft_symbols import SoftSymbols

_MOST_MODES = 4
_MOST_ROWS = 5000  # pilot symbols in the fit of the taps
_OUTLIER = 1.5  # a pilot whose errors are more than so many times the usual weighs less
_LEAST_ERROR = 1e-4  # of a symbol: it keeps the errors' covariance invertible on a clean channel
_INERTIA = 0.05  # of the mean information: what holds a gain that its pilot does not show
_UNSEEN = 0.01  # likewise for a mode that lies under interference
_FAINTEST_TAP = 1e-4  # of a mode's energy, in the first prior
_PRIOR_ROUNDS, _PRIOR_TAPS = 3, 7  # each tap's prior is learned from so many around it
_POWER_MARGIN = 1.4  # for the scatter of a measured spectrum


def refit_response(
    model: ImpairmentModel, soft: SoftSymbols, tracker: Tracker
) -> tuple[ImpairmentModel, SoftSymbols, float]:
    """Returns the model with a better channel, the symbols' linear estimates, and the size of the
    change: about 1 if it is no more than noise would make."""
    positions, channel = model.positions, model.channel
    equalizer = LinearEqualizer(model, soft.extrinsic_variances)
    corrections = equalizer(model.residual(model.signal(soft.extrinsic_means)))
    symbols = soft.extrinsic_means + corrections * ~positions.is_pilot
    regressors, errors = _measurements(model, equalizer, symbols, corrections)

    middles = positions.starts + model.link.pilot_length // 2
    gains, modes = channel.gains[:, middles].T, channel.basis.reshape(len(channel.basis), -1)
    observed = errors + (regressors @ (gains @ modes)[..., None])[..., 0]
    first = int(middles[0]) + channel.first
    times = range(first, first + model.link.superframe_length + 1, model.link.frame_length)
    track = _fit_gains(
        regressors, observed, gains, modes, partial(tracker.fit, model.estimate.doppler, times)
    )
    courses, modes = track.gains, track.modes
    sizes = np.sqrt(power(courses[:, middles]).mean(axis=1, keepdims=True)) + np.float32(1e-12)
    courses /= sizes
    shaped = (modes * sizes).reshape(-1, *channel.basis.shape[1:])
    basis, change = _fit_taps(regressors, observed, courses[:, middles].T, shaped)
    channel = _within_spectrum(model, replace(channel, gains=courses, basis=basis))
    estimate = model.estimate._replace(channel=channel, doppler=track.doppler)
    variances = positions.is_data * model.grid.by_symbol(equalizer.errors.mean(axis=1))
    return (
        replace(model, estimate=estimate),
        soft._replace(means=symbols, variances=variances),
        change,
    )


def _measurements(
    model: ImpairmentModel, equalizer: LinearEqualizer, symbols: Samples, corrections: Samples
) -> tuple[Samples, Samples]:
    """For each pilot, errors = regressors @ the response's error + white noise of variance 1."""
    length, channel = model.link.pilot_length, model.channel
    rows = np.add.outer(model.positions.starts, np.arange(length))
    _, phases, taps = channel.basis.shape
    parts = []
    for phase in np.eye(phases, dtype=np.float32):
        through = equalizer(np.outer(phase, symbols))
        through = cut(through, 1 - taps - channel.delay, through.size + taps)
        parts.append(sliding_window_view(through, taps)[rows][..., ::-1])
    errors = corrections[rows]

    # The equalizer expects errors in the nulls. Those that it did not expect are added.
    spectra = equalizer.errors[model.grid.nearest(rows[:, length // 2])]
    lags = np.subtract.outer(np.arange(length), np.arange(length))
    covariances = scipy.fft.ifft(spectra.astype(float))[:, lags]
    covariances += _LEAST_ERROR * np.eye(length)
    sizes = power(errors).mean(axis=1) + 1e-20
    covariances += (errors.T * np.minimum(np.median(sizes) / sizes, 1)) @ errors.conj() / len(rows)
    whiteners = np.array([inverse_root(covariance) for covariance in covariances])
    sizes = power(whiteners @ errors[..., None]).mean(axis=(1, 2)) + 1e-6
    weights = model.trust[rows].mean(axis=1) ** 4 / np.maximum(sizes / _OUTLIER, np.median(sizes))
    whiteners = (whiteners * np.sqrt(weights)[:, None, None]).astype(np.complex64)
    return whiteners @ np.concatenate(parts, axis=2), (whiteners @ errors[..., None])[..., 0]


def _adjoint(matrices: Samples) -> Samples:
    return matrices.conj().swapaxes(-1, -2)


def _fit_gains(
    regressors: Samples,
    observed: Samples,
    gains: Samples,
    modes: Samples,
    fit: Callable[[Samples, Reals], ModeGains],
) -> ModeGains:
    """The gains at every symbol, and their modes: mixtures of the old ones, and maybe fewer."""
    columns = (regressors @ modes.T).astype(complex)
    mean, plain = (_adjoint(columns) @ columns).mean(axis=0), modes.conj() @ modes.T
    mean += _UNSEEN * plain * np.trace(mean).real / (np.trace(plain).real + 1e-30)
    # The tracker wants noise that is white across the modes.
    strengths, directions = np.linalg.eigh(mean)
    roots = np.sqrt(np.maximum(strengths, 1e-9 * strengths[-1] + 1e-30))
    columns = columns @ (directions / roots)
    information = _adjoint(columns) @ columns
    inverses = np.linalg.inv(information + _INERTIA * np.eye(roots.size))
    before = gains @ (directions * roots).conj()
    snapshots = inverses @ (_adjoint(columns) @ observed[..., None] + _INERTIA * before[..., None])
    on_average = np.einsum("pkk->p", information).real / roots.size
    at_worst = roots.size / np.einsum("pkk->p", inverses).real
    track = fit(snapshots[..., 0], np.minimum(on_average, 2 * at_worst) + 1e-9)
    mixtures = track.modes[:_MOST_MODES] @ (directions / roots).T @ modes
    return track._replace(gains=track.gains[:_MOST_MODES], modes=mixtures)


def _fit_taps(
    regressors: Samples, observed: Samples, gains: Samples, basis: Samples
) -> tuple[Samples, float]:
    """Sparse Bayesian learning with MacKay's update (1992), so that empty taps add no noise."""
    some = slice(None, None, -(-observed.size // _MOST_ROWS))
    system = (gains[some, None, :, None] * regressors[some, :, None]).reshape(-1, basis.size)
    adjoint = _adjoint(system)
    normal, matched = (adjoint @ system).astype(complex), adjoint @ observed[some].ravel()

    def around(values: Reals) -> Reals:
        means = values.reshape(basis.shape).mean(axis=1, keepdims=True)
        return uniform_filter1d(means, _PRIOR_TAPS).repeat(basis.shape[1], axis=1).ravel()

    faintest = _FAINTEST_TAP * power(basis).sum(axis=(1, 2)).repeat(basis[0].size)
    priors = around(power(basis)) + faintest + 1e-9
    loading = 1e-6 * normal.diagonal().real.max()  # the products were rounded to single precision
    for _ in range(_PRIOR_ROUNDS):
        root = inverse_root(normal + np.diag(1 / priors + loading))
        taps = _adjoint(root) @ (root @ matched)
        determined = 1 - power(root).sum(axis=0) / priors  # by the pilots, not by the prior
        priors = np.maximum(around(power(taps)) / np.maximum(around(determined), 1e-6), 1e-9)
    step = taps - basis.ravel()
    change = np.vdot(step, normal @ step).real / max(determined.sum(), 1)
    return taps.reshape(basis.shape).astype(np.complex64), float(change)


def _within_spectrum(model: ImpairmentModel, channel: ChannelEstimate) -> ChannelEstimate:
    """The equalizer is deaf in a stopband, so the fit is loose there; but no power came through."""
    grid = model.grid
    samples = model.residual(np.zeros_like(model.segment.samples))
    seen, claimed = (
        uniform_filter1d(cells.mean(axis=0) + 1e-12, 3, mode="wrap")
        for cells in (power(grid.analyse(samples)), grid.signal_power(channel))
    )
    modes, phases, taps = channel.basis.shape
    limits = np.sqrt(np.minimum(_POWER_MARGIN * seen / claimed, 1) * phases)
    responses = scipy.fft.ifft(grid.transfer(channel.basis) * limits)[:, : taps * phases]
    basis = responses.reshape(modes, taps, phases).transpose(0, 2, 1)
    return replace(channel, basis=np.ascontiguousarray(basis, np.complex64))
