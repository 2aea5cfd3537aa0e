# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes out whatever lies outside the signal's band, however strong it is.

The filters that follow are short, and would fold a neighbour into the band.
"""

import numpy as np
import scipy.fft

from ..design.types import Reals, Samples
from ..modem.phasors import power, rotors
from .sounding import median

_TRANSITION = 0.0125  # cycles a sample, centred on the band's edge: 60 Hz at 2400 Bd
_RAMP = np.hanning(129)[:64].astype(np.float32)  # a neighbour that is cut off would click
_GLANCE, _GLANCES = 256, 24  # samples in each of so many spectra, which tell if there is one
_WINDOW = np.blackman(_GLANCE).astype(np.float32)
_NEAR = 0.04  # cycles a sample beyond the edge, in which the noise has not been filtered yet
_EVIDENT = 6  # times that noise
_HARMLESS = 0.01  # of the power in the band, at each frequency


def has_neighbour(samples: Samples, cycles: Reals, edge: float) -> bool:
    """`cycles` is the carrier's phase, and the band reaches `edge` cycles a sample from it."""
    if samples.size < _GLANCE:
        return False
    starts = np.linspace(0, samples.size - _GLANCE, _GLANCES).astype(np.intp)
    glances = np.add.outer(starts, np.arange(_GLANCE))
    spectrum = power(scipy.fft.fft(samples[glances] * rotors(-cycles[glances]) * _WINDOW)).sum(0)
    beyond = np.abs(scipy.fft.fftfreq(_GLANCE)) - edge
    outside = beyond > _TRANSITION
    noise = spectrum[outside & (beyond < _NEAR)].min(initial=np.inf)
    usual = median(spectrum[~outside])
    threshold = np.clip(_EVIDENT * noise, _HARMLESS * usual, _EVIDENT * usual)
    return bool(spectrum[outside].max(initial=0) > threshold)


def remove_neighbours(samples: Samples, cycles: Reals, edge: float) -> None:
    """Works in place, and leaves the carrier as it was."""
    carrier = rotors(cycles)
    centred = samples * carrier.conj()
    heard = np.flatnonzero(samples)
    centred[heard[0] :][: _RAMP.size] *= _RAMP[: samples.size - heard[0]]
    centred[heard[-1] :: -1][: _RAMP.size] *= _RAMP[: heard[-1] + 1]
    spectrum = scipy.fft.fft(centred, scipy.fft.next_fast_len(samples.size + _GLANCE))
    inside = (edge - np.abs(scipy.fft.fftfreq(spectrum.size))) / _TRANSITION
    spectrum *= (0.5 + 0.5 * np.sin(np.pi * np.clip(inside, -0.5, 0.5))).astype(np.float32)
    samples[:] = scipy.fft.ifft(spectrum)[: samples.size] * carrier
