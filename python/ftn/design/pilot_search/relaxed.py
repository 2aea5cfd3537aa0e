# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's relaxation: minimise J over symbols in [-1, 1] by an interior point, then round."""

import warnings
from collections.abc import Iterator

import numpy as np

from ...progress import Report
from ..pilots import pilot_response
from ..sequences import random_words
from ..types import Bits, Reals
from .problem import Problem

_MOST_STEPS = 300


def relaxed_search(problem: Problem, starts: int, seed: int, report: Report) -> Bits:
    """The best of `starts` rounded solutions."""
    found = []
    for bits in rounded_solutions(problem, starts, seed):
        found.append(bits)
        report(len(found) / starts, "")
    best = problem.best(found)
    if np.isinf(problem.noise_gain(best)):
        raise ValueError("no rounded solution can tell the taps apart: use more starts")
    return best


def rounded_solutions(problem: Problem, starts: int, seed: int) -> Iterator[Bits]:
    """One from each uniformly random start, with its first bit 0."""
    from scipy.optimize import Bounds, minimize  # slow to import

    # TV is linear in the pilot: this is its derivative by each symbol.
    slopes = np.array(
        [pilot_response(s, problem.isi, problem.taps) for s in np.eye(problem.length)]
    )
    for start in range(starts):
        uniform = random_words(seed, problem.length, start * problem.length) / 2.0**64
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # a quasi-Newton step that changed nothing
            solution = minimize(
                log_noise_gain,
                0.999 * (2 * uniform - 1),
                args=(slopes,),
                jac=True,
                method="trust-constr",
                bounds=Bounds(-np.ones(problem.length), np.ones(problem.length), True),
                options={"maxiter": _MOST_STEPS, "gtol": 1e-5, "barrier_tol": 1e-5},
            )
        bits = (solution.x < 0).astype(np.uint8)[:, None]
        yield bits ^ bits[0, 0]


def log_noise_gain(symbols: Reals, slopes: Reals) -> tuple[float, Reals]:
    """log J, which has J's minima and a gentler scale, and its gradient; dJ/dA = -2 A G^-2."""
    response = np.tensordot(symbols, slopes, 1)
    inverse = np.linalg.inv(response.T @ response + 1e-12 * np.eye(response.shape[1]))
    gain = np.trace(inverse)
    return float(np.log(gain)), np.tensordot(slopes, response @ inverse @ inverse, 2) * (-2 / gain)
