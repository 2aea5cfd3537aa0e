# SPDX-License-Identifier: GPL-3.0-or-later
"""A linear equalizer that works cell by cell: rough, but it also estimates the pilots.

Its errors there are the one check of the channel that needs no decision.
"""

import numpy as np

from ....design.types import Reals, Samples
from ..response import matched
from .beliefs import Beliefs
from .scene import Scene

_LEAST_NOISE = 1e-3  # of the signal: a cell does not resolve a deeper null


class LinearEqualizer:
    """The LMMSE filter v H^H (v H H^H + C)^-1, for symbols whose errors have variance v.

    Attributes:
        errors: The spectrum of the errors that remain, for each moment, at the symbol rate.
    """

    def __init__(self, scene: Scene, doubts: Reals) -> None:
        self._scene, grid = scene, scene.grid
        signal, noise, distortion, _ = scene.disturbance
        self._doubts = grid.by_moment(doubts) + np.float32(distortion)
        noise = noise + np.float32(_LEAST_NOISE) * signal.mean(axis=1, keepdims=True)
        snrs = (signal / noise).reshape(grid.moments, grid.phases, -1).sum(axis=1)
        self.errors = 1 / (1 / self._doubts[:, None] + snrs)
        self._weights = np.tile(self.errors, grid.phases) / noise
        self._gains = (snrs * self.errors).mean(axis=1) + np.float32(1e-9)

    def __call__(self, residual: Samples) -> Samples:
        """The corrections to the symbols that left it."""
        scene = self._scene
        return matched(scene.channel, scene.grid.weigh(residual, self._weights) * scene.trust)

    def scored(self, beliefs: Beliefs, known: np.ndarray) -> Beliefs:
        """With the scores and precisions of the known symbols filled in."""
        scene, grid = self._scene, self._scene.grid
        errors = self(scene.residual(beliefs.guesses)) / grid.by_symbol(self._gains)
        variances = grid.by_symbol(self.errors.mean(axis=1) / self._gains) + scene.gain_doubts
        variances += np.float32(scene.disturbance.distortion)
        errors += beliefs.guesses - beliefs.means
        return beliefs._replace(
            scores=np.where(known, errors / variances, beliefs.scores),
            precisions=np.where(known, scene.trust / variances, beliefs.precisions),
        )
