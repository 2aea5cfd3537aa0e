# SPDX-License-Identifier: GPL-3.0-or-later
"""One pass of the adaptive receiver, given a channel estimate."""

from dataclasses import replace

import numpy as np

from ...design.link import Link
from ...design.types import Reals, Samples
from ..equalizers import Equalizer, aligned
from ..equalizers.lmmse import lmmse
from ..results import ChannelEstimate
from ..turbo import TurboPass, turbo_pass
from .response import equalized_taps, local_power, received
from .segment import Segment

# Chosen by measurement near each mode's threshold on the poor channel; none is critical.
TAIL_TO_NOISE = 0.025
# Of the signal at that moment. Told of less noise, EP commits early to wrong symbols in the null
# band, and the decoder cannot talk it out of them: an error floor that rises with the SNR.
_NOISE_FLOOR = 5e-3
TAIL_WEIGHT = 4  # the tails lie at the band's edge, where the equalizer amplifies them
_PRIOR_SCALE = 0.7  # EP feeds the decoder some of its own output, so it is overconfident
EP_DAMPING = 0.2


def noise_floor(link: Link) -> float:
    """The least noise that the equalizer is told of. Beyond 64 points, symbols lie too close."""
    return _NOISE_FLOOR * min(1, 64 / link.constellation.points.size)


def priors_from(link: Link, earlier: TurboPass) -> Reals:
    """For the next pass. A code may know better how far its LLRs can be trusted."""
    return earlier.decoder_llrs * (getattr(link.coder, "prior_scale", None) or _PRIOR_SCALE)


def equalize_and_decode(
    link: Link,
    segment: Segment,
    channel: ChannelEstimate,
    means: Samples,
    variance: float,
    earlier: TurboPass | None,
    equalizer: Equalizer,
) -> TurboPass:
    """The equalizer's work grows with the square of its taps, so it takes only the strong ones.

    The pulse's long tails are cancelled with the symbols' means, whose variance remains as noise.
    """
    noise, floor = float(channel.noise), noise_floor(link)
    window, tail = equalized_taps(channel, TAIL_TO_NOISE * max(noise, floor))
    tails = channel.basis.copy()
    tails[..., window.start - channel.delay : window.stop - channel.delay] = 0
    power = local_power(channel)
    noise_now = np.maximum(noise + power * (TAIL_WEIGHT * tail * variance), power * floor)
    samples = segment.samples - received(replace(channel, basis=tails), means)
    strong = replace(
        channel, basis=channel.taps(window), delay=window.start, noise=segment.excess + noise_now
    )
    if equalizer is not lmmse:
        whitened, strong = aligned(link, samples[0, -segment.first :], strong)
        priors = earlier.decoder_llrs if earlier else None
        return turbo_pass(link, equalizer(link, whitened, strong, priors), earlier)
    equalized = lmmse(
        link,
        samples,
        strong,
        priors_from(link, earlier) if earlier else None,
        known=means,
        widely_linear=link.constellation.is_real,
        ep_steps=1 if earlier else (link.bits_per_symbol + 1) // 2,
        ep_damping=EP_DAMPING,
        earlier=(earlier.symbols, earlier.precisions) if earlier else None,
    )
    return turbo_pass(link, equalized, earlier)
