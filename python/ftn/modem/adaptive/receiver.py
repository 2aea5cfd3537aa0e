# SPDX-License-Identifier: GPL-3.0-or-later
"""The adaptive receiver's turbo loop."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...design.checks import check_integer
from ...design.link import Link
from ...design.parts import check_part
from ...design.types import Bits, Reals, Samples
from ..blas import one_blas_thread
from ..coding import soft_symbols
from ..equalizers import make_equalizer
from ..equalizers.lmmse import lmmse
from ..estimators import ESTIMATORS, WhitenedEstimator
from ..framing import as_samples, cut, data_blocks, pilots_alone, segment_length
from ..results import ChannelEstimate, Decoded, check_estimate, estimated_snr_db
from ..turbo import DEFAULT_ITERATIONS, MOST_ITERATIONS
from .delay_profile import LEAST_NOISE
from .equalization import equalize_and_decode
from .estimator import Estimator
from .segment import Segment, cut_segment

_CONVERGED = 0.02  # expected wrong bits in a superframe, or in each 2^15 symbols of a longer one
_PATIENCE = 3  # passes without progress


class _Best(NamedTuple):
    """The pass with the fewest expected errors so far."""

    bits: Bits
    expected_errors: float
    symbols: Samples
    channel: ChannelEstimate
    llrs: Reals


class AdaptiveReceiver:
    """Learns path delays, Doppler spectrum and noise level, and refines them as it decodes.

    Args:
        iterations: The most turbo iterations after the first pass; it stops once converged.
        hold: For block fading (models 2 and 3): the channel is constant from the useful part of
            one pilot to that of the next.
        whitened: The input is the paper's whitened samples, not the output of front_end().
            None is False, unless another estimator or equalizer needs them.
        estimator: A built-in's name, or your own; likewise the equalizer.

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
        whitened: bool | None = None,
        *,
        estimator: Any = "default",
        equalizer: Any = "lmmse",
    ) -> None:
        self.link = link
        self.iterations = check_integer("iterations", iterations, 0, MOST_ITERATIONS)
        self._equalizer, self._other_estimator = make_equalizer(equalizer, link), None
        if check_part("estimator", estimator, ESTIMATORS) != "default":
            self._other_estimator = WhitenedEstimator(estimator, "hold" if hold else "linear")
        has_parts = self._other_estimator is not None or self._equalizer is not lmmse
        if has_parts and whitened is not None and not whitened:
            raise ValueError("another estimator or equalizer needs whitened samples")
        self.whitened = bool(whitened) or has_parts
        self._estimator = Estimator(link, self.whitened, bool(hold))
        self.phases = self._estimator.model.phases
        self.reach = self._estimator.model.reach
        self.margin = -self._estimator.symbols.start

    def decode(
        self,
        samples: ArrayLike,
        start: int = 0,
        *,
        excess_noise: ArrayLike | None = None,
        channel: ChannelEstimate | None = None,
        accept: Callable[[Bits], bool] | None = None,
    ) -> Decoded:
        """Decodes the superframe whose first pilot symbol is symbol `start` of the samples.

        Samples that are absent, NaN, infinite or exactly zero count as erased.

        Args:
            excess_noise: Each sample's noise variance beyond the usual, where it is known.
            channel: Replaces the receiver's estimate with your own, or with the truth.
            accept: Tells whether data bits are right, by a CRC for instance; it ends the passes.
        """
        start = check_integer("start", start, -(2**62), 2**62)
        segment = cut_segment(samples, excess_noise, self.phases, start, self._estimator.symbols)
        with one_blas_thread():
            if channel is None and self._other_estimator:
                whitened = cut(as_samples(samples), start, segment_length(self.link))
                return self._iterate_with(self._other_estimator, whitened, segment, accept)
            if channel is None:
                return self._iterate(segment, self._estimator.from_pilots(segment), accept, True)
            return self._iterate(segment, self._rescale(channel, segment), accept, False)

    def _iterate_with(
        self,
        estimator: WhitenedEstimator,
        whitened: Samples,
        segment: Segment,
        accept: Callable[[Bits], bool] | None,
    ) -> Decoded:
        def refine(posteriors: Reals) -> ChannelEstimate:
            return self._rescale(estimator.refine(self.link, whitened, posteriors), segment)

        channel = self._rescale(estimator.estimate(self.link, whitened), segment)
        return self._iterate(segment, channel, accept, False, refine if estimator.refines else None)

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

    def _iterate(
        self,
        segment: Segment,
        channel: ChannelEstimate,
        accept: Callable[[Bits], bool] | None,
        estimating: bool,
        refine: Callable[[Reals], ChannelEstimate] | None = None,
    ) -> Decoded:
        link = self.link
        means = pilots_alone(link, segment.first, segment.excess.size).copy()
        variance, result, best = 1.0, None, None
        converged = _CONVERGED * max(1, link.superframe_length / 2**15)
        passes: list[Bits] = []
        doubts: list[float] = []  # the least expected errors so far, after each pass
        for _ in range(self.iterations + 1):
            if result is not None:
                posteriors = result.equalizer_llrs + result.decoder_llrs
                soft, variances = soft_symbols(link, posteriors)
                data_blocks(link, means, -segment.first)[:] = soft.reshape(link.frames, -1)
                variance = float(variances.mean())
                if estimating:
                    channel = self._estimator.from_symbols(segment, channel, means, variance)
                elif refine:
                    channel = refine(posteriors)
            result = equalize_and_decode(
                link, segment, channel, means, variance, result, self._equalizer
            )
            bits, expected = result.bits(), result.expected_errors()
            sure = expected < converged if result.converged is None else result.converged
            done = accept(bits) if accept else sure
            unchanged = best is not None and np.array_equal(bits, best.bits)
            settled = unchanged and expected >= doubts[-1] / 2
            if best is None or done or expected < best.expected_errors:
                noise = self._estimator.noise if estimating else float(channel.noise)
                used = replace(channel, noise=noise)
                best = _Best(bits, expected, result.symbols, used, result.equalizer_llrs)
            passes.append(best.bits)
            doubts.append(best.expected_errors)
            stalled = len(doubts) > _PATIENCE and doubts[-1] > 0.95 * doubts[-1 - _PATIENCE]
            if done or settled or stalled:
                break
        assert best is not None
        return self._report(best, passes, segment.scale, estimating)

    def _report(self, best: _Best, passes: list[Bits], scale: float, estimating: bool) -> Decoded:
        channel, noise = best.channel, float(best.channel.noise)
        decoded = Decoded(
            passes,
            best.symbols,
            replace(channel, basis=channel.basis * scale, noise=noise * scale**2),
            estimated_snr_db(self.link, float(channel.tap_powers().sum()), noise),
            best.expected_errors,
            llrs=best.llrs,
        )
        if not estimating:
            return decoded
        estimator, rate = self._estimator, self.link.symbol_rate
        return replace(
            decoded,
            delays=estimator.model.delays / rate,
            delay_profile=estimator.profile.powers / estimator.profile.powers.sum(),
            doppler_spread=estimator.tracker.spread * rate,
            doppler_shift=estimator.tracker.shift * rate,
        )
