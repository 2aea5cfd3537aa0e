# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's receiver: LSSE (14), interpolation (17), and a fixed number of turbo passes."""

from typing import Any

from numpy.typing import ArrayLike

from ..design.checks import check_choice, check_integer
from ..design.link import Link
from .coding import precoded_moments, soft_symbols
from .equalizers import aligned, make_equalizer, solvable
from .equalizers.lmmse import RepeatedLmmse, lmmse
from .estimators import WhitenedEstimator
from .framing import as_samples
from .interpolation import INTERPOLATIONS
from .lsse import check_segment
from .results import ChannelEstimate, Decoded, estimated_snr_db
from .turbo import MOST_ITERATIONS, SoftDecoder, TurboPass

_SURE = 1e-3  # expected wrong bits in a superframe


class PaperReceiver:
    """Decodes whitened samples. `iterations` follow the first pass, so 2 make 3 passes.

    The estimator and the equalizer are each a built-in's name, or your own.
    """

    whitened, phases, margin = True, 1, 0  # as AdaptiveReceiver's

    def __init__(
        self,
        link: Link,
        iterations: int = 2,
        interpolation: str = "linear",
        *,
        estimator: Any = "default",
        equalizer: Any = "lmmse",
    ) -> None:
        self.link = link
        self.iterations = check_integer("iterations", iterations, 0, MOST_ITERATIONS)
        self.interpolation = check_choice("interpolation", interpolation, INTERPOLATIONS)
        self._estimator = WhitenedEstimator(estimator, self.interpolation)
        self._equalizer = make_equalizer(equalizer, link)

    def decode(
        self,
        samples: ArrayLike,
        start: int = 0,
        *,
        channel: ChannelEstimate | None = None,
        until_sure: bool = False,
    ) -> Decoded:
        """Decodes the superframe that begins at sample `start`, and has its closing pilot.

        `channel` replaces the estimator's estimate with your own, or with the truth. With
        `until_sure` it leaves out the passes that are very unlikely to change a bit.
        """
        link, start = self.link, check_integer("start", start, 0, 2**62)
        whitened = check_segment(link, as_samples(samples)[start:])
        refining = channel is None and self._estimator.refines
        if channel is None:
            channel = self._estimator.estimate(link, whitened)
        is_repeated = self._equalizer is lmmse and self.iterations > 0 and not refining
        equalizer = RepeatedLmmse() if is_repeated else self._equalizer
        result: TurboPass | None = None
        decoder, passes = SoftDecoder(link), []
        for _ in range(self.iterations + 1):
            if result and refining:
                posteriors = result.equalizer_llrs + result.decoder_llrs
                soft = precoded_moments(link, *soft_symbols(link, posteriors))
                channel = self._estimator.refine(link, whitened, *soft)
            if not result or refining:
                segment, channel = aligned(link, whitened, channel)
                told, power, noise = solvable(segment, channel)
            priors = result.decoder_llrs if result else None
            result = decoder(equalizer(link, segment, told, priors))
            passes.append(result.bits())
            if result.converged or (until_sure and result.expected_errors() < _SURE):
                break
        assert result is not None
        snr_db, expected = estimated_snr_db(link, power, noise), result.expected_errors()
        return Decoded(
            passes, result.symbols, channel, snr_db, expected, llrs=result.equalizer_llrs
        )
