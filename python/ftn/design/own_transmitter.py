# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's transmitter: f(link, bits, sample_rate) gives one superframe's waveform.

Its length and power are measured, so it can claim neither a rate nor an energy that it lacks.
"""

from typing import Any, NamedTuple

import numpy as np

from .parts import Part
from .sequences import random_bytes
from .types import Bits, Samples

SAMPLES_PER_BAUD = 4  # at which users' transmitters and receivers work
_SHORTEST, _LONGEST = 64, 1 << 23  # samples
_MEASURED_SAMPLES = 1 << 18  # which give the power of a noise-like signal to 0.02 dB
_MOST_MEASURED = 256  # superframes
_SEED = 0x7E57  # arbitrary


class Calibration(NamedTuple):
    samples: int  # in a superframe
    gain: float  # that makes the mean power 1


def calibrate(part: Part, link: Any) -> Calibration:
    """Sends random bits, the same on every call."""
    length, energies = None, list[float]()
    while len(energies) < _MOST_MEASURED and len(energies) * (length or 0) < _MEASURED_SAMPLES:
        size = link.data_bits // 8 + 1
        bits = np.unpackbits(random_bytes(_SEED, size, len(energies) * size), count=link.data_bits)
        waveform = unscaled_waveform(part, link, bits, length)
        length = waveform.size
        energies.append(float(np.mean(np.abs(waveform.astype(complex)) ** 2)))
    power = float(np.mean(energies))
    if power < 1e-30:
        raise part.error("returned only silence")
    return Calibration(length or 0, power**-0.5)


def unscaled_waveform(part: Part, link: Any, bits: Bits, length: int | None) -> Samples:
    returned = part.started()(link, bits.astype(np.uint8), SAMPLES_PER_BAUD * link.baud)
    if isinstance(returned, np.ndarray) and returned.size > _LONGEST:  # before it is copied
        raise part.error(f"must return at most {_LONGEST} samples, not {returned.size}")
    waveform = part.checked("a waveform", returned, (None,), np.complex64)
    if not _SHORTEST <= waveform.size <= _LONGEST:
        raise part.error(f"must return {_SHORTEST} to {_LONGEST} samples, not {waveform.size}")
    if length not in (None, waveform.size):
        raise part.error(
            f"must return as many samples for every superframe, not {length} and {waveform.size}"
        )
    return waveform
