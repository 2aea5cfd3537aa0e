# SPDX-License-Identifier: GPL-3.0-or-later
"""Running totals of trials, and the confidence that they give."""

import math

import numpy as np

from .scenario import Tally

TAIL = 0.025  # each side of a 95% interval
GROUPS = 32  # trial n counts in group n mod 32, so that any number of trials can be paired


class Totals:
    """Errors come in clumps, so the independent unit is the trial, never the bit."""

    def __init__(self, passes: int) -> None:
        self.trials = self.superframes = self.bits = 0
        self.bad_trials = self.bad_superframes = 0  # with errors after the last pass
        self.errors = np.zeros(passes, np.int64)
        self.groups = np.zeros((2, GROUPS), np.int64)  # the last pass's errors, and bits
        self._largest = np.zeros(passes, np.int64)
        self._error_squares = np.zeros(passes)
        self._products = np.zeros(passes)
        self._bit_squares = 0.0
        self._bad_moments = np.zeros((2, 2))  # of each trial's bad superframes, and all of them
        self._mse_sum, self._mse_count = np.zeros(passes), 0

    def add(self, tally: Tally) -> None:
        bits, errors = int(tally.bits.sum()), tally.errors.sum(axis=0)
        self.groups[:, self.trials % GROUPS] += errors[-1], bits
        self.trials += 1
        self.superframes += len(tally.bits)
        self.bits += bits
        self.bad_trials += bool(errors[-1])
        counts = int(np.count_nonzero(tally.errors[:, -1])), len(tally.bits)
        self.bad_superframes += counts[0]
        self._bad_moments += np.outer(counts, counts)
        self.errors += errors
        np.maximum(self._largest, errors, out=self._largest)
        self._error_squares += errors**2
        self._products += errors * bits
        self._bit_squares += bits**2
        measured = tally.mse[np.isfinite(tally.mse).all(axis=1)]
        self._mse_sum += measured.sum(axis=0)
        self._mse_count += len(measured)

    @property
    def mse(self) -> list[float] | None:
        """For each pass."""
        return (self._mse_sum / self._mse_count).tolist() if self._mse_count else None

    def interval(self, index: int) -> tuple[float, float]:
        """95% limits of one pass's BER.

        Over n trials, the total of errors has variance n / (n - 1) sum of (errors - BER bits)^2,
        which is widened as Student's t asks, and is never less than the binomial one.

        The limits are quantiles of a gamma distribution with that mean and variance. The upper one
        allows for one more clump as large as the largest seen. With no errors at all, it is half
        the greatest share of failing trials that could have gone unseen.
        """
        from scipy.special import gammaincinv, ndtri, stdtrit  # slow to import

        errors, largest = int(self.errors[index]), int(self._largest[index])
        ber = errors / self.bits
        if errors == 0:
            return 0.0, (1 - TAIL ** (1 / self.trials)) / 2
        if self.trials == 1:
            return 0.0, max(ber, 0.5)
        scatter = (
            self._error_squares[index]
            - 2 * ber * self._products[index]
            + ber**2 * self._bit_squares
        )
        student = (stdtrit(self.trials - 1, TAIL) / ndtri(TAIL)) ** 2
        variance = max(scatter * self.trials / (self.trials - 1), errors * (1 - ber), 1) * student

        def quantile(mean: float, variance: float, level: float) -> float:
            return float(gammaincinv(mean**2 / variance, level) * variance / mean) / self.bits

        extra = largest - errors / self.trials
        high = quantile(errors + extra, variance + extra**2, 1 - TAIL)
        return quantile(errors, variance, TAIL), min(max(high, ber), 1.0)

    def superframe_interval(self) -> tuple[float, float]:
        """95% limits of the share of bad superframes: Clopper and Pearson's exact binomial ones.

        Superframes of one trial fail together, so they count as that number of independent ones
        which would give the variance between the trials: at least one a trial.
        """
        from scipy.special import betaincinv  # slow to import

        share, count = self.bad_superframes / self.superframes, float(self.trials)
        scatter = np.array([1, -share]) @ self._bad_moments @ np.array([1, -share])
        if scatter > 1e-9:
            variance = scatter * self.trials / (self.trials - 1) / self.superframes**2
            count = float(np.clip(share * (1 - share) / variance, self.trials, self.superframes))
        bad, good = share * count, (1 - share) * count
        low = float(betaincinv(bad, good + 1, TAIL)) if bad else 0.0
        return low, float(betaincinv(bad + 1, good, 1 - TAIL)) if good else 1.0


def crossing(levels_db: list[float], values: list[float], target: float) -> float:
    """Where a falling curve first passes the target, on a logarithmic scale; NaN if it does not."""
    for index in range(1, len(values)):
        above, below = values[index - 1 : index + 1]
        if above >= target > below > 0:
            share = math.log(above / target) / math.log(above / below)
            return levels_db[index - 1] + share * (levels_db[index] - levels_db[index - 1])
    return math.nan
