# SPDX-License-Identifier: GPL-3.0-or-later
"""What two radios that share no clock do to a signal."""

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from ..design.checks import check_number
from ..design.resampling import rate_change_plan
from ..design.types import Reals, Samples
from .framing import as_samples
from .phasors import rotors
from .waveform import resampler

_CLOCK_TRANSITION = 0.1  # so the middle 90% of the band passes unchanged


class Impairments:
    """A carrier offset, its drift and a clock error, on a stream.

    Args:
        sample_rate: In Hz.
        offset: Of the carrier at the first sample, in Hz.
        drift: In Hz a second.
        sweep: If given, the drift turns round whenever the offset reaches +-sweep Hz.
        clock_ppm: How fast the sender's clock is. Above 0, fewer samples come out than went in.
    """

    def __init__(
        self,
        sample_rate: float,
        offset: float = 0.0,
        drift: float = 0.0,
        sweep: float | None = None,
        clock_ppm: float = 0.0,
    ) -> None:
        rate = check_number("sample_rate", sample_rate, 1, 1e12)
        limit = rate / 2 if sweep is None else check_number("sweep", sweep, 1e-6, rate / 2)
        # Fractions of a cycle and of a sample: the phase stays exact however long the stream is.
        self._offset = Fraction(check_number("offset", offset, -limit, limit) / rate)
        self._drift = Fraction(check_number("drift", drift, -rate, rate) / rate**2)
        self._sweep = Fraction(limit / rate) if sweep is not None and drift else None
        error = check_number("clock_ppm", clock_ppm, -1e5, 1e5) * 1e-6
        plan = rate_change_plan(1 + error, 0.5, _CLOCK_TRANSITION)
        self._clock = resampler(plan) if error else None
        self._elapsed = 0

    def process(self, samples: ArrayLike, last: bool = True) -> Samples:
        """With a clock error and last=False, the final 24 samples wait for the next call."""
        signal = as_samples(samples)
        if self._clock:
            signal = self._clock.process(signal, last)
        if self._offset or self._drift:
            signal = signal * rotors(self._cycles(signal.size))
        self._elapsed += signal.size
        return signal

    def _cycles(self, count: int) -> Reals:
        """The carrier's phase at the next samples."""
        steps, now = np.arange(count, dtype=float), self._elapsed
        if self._sweep is None:
            start = (self._offset * now + self._drift * now**2 / 2) % 1
            frequency = (self._offset + self._drift * now) % 1
            return float(start) + steps * (float(frequency) + float(self._drift) / 2 * steps)
        # Each leg runs from one end of the sweep to the other, and returns the phase to zero.
        leg, begun = 2 * self._sweep / abs(self._drift), self._sweep / abs(self._drift)
        begun += self._offset / self._drift

        def phase(time: Reals) -> Reals:
            legs, into = np.divmod(time, float(leg))
            return float(self._drift) / 2 * into * (into - float(leg)) * (1 - 2 * (legs % 2))

        return phase(float((begun + now) % (2 * leg)) + steps) - phase(np.array(float(begun)))
