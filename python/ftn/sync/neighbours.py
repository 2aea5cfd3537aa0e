# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes out whatever lies outside the signal's band, however strong it is.

The filters that follow are short, and would fold a neighbour into the band. This one is a product
in the FFT of a whole segment, so it is used only if a few short spectra show that there is need.
The samples here have no carrier, and the band reaches `edge` cycles a sample each side of 0.
"""

from functools import lru_cache

import numpy as np
import scipy.fft

from ..design.types import Indices, Samples
from ..modem.phasors import power
from ..modem.stft import stft
from .sounding import median

_TRANSITION = 0.0125  # cycles a sample, centred on the band's edge: 60 Hz at 2400 Bd
_RAMP = np.hanning(129)[:64].astype(np.float32)  # a neighbour that is cut off would click
_GLANCE, _GLANCES = 256, 24  # samples in each of so many spectra, which tell if there is one
_WINDOW = np.blackman(_GLANCE).astype(np.complex64)
_NEAR = 0.04  # cycles a sample beyond the edge, in which the noise has not been filtered yet
_THRESHOLD = 6  # times that noise; white noise passes it in fewer than one stretch in 1000
_HARMLESS = 0.01  # of the power in the band, at each frequency


@lru_cache(maxsize=8)
def _bins(edge: float) -> tuple[Indices, Indices, Indices]:
    """Of a glance: those in the band, those outside it, and the nearest of these."""
    beyond = np.abs(scipy.fft.fftfreq(_GLANCE)) - edge
    outside = beyond > _TRANSITION
    near = outside & (beyond < _NEAR)
    return np.flatnonzero(~outside), np.flatnonzero(outside), np.flatnonzero(near)


def has_neighbour(samples: Samples, edge: float) -> bool:
    """Whether any frequency outside the band stands well above the noise, or above the signal."""
    if samples.size < _GLANCE:
        return False
    hop = (samples.size - _GLANCE) // (_GLANCES - 1)
    spectrum = power(stft(samples, _WINDOW, hop or 1)[:_GLANCES]).sum(axis=0)
    inside, outside, near = (spectrum[bins] for bins in _bins(edge))
    noise, usual = float(near.min(initial=np.inf)), median(inside)
    threshold = min(max(_THRESHOLD * noise, _HARMLESS * usual), _THRESHOLD * usual)
    return bool(outside.max(initial=0) > threshold)


def without_neighbours(samples: Samples, edge: float) -> Samples:
    """The filter's skirts are half a cycle of a sine."""
    padded = np.zeros(scipy.fft.next_fast_len(samples.size + _GLANCE), np.complex64)
    ramped, heard = padded[: samples.size], np.flatnonzero(samples)
    ramped[:] = samples
    ramped[heard[0] :][: _RAMP.size] *= _RAMP[: samples.size - heard[0]]
    ramped[heard[-1] :: -1][: _RAMP.size] *= _RAMP[: heard[-1] + 1]
    spectrum = scipy.fft.fft(padded, overwrite_x=True)
    inside = (edge - np.abs(scipy.fft.fftfreq(spectrum.size))) / _TRANSITION
    spectrum *= (0.5 + 0.5 * np.sin(np.pi * np.clip(inside, -0.5, 0.5))).astype(np.float32)
    return scipy.fft.ifft(spectrum, overwrite_x=True)[: samples.size]
