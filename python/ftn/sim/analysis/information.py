# SPDX-License-Identifier: GPL-3.0-or-later
"""The mutual information between bits and LLRs, and a probe that sees them inside a receiver."""

import copy
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ...design.checks import check_integer, check_seed
from ...design.codes import Decoding
from ...design.link import Link
from ...design.sequences import random_words
from ...design.types import Bits, Reals
from ..caveats import note_caveats
from ..scenario import Scenario
from ..sweeps import checked_scenarios
from ..trials.trial import run_trial

# Makes the priors for each of the passes after the first, from the bits' signs.
Genie = Callable[[Reals, np.random.Generator], Sequence[Reals]]

_STEPS_PER_LLR, _LARGEST_LLR = 64, 64  # of the histogram
_LARGEST_SCALE = 8  # of the LLRs, in the search for the best: no equalizer is further out
_MOST_SUPERFRAMES = 10_000


def information(llrs: Reals, bits: Bits) -> float:
    """The bits' mean of 1 - log2(1 + exp(-s x L)), with x = +-1, at the best scale s.

    It is the mutual information if the LLRs are right but for their scale, and otherwise less.
    """
    from scipy.optimize import minimize_scalar  # slow to import

    agreement = np.clip(np.where(bits, -llrs, llrs), -_LARGEST_LLR, _LARGEST_LLR)
    counts = np.bincount(((agreement + _LARGEST_LLR) * _STEPS_PER_LLR + 0.5).astype(int))
    seen = np.flatnonzero(counts)
    values, shares = seen / _STEPS_PER_LLR - _LARGEST_LLR, counts[seen] / llrs.size

    def equivocation(scale: float) -> float:
        return float(shares @ np.logaddexp(0, -scale * values) / np.log(2))

    best = minimize_scalar(
        equivocation, bounds=(0, _LARGEST_SCALE), method="bounded", options={"xatol": 1e-3}
    )
    return max(1 - float(best.fun), 0.0)


@cache
def _j_table() -> tuple[Reals, Reals]:
    """J(sigma) = 1 - E log2(1 + exp(-L)), for Gaussian L of deviation sigma and mean sigma^2 / 2.

    The mean is by Gauss-Hermite quadrature. At sigma = 12, J is within 1e-8 of 1.
    """
    sigma = np.linspace(0, 12, 1201)[:, None]
    nodes, weights = np.polynomial.hermite_e.hermegauss(100)
    equivocation = np.logaddexp(0, -(sigma**2 / 2 + sigma * nodes)) @ weights / weights.sum()
    return sigma[:, 0], 1 - equivocation / np.log(2)


def gaussian_priors(signs: Reals, levels: Reals, random: np.random.Generator) -> list[Reals]:
    """LLRs that hold each of some rising levels of information.

    Each is the last plus one more independent look at the bits, so that a receiver which remembers
    the earlier ones learns nothing from them.
    """
    sigmas, informations = _j_table()
    variances = np.interp(levels, informations, sigmas) ** 2
    priors = [np.zeros(signs.size, np.float32)]
    for step in np.diff(variances, prepend=0).astype(np.float32):
        noise = random.standard_normal(signs.size, np.float32)
        priors.append(priors[-1] + step / 2 * signs + np.sqrt(step) * noise)
    return priors[1:]


class Probe:
    """Stands in for a link's code, and keeps the LLRs that pass between it and the equalizer.

    Attributes:
        bits: The coded bits of the last trial.
        passes: For each pass, the equalizer's LLRs of them and the decoder's extrinsic ones.
    """

    def __init__(self, scenario: Scenario, genie: Genie | None = None, steps: int = 0) -> None:
        """With a genie, the bits are uncoded and it supplies the priors for `steps` passes."""
        self._code, self._genie = scenario.link.coder, genie
        if genie:
            self.data_bits = scenario.link.coded_bits
            self.sent = np.ones(self.data_bits, bool)
        link: Link = copy.copy(scenario.link)
        vars(link).update(coder=self, data_bits=self.data_bits)  # in place of the cached ones
        self._scenario = replace(scenario, link=link, iterations=steps or scenario.iterations)
        self.bits: Bits = np.zeros(0, np.uint8)
        self.passes: list[tuple[Reals, Reals]] = []
        self._attempts: dict[int, list[tuple[Reals, Reals]]] = {}
        self._answers: Sequence[Reals] = ()
        self._random = np.random.default_rng(0)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._code, name)

    def run(self, snr_db: float, seed: int) -> None:
        """Sends one superframe."""
        self._random = np.random.default_rng(seed)
        self._attempts = {}
        run_trial(self._scenario, snr_db, seed)
        # A receiver may start afresh by another method, and keeps the better outcome.
        self.passes, *others = self._attempts.values()
        if others:
            self.passes = max(self.passes, *others, key=lambda p: information(p[-1][0], self.bits))
        if self._genie:  # a receiver stops early only if its LLRs lead nowhere
            self.passes += self.passes[-1:] * (self._scenario.passes - len(self.passes))

    def encode(self, bits: Bits) -> Bits:
        codeword = bits if self._genie else self._code.encode(bits)
        self.bits = codeword[self.sent]
        if self._genie:
            self._answers = self._genie(1 - 2 * bits.astype(np.float32), self._random)
        return codeword

    def decode(self, llrs: Reals, memory: dict[str, Any]) -> Decoding:
        passes = self._attempts.setdefault(memory.setdefault("attempt", len(self._attempts)), [])
        if self._genie:
            answer = self._answers[min(len(passes), len(self._answers) - 1)]
            decoding: Decoding = answer, answer, False
        else:
            decoding = self._code.decode(llrs, memory.setdefault("code", {}))
        passes.append((llrs[self.sent], decoding[0][self.sent]))
        return decoding


def analysable(given: Scenario | Iterable[Scenario]) -> list[Scenario]:
    chosen = checked_scenarios(given)
    if any(each.level not in ("symbol", "waveform") for each in chosen):
        raise ValueError("an analysis needs level symbol or waveform, not air or stream")
    note_caveats(chosen)
    if any(each.is_own_scheme for each in chosen):
        raise ValueError("this analysis needs our transmitter and one of our receivers")
    return chosen


def trial_seeds(seed: int, superframes: int) -> list[int]:
    """Returns the seeds of a sweep's first trials, so that an analysis sees the same draws."""
    count = check_integer("superframes", superframes, 1, _MOST_SUPERFRAMES)
    return [int(word) for word in random_words(check_seed(seed), count)]
