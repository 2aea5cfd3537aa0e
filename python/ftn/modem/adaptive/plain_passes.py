# SPDX-License-Identifier: GPL-3.0-or-later
"""The plain turbo loop, which takes the channel for fading paths in white noise.

The equalizer uses expectation propagation (Minka, 2001), as Santos, Murillo-Fuentes, Arias-de-Reyna
and Olmos do in "Turbo EP-based equalization: a filter-type implementation" (2018).
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Protocol, TypeVar

import numpy as np

from ...design.link import Link
from ...design.types import Reals, Samples
from ..coding import precoded_moments, soft_symbols
from ..equalizers import Equalizer, aligned
from ..equalizers.lmmse import lmmse
from ..framing import data_blocks, pilots_alone
from ..results import ChannelEstimate, Equalized
from ..turbo import SoftDecoder, TurboPass
from .estimator import Estimate
from .response import equalized_taps, local_power, received
from .segment import Segment

# Chosen by measurement near each mode's threshold on the poor channel; none is critical.
TAIL_TO_NOISE = 0.025
# Of the signal at that moment. Told of less noise, EP commits early to wrong symbols in the null
# band, and the decoder cannot talk it out of them: an error floor that rises with the SNR.
_NOISE_FLOOR = 5e-3
TAIL_WEIGHT = 4  # the tails lie at the band's edge, where the equalizer amplifies them
_PRIOR_SCALE = 0.7  # EP feeds the decoder some of its own output, so it is overconfident
EP_DAMPING = 0.2  # the share of a symbol's old prior that a step keeps, against oscillation
_EASY_GAP = 10  # times the SNR of Shannon's limit: every code here then decodes, even in fading
_TAIL_HARM = 2  # times that of as much noise; TAIL_WEIGHT errs on the safe side
_NEARLY_SURE = 1e-3  # the symbols' mean variance: about one in 2000 is still in doubt
_LARGEST_TAIL = 0.02  # of the signal: more could be a whole path, and would blur the symbols shown
_HASTY_PASSES, _CAREFUL_PASSES = 2, 5  # at most so many first, and only if so many may follow


class HasChannel(Protocol):
    @property
    def channel(self) -> ChannelEstimate: ...


Model = TypeVar("Model", bound=HasChannel)
# A better estimate, from the last one and the symbols' means and variances.
Refine = Callable[[Model, Samples, Reals], Model]


def plain_passes(
    link: Link,
    segment: Segment,
    estimate: Model,
    refine: Refine[Model] | None,
    equalizer: Equalizer,
    decoder: SoftDecoder,
    count: int,
) -> Iterator[tuple[TurboPass, Model]]:
    """Each with the estimate behind it."""
    means, variance = pilots_alone(link, segment.first, segment.excess.size), 1.0
    result = None
    for index in range(count):
        if result:
            means, variances = symbol_means(link, segment, result)
            variance = float(variances.mean())
            # The last few errors of a hasty first pass seldom need a better estimate of our own.
            is_enough = index == 1 and count > _CAREFUL_PASSES and variance < _NEARLY_SURE
            if refine and not (is_enough and isinstance(estimate, Estimate)):
                estimate = refine(estimate, means, variances)
        hasty = index < min(_HASTY_PASSES, count - _CAREFUL_PASSES)
        result = decoder(
            _equalize(link, segment, estimate.channel, means, variance, result, equalizer, hasty)
        )
        yield result, estimate


def symbol_means(link: Link, segment: Segment, result: TurboPass) -> tuple[Samples, Reals]:
    """The posterior mean of each of the segment's symbols, and the variances of the data's."""
    means = pilots_alone(link, segment.first, segment.excess.size).copy()
    posteriors = result.equalizer_llrs + result.decoder_llrs
    soft, variances = precoded_moments(link, *soft_symbols(link, posteriors))
    data_blocks(link, means, -segment.first)[:] = soft.reshape(link.frames, -1)
    return means, variances


def noise_floor(link: Link) -> float:
    """The least noise that the equalizer is told of. Beyond 64 points, symbols lie too close."""
    return _NOISE_FLOOR * min(1, 64 / link.constellation.points.size)


def _affordable_tail(link: Link, signal: float, noise: float) -> float:
    """The energy that an early pass can leave out, and still be very likely to decode."""
    shannon_snr = 2 ** (link.bits_per_symbol * link.coder.rate) - 1
    spare_noise = signal / (_EASY_GAP * shannon_snr) - noise
    return min(spare_noise / _TAIL_HARM, _LARGEST_TAIL * signal)


def priors_from(link: Link, earlier: TurboPass) -> Reals:
    """For the next pass. A code may know better how far its LLRs can be trusted."""
    return earlier.decoder_llrs * (getattr(link.coder, "prior_scale", None) or _PRIOR_SCALE)


def _equalize(
    link: Link,
    segment: Segment,
    channel: ChannelEstimate,
    means: Samples,
    variance: float,
    earlier: TurboPass | None,
    equalizer: Equalizer,
    hasty: bool,
) -> Equalized:
    """The equalizer's work grows with the square of its taps, so it takes only the strong ones.

    The pulse's long tails are cancelled with the symbols' means, whose variance remains as noise.
    A `hasty` pass, which others may follow, leaves out as much as the code has noise to spare.
    """
    noise, floor = float(channel.noise), noise_floor(link)
    power = local_power(channel)
    spare = _affordable_tail(link, float(power.mean()), noise) if hasty else 0.0
    window, tail = equalized_taps(channel, max(TAIL_TO_NOISE * max(noise, floor), spare))
    tails = channel.basis.copy()
    tails[..., window.start - channel.delay : window.stop - channel.delay] = 0
    noise_now = np.maximum(noise + power * (TAIL_WEIGHT * tail * variance), power * floor)
    samples = segment.samples - received(replace(channel, basis=tails), means)
    strong = replace(
        channel, basis=channel.taps(window), delay=window.start, noise=segment.excess + noise_now
    )
    if equalizer is not lmmse:
        whitened, strong = aligned(link, samples[0, -segment.first :], strong)
        priors = earlier.decoder_llrs if earlier else None
        return equalizer(link, whitened, strong, priors)
    later_steps = 0 if hasty and variance < _NEARLY_SURE else 1
    return lmmse(
        link,
        samples,
        strong,
        priors_from(link, earlier) if earlier else None,
        known=means,
        widely_linear=link.constellation.is_real,
        ep_steps=later_steps if earlier else (link.bits_per_symbol + 1) // 2,
        ep_damping=EP_DAMPING,
        earlier=(earlier.symbols, earlier.precisions) if earlier else None,
    )
