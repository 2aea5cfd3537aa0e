# SPDX-License-Identifier: GPL-3.0-or-later
"""What one symbol, and the noise, look like in the adaptive receiver's samples."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import toeplitz

from ... import _kernels
from ...design import filters
from ...design.link import Link
from ...design.pulse import pulse_span
from ...design.types import Reals

_FINE = 256  # points a symbol: straight lines between them err by under -90 dB


@dataclass(frozen=True, eq=False)
class SymbolShape:
    """Functions of time in symbols, tabulated finely over +-span."""

    phases: int  # samples a symbol
    span: int
    pulse: Reals  # of unit energy over its samples
    noise: Reals  # autocorrelation, for N0 = 1

    def _look_up(self, table: Reals, time: Reals) -> Reals:
        return np.interp((time + self.span) * _FINE, np.arange(table.size), table, 0, 0)

    def responses(self, delays: Reals, taps: range) -> Reals:
        """Of a path at each delay, as (delays, phases, taps)."""
        time = np.add.outer(np.arange(self.phases) / self.phases, taps)
        return self._look_up(self.pulse, time - delays[:, None, None])

    def noise_covariance(self, samples: int) -> Reals:
        """Of consecutive samples."""
        time = np.arange(samples) / self.phases
        return self._look_up(self.noise, np.subtract.outer(time, time))

    @lru_cache(maxsize=8)  # noqa: B019  (symbol_shape keeps as many)
    def noise_spectrum(self, size: int) -> Reals:
        """The mean |DFT|^2 of so many samples of one phase, divided by their number."""
        lags = np.arange(1.0 - size, size)
        terms = self._look_up(self.noise, lags) * (1 - np.abs(lags) / size)
        return (terms @ np.cos(2 * np.pi * np.outer(lags, np.arange(size)) / size)).astype(
            np.float32
        )

    def edge_covariance(self, samples: int) -> Reals:
        """Of noise that is absent where the signal is strongest, and N0 = 1 where there is none."""
        size = 4 * (samples + self.span * self.phases)
        spectrum = np.abs(np.fft.rfft(self.pulse[:: _FINE // self.phases], size)) ** 2
        return toeplitz(np.fft.irfft((1 - spectrum / spectrum.max()) ** 4)[:samples])

    @property
    def noise_per_symbol(self) -> float:
        """The noise energy in one symbol's samples; less than `phases` when they oversample."""
        return float(self.phases * self.noise[self.span * _FINE])


@lru_cache(maxsize=8)
def symbol_shape(link: Link, whitened: bool) -> SymbolShape:
    """After the paper's whitening filter, or after the front end."""
    return _whitened(link) if whitened else _after_front_end(link)


def _whitened(link: Link) -> SymbolShape:
    interpolator = np.array([_kernels.fractional_delay(i / _FINE) for i in range(_FINE)])
    reach = interpolator.shape[1] // 2
    span = reach + link.isi.size
    impulse = np.pad(interpolator.T.ravel(), ((span - reach) * _FINE, (span - reach) * _FINE + 1))
    pulse = sum(tap * np.roll(impulse, j * _FINE) for j, tap in enumerate(link.isi))
    return SymbolShape(1, span, np.asarray(pulse), impulse)


def _after_front_end(link: Link) -> SymbolShape:
    phases, step = filters.front_end_phases(link), link.tau / _FINE
    sent_span = pulse_span(link.rolloff)
    half = int((sent_span + 2 * filters.FRONT_END_SPAN) / step)
    time = np.fft.ifftshift(np.arange(-half, half)) * step
    sent = np.fft.rfft(link.pulse_shape(time) * (np.abs(time) <= sent_span))
    low_pass = np.fft.rfft(filters.front_end_response(link, time))
    span = int(np.ceil(sent_span / link.tau))
    kept = np.arange(-span * _FINE, span * _FINE + 1)
    pulse = np.fft.irfft(sent * low_pass)[kept] * step * np.sqrt(link.tau / phases)
    noise = np.fft.irfft(low_pass**2)[kept] * step * link.tau / phases
    return SymbolShape(phases, span, pulse, noise)
