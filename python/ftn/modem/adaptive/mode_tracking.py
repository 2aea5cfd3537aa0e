# SPDX-License-Identifier: GPL-3.0-or-later
"""From noisy snapshots of the channel to its modes, its Doppler spectrum and smooth gains.

1. The modes are the strongest eigenvectors of the snapshots' covariance. Each snapshot becomes one
   value for each mode.
2. The Doppler shift is the phase of those values' correlation at a short lag.
3. The Doppler spread is the one whose bumps (smoothing.py) make them most likely.
4. Each mode's values are smoothed with that spectrum, which gives its gain at every symbol.
"""

import cmath
import math
from bisect import bisect_left
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...design.link import Link
from ...design.types import Reals, Samples
from ..priors import DopplerSpectrum
from .matrices import strongest_directions
from .smoothing import Grid, evaluate, smooth

_MOST_MODES = 16  # each costs the equalizer time; HF channels have a few
_ENOUGH_SNAPSHOTS = 16  # to learn the modes from them alone
_FAINTEST_MODE = 1e-3  # of the noise: the one mode that is always kept needs some power
_MODES_FOR_DOPPLER = 3  # weaker ones tell little more
# Bump spacings in symbols, a quarter of an octave apart: spreads from 90 Hz to 0.05 Hz at 3333 Bd.
_PER_OCTAVE = 4
_SPACINGS = [round(8 * 2 ** (i / _PER_OCTAVE)) for i in range(45)]
_FIRST_GUESS, _PRIOR_WIDTH = 24, 10  # among them: 1.5 Hz at 3333 Bd, give or take a factor of 6
# A channel is steady enough over a snapshot if that is a third of a spacing, and 1/16 of a turn.
_PER_SPACING, _PER_TURN = 3, 16
_LEAST_HOP, _MOST_HOP = 8, 128  # symbols in a snapshot; whole vectors suit the correlator
_FEWEST_SNAPSHOTS = 8  # in a superframe
_PERSISTENT = 0.5  # a gain's correlation from one snapshot to the next
_STEP = 0.25  # of the integral over a Gaussian spectrum, in sigmas
_FREQUENCIES = np.arange(-6, 6 + _STEP / 2, _STEP)


class ModeGains(NamedTuple):
    """The snapshots are about gains.T @ modes."""

    gains: Samples  # (modes, symbols)
    modes: Samples  # orthonormal rows
    errors: Reals  # the variance expected to remain in each mode's gain
    doppler: DopplerSpectrum


