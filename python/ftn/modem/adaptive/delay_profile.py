# SPDX-License-Identifier: GPL-3.0-or-later
"""Learns the delay profile and the noise level from the pilots.

Sparse Bayesian learning fits the covariance of pilot_model.py to that of all the pilots seen.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import get_lapack_funcs

from ...design.link import Link
from ...design.types import Reals, Samples
from .pilot_model import STEP, PilotModel
from .segment import Segment

_REMEMBERED_PILOTS = 64  # short superframes borrow up to this many from earlier ones
_MOST_STEPS = 30
_DOUBT = 4  # standard errors
_USEFUL_PILOTS = 100  # if trusted like more, the model's own error would pass for paths
_STRIDE = 1.4  # over-relaxation, which nearly halves the steps
_SETTLED = 0.01  # about the log-likelihood that a step gains, for each pilot
_UNCHANGED = 0.15  # the same at the first step, where it is the scatter between superframes
_ABSENT = 2.5e-5  # of the noise: weaker candidates are dropped
_SEED = 0.01  # a dropped candidate returns with this SNR at most
_LEVEL_JUMP = 300  # in power: beyond it, earlier pilots belong to another signal
LEAST_NOISE = 2e-5  # of the signal; the equalizer works in single precision


class PilotObservations(NamedTuple):
    """The response at pilot i is values[i] @ basis; values have white noise of 1 / weights[i]."""

    values: Samples
    weights: Reals
    powers: Reals  # that the profile expects of each column of values
    basis: Samples  # (values, phases, taps)
    noise: float


class DelayProfile:
    """The learned powers at model.delays, carried from one superframe to the next."""

    def __init__(self, link: Link, model: PilotModel, least_noise: float = LEAST_NOISE) -> None:
        self._link, self._model, self._least_noise = link, model, least_noise
        self.powers = np.full(model.delays.size, 1 / model.delays.size)
        self._noise = 0.1
        self._scatter = np.zeros_like(model.noise)  # the pilots' mean y y^H, in the input's units
        self._count = 0

    def observe(self, segment: Segment) -> PilotObservations:
        """Updates the profile, and measures the channel at each pilot."""
        model, link = self._model, self._link
        where = slice(model.rows.start - segment.first, None, link.frame_length)
        count = link.frames + 1
        windows = sliding_window_view(segment.samples, len(model.rows), axis=1)[:, where][:, :count]
        received = windows.transpose(1, 2, 0).reshape(count, -1).astype(complex)
        centre = slice(max(-model.rows.start, 0), link.pilot_length - model.rows.start)
        excess = sliding_window_view(segment.excess, len(model.rows))[where][:count, centre]
        excess = np.minimum(excess, 1).mean(axis=1)
        intact = excess <= max(self._noise / 4, np.median(excess))
        self._fit(self._remember(received[intact], segment.scale))
        values, powers, basis, misfit = self._measure(received)
        weights = np.minimum(1, 3 * np.median(misfit) / misfit) / (1 + excess / self._noise)
        return PilotObservations(
            values, np.where(excess < 1, weights, 1e-9), powers, basis, self._noise
        )

    def _remember(self, received: Samples, scale: float) -> np.ndarray:
        scatter = received.T @ received.conj() * scale**2
        if not np.iscomplexobj(self._model.atoms):
            scatter = scatter.real
        old, new = np.trace(self._scatter).real, np.trace(scatter).real / len(received)
        kept = min(self._count, max(_REMEMBERED_PILOTS - len(received), 0))
        if not old / _LEVEL_JUMP < new < old * _LEVEL_JUMP:
            kept = 0
        self._count = kept + len(received)
        self._scatter = (kept * self._scatter + scatter) / self._count
        return self._scatter / scale**2

    def _fit(self, scatter: np.ndarray) -> None:
        model = self._model
        total = max(np.trace(scatter).real / len(model.rows), 1e-6)
        powers, noise = self.powers * (total / self.powers.sum()), self._noise
        doubt = _DOUBT / np.sqrt(min(self._count, _USEFUL_PILOTS))
        for step in range(_MOST_STEPS):
            powers[powers < min(_ABSENT * noise, powers.max())] = 0
            atoms = model.atoms[:, powers > 0]
            pilots = (atoms * powers[powers > 0]) @ atoms.conj().T
            inverse = _invert(model.disturbance(powers, noise) + pilots)
            # Each power is scaled by how much more the pilots show of it than the model expects.
            seen = inverse @ (scatter + noise * model.edge_noise) @ inverse
            expected = np.sum(model.atoms.conj() * (inverse @ model.atoms), axis=0).real
            factors = np.sum(model.atoms.conj() * (seen @ model.atoms), axis=0).real / expected
            noise_factor = np.vdot(model.noise, seen).real / np.vdot(model.noise, inverse).real
            # Where nothing has been found yet, a path must stand out from the sampling error.
            found = np.convolve(powers * expected, np.ones(2 * round(1 / STEP) + 1), "same")
            factors /= 1 + doubt * np.maximum(1 - found, 0)
            factors = np.maximum(factors, 1e-3)
            seeds = _SEED * (1 - 1 / factors) / expected
            powers = np.maximum(powers, seeds)
            noise_factor = max(noise_factor, self._least_noise * total / noise, 1e-3)
            change = (
                np.dot(powers * expected, np.log(factors) ** 2) + 16 * np.log(noise_factor) ** 2
            )
            powers = np.minimum(powers * factors**_STRIDE, 10 * total)
            noise *= noise_factor
            if change < (_SETTLED if step else _UNCHANGED):
                break
        self.powers, self._noise = powers, noise

    def _measure(self, received: Samples) -> tuple[Samples, Reals, Samples, Reals]:
        """Generalised least squares, in the directions where the profile puts enough power."""
        model = self._model
        inverse = _invert(model.disturbance(self.powers, self._noise))
        present = self.powers >= min(_ABSENT * self._noise, self.powers.max())
        deviations = np.sqrt(self.powers[present])
        atoms = model.atoms[:, present] * deviations
        filters = inverse @ atoms
        snrs, directions = np.linalg.eigh(atoms.conj().T @ filters)
        kept = snrs >= min(2 / min(len(received), _USEFUL_PILOTS), snrs[-1])
        directions = directions[:, kept] / np.sqrt(snrs[kept])
        values = received @ (filters @ directions).conj()
        basis = (directions.T * deviations) @ model.responses[present]
        misfit = np.sum((received @ inverse.T) * received.conj(), axis=1).real
        misfit = np.maximum(misfit - np.sum(np.abs(values) ** 2, axis=1), 1e-9)
        basis = basis.reshape(len(basis), -1, model.phases).transpose(0, 2, 1)
        return values, snrs[kept], basis, misfit


def _invert(covariance: np.ndarray) -> np.ndarray:
    root = inverse_root(covariance)
    return root.conj().T @ root


def inverse_root(covariance: np.ndarray) -> np.ndarray:
    """The inverse of a positive definite matrix's Cholesky factor, which whitens."""
    factorize, invert = get_lapack_funcs(("potrf", "trtri"), (covariance,))
    factor, failed = factorize(covariance, lower=True)
    if failed:
        raise np.linalg.LinAlgError("the pilots' covariance is not positive definite")
    return invert(factor, lower=True)[0]
