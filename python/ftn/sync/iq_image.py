# SPDX-License-Identifier: GPL-3.0-or-later
"""Removes the mirror image that unequal I and Q channels add to a signal.

They turn z into y = z + b conj(z). In a circular signal, one whose constellation is not a line,
opposite frequencies are uncorrelated. So b is what makes them so again, and needs no known
symbols (Anttila, Valkama and Renfors, IEEE Trans. Vehicular Technology 57, 2008). It must precede
the carrier's removal, which would set the image spinning.

With Y the spectrum, Z(f) = Y(f) - b conj(Y(-f)) for the b so far. Each step adds to b the mean
over f of Z(f) Z(-f) / (|Z(f)|^2 + |Z(-f)|^2).
"""

import numpy as np
import scipy.fft

from .. import _kernels
from ..design.types import Samples
from ..modem.phasors import power
from .false_alarms import power_threshold

FALSE_ALARM_RATE = 2e-9  # a stretch
_THRESHOLD = power_threshold(FALSE_ALARM_RATE)  # times an estimate's variance
_STEPS = 5  # each leaves a third of the error, or less
_STRONGEST = 0.5  # beyond it, the signal is a line: 6 dB and 40 degrees together give this


def remove_image(samples: Samples, usable: np.ndarray) -> None:
    """Works in place, if an image is evident. Only the usable samples are circular."""
    count, _, squares, energy = _kernels.moments(samples, usable)
    # The variance of the mean of y^2 is 2 / count, and twice that at two samples a chip.
    if not 0 < energy < np.inf or abs(squares / energy) ** 2 * count < 4 * _THRESHOLD:
        return
    masked = samples * (usable * np.float32(energy**-0.5))
    spectrum = scipy.fft.fft(masked, scipy.fft.next_fast_len(samples.size))
    half = spectrum.size // 3  # of the signal's band
    above, below, image = spectrum[1:half], spectrum[:-half:-1], 0j
    for _ in range(_STEPS):
        upper, lower = above - image * below.conj(), below - image * above.conj()
        # Each pair has one vote, so that a few strong lines cannot pass for an image.
        votes = upper * lower / (power(upper) + power(lower) + np.float32(1e-20))
        image += complex(votes.mean())
    if _THRESHOLD * power(votes).mean() / votes.size < abs(image) ** 2 < _STRONGEST**2:
        samples -= np.complex64(image) * samples.conj()
