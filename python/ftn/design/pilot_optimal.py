# SPDX-License-Identifier: GPL-3.0-or-later
"""What pilot="optimal" means. Both ends of a link derive it, so nothing here may ever change.

It is a stored pilot for the common settings, and otherwise a tabu search of a fixed amount of work.
"""

from functools import lru_cache

import numpy as np

from .. import _kernels
from .sequences import random_bytes
from .types import Bits, Reals, frozen
from .whitening import isi_taps

_ISI_STEP = 2.0**-12  # far coarser than any difference between two FFT libraries
_WORK = 3 * 10**9  # multiplications, roughly

# By (tau, rolloff, length, channel taps), for 10 ISI taps and a floor of 1e-3.
# Those of length 32 are proven optima; the others are the best of long tabu searches.
_STORED = {
    (0.72, 0.35, 32, 11): 0x55BB5E25,
    (0.72, 0.35, 32, 8): 0x55A169DE,
    (0.72, 0.35, 48, 19): 0x156AF52CA855,
    (0.72, 0.35, 64, 25): 0x558AA553D22A9545,
    (0.80, 0.50, 32, 9): 0x3534195E,
    (0.84, 0.35, 32, 10): 0x4A979142,
    (0.84, 0.35, 32, 7): 0x4A973ED4,
    (0.84, 0.35, 48, 16): 0x4A973D37A8C2,
    (0.84, 0.35, 64, 21): 0x429D4B167F2BA962,
    (1.00, None, 32, 6): 0x068E5BBF,
    (1.00, None, 32, 8): 0x30AFCCB0,
    (1.00, None, 48, 14): 0x38223D125382,
    (1.00, None, 64, 18): 0x04ADC47042C9F6A4,
}


def optimal_bits(
    tau: float, rolloff: float, length: int, isi: Reals, channel_taps: int, axes: int = 1
) -> Bits:
    """The pilot, with one row of `axes` bits a symbol."""
    stored = _STORED.get((tau, rolloff if tau < 1 else None, length, channel_taps))
    if stored is not None and np.array_equal(isi, isi_taps(tau, rolloff, 10, 1e-3)):
        bits = unpack_bits(stored, length)[:, None]
    else:
        bits = _searched(tuple(isi), length, channel_taps)
    # Every BPSK pilot is a QPSK pilot turned by 45 degrees, so that is where to start.
    return bits if axes == 1 else tabu_search(isi, bits.repeat(2, 1), channel_taps, 0)


@lru_cache(maxsize=256)
def _searched(isi: tuple[float, ...], length: int, channel_taps: int) -> Bits:
    return frozen(tabu_search(np.array(isi), random_start(0, length), channel_taps, 0))


def random_start(seed: int, length: int) -> Bits:
    """A random BPSK pilot."""
    return random_bytes(seed, length)[:, None] & np.uint8(1)


def tabu_search(isi: Reals, start: Bits, taps: int, seed: int, effort: float = 1) -> Bits:
    """A pilot at least as good as `start`, with its first bit 0."""
    length, axes = start.shape
    # An estimate of the work for one candidate. It sets the search's length, so it is fixed too.
    cost = (taps * (length - isi.size + 22) + taps**3 // 3 + length + 100) * axes**2
    candidates = min(int(_WORK * effort) // cost, 64 << start.size)
    quantised = np.round(isi / _ISI_STEP) * _ISI_STEP
    bits = _kernels.tabu_search(quantised, start, taps, candidates, seed)
    return bits ^ bits[0, 0]


def unpack_bits(number: int, count: int) -> Bits:
    """Returns so many of the number's bits, the top one first."""
    return np.array([int(bit) for bit in f"{number:0{count}b}"], np.uint8)
