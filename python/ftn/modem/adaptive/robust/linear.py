# SPDX-License-Identifier: GPL-3.0-or-later
"""A linear equalizer that works cell by cell: rough, but it also estimates the pilots.

Its errors there are the one check of the channel that needs no decision.
"""

import numpy as np

from ....design.types import Reals, Samples
from ..response import matched
from .impairments import ImpairmentModel
from .soft_symbols import SoftSymbols

_LEAST_NOISE = 1e-3  # of the signal: a cell does not resolve a deeper null


class LinearEqualizer:
    """The LMMSE filter v H^H (v H H^H + C)^-1, for symbols whose errors have variance v.

    Attributes:
        errors: The spectrum of the errors that remain, for each moment, at the symbol rate.
    """

    def __init__(self, model: ImpairmentModel, variances: Reals) -> None:
        self._model, grid = model, model.grid
        signal, noise, distortion, _ = model.disturbance
        self._variances = grid.by_moment(variances) + np.float32(distortion)
        noise = noise + np.float32(_LEAST_NOISE) * signal.mean(axis=1, keepdims=True)
        snrs = (signal / noise).reshape(grid.moments, grid.phases, -1).sum(axis=1)
        self.errors = 1 / (1 / self._variances[:, None] + snrs)
        self._weights = np.tile(self.errors, grid.phases) / noise
        self._gains = (snrs * self.errors).mean(axis=1) + np.float32(1e-9)

    def __call__(self, residual: Samples) -> Samples:
        """The corrections to the symbols that left it."""
        model = self._model
        return matched(model.channel, model.grid.weigh(residual, self._weights) * model.trust)

    def scored(self, soft: SoftSymbols, residual: Samples) -> SoftSymbols:
        """With the pilots' scores and precisions, from the residual of the extrinsic means."""
        model, grid = self._model, self._model.grid
        known = model.positions.is_pilot
        errors = self(residual) / grid.by_symbol(self._gains)
        variances = (
            grid.by_symbol(self.errors.mean(axis=1) / self._gains) + model.levelled.gain_variances
        )
        variances += np.float32(model.disturbance.distortion)
        errors += soft.extrinsic_means - soft.means
        return soft._replace(
            scores=np.where(known, errors / variances, soft.scores),
            precisions=np.where(known, model.trust / variances, soft.precisions),
        )
