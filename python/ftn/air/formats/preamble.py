# SPDX-License-Identifier: GPL-3.0-or-later
"""The preamble: one waveform for all modes, by which a burst is found and its header read.

Eight equal probes alternate with seven groups of header chips, so every header chip lies between
two channel estimates. Probes are real and header chips lie on the 45 degree line: an inverted
spectrum leaves the probes as they are, and shows as a header on the -45 degree line.
"""

import numpy as np

from ... import _kernels
from ...design.sequences import permutation, random_bytes
from ...design.types import Bits, Reals, Samples, frozen
from ...sync.history import SAMPLES_PER_CHIP
from .modcods import GENERATORS

PROBE = frozen(1.0 - 2 * np.unpackbits(np.frombuffer(bytes.fromhex("5906e58c456f"), np.uint8)))
PROBE_TEMPLATE = np.kron(PROBE, np.eye(SAMPLES_PER_CHIP)[0])[: 1 - SAMPLES_PER_CHIP].astype("c8")
PROBES = 8
PROBE_PERIOD = 120
HEADER_RUN = PROBE_PERIOD - PROBE.size
PREAMBLE_CHIPS = (PROBES - 1) * PROBE_PERIOD + PROBE.size
HEADER_AXIS = np.exp(0.25j * np.pi)

_USUAL_LLR = 4  # the decoder has 16 bits, so LLRs of unknown scale are brought to this mean size
CODED_BITS = (PROBES - 1) * HEADER_RUN // 2
# The codeword is sent twice, so either half of the preamble holds all of it.
_ORDER = np.concatenate([permutation(seed, CODED_BITS) for seed in (1, 2)])
_COVER = 1.0 - 2 * np.unpackbits(random_bytes(3, _ORDER.size // 8))


def header_codeword(header: bytes) -> Bits:
    return _kernels.encode(np.unpackbits(np.frombuffer(header, np.uint8)), GENERATORS)


def preamble_chips(header: bytes) -> Samples:
    """The preamble that carries a packed header."""
    coded = header_codeword(header)
    chips = np.zeros((PROBES, PROBE_PERIOD), np.complex64)
    chips[:, : PROBE.size] = PROBE
    signs = (1.0 - 2 * coded[_ORDER]) * _COVER
    chips[:-1, PROBE.size :] = HEADER_AXIS * signs.reshape(PROBES - 1, HEADER_RUN)
    return chips.ravel()[:PREAMBLE_CHIPS]


def is_inverted(header_chips: Samples) -> bool:
    """Squaring the chips removes their signs, and leaves j; or -j, if the spectrum is inverted."""
    return bool(np.vdot(header_chips.conj(), header_chips).imag < 0)


def decode_header_chips(soft_chips: Reals) -> bytes:
    """The most likely packed header, from the header chips' amplitudes at any scale."""
    return likeliest_header(header_llrs(soft_chips))


def header_llrs(soft_chips: Reals) -> np.ndarray:
    """The LLRs of the header's codeword, at the chips' scale."""
    return np.bincount(_ORDER, soft_chips * _COVER)


def likeliest_header(llrs: np.ndarray) -> bytes:
    """Decodes the packed header from the LLRs of its codeword, at any scale."""
    _, bits = _kernels.app_decode(llrs * (_USUAL_LLR / (np.abs(llrs).mean() + 1e-30)), GENERATORS)
    return np.packbits(bits < 0).tobytes()
