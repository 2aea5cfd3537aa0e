# SPDX-License-Identifier: GPL-3.0-or-later
"""Why the adaptive receiver lost a superframe.

A fault is named if its symptom is there and is large enough to hurt this constellation. Most
faults also raise the noise that the receiver measures, so the signal is called weak only if
nothing that was named explains that.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.ndimage import uniform_filter1d

from ...design.link import Link
from ...design.types import Reals
from ...units import with_unit
from ..results import Decoded
from . import symptoms
from .causes import Finding
from .quality import Quality, in_bands, signal_cells

_FLATTENED = 0.02  # in kurtosis: compression that leaves distortion about 30 dB down
_DUCKING = 1.0  # in skewness; crashes and fades stay within 0.5
_COSTLY_DB = 3  # interference; a failed pass mistakes up to 2 dB of its own errors for some
_OVERWHELMING_DB = 6  # more than fast fading is mistaken for
_OUTSTANDING = 0.3  # of the power; deep fading alone gives up to 0.2
_FAINTEST_ECHO = 0.005  # of the power; in deep fading, chance gives up to half of that
_STOPBAND = 0.02  # of the passband's power
# The Doppler spread, in cycles a frame, that the pilots cannot follow; and that hurts 64-QAM.
_TOO_FAST, _FAST = 0.33, 0.2
_CODE_LOSS = 0.45  # a convolutional code can bear 1 - cutoff rate up to this share of 1 - its rate


def find_faults(link: Link, decoded: Decoded, quality: Quality | None = None) -> list[Finding]:
    """At least one, and the likeliest first."""
    case = _Case(link, decoded, quality or Quality.of(link, decoded))
    spoiling = list(case.evident_faults())
    findings = [*spoiling, *case.narrow_filter()]
    if not spoiling and case.is_weak(with_filter=False):
        findings.insert(0, case.weak)
    return findings or [case.best_guess()]


class _Case:
    def __init__(self, link: Link, decoded: Decoded, quality: Quality) -> None:
        assert decoded.conditions
        self._link, self._decoded, self._quality = link, decoded, quality
        self._samples, self._learned = decoded.conditions.samples, decoded.conditions.learned
        self._noise = decoded.conditions.noise
        # Noise of this share of the signal takes about 1 dB from what the constellation needs.
        self._harmful = 10 ** (-(3 * link.bits_per_symbol + 8) / 10)
        self._spread = decoded.doppler_spread or 0.0
        self._turning = self._spread * link.frame_length / link.symbol_rate
        self.weak = Finding("weak", f"an SNR of {decoded.snr_db:.0f} dB was too low for this mode")
        self._fading = Finding("fast-fading", "the channel or an oscillator changes too fast")

    def evident_faults(self) -> Iterator[Finding]:
        link, samples = self._link, self._samples[0]
        if symptoms.flattened_peaks(link, self._decoded.symbols) > _FLATTENED:
            yield Finding("distortion", "the signal's peaks are compressed")
            return  # its products would pass for interference
        ducks = symptoms.sawtooth(samples) > _DUCKING
        if ducks:
            yield Finding("agc", "the gain ducks and recovers")
        _, wander = self._fast_gain()
        is_fast = self._turning > _TOO_FAST or wander > self._harmful
        cost_db = self._interference_cost_db()
        if cost_db > (_OVERWHELMING_DB if is_fast else _COSTLY_DB) or (
            symptoms.outstanding_share(link, samples) > _OUTSTANDING and cost_db > _COSTLY_DB / 2
        ):
            yield Finding("interference", "other signals or static crashes cover part of it")
            return  # they scatter the pilots, and a voice's pitch would pass for an echo
        lag, share = symptoms.latest_echo(link, samples)
        if share > max(self._harmful / 2, _FAINTEST_ECHO):
            delay = with_unit(lag / link.symbol_rate, "s", 2)
            yield Finding("long-delay", f"an echo comes {delay} apart from the signal")
        elif is_fast and not ducks:
            yield self._fading

    def narrow_filter(self) -> Iterator[Finding]:
        """The outermost band holds too little signal to judge, so the next two are taken."""
        spectrum = self._spectrum()
        lower, upper = spectrum[1:3].max(), spectrum[-3:-1].max()
        if min(lower, upper) < _STOPBAND and self._turning < _TOO_FAST:
            width = np.mean(spectrum > _STOPBAND**0.5) * self._link.bandwidth
            yield Finding(
                "narrow-filter",
                f"about {width:.0f} Hz of the signal's {self._link.bandwidth:.0f} Hz get through",
            )

    def is_weak(self, with_filter: bool = True) -> bool:
        """Whether fading and white noise alone would have been too much."""
        snrs = self._without_interference()
        if not with_filter:
            snrs = snrs / np.clip(self._spectrum(), 1e-9, 1)
        need = 1 - _CODE_LOSS * (1 - float(self._link.coder.rate))
        return Quality(snrs).rate(self._link) < need

    def best_guess(self) -> Finding:
        """When no symptom is clear."""
        if self._turning > _FAST:
            return self._fading
        if self.is_weak():
            return self.weak
        if self._fast_gain()[0] > self._harmful:
            return Finding("agc", "the gain changes faster than the pilots come")
        if self._quality.distortion > self._harmful:
            return Finding("distortion", "the signal brings noise of its own")
        if self._interference_cost_db() > _COSTLY_DB / 3:
            return Finding("interference", "the noise is uneven, as that of other signals is")
        return self.weak

    def _signal(self) -> Reals:
        return self._learned.signal if self._learned else signal_cells(self._link, self._decoded)

    def _in_bands(self, cells: Reals) -> Reals:
        return in_bands(self._link, len(self._samples), cells)

    def _spectrum(self) -> Reals:
        """The channel's mean power in each band, relative to its passband."""
        mean = self._signal().mean(axis=0, keepdims=True, dtype=float) + 1e-60
        spectrum = self._in_bands(0.01 * mean / mean.max())[0]  # so small that powers just add
        return spectrum / np.quantile(spectrum, 0.75)

    def _without_interference(self) -> Reals:
        learned = self._learned
        noise = np.minimum(learned.noise, learned.floor) if learned else self._noise
        return self._in_bands(self._signal() / noise)

    def _interference_cost_db(self) -> float:
        if not self._learned:
            return 0.0
        calm = Quality(self._without_interference(), self._quality.distortion)
        return calm.margin_db(self._link, max(self._quality.rate(self._link), 1e-3))

    def _fast_gain(self) -> tuple[float, float]:
        """The variances, within a frame, of the gain's logarithm and of its phase."""
        if not self._learned:
            return 0.0, 0.0
        course = self._learned.log_gain
        span = math.ceil(self._link.frame_length * course.size / self._samples.shape[1])
        size, phase = (np.var(x - uniform_filter1d(x, span)) for x in (course.real, course.imag))
        return float(size), float(phase)
