# SPDX-License-Identifier: GPL-3.0-or-later
"""The stages of a simulated rig. Each adds no delay, and gives the same however a stream is cut."""

import math
from collections import deque
from typing import Protocol

import numpy as np
import scipy  # loads its modules on first use, and scipy.signal is slow to load

from ..design.sequences import random_words
from ..design.types import Reals, Samples
from ..modem.phasors import power, rotors

# Low-pass prototypes with their edge at 1 rad/s. A crystal ladder is a Chebyshev filter.
_PROTOTYPES = {
    "crystal": lambda: scipy.signal.cheb1ap(8, 0.5),
    "elliptic": lambda: scipy.signal.ellipap(6, 1, 60),
    "butterworth": lambda: scipy.signal.buttap(4),
}
_LEAD, _RINGING = 8, 80  # in periods of the passband's width; by then the ringing is 90 dB down
_DSP_SKIRT, _DSP_STOP_DB = 200, 60  # Hz from passband to stopband, and its depth
_FLAT_SHARE = 0.8  # of the passband, over which the mean gain is set to 1
_MOST_TAPS = 1 << 20  # a limit on memory and time
_AGC_RANGE = 100  # the most gain: 40 dB


class Stage(Protocol):
    def process(self, samples: Samples, last: bool) -> Samples: ...


def _uniform(seed: int, count: int, first: int) -> Reals:
    """Returns uniform numbers between 0 and 1, and never either."""
    return ((random_words(seed, count, first) >> np.uint64(12)) + 0.5) / 2.0**52


def _gaussian(seed: int, count: int, first: int) -> Reals:
    """Returns Gaussian numbers of unit variance, each a function of its index alone."""
    return scipy.special.ndtri(_uniform(seed, count, first))


def _low_pass(kind: str, width: float, rate: float) -> tuple[Reals, int]:
    """The taps of a filter that passes +-width / 2, and which of them is at time zero."""
    if kind == "dsp":
        count, beta = scipy.signal.kaiserord(_DSP_STOP_DB, min(_DSP_SKIRT / (rate / 2), 1))
        taps = scipy.signal.firwin(count | 1, width / 2, window=("kaiser", beta), fs=rate)
        return taps, count // 2
    # The analogue response itself is sampled, so it is the same at every sample rate.
    zeros, poles, gain = _PROTOTYPES[kind]()
    lead, count = (math.ceil(periods * rate / width) for periods in (_LEAD, _LEAD + _RINGING))
    omega = np.fft.rfftfreq(count, 1 / rate) / (width / 2)
    _, response = scipy.signal.freqs_zpk(zeros, poles, gain, omega)
    response *= np.exp(1j * omega * np.sum(-1 / poles).real)  # less the group delay at the centre
    response /= np.sqrt(np.mean(power(response[omega < _FLAT_SHARE])))
    return np.roll(np.fft.irfft(response, count), lead), lead


class SsbFilter:
    """A low-pass prototype moved to the middle of the passband, as an IF filter acts on audio."""

    def __init__(self, rate: float, kind: str, low: float, high: float) -> None:
        width = high - low
        most = _MOST_TAPS * min(width / (_LEAD + _RINGING), _DSP_SKIRT / 4)
        if not 1.1 * width <= rate <= most:
            raise ValueError(
                f"a filter {width:g} Hz wide needs a sample rate from {1.1 * width:g} to "
                f"{most:.3g} Hz, not {rate:g}"
            )
        taps, self._lead = _low_pass(kind, width, rate)
        time = (np.arange(taps.size) - self._lead) / rate
        self._taps = taps * np.exp(2j * np.pi * (low + high) / 2 * time)
        self._held = np.zeros(taps.size - 1 - self._lead, complex)

    def process(self, samples: Samples, last: bool) -> Samples:
        held = np.concatenate([self._held, samples, np.zeros(self._lead if last else 0)])
        count = max(held.size - self._taps.size + 1, 0)
        self._held = held[count:]
        return scipy.signal.oaconvolve(held, self._taps, "valid") if count else held[:0]


class RappAmplifier:
    """A solid-state amplifier of smoothness p: x / (1 + |x / limit|^(2 p))^(1 / (2 p))."""

    def __init__(self, limit: float, smoothness: float) -> None:
        self._limit, self._smoothness = limit, smoothness

    def process(self, samples: Samples, last: bool) -> Samples:
        drive = power(samples).astype(float) / self._limit**2
        return samples / (1 + drive**self._smoothness) ** (0.5 / self._smoothness)


