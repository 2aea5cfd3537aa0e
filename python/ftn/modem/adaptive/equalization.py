# SPDX-License-Identifier: GPL-3.0-or-later
"""One pass of the adaptive receiver, given a channel estimate."""

from dataclasses import replace

import numpy as np

from ...design.link import Link
from ...design.types import Samples
from ..results import ChannelEstimate
from ..turbo import TurboPass, turbo_pass
from .response import equalized_taps, received
from .segment import Segment

# Chosen by measurement near each mode's threshold on the poor channel; none is critical.
_TAIL_TO_NOISE = 0.04
_LEAST_TAIL = 2e-4  # of the signal: above some 23 dB of SNR, longer windows gain nothing
_TAIL_WEIGHT = 4  # the tails lie at the band's edge, where the equalizer amplifies them
_PRIOR_SCALE = 0.65  # the max-log decoder is overconfident, and EP adds to that
_EP_DAMPING = 0.2
_FIRST_EP_STEPS = {"bpsk": 1, "qpsk": 1, "16qam": 2, "64qam": 3}


def equalize_and_decode(
    link: Link,
    segment: Segment,
    channel: ChannelEstimate,
    means: Samples,
    variance: float,
    earlier: TurboPass | None,
) -> TurboPass:
    """The equalizer's work grows with the square of its taps, so it takes only the strong ones.

    The pulse's long tails are cancelled with the symbols' means, whose variance remains as noise.
    """
    noise = float(channel.noise)
    window, tail = equalized_taps(channel, max(_TAIL_TO_NOISE * noise, _LEAST_TAIL))
    tails = channel.basis.copy()
    tails[..., window.start - channel.delay : window.stop - channel.delay] = 0
    return turbo_pass(
        link,
        segment.samples - received(replace(channel, basis=tails), means),
        1 / (segment.excess + np.float32(noise + _TAIL_WEIGHT * tail * variance)),
        replace(channel, basis=channel.taps(window), delay=window.start),
        earlier.decoder_llrs * _PRIOR_SCALE if earlier else None,
        known=means,
        widely_linear=link.modulation == "bpsk",
        ep_steps=1 if earlier else _FIRST_EP_STEPS[link.modulation],
        ep_damping=_EP_DAMPING,
        earlier=(earlier.symbols, earlier.precisions) if earlier else None,
    )
