# SPDX-License-Identifier: GPL-3.0-or-later
"""Pseudo-random sequences that are the same on every platform and library version."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .types import Bits, Indices, frozen


def random_words(seed: int, count: int, first: int = 0) -> NDArray[np.uint64]:
    """Outputs `first` onwards of SplitMix64, started from `seed`."""
    words = np.arange(first + 1, first + count + 1, dtype=np.uint64)
    words = words * np.uint64(0x9E3779B97F4A7C15) + np.uint64(seed)
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))


def random_bytes(seed: int, count: int, first: int = 0) -> Bits:
    """Bytes `first` onwards of those words, each word least significant byte first."""
    words = random_words(seed, count // 8 + 2, first // 8)
    return words.astype("<u8").view(np.uint8)[first % 8 : first % 8 + count]


@lru_cache(maxsize=8)
def permutation(seed: int, length: int) -> Indices:
    """The order that sorts the first `length` words, which are all different."""
    return frozen(np.argsort(random_words(seed, length)))