@dataclass(frozen=True)
class Tracker:
    """Fits gains for a range of symbols.

    Attributes:
        hold: The channel is constant from the useful part of one pilot to that of the next.
        disturbed: The snapshots' noise may not be white, and so may pass for modes.
    """

    link: Link
    symbols: range
    hold: bool
    disturbed: bool

    def snapshot_times(self, doppler: DopplerSpectrum) -> tuple[range, int]:
        """The starts and the length of blocks short enough for the channel to be constant."""
        if self.hold:
            first, hop = self.link.effective_taps - 1, self.link.frame_length
        else:
            turning = 1 / (_PER_TURN * abs(doppler.shift) + 1e-9)
            steady = int(min(_SPACINGS[doppler.choice] / _PER_SPACING, turning, _MOST_HOP))
            hop = max(steady - steady % _LEAST_HOP, _LEAST_HOP)
            first, hop = 0, min(hop, self.link.superframe_length // _FEWEST_SNAPSHOTS + 1)
        return range(first, self.symbols.stop - hop + 1, hop), hop

    def fit(
        self,
        earlier: DopplerSpectrum | None,
        times: range,
        snapshots: Samples,
        weights: Reals,
        powers: Reals | None = None,
    ) -> ModeGains:
        """Snapshots are (times, directions), with white noise of variance 1 / weights.

        Those of the pilots come with each column's expected power, and start a new search for the
        Doppler shift; later ones refine the earlier one.
        """
        doppler = earlier or DopplerSpectrum(_FIRST_GUESS, self._grid(_FIRST_GUESS).spread, 0.0)
        if powers is not None:
            doppler = doppler._replace(shift=0.0)
        modes, powers = _principal_modes(snapshots, weights, powers)
        values = snapshots @ modes.conj().T
        if self.disturbed and len(times) >= _ENOUGH_SNAPSHOTS // 2:
            real = _persistent(values * np.sqrt(weights)[:, None])
            modes, powers, values = modes[real], powers[real], values[:, real]
        if self.hold:
            jump, frame = self.link.effective_taps - 1, self.link.frame_length
            grid = Grid(jump - frame * ((jump - self.symbols.start) // frame + 1), frame, True)
        else:
            shift = self._shift(doppler, times, values * np.sqrt(weights)[:, None])
            instants = np.arange(times.start, times.stop, times.step)
            values = values * np.exp(-2j * np.pi * shift * instants)[:, None]
            strongest = values[:, :_MODES_FOR_DOPPLER], weights, powers[:_MODES_FOR_DOPPLER]
            doppler = DopplerSpectrum(*self._spread(doppler.choice, times, *strongest), shift)
            # Too narrow a spectrum costs far more than too wide a one.
            grid = self._grid(max(doppler.choice - 1, 0))
        heights = smooth(grid, times, self.symbols.stop, values, weights, powers).heights
        errors = _expected_errors(grid, powers, times.step, 1 / weights.mean())
        return ModeGains(
            evaluate(grid, heights, doppler.shift, self.symbols), modes, errors, doppler
        )

    def _grid(self, choice: int) -> Grid:
        return Grid(self.symbols.start, _SPACINGS[choice])

    def _shift(self, near: DopplerSpectrum, times: range, values: Samples) -> float:
        usable = min(_SPACINGS[near.choice], self.link.frame_length) // times.step
        lag = max(1, min(usable, len(times) // 2))
        radians = 2 * math.pi * lag * times.step  # for each cycle a symbol
        turn = np.vdot(values[:-lag], values[lag:]) * cmath.exp(-1j * near.shift * radians)
        return near.shift + cmath.phase(turn) / radians

    def _spread(
        self, start: int, times: range, values: Samples, weights: Reals, powers: Reals
    ) -> tuple[int, float]:
        """Climbs the likelihood from one of _SPACINGS to the best, and interpolates the spread.

        A weak prior decides when there are too few snapshots.
        """
        # Beyond this spread the snapshots are independent, whatever it is.
        # If they are disturbed, what is too fast for the pilots is left to the fast gain.
        step = max(times.step, self.link.frame_length * self.disturbed)
        fastest = bisect_left(_SPACINGS, step / _PER_SPACING)
        scores: dict[int, float] = {}

        def score(choice: int) -> float:
            if choice not in scores and fastest <= choice < len(_SPACINGS):
                grid, prior = self._grid(choice), -(((choice - _FIRST_GUESS) / _PRIOR_WIDTH) ** 2)
                fitted = smooth(grid, times, self.symbols.stop, values, weights, powers)
                scores[choice] = fitted.log_likelihood + prior
            return scores.get(choice, -math.inf)

        best = max(start, fastest)
        while step := max((0, -1, 1), key=lambda step: score(best + step)):
            while score(best + step) > score(best):
                best, step = best + step, 2 * step
        below, peak, above = score(best - 1), score(best), score(best + 1)
        curvature = 2 * peak - below - above
        between = (above - below) / (2 * curvature) if 0 < curvature < np.inf else 0.0
        return best, self._grid(best).spread * 2 ** (-between / _PER_OCTAVE)


def _principal_modes(
    snapshots: Samples, weights: Reals, expected: Reals | None
) -> tuple[Samples, Reals]:
    """The directions, strongest first, that hold more power than noise alone would show."""
    count, size = snapshots.shape
    total = weights.sum()
    columns, noise = snapshots.T * np.sqrt(weights / total), count / total
    if expected is not None and count < _ENOUGH_SNAPSHOTS:
        share = count / _ENOUGH_SNAPSHOTS
        borrowed = np.diag(np.sqrt((1 - share) * (expected + noise)))
        columns = np.hstack([math.sqrt(share) * columns, borrowed])
        count = _ENOUGH_SNAPSHOTS
    powers, vectors = strongest_directions(columns, _MOST_MODES)
    edge = noise * (1 + math.sqrt(size / count)) ** 2  # of noise's (Marchenko and Pastur, 1967)
    kept = max(powers.size - int(powers.searchsorted(edge)), 1)
    strongest = slice(None, -kept - 1, -1)
    return vectors[:, strongest].T, np.maximum(powers[strongest] - noise, _FAINTEST_MODE * noise)


def _persistent(values: Samples) -> np.ndarray:
    """Which columns are paths. Interference is new in every snapshot, and a path is not."""
    correlations = np.abs(np.sum(values[1:] * values[:-1].conj(), axis=0))
    correlations /= np.sum(np.abs(values) ** 2, axis=0) + 1e-30
    return correlations >= min(_PERSISTENT, correlations.max())


def _expected_errors(grid: Grid, powers: Reals, hop: int, noise: float) -> Reals:
    """The Wiener filter's error away from the ends: the integral of S D / (S + D), where the
    disturbance D is the snapshots' noise and the aliases of the spectrum S."""
    if grid.steps:
        return 1 / (1 / powers + grid.spacing / hop / noise)
    rate = 2 / (hop * grid.spread)  # of the snapshots, in sigmas like all frequencies here
    own, below, above = np.exp(np.add.outer([0, -rate, rate], _FREQUENCIES) ** 2 / -2)
    peaks = powers[:, None] / math.sqrt(2 * math.pi)
    spectra, disturbance = peaks * own, peaks * (below + above) + noise / rate
    return _STEP * (spectra * disturbance / (spectra + disturbance)).sum(axis=1)
