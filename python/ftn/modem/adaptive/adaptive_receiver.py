# SPDX-License-Identifier: GPL-3.0-or-later
"""The adaptive receiver: it prepares a superframe's samples, and hands them to the strategies."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...design.checks import check_integer, check_number
from ...design.link import Link
from ...design.parts import check_part
from ...design.types import Reals, Samples
from ..blas import one_blas_thread
from ..equalizers import make_equalizer
from ..equalizers.lmmse import lmmse
from ..estimators import ESTIMATORS, WhitenedEstimator
from ..framing import as_samples, cut, data_blocks, segment_length
from ..priors import ChannelPrior
from ..results import ChannelEstimate, Decoded, check_estimate
from ..turbo import DEFAULT_ITERATIONS, MOST_ITERATIONS
from .attempt import Accept, Attempt
from .delay_profile import LEAST_NOISE
from .dispersion import undispersed
from .estimator import Estimator
from .report import decoded_of, report, rescaled
from .robust import is_suitable
from .segment import Segment, cut_segment
from .strategies import Task, run_strategies


class _Given(NamedTuple):
    """A channel that the receiver's own estimator did not find."""

    channel: ChannelEstimate


def _listed(channels: list[ChannelEstimate], _: Link) -> list[ChannelEstimate]:
    return channels


