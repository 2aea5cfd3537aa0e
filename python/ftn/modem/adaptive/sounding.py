# SPDX-License-Identifier: GPL-3.0-or-later
"""What the pilots alone tell of the channel, for receivers that report nothing of it."""

from dataclasses import replace

from ...design.link import Link
from ...design.types import Samples
from ..blas import one_blas_thread
from ..priors import ChannelPrior
from ..results import Decoded, estimated_snr_db
from .estimator import Estimator
from .report import rescaled
from .segment import cut_segment


@one_blas_thread()
def with_sounding(decoded: Decoded, link: Link, samples: Samples, start: int) -> Decoded:
    """The samples are those of front_end(), and the superframe begins at symbol `start`."""
    estimator = Estimator(link, whitened=False, hold=False)
    segment = cut_segment(samples, None, estimator.model.phases, start, estimator.symbols)
    estimate, rate = estimator.from_pilots(segment, ChannelPrior()), link.symbol_rate
    powers = estimate.profile.powers
    return replace(
        decoded,
        channel=rescaled(estimate.channel, segment.scale),
        snr_db=estimated_snr_db(link, float(estimate.channel.tap_powers().sum()), estimate.noise),
        delays=estimator.model.delays / rate,
        delay_profile=powers / powers.sum(),
        doppler_spread=estimate.doppler.spread * rate,
        doppler_shift=estimate.doppler.shift * rate,
    )
