# SPDX-License-Identifier: GPL-3.0-or-later
"""The extended preamble: repetitions of the probe and the header, for weak or fast-fading signals.

The repetitions come before the preamble and are counted backwards from it, so a shorter extension
is the end of a longer one. Every eighth header chip is a known marker, from which a receiver learns
where the extension ends. Chips are pi/2-BPSK, which has lower peaks than BPSK.
"""

import numpy as np

from ...design.sequences import permutation, random_bytes
from ...design.types import Samples
from .modcods import REPETITIONS
from .preamble import CODED_BITS, HEADER_AXIS, HEADER_RUN, PROBE, header_codeword

MOST_REPETITIONS = max(REPETITIONS)
IS_MARKER = np.arange(HEADER_RUN) % 8 == 4
_SEED = 4
_COPIES = MOST_REPETITIONS * np.count_nonzero(~IS_MARKER) // CODED_BITS
# By repetition: the coded bit in each chip that is no marker, and the chips if those bits are 0.
ORDER = np.concatenate([permutation(_SEED + n, CODED_BITS) for n in range(_COPIES)]).reshape(
    MOST_REPETITIONS, -1
)
_SIGNS = 1.0 - 2 * np.unpackbits(random_bytes(_SEED, MOST_REPETITIONS * HEADER_RUN // 8))
COVER = _SIGNS.reshape(MOST_REPETITIONS, -1) * HEADER_AXIS * 1j ** (np.arange(HEADER_RUN) % 4)


def extension_chips(header: bytes, repetitions: int) -> Samples:
    """The chips that come before the preamble of a packed header."""
    chips = COVER[:repetitions].copy()
    chips[:, ~IS_MARKER] *= 1.0 - 2 * header_codeword(header)[ORDER[:repetitions]]
    return np.hstack([np.tile(PROBE, (repetitions, 1)), chips[::-1]]).ravel().astype(np.complex64)
