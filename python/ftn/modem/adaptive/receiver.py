# SPDX-License-Identifier: GPL-3.0-or-later
"""The adaptive receiver's turbo loop."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...design.checks import check_integer
from ...design.link import Link
from ...design.types import Bits, Samples
from ..blas import one_blas_thread
from ..coding import soft_symbols
from ..framing import cut, data_blocks
from ..results import ChannelEstimate, Decoded, check_estimate, estimated_snr_db
from ..turbo import DEFAULT_ITERATIONS, MOST_ITERATIONS, pilots_alone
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


class AdaptiveReceiver:
    """Learns path delays, Doppler spectrum and noise level, and refines them as it decodes.

    Args:
        iterations: The most turbo iterations after the first pass; it stops once converged.
        hold: For block fading (models 2 and 3): the channel is constant from the useful part of
            one pilot to that of the next.
        whitened: The input is the paper's whitened samples, not the output of front_end().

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
    ) -> None:
        self.link = link
        self.iterations = check_integer("iterations", iterations, 0, MOST_ITERATIONS)
        self._whitened = bool(whitened)
        self._estimator = Estimator(link, self._whitened, bool(hold))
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
            if channel is None:
                return self._iterate(segment, self._estimator.from_pilots(segment), accept, True)
            return self._iterate(segment, self._rescale(channel, segment), accept, False)

    def _rescale(self, channel: ChannelEstimate, segment: Segment) -> ChannelEstimate:
        check_estimate(channel, self.link, self.phases, self._whitened)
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
    ) -> Decoded:
        link = self.link
        means = pilots_alone(link, segment.first, segment.excess.size).copy()
        variance, result, best = 1.0, None, None
        converged = _CONVERGED * max(1, link.superframe_length / 2**15)
        passes: list[Bits] = []
        doubts: list[float] = []  # the least expected errors so far, after each pass
        for _ in range(self.iterations + 1):
            if result is not None:
                soft, variances = soft_symbols(link, result.equalizer_llrs + result.decoder_llrs)
                data_blocks(link, means, -segment.first)[:] = soft.reshape(link.frames, -1)
                variance = float(variances.mean())
                if estimating:
                    channel = self._estimator.from_symbols(segment, channel, means, variance)
            result = equalize_and_decode(link, segment, channel, means, variance, result)
            bits, expected = result.bits(), result.expected_errors()
            done = accept(bits) if accept else expected < converged
            unchanged = best is not None and np.array_equal(bits, best.bits)
            settled = unchanged and expected >= doubts[-1] / 2
            if best is None or done or expected < best.expected_errors:
                noise = self._estimator.noise if estimating else float(channel.noise)
                best = _Best(bits, expected, result.symbols, replace(channel, noise=noise))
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
