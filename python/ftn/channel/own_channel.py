# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels: f(sample_rate, seed) makes one for a stream, to which the caller adds the noise.

It returns a function from each piece of the stream to as many samples. Or it returns an object
with Watterson's process(samples, last), which may hold samples back until `last`. One that also
has Watterson's `delays` and process_with_gains(samples, last) allows MSE and perfect CSI.
"""

import numpy as np

from .. import _kernels
from ..design.parts import Part
from ..design.types import Reals, Samples
from .profiles import Path, path_table


class GuardedChannel:
    """A user's channel, with all that it returns checked, then the noise that Watterson adds."""

    def __init__(self, part: Part, sample_rate: float, noise_variance: float, seed: int) -> None:
        self._part, self._channel = part, part(sample_rate, seed)
        self._noise = _kernels.Watterson(path_table([Path()], 1), noise_variance, seed, 0, 0)
        self._held = 0
        self.delays: Reals | None = None
        if not (callable(self._channel) or hasattr(self._channel, "process")):
            raise part.error(
                "must return a function of the samples, or an object with process(samples, last), "
                f"not {type(self._channel).__name__}"
            )
        with part.blamed():
            if hasattr(self._channel, "process_with_gains") and self._channel.delays is not None:
                self.delays = part.checked("delays", self._channel.delays, (None,), np.float64)

    def process(self, samples: Samples, last: bool, with_gains: bool) -> tuple[Samples, Samples]:
        """The gains have no columns if the channel does not report them."""
        part, channel, gains = self._part, self._channel, None
        self._held += samples.size
        count = self._held
        with part.blamed():
            if not hasattr(channel, "process"):
                out = channel(samples.copy()) if samples.size else samples
            else:
                if with_gains and self.delays is not None:
                    out, gains = channel.process_with_gains(samples.copy(), last)
                else:
                    out = channel.process(samples.copy(), last)
                count = count if last else min(count, np.size(out))
        self._held -= count
        out = part.checked("samples", out, (count,), np.complex64)
        noisy = self._noise.process(out, True, False)[0]
        if gains is None or self.delays is None:
            return noisy, np.zeros((count, 0), np.complex64)
        return noisy, part.checked("gains", gains, (count, self.delays.size), np.complex64)
