# SPDX-License-Identifier: GPL-3.0-or-later
"""The time-varying soft-in soft-out LMMSE equalizer; lib/dsp/equalizer.h has its equations."""

from typing import Any

import numpy as np

from ... import _kernels
from ...design.constellations import CONSTELLATIONS
from ...design.link import Link
from ...design.types import Reals, Samples
from ..framing import pilots_alone
from ..results import ChannelEstimate, Equalized


def lmmse(
    link: Link, samples: Samples, channel: ChannelEstimate, priors: Reals | None, **options: Any
) -> Equalized:
    """An Equalizer. It also takes samples as (phases, symbols), and the kernel's options."""
    constellation, length = CONSTELLATIONS[link.modulation], samples.shape[-1]
    if "known" not in options:
        options["known"] = pilots_alone(link, channel.first, length)
    return Equalized(
        *_kernels.equalize(
            samples=np.atleast_2d(samples),
            weights=np.full(length, 1 / channel.noise, np.float32),
            gains=channel.gains,
            basis=channel.basis,
            delay=channel.delay,
            first_data=link.pilot_length - channel.first,
            frames=link.frames,
            frame_length=link.frame_length,
            data_length=link.data_length,
            levels=constellation.levels,
            axes=constellation.axes,
            priors=priors,
            **options,
        )
    )
