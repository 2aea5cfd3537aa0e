# SPDX-License-Identifier: GPL-3.0-or-later
"""Learns the delay profile and the noise level from the pilots.

Sparse Bayesian learning (Tipping, 2001; for many measurement vectors, Wipf and Rao, 2007) fits the
covariance C of pilot_model.py to S, the mean y y^H of the pilots seen. The log-likelihood,
-log det C - tr(C^-1 S), is level where each power's factor is 1:

    P_d's factor = a_d^H C^-1 S C^-1 a_d / a_d^H C^-1 a_d,
    N0's factor  = tr(Q C^-1 S C^-1) / tr(Q C^-1).

Each step multiplies the powers by their factors, so those of absent paths fall to 0. What the data
say of the powers is left out. The steps begin at the peaks of a correlation, or at the last fit.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from ...design.link import Link
from ...design.types import Reals, Samples
from ..priors import DelayProfile
from .matrices import column_products, eigenpairs, inverse_root, lower_median, times_samples
from .pilot_model import STEP, PilotModel
from .segment import Segment

# The steps' settings trade time against loss, which bench/same_draws.py measures.
_REMEMBERED_PILOTS = 64  # short superframes borrow up to this many from earlier ones
_MOST_STEPS = 30
_HURDLE = 3  # standard errors, by which a new path must stand out
_USEFUL_PILOTS = 100  # if trusted like more, the model's own error would pass for paths
_STRIDE = 1.4  # over-relaxation, which nearly halves the steps
_LEAST_FACTOR = 1e-3  # in one step, so that a power can return
_NOISE_FALL = 0.2  # likewise, while the powers are still wrong
_NOISE_WEIGHT = 8  # about so many samples of a pilot measure N0, where one measures a path
_SETTLED = 0.15  # about the log-likelihood that a step gains, for each pilot
_UNCHANGED = 1.0  # the same at the first step from an earlier fit, which is mostly scatter
_ABSENT = 0.01  # an SNR in one pilot: a candidate that falls below it is dropped
_SEED = 0.1  # a dropped candidate returns with this SNR at most
_NEARBY = np.ones(2 * round(1 / STEP) + 1)  # within a symbol of a path, there is no hurdle
# The first guess. The steps find a missing path quickly, but are slow to drop a false one or to
# raise the noise; so it has few paths, and too much noise.
_FIRST_HURDLE = 2  # standard errors above the median
_HIGHEST_FLOOR = 0.99  # of the highest peak, so that there is always one path
_SIDELOBE = 0.05  # of the highest peak
_SHARPENING, _SKIRT = 6, 0.005  # a delay's share of its peak is its height to that power, plus this
_WIDE_SKIRT = 0.05  # where a filter may have smeared the paths
_FIRST_NOISE = 0.2  # of the power, at least
_OUTLIER = 3  # times the usual misfit: a pilot with more weighs less
_LEVEL_JUMP = 300  # in power: beyond it, earlier pilots belong to another signal
_MISFIT = 0.02  # of the signal: told of so much noise, the profile does not fit interference
_UNKNOWN_NOISE = 0.1  # of the signal: before the first fit, it only tells crashes from calm
LEAST_NOISE = 2e-5  # of the signal; the equalizer works in single precision


class PilotObservations(NamedTuple):
    """The response at pilot i is values[i] @ basis; values have white noise of 1 / weights[i]."""

    values: Samples  # (pilots, directions)
    weights: Reals
    powers: Reals  # that the profile expects of each direction
    basis: Samples  # (directions, phases, taps)


def observe_pilots(
    link: Link, model: PilotModel, segment: Segment, earlier: DelayProfile | None, disturbed: bool
) -> tuple[DelayProfile, PilotObservations]:
    """Fits the profile, and measures the channel at each pilot. `disturbed` is as for Estimator."""
    rows, noise = model.rows, _UNKNOWN_NOISE
    if earlier:  # noise is steadier than the fading that sets a segment's scale
        noise = min(earlier.noise * (earlier.scale / segment.scale) ** 2, earlier.total)
    starts = np.arange(link.frames + 1) * link.frame_length - segment.first
    places = np.add.outer(np.arange(rows.start, rows.stop), starts)
    by_phase = segment.samples.take(places, axis=1)
    received = by_phase.transpose(1, 0, 2).reshape(-1, starts.size).astype(complex)
    centre = places[max(-rows.start, 0) : link.pilot_length - rows.start]
    excess = np.minimum(segment.excess.take(centre), 1).sum(axis=0) / len(centre)
    intact = received.compress(excess <= max(noise / 4, lower_median(excess)), axis=1)
    profile = _fit(model, intact, segment.scale, earlier, noise, disturbed)
    values, powers, basis, misfit = _measure(model, profile, received)
    weights = np.minimum(1, _OUTLIER * lower_median(misfit) / misfit)
    weights = np.where(excess < 1, weights / (1 + excess / profile.noise), 1e-9)
    return profile, PilotObservations(values, weights, powers, basis)


def _fit(
    model: PilotModel,
    received: Samples,
    scale: float,
    earlier: DelayProfile | None,
    noise: float,
    disturbed: bool,
) -> DelayProfile:
    """To the pilots (columns) of a segment of that scale, and to some earlier ones."""
    count = received.shape[1]
    parts = received if np.iscomplexobj(model.atoms) else received.view(float)
    pooled = parts @ parts.conj().T * scale**2
    if earlier:
        jump = pooled.trace().real / count / (earlier.scatter.trace().real + 1e-300)
        earlier = earlier if 1 / _LEVEL_JUMP < jump < _LEVEL_JUMP else None
    if earlier:
        kept = min(earlier.pilots, max(_REMEMBERED_PILOTS - count, 0))
        pooled, count = kept * earlier.scatter + pooled, kept + count
    pooled /= count
    scatter = pooled / scale**2
    total = max(scatter.trace().real / len(model.rows), 1e-6)
    standard_error = min(count, _USEFUL_PILOTS) ** -0.5
    if earlier:
        powers = earlier.powers * (total / earlier.total)
    else:
        powers, noise = _first_guess(model, scatter, total, standard_error, disturbed)
    least_noise = total * (_MISFIT if disturbed else LEAST_NOISE)
    for step in range(_MOST_STEPS):
        expected, factors, noise_factor = _factors(model, scatter, powers, noise)
        # Where nothing has been found yet, a path must stand out from the sampling error.
        # And from the other delays, which all show too much while N0 is too low.
        unknown = np.maximum(1 - np.convolve(powers * expected, _NEARBY, "same"), 0)
        hurdle = (1 + _HURDLE * standard_error) * max(lower_median(factors), 1)
        factors = np.maximum(factors / (1 + (hurdle - 1) * unknown), _LEAST_FACTOR)
        powers = np.maximum(powers, _SEED * (1 - 1 / factors) / expected)
        # The edge noise always fits, which holds the factor nearer to 1 than it should be.
        noise_factor **= _STRIDE / model.noise_share
        noise_factor = max(noise_factor, least_noise / noise, _NOISE_FALL)
        change = (powers * expected) @ np.log(factors) ** 2
        change += _NOISE_WEIGHT * np.log(noise_factor) ** 2
        powers = np.minimum(powers * factors**_STRIDE, 10 * total)
        noise *= noise_factor
        powers[(powers * expected < _ABSENT) & (factors < 1) & (powers < powers.max())] = 0
        if change < (_UNCHANGED if earlier and not step else _SETTLED):
            break
    return DelayProfile(powers, noise, total, scale, pooled, count)


def _first_guess(
    model: PilotModel, scatter: np.ndarray, total: float, standard_error: float, disturbed: bool
) -> tuple[Reals, float]:
    """Each peak of the filters' output is a path, which its few nearest delays share."""
    filters = model.first_filters.conj().T
    errors = model.first_errors
    seen = column_products(filters, scatter @ filters) / errors
    floor = lower_median(seen) * (1 + _FIRST_HURDLE * standard_error)
    heights = np.maximum(seen - min(floor, _HIGHEST_FLOOR * seen.max()), 0) * errors + 1e-30
    peaks = maximum_filter1d(heights, _NEARBY.size)
    shares = (heights / peaks) ** _SHARPENING + (_WIDE_SKIRT if disturbed else _SKIRT)
    powers = peaks * shares / np.convolve(shares, _NEARBY, "same")
    powers[peaks < _SIDELOBE * peaks.max()] = 0
    left = (total - powers.sum()) / model.shape.noise_per_symbol
    return powers, max(left, _FIRST_NOISE * total)


