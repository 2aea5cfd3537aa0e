# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's receiver: LSSE, interpolation, and a fixed number of turbo passes."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..design.checks import check_choice, check_integer
from ..design.link import Link
from .framing import as_samples, erase_invalid
from .interpolation import INTERPOLATIONS
from .lsse import check_segment, estimate_lsse
from .results import ChannelEstimate, Decoded, check_estimate, estimated_snr_db
from .turbo import MOST_ITERATIONS, turbo_pass

_LEAST_NOISE = 1e-5  # of the signal: below it single precision no longer solves the equalizer


class PaperReceiver:
    """Decodes whitened samples. `iterations` follow the first pass, so 2 make 3 passes."""

    def __init__(self, link: Link, iterations: int = 2, interpolation: str = "linear") -> None:
        self.link = link
        self.iterations = check_integer("iterations", iterations, 0, MOST_ITERATIONS)
        self.interpolation = check_choice("interpolation", interpolation, INTERPOLATIONS)

    def decode(
        self, samples: ArrayLike, start: int = 0, *, channel: ChannelEstimate | None = None
    ) -> Decoded:
        """Decodes the superframe that begins at sample `start`, and has its closing pilot.

        `channel` replaces the LSSE estimate with your own, or with the truth.
        """
        link, start = self.link, check_integer("start", start, 0, 2**62)
        segment = check_segment(link, as_samples(samples)[start:]).copy()
        if channel is None:
            channel = ChannelEstimate.from_taps(
                link, *estimate_lsse(link, segment, self.interpolation)
            )
        check_estimate(channel, link, phases=1, whitened=True)
        own = slice(-channel.first, segment.size - channel.first)
        gains = np.ascontiguousarray(channel.gains[:, own], np.complex64)
        given = channel.noise if np.ndim(channel.noise) == 0 else np.asarray(channel.noise)[own]
        channel = replace(channel, gains=gains, noise=given, first=0)
        power = float(np.nan_to_num(channel.tap_powers().sum(), posinf=0))
        noise = np.fmax(channel.noise, max(_LEAST_NOISE * power, 1e-30))
        weights = np.full(segment.size, 1 / noise, np.float32)
        invalid = erase_invalid(segment)
        if invalid is not None:
            weights[invalid] = 0
        result = turbo_pass(link, segment[None], weights, channel, None)
        passes = [result.bits()]
        for _ in range(self.iterations):
            result = turbo_pass(link, segment[None], weights, channel, result.decoder_llrs)
            passes.append(result.bits())
        snr_db = estimated_snr_db(link, power, float(np.mean(noise)))
        return Decoded(passes, result.symbols, channel, snr_db, result.expected_errors())