class AdaptiveReceiver:
    """Learns path delays, Doppler spectrum and noise level, and refines them as it decodes.

    Args:
        iterations: The most turbo iterations after the first pass; it stops once converged.
        hold: For block fading (models 2 and 3): the channel is constant from the useful part of
            one pilot to that of the next.
        whitened: The input is the paper's whitened samples, not the output of front_end().
            Another estimator or equalizer always takes those.
        estimator: A built-in's name, or your own; likewise the equalizer.
        robust: Also learns interference, the radios' filters and a fast gain, where the samples
            show them. It needs the output of front_end(), and no `hold`.

    Attributes:
        phases: Input samples a symbol.
        reach: Paths are found up to this many symbols before or after the nominal timing.
        margin: Symbols that it reads before a superframe and after its closing pilot.
    """

    def __init__(
        self,
        link: Link,
        iterations: int = DEFAULT_ITERATIONS["adaptive"],
        hold: bool = False,
        whitened: bool = False,
        *,
        estimator: Any = "default",
        equalizer: Any = "lmmse",
        robust: bool = True,
    ) -> None:
        self.link = link
        self.iterations = check_integer("iterations", iterations, 0, MOST_ITERATIONS)
        self._equalizer, self._other_estimator = make_equalizer(equalizer, link), None
        if check_part("estimator", estimator, ESTIMATORS) != "default":
            self._other_estimator = WhitenedEstimator(estimator, "hold" if hold else "linear")
        has_parts = self._other_estimator is not None or self._equalizer is not lmmse
        self.whitened = bool(whitened) or has_parts
        self._estimator = Estimator(link, self.whitened, bool(hold))
        self.robust = bool(robust) and not (self.whitened or hold) and is_suitable(link)
        model = self._estimator.model
        self.phases, self.reach, self.margin = model.phases, model.reach, model.margin
        self._last_prior = ChannelPrior()  # of decode() alone

    def decode(
        self,
        samples: ArrayLike,
        start: int = 0,
        *,
        excess_noise: ArrayLike | None = None,
        channel: ChannelEstimate | None = None,
        accept: Accept | None = None,
    ) -> Decoded:
        """Decodes the superframe whose first pilot symbol is symbol `start` of the samples.

        Samples that are absent, NaN, infinite or exactly zero count as erased. Each call
        begins with what the last one learned of the channel.

        Args:
            excess_noise: Each sample's noise variance beyond the usual, where it is known.
            channel: Replaces the receiver's estimate with your own, or with the truth.
            accept: Tells whether data bits are right, by a CRC for instance; it ends the passes.
        """
        decoded = self.decode_from(
            self._last_prior,
            samples,
            start,
            excess_noise=excess_noise,
            channel=channel,
            accept=accept,
        )
        self._last_prior = decoded.next_prior
        return decoded

    def decode_from(
        self,
        prior: ChannelPrior | None,
        samples: ArrayLike,
        start: int = 0,
        *,
        excess_noise: ArrayLike | None = None,
        channel: ChannelEstimate | None = None,
        accept: Accept | None = None,
        harq: Reals | None = None,
        work_limit: float | None = None,
    ) -> Decoded:
        """As decode(), but the result depends on the arguments alone, so that threads may share
        a receiver whose parts are built in.

        Args:
            prior: An earlier superframe's Decoded.next_prior, or None.
            harq: The HARQ buffer of this codeword, from harq_combine().
            work_limit: Leaves out the passes beyond so much work, for a caller who cannot wait. A
                pass counts 1 for each symbol, and 1/6 for each bit that it decodes. Two passes are
                always made, and so are the robust ones if the last two superframes needed them.
        """
        start, prior = check_integer("start", start, -(2**62), 2**62), self._checked(prior)
        received = cut_segment(samples, excess_noise, self.phases, start, self._estimator.symbols)
        # If most of it is erased, the gaps are what went wrong, and nothing else need be sought.
        robust = self.robust and 2 * np.count_nonzero(received.excess < 1) > received.excess.size
        removed = prior.dispersion if robust and channel is None else None
        segment, may_retry = (
            undispersed(self.link, removed, received),
            removed and work_limit is None,
        )
        limit = math.inf if work_limit is None else check_number("work_limit", work_limit, 0, 1e18)
        settings = harq, accept, self.iterations + 1, limit, robust
        task = Task(self._estimator, self._equalizer, segment, prior, *settings)
        with one_blas_thread():
            if channel is not None:
                attempt = task.iterate(self._given(channel, segment), None)
            elif self._other_estimator:
                whitened = cut(as_samples(samples), start, segment_length(self.link))
                attempt = self._iterate_with(self._other_estimator, whitened, task)
            else:
                decoded = report(task, *run_strategies(task))
                if decoded.next_prior.confirmed or not (accept and may_retry):
                    return decoded
                # A gain that changes quickly after the filters, as an AGC's does, is smeared by
                # undoing them. So the samples are also tried as they came.
                again = replace(task, segment=received, prior=ChannelPrior())
                first, chosen = run_strategies(again)
                return report(again, first, chosen) if chosen.succeeded else decoded
        decoded = decoded_of(self.link, attempt, attempt.model.channel, segment.scale)
        channels = [rescaled(each.channel, segment.scale) for each in attempt.models]
        return replace(decoded, next_prior=prior, _estimates=partial(_listed, channels))

    def _checked(self, prior: object) -> ChannelPrior:
        if not isinstance(prior := ChannelPrior() if prior is None else prior, ChannelPrior):
            raise ValueError(f"prior must be a next_prior or None, not {type(prior).__name__}")
        if prior.profile and prior.profile.scatter.shape != self._estimator.model.noise.shape:
            raise ValueError("the prior is of another link: pass prior.of_radios()")
        return prior

    def _iterate_with(
        self, estimator: WhitenedEstimator, whitened: Samples, task: Task
    ) -> Attempt[_Given]:
        link, segment = self.link, task.segment

        def refine(_: _Given, means: Samples, variances: Reals) -> _Given:
            soft = data_blocks(link, means, -segment.first).ravel()
            return self._given(estimator.refine(link, whitened, soft, variances), segment)

        first = self._given(estimator.estimate(link, whitened), segment)
        return task.iterate(first, refine if estimator.refines else None)

    def _given(self, channel: ChannelEstimate, segment: Segment) -> _Given:
        """In the segment's units."""
        check_estimate(channel, self.link, self.phases, self.whitened)
        gains = cut(channel.gains, segment.first - channel.first, segment.excess.size)
        noise = float(np.mean(channel.noise)) / segment.scale**2
        if not (
            np.isfinite(noise) and np.isfinite(gains).all() and np.isfinite(channel.basis).all()
        ):
            raise ValueError("the channel estimate must be finite")
        noise = max(noise, LEAST_NOISE)
        basis = (channel.basis / segment.scale).astype(np.complex64)
        return _Given(
            ChannelEstimate(gains.astype(np.complex64), basis, noise, channel.delay, segment.first)
        )