class SalehAmplifier:
    """A travelling-wave tube, by Saleh's fit (IEEE Trans. Commun. 29, 1981):

    amplitude 2.1587 r / (1 + 1.1517 r^2), and phase 4.0033 r^2 / (1 + 9.1040 r^2) radians.

    It is scaled so that weak signals pass unchanged, and the output peaks at an input of `limit`.
    """

    def __init__(self, limit: float) -> None:
        self._limit = limit

    def process(self, samples: Samples, last: bool) -> Samples:
        drive = power(samples).astype(float) / self._limit**2  # 1.1517 r^2
        return samples / (1 + drive) * np.exp(4.0033j * drive / (1.1517 + 9.1040 * drive))


class PhaseNoise:
    """A random walk whose variance grows by 2 pi linewidth rad^2 a second: a Lorentzian line."""

    def __init__(self, rate: float, linewidth: float, seed: int) -> None:
        self._step, self._seed = math.sqrt(linewidth / rate / (2 * np.pi)), seed  # in cycles
        self._cycles, self._elapsed = 0.0, 0

    def process(self, samples: Samples, last: bool) -> Samples:
        steps = self._step * _gaussian(self._seed, samples.size, self._elapsed)
        cycles = np.cumsum(np.append(self._cycles, steps))
        self._cycles, self._elapsed = cycles[-1] % 1, self._elapsed + samples.size
        return samples * rotors(cycles[1:])


class IqImbalance:
    """Each channel takes half of the error in gain g and half of that in phase p:

    I = sqrt(g) Re(x exp(-j p / 2)),    Q = Im(x exp(j p / 2)) / sqrt(g).
    """

    def __init__(self, gain_db: float, phase_deg: float) -> None:
        self._gain, self._rotor = 10 ** (gain_db / 40), np.exp(1j * np.radians(phase_deg) / 2)

    def process(self, samples: Samples, last: bool) -> Samples:
        in_phase, quadrature = (samples / self._rotor).real, (samples * self._rotor).imag
        return in_phase * self._gain + 1j * quadrature / self._gain


class Agc:
    """Divides by the envelope, smoothed over `attack` and with its peaks held to decay.

    level[n] = max(smoothed[n], level[n - 1] exp(-1 / (rate decay))); the gain is target / level.
    """

    def __init__(self, rate: float, attack: float, decay: float, target: float) -> None:
        self._pole, self._fall = math.exp(-1 / (rate * attack)), 1 / (rate * decay)
        self._target, self._smoother = target, np.array([self._pole])
        self._log_level = 0.0

    def process(self, samples: Samples, last: bool) -> Samples:
        if not samples.size:
            return samples
        smoothed, self._smoother = scipy.signal.lfilter(
            [1 - self._pole], [1, -self._pole], np.abs(samples) / self._target, zi=self._smoother
        )
        # In logarithms the decay is a slope; with that taken out, the hold is a running maximum.
        fallen = self._fall * np.arange(1, samples.size + 1)
        peaks = np.maximum.accumulate(np.log(np.maximum(smoothed, 1 / _AGC_RANGE)) + fallen)
        log_level = np.maximum(peaks, self._log_level) - fallen
        self._log_level = log_level[-1]
        return samples * np.exp(-log_level)


class Crashes:
    """Adds bursts of white noise at the times of a Poisson process, whatever the sample rate."""

    def __init__(
        self, rate: float, per_second: float, length: float, variance: float, seed: int
    ) -> None:
        self._interval, self._length = rate / per_second, max(round(length * rate), 1)
        self._deviation = math.sqrt(variance * length * rate / self._length / 2)
        self._times_seed, self._noise_seed = map(int, random_words(seed, 2))
        self._starts: deque[float] = deque()  # of those that are not over, and of the next
        self._drawn = self._elapsed = 0
        self._draw(0)

    def _draw(self, after: float) -> None:
        wait = -math.log(_uniform(self._times_seed, 1, self._drawn)[0])
        self._starts.append(after + wait * self._interval)
        self._drawn += 1

    def process(self, samples: Samples, last: bool) -> Samples:
        first, self._elapsed = self._elapsed, self._elapsed + samples.size
        while self._starts[-1] < self._elapsed:
            self._draw(self._starts[-1])
        while self._starts[0] + self._length < first:
            self._starts.popleft()
        sounding = np.zeros(samples.size)
        for start in self._starts:
            begin = int(start) - first
            sounding[max(begin, 0) : max(begin + self._length, 0)] += 1
        if not sounding.any():
            return samples
        noise = _gaussian(self._noise_seed, 2 * samples.size, 2 * first).view(complex)
        return samples + self._deviation * np.sqrt(sounding) * noise


class Loop:
    """Adds other samples, from `start` on and then over and over."""

    def __init__(self, other: Samples, gain: float, start: int) -> None:
        self._other, self._gain, self._place = other, gain, start

    def process(self, samples: Samples, last: bool) -> Samples:
        places = (self._place + np.arange(samples.size)) % self._other.size
        self._place = (self._place + samples.size) % self._other.size
        return samples + self._gain * self._other[places]
