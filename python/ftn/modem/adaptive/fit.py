# SPDX-License-Identifier: GPL-3.0-or-later
"""The test of fit: do fading paths and white noise explain the samples?

The residual is cut into blocks, and each is transformed. If it is Gaussian noise of the expected
power, then every cell's power is exponential and independent of the others, so the sum over a patch
of n cells has a gamma distribution of shape n. The test fails if any patch exceeds that
distribution's quantile. FALSE_ALARM is shared equally among the shapes of patch, and then among
the patches of each (Bonferroni's correction).

A failed test only sets the robust passes to work, so a false alarm costs nothing but time.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.special import gammainccinv

from ...design.types import Reals, Samples
from ..phasors import power
from ..stft import frames
from .estimator import Estimate, Estimator
from .response import received
from .segment import Segment

FALSE_ALARM = 0.01  # for each superframe whose residual has the power that is allowed it
_BLOCK = 32  # symbols: cells of 100 Hz by 10 ms at 3333 Bd
_WHILE = 16  # blocks: 0.15 s, about a dash of Morse or a fade
# The pilots measure the noise to about 10%, and the channel's error is not the same at all times.
_TOLERANCE = 1.4
# Until a dense constellation is decoded, its means absorb most of the noise, though not evenly.
_UNEVEN = 3.5  # times what they leave. Weak interference on 64-QAM shows as 4.5 or more
# Shares of the signal: noise that no constellation minds, and the clicks of our own peak limiter.
_HARMLESS, _HARMLESS_CLICK = 1e-3, 1e-2


class Fit(NamedTuple):
    holds: bool
    noise: float  # the N0 that would leave as much as the residual holds


def check_fit(estimator: Estimator, segment: Segment, estimate: Estimate, means: Samples) -> Fit:
    """Of the residual that the symbols' means leave in the first sample of each symbol."""
    channel = estimate.channel
    taps = range(channel.delay, channel.delay + channel.basis.shape[2])
    trust = estimator.trust(segment, taps, estimate.noise)
    (residual,) = received(replace(channel, basis=channel.basis[:, :1]), means)
    residual -= segment.samples[0]
    residual *= trust
    whole = residual[: residual.size // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    cells = power(scipy.fft.fft(whole, overwrite_x=True))
    colour = _BLOCK * estimator.model.shape.noise_spectrum(_BLOCK)
    left = _BLOCK * float(cells.sum()) / float(colour.sum()) / max(float(trust @ trust), 1e-9)
    allowed = min(_TOLERANCE * float(channel.noise), _UNEVEN * left) + _HARMLESS
    cells *= 1 / (allowed * colour)
    return Fit(not exceeds(cells, 1 + _HARMLESS_CLICK / allowed), left)


def exceeds(ratios: Reals, click: float = 1.0) -> bool:
    """Whether any patch of cells, as (blocks, frequencies), evidently has a mean above 1; or a
    single block has one above `click`."""
    blocks = ratios @ np.ones(_BLOCK, np.float32)
    whiles = np.ones(_WHILE, np.float32) @ frames(ratios.ravel(), _WHILE * _BLOCK).reshape(
        -1, _WHILE, _BLOCK
    )
    patches = (  # the sums, and the cells in each
        (blocks.sum(), ratios.size),  # more noise
        (whiles.sum(axis=0), len(whiles) * _WHILE),  # a steady carrier
        (whiles, _WHILE),  # a keyed one
        (whiles.sum(axis=1), _WHILE * _BLOCK),  # noise that an AGC has raised
        (blocks / click, _BLOCK),
    )
    chance = FALSE_ALARM / len(patches)
    return any(sums.max() > _quantile(cells, chance / sums.size) for sums, cells in patches)


@lru_cache(maxsize=256)
def _quantile(cells: int, chance: float) -> float:
    return float(gammainccinv(cells, chance))