def _factors(
    model: PilotModel, scatter: np.ndarray, powers: Reals, noise: float
) -> tuple[Reals, Reals, float]:
    """Each a_d^H C^-1 a_d, each power's factor, and N0's.

    Once C is whitened the numbers span little, and single precision will do.
    """
    count = powers.size
    root, single = inverse_root(model.covariance(powers, noise)), model.probes.dtype
    whitened_scatter = root @ (scatter + noise * model.edge_noise) @ root.conj().T
    probes = root.astype(single) @ model.probes
    expected = column_products(probes, probes).astype(float)
    seen = column_products(probes, whitened_scatter.astype(single) @ probes)
    noise_factor = float(seen[count:].sum() / expected[count:].sum())
    return expected[:count], seen[:count] / expected[:count], noise_factor


def _measure(
    model: PilotModel, profile: DelayProfile, received: Samples
) -> tuple[Samples, Reals, Samples, Reals]:
    """Generalised least squares, in the directions where the profile puts enough power.

    With W whitening the disturbance, and W A P^1/2 = U diag(snrs)^1/2 V^H, the values are
    U^H W y. Also returns the snrs, the basis, and the energy that each pilot leaves over.
    """
    present = profile.powers.nonzero()[0]
    root = inverse_root(model.disturbance(profile.powers, profile.noise))
    deviations = np.sqrt(profile.powers[present])
    atoms = root @ (model.atoms.take(present, axis=1) * deviations)
    snrs, directions = eigenpairs(atoms.conj().T @ atoms)
    kept = snrs >= min(2 / min(received.shape[1], _USEFUL_PILOTS), snrs[-1])
    directions = directions[:, kept] / np.sqrt(snrs[kept])
    whitened = times_samples(root, received)
    values = times_samples((atoms @ directions).conj().T, whitened)
    basis = (directions.T * deviations) @ model.responses[present]
    misfit = column_products(whitened, whitened) - column_products(values, values)
    basis = basis.reshape(len(basis), -1, model.phases).transpose(0, 2, 1)
    return values.T, snrs[kept], basis, np.maximum(misfit, 1e-9)
