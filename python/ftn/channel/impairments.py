# SPDX-License-Identifier: GPL-3.0-or-later
"""What two radios that share no clock do to a signal.

y(t) = x((1 + ppm / 10^6) t - delay) exp(2 pi j (offset t + drift t^2 / 2))
"""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from ..design.checks import check_number
from ..design.resampling import rate_change_plan
from ..design.types import Reals, Samples
from ..modem.framing import as_samples, cut
from ..modem.phasors import rotors

_CLOCK_TRANSITION = 0.1  # so the middle 90% of the band passes unchanged
_REACH = 24  # samples, each side, of the filter that this takes
_LONGEST_DELAY = 1 << 24  # samples


class Impairments:
    """A delay, a carrier offset, its drift and a clock error, on a stream.

    The setters act from the next output sample. Only that of the delay makes the signal jump.

    Args:
        sample_rate: In Hz.
        offset: Of the carrier at the first sample, in Hz.
        drift: In Hz a second.
        sweep: If given, the drift turns round whenever the offset reaches +-sweep Hz.
        clock_ppm: How fast the sender's clock is. Above 0, fewer samples come out than went in.
        delay: In seconds; it need not be a whole number of samples.
    """

    def __init__(
        self,
        sample_rate: float,
        offset: float = 0.0,
        drift: float = 0.0,
        sweep: float | None = None,
        clock_ppm: float = 0.0,
        delay: float = 0.0,
    ) -> None:
        self._rate = rate = check_number("sample_rate", sample_rate, 1, 1e12)
        self._limit = rate / 2 if sweep is None else check_number("sweep", sweep, 1e-6, rate / 2)
        self._carrier = _Carrier(None if sweep is None else Fraction(self._limit / rate))
        self._clock = _Clock()
        self.set_offset(offset)
        self.set_drift(drift)
        self.set_clock_ppm(clock_ppm)
        self.set_delay(delay)

    def set_offset(self, offset: float) -> None:
        """Any drift goes on from this offset."""
        offset = check_number("offset", offset, -self._limit, self._limit)
        self._carrier.offset = Fraction(offset / self._rate)

    def set_drift(self, drift: float) -> None:
        """The drift starts from the offset that the carrier has reached."""
        drift = check_number("drift", drift, -self._rate, self._rate)
        self._carrier.drift = Fraction(drift / self._rate**2)

    def set_clock_ppm(self, clock_ppm: float) -> None:
        error = check_number("clock_ppm", clock_ppm, -1e5, 1e5) * 1e-6
        self._clock.step = Fraction(1 + error).limit_denominator(10**10)

    def set_delay(self, delay: float) -> None:
        """A longer delay leaves a gap of silence in the stream, and a shorter one skips samples."""
        samples = check_number("delay", delay, 0, _LONGEST_DELAY / self._rate) * self._rate
        self._clock.set_delay(Fraction(samples).limit_denominator(10**6))

    def process(self, samples: ArrayLike, last: bool = True) -> Samples:
        """With last=False, up to 24 final samples wait for the next call."""
        return self._carrier.process(self._clock.process(as_samples(samples), last))


@lru_cache(maxsize=1)
def _interpolator() -> "_kernels.PulseTable":
    return _kernels.PulseTable(rate_change_plan(1, 0.5, _CLOCK_TRANSITION).rows)


class _Clock:
    """Reads a stream every `step` samples. Times are fractions, so they never drift."""

    def __init__(self) -> None:
        self.step, self._delay = Fraction(1), Fraction(0)
        self._held: Samples = np.zeros(0, np.complex64)
        self._now = Fraction(0)  # the next output's time within them

    def set_delay(self, delay: Fraction) -> None:
        self._now -= delay - self._delay
        self._delay = delay

    def process(self, samples: Samples, last: bool) -> Samples:
        held = np.concatenate([self._held, samples])
        on_samples = self.step == 1 and self._now.denominator == 1
        end = held.size if last or on_samples else held.size - _REACH
        count = max(math.ceil((end - self._now) / self.step), 0)
        if on_samples:
            out = cut(held, int(self._now), count)
        else:
            instants = float(self._now) + float(self.step) * np.arange(count)
            out = _interpolator().sample(held, instants)
        self._now += count * self.step
        spent = min(max(math.floor(self._now) - _REACH, 0), held.size)
        self._held, self._now = held[spent:], self._now - spent
        if last:
            self._held, self._now = held[:0], -self._delay
        return out


class _Carrier:
    """An oscillator in cycles and samples, kept as fractions so that its phase never drifts."""

    def __init__(self, sweep: Fraction | None) -> None:
        self._sweep = sweep
        self._phase, self.offset, self.drift = Fraction(0), Fraction(0), Fraction(0)

    def process(self, samples: Samples) -> Samples:
        if not (self._phase or self.offset or self.drift):
            return samples
        return samples * rotors(self._advance(samples.size))

    def _advance(self, count: int) -> Reals:
        """Returns the phase at the next samples."""
        phase, offset, drift = self._phase, self.offset, self.drift
        steps = np.arange(count, dtype=float)
        if self._sweep is None or not drift:
            self._phase = (phase + offset * count + drift * count**2 / 2) % 1
            self.offset = offset + drift * count
            return float(phase) + steps * (float(offset % 1) + float(drift) / 2 * steps)
        # Each leg runs from one end of the sweep to the other, and returns the phase to where it
        # began: `into` a leg, it has gained drift / 2 * into * (into - leg).
        leg = 2 * self._sweep / abs(drift)
        begun = leg / 2 + offset / drift
        phase -= drift / 2 * begun * (begun - leg)
        reversals, ended = divmod(begun + count, leg)
        self.drift = -drift if reversals % 2 else drift
        self.offset = self.drift * (ended - leg / 2)
        self._phase = (phase + self.drift / 2 * ended * (ended - leg)) % 1
        legs, into = np.divmod(float(begun) + steps, float(leg))
        gained = float(drift) / 2 * into * (into - float(leg)) * (1 - 2 * (legs % 2))
        return float(phase % 1) + gained
