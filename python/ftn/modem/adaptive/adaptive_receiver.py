# SPDX-License-Identifier: GPL-3.0-or-later
"""The adaptive receiver's turbo loop."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...design.checks import check_integer
from ...design.link import Link
from ...design.parts import check_part
from ...design.types import Reals, Samples
from ..blas import one_blas_thread
from ..coding import soft_symbols
from ..equalizers import make_equalizer
from ..equalizers.lmmse import lmmse
from ..estimators import ESTIMATORS, WhitenedEstimator
from ..framing import as_samples, cut, data_blocks, pilots_alone, segment_length
from ..priors import ChannelPrior
from ..results import (
    ChannelEstimate,
    Conditions,
    Decoded,
    Learned,
    check_estimate,
    estimated_snr_db,
)
from ..turbo import DEFAULT_ITERATIONS, MOST_ITERATIONS, SoftDecoder, TurboPass
from .attempt import Accept, Attempt, Passes
from .delay_profile import LEAST_NOISE
from .equalization import NEARLY_SURE, equalize
from .estimator import Estimator
from .misfit import (
    HARMLESS,
    Residual,
    has_odd_pilots,
    has_patches,
    is_mostly_heard,
    scatter_of_noise,
)
from .pilot_model import pilot_model
from .robust import RobustPasses, is_suitable
from .segment import Segment, cut_segment

_HASTY_PASSES, _CAREFUL_PASSES = 2, 5  # at most so many first, and only if so many may follow

# A better estimate, from the last one, the bits' posteriors, and the symbols' means and variance.
Refine = Callable[[ChannelEstimate, Reals, Samples, float], ChannelEstimate]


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
        self._hold, model = bool(hold), pilot_model(link, self.whitened, bool(hold))
        self.robust = bool(robust) and not (self.whitened or hold) and is_suitable(link)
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
    ) -> Decoded:
        """As decode(), but the result depends on the arguments alone, so that threads may share
        a receiver whose parts are built in.

        Args:
            prior: An earlier superframe's Decoded.next_prior, or None.
            harq: The HARQ buffer of this codeword, from harq_combine().
        """
        start, prior = check_integer("start", start, -(2**62), 2**62), prior or ChannelPrior()
        symbols = range(-self.margin, segment_length(self.link) + self.margin)
        segment = cut_segment(samples, excess_noise, self.phases, start, symbols)
        with one_blas_thread():
            if channel is None and self._other_estimator:
                whitened = cut(as_samples(samples), start, segment_length(self.link))
                return self._iterate_with(self._other_estimator, whitened, segment, accept, harq)
            if channel is not None:
                given = self._decode_given(segment, self._rescale(channel, segment), accept, harq)
                return replace(given, next_prior=prior)
            decoded = self._learn_and_decode(segment, accept, harq, prior, self.robust)
            if accept and not (prior.confirmed or decoded.next_prior.confirmed):
                # What spoilt the superframe before may have misled the receiver about the channel.
                again = self._learn_and_decode(segment, accept, harq, ChannelPrior(), False)
                return again if again.next_prior.confirmed else decoded
            return decoded

    def _iterate_with(
        self,
        estimator: WhitenedEstimator,
        whitened: Samples,
        segment: Segment,
        accept: Accept | None,
        harq: Reals | None,
    ) -> Decoded:
        def refine(channel: ChannelEstimate, posteriors: Reals, *_: object) -> ChannelEstimate:
            return self._rescale(estimator.refine(self.link, whitened, posteriors), segment)

        channel = self._rescale(estimator.estimate(self.link, whitened), segment)
        return self._decode_given(
            segment, channel, accept, harq, refine if estimator.refines else None
        )

    def _rescale(self, channel: ChannelEstimate, segment: Segment) -> ChannelEstimate:
        check_estimate(channel, self.link, self.phases, self.whitened)
        gains = cut(channel.gains, segment.first - channel.first, segment.excess.size)
        noise = float(np.mean(channel.noise)) / segment.scale**2
        if not (
            np.isfinite(noise) and np.isfinite(gains).all() and np.isfinite(channel.basis).all()
        ):
            raise ValueError("the channel estimate must be finite")
        noise = max(noise, LEAST_NOISE)
        basis = (channel.basis / segment.scale).astype(np.complex64)
        return ChannelEstimate(
            gains.astype(np.complex64), basis, noise, channel.delay, segment.first
        )

    def _decode_given(
        self,
        segment: Segment,
        channel: ChannelEstimate,
        accept: Accept | None,
        harq: Reals | None,
        refine: Refine | None = None,
    ) -> Decoded:
        attempt = self._attempt(self._plain_passes(segment, channel, refine, harq), accept).run()
        return self._report(attempt, attempt.channel, segment)

    def _learn_and_decode(
        self,
        segment: Segment,
        accept: Accept | None,
        harq: Reals | None,
        prior: ChannelPrior,
        robust_too: bool,
    ) -> Decoded:
        """The plain passes come first, and the robust ones only if the samples call for them."""
        estimator = Estimator(self.link, self.whitened, self._hold, prior)

        def refine(
            channel: ChannelEstimate, _: Reals, means: Samples, variance: float
        ) -> ChannelEstimate:
            return estimator.from_symbols(segment, channel, means, variance)

        channel = estimator.from_pilots(segment)
        plain = self._attempt(self._plain_passes(segment, channel, refine, harq), accept)
        robust_too = robust_too and is_mostly_heard(segment)
        odd = robust_too and has_odd_pilots(estimator, channel)

        def with_prior(decoded: Decoded, attempt: Attempt) -> Decoded:
            learned = ChannelPrior(estimator.profile, estimator.tracker.spectrum, attempt.succeeded)
            return replace(decoded, next_prior=learned)

        plain.run(1 if odd else None)
        if robust_too and not plain.succeeded and (odd or self._misfits(estimator, segment, plain)):
            robust = RobustPasses(self.link, segment)
            second = self._attempt(
                robust.passes(SoftDecoder(self.link, harq)), accept, rash_start=True
            ).run()
            if second.succeeded or not self._beats(estimator, segment, plain.run(), second):
                return with_prior(self._report_robust(second, robust, segment), second)
        residual = self._residual(estimator, segment, plain) if robust_too else None
        unexplained = residual.unexplained if residual else 0.0
        all_noise = float(plain.channel.noise) + unexplained
        worth_measuring = plain.succeeded and all_noise > HARMLESS
        evident = unexplained > scatter_of_noise(self.link) * float(plain.channel.noise)
        if residual and worth_measuring and (odd or evident or not residual.is_white()):
            robust = RobustPasses(self.link, segment)
            robust.measure(plain.best)
            return with_prior(self._report_robust(plain, robust, segment), plain)
        channel = replace(plain.channel, noise=estimator.noise + unexplained)
        decoded = self._report(plain, channel, segment, estimator.from_symbols)
        return with_prior(self._with_findings(decoded, estimator, segment, all_noise), plain)

    def _residual(self, estimator: Estimator, segment: Segment, plain: Attempt) -> Residual:
        means, _ = _soft_symbols(self.link, segment, plain.best)
        return Residual(estimator, segment, plain.channel, means)

    def _misfits(self, estimator: Estimator, segment: Segment, plain: Attempt) -> bool:
        means, _ = _soft_symbols(self.link, segment, plain.best)
        unexplained = Residual(estimator, segment, plain.channel, means).unexplained
        return unexplained > 0 or has_patches(self.link, segment, plain.channel, means)

    def _beats(
        self, estimator: Estimator, segment: Segment, plain: Attempt, failed: Attempt
    ) -> bool:
        """Passes whose model is wrong expect too few errors, and are not believed."""
        fewer = plain.expected_errors < failed.expected_errors
        believed = float(plain.channel.noise) < 2 * estimator.noise
        return plain.succeeded or (
            fewer and believed and not self._misfits(estimator, segment, plain)
        )

    def _attempt(self, passes: Passes, accept: Accept | None, rash_start: bool = False) -> Attempt:
        return Attempt(self.link, passes, self.iterations + 1, accept, rash_start)

    def _plain_passes(
        self, segment: Segment, channel: ChannelEstimate, refine: Refine | None, harq: Reals | None
    ) -> Passes:
        means, variance = pilots_alone(self.link, segment.first, segment.excess.size), 1.0
        decoder, result = SoftDecoder(self.link, harq), None
        for index in count():
            hasty = index < min(_HASTY_PASSES, self.iterations + 1 - _CAREFUL_PASSES)
            result = decoder(
                equalize(
                    self.link, segment, channel, means, variance, result, self._equalizer, hasty
                )
            )
            yield result, channel
            means, variance = _soft_symbols(self.link, segment, result)
            # The last few doubts of a hasty first pass seldom need a better estimate of ours.
            is_enough = hasty and index == 0 and variance < NEARLY_SURE
            if refine and (self._other_estimator or not is_enough):
                channel = refine(
                    channel, result.equalizer_llrs + result.decoder_llrs, means, variance
                )

    def _report(
        self, attempt: Attempt, channel: ChannelEstimate, segment: Segment, refine: Any = None
    ) -> Decoded:
        noise, scale = float(channel.noise), segment.scale
        estimates = partial(_estimates, attempt.channels, refine, attempt.best, self.link, segment)
        return Decoded(
            attempt.passes,
            attempt.best.symbols,
            replace(channel, basis=channel.basis * scale, noise=noise * scale**2),
            estimated_snr_db(self.link, float(channel.tap_powers().sum()), noise),
            attempt.expected_errors,
            llrs=attempt.best.equalizer_llrs,
            _estimates=estimates if refine else None,
        )

    def _report_robust(self, attempt: Attempt, robust: RobustPasses, segment: Segment) -> Decoded:
        channel = robust.channel()
        decoded = replace(
            self._report(attempt, channel, segment),
            snr_db=estimated_snr_db(self.link, *robust.signal_to_noise()),
        )
        noise = float(channel.noise)
        return self._with_findings(decoded, robust.estimator, segment, noise, robust.learned())

    def _with_findings(
        self,
        decoded: Decoded,
        estimator: Estimator,
        segment: Segment,
        noise: float,
        learned: Learned | None = None,
    ) -> Decoded:
        rate, scale = self.link.symbol_rate, segment.scale
        return replace(
            decoded,
            delays=estimator.model.delays / rate,
            delay_profile=estimator.profile.powers / estimator.profile.powers.sum(),
            doppler_spread=estimator.tracker.spread * rate,
            doppler_shift=estimator.tracker.shift * rate,
            _conditions=Conditions(segment.samples, scale, noise * scale**2, learned),
        )


def _soft_symbols(link: Link, segment: Segment, result: TurboPass) -> tuple[Samples, float]:
    """Every symbol's mean, and the data's mean variance."""
    means = pilots_alone(link, segment.first, segment.excess.size).copy()
    soft, variances = soft_symbols(link, result.equalizer_llrs + result.decoder_llrs)
    data_blocks(link, means, -segment.first)[:] = soft.reshape(link.frames, -1)
    return means, float(variances.mean())


def _estimates(
    used: list[ChannelEstimate], refine: Any, best: TurboPass, link: Link, segment: Segment
) -> list[ChannelEstimate]:
    last = refine(segment, used[-1], *_soft_symbols(link, segment, best))
    return [replace(each, basis=each.basis * segment.scale) for each in (*used, last)]
