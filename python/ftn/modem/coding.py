# SPDX-License-Identifier: GPL-3.0-or-later
"""Between a superframe's data bits and its data symbols: code, puncturing, interleaver, mapper."""

from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from ..design.codes import Code
from ..design.ldpc.rate_matching import RedundancyVersion
from ..design.link import Link
from ..design.sequences import permutation
from ..design.types import Bits, Indices, Reals, Samples
from .framing import as_samples

SUREST = 15.0  # of an equalizer's LLR, once a pass has failed: it may be sure of wrong bits


def _orders(link: Link) -> tuple[Indices, Indices]:
    return _interleaving(link.coder, link.interleaver_seed, link.coded_bits)


@lru_cache(maxsize=8)
def _interleaving(code: Code, seed: int, coded_bits: int) -> tuple[Indices, Indices]:
    """Each sent bit's place among the encoder's outputs, and the reverse.

    Punctured bits, and the zeros that fill the last symbols, point one past the end.
    """
    outputs, kept = code.sent.size, np.flatnonzero(code.sent)
    filled = np.append(kept, np.full(coded_bits - kept.size, outputs))
    source = filled[permutation(seed, coded_bits)]
    destination = np.full(outputs + 1, coded_bits)
    destination[source] = np.arange(coded_bits)
    return source.astype(np.int32), destination[:-1].astype(np.int32)


def check_bits(link: Link, bits: ArrayLike) -> Bits:
    """Returns the data bits with a row for each superframe."""
    data = np.asarray(bits)
    if data.ndim != 1 or data.size % link.data_bits:
        raise ValueError(
            f"bits must be a flat array of {link.data_bits} for each superframe, "
            f"not of shape {data.shape}"
        )
    if np.any((data != 0) & (data != 1)):
        raise ValueError("bits must be 0 or 1; unpack bytes with numpy.unpackbits")
    return data.reshape(-1, link.data_bits)


def encode(link: Link, bits: ArrayLike) -> Samples:
    """Data bits (0 or 1), link.data_bits for each superframe, to data symbols as they are sent."""
    codewords = check_bits(link, bits)
    symbols = np.empty((len(codewords), link.frames * link.data_length), np.complex64)
    for codeword, out in zip(codewords, symbols, strict=True):
        sent = np.append(link.coder.encode(codeword), np.uint8(0)).take(_orders(link)[0])
        patterns = np.zeros(out.size, np.uint8)
        for column in sent.reshape(-1, link.bits_per_symbol).T:
            patterns += patterns + column
        link.constellation.points.take(patterns, out=out, mode="clip")
    return precode(link, symbols.ravel())


def precode(link: Link, symbols: Samples) -> Samples:
    """Whole frames of data symbols, through the link's precoder if it has one."""
    if link.precoding is None:
        return symbols
    return (symbols.reshape(-1, link.data_length) @ link.precoding.T).ravel()


def precoded_moments(link: Link, means: Samples, variances: Reals) -> tuple[Samples, Reals]:
    """Those of the symbols that are sent, from those of independent data symbols."""
    if link.precoding is not None:
        shares = np.abs(link.precoding.T) ** 2
        variances = (variances.reshape(-1, link.data_length) @ shares).ravel()
    return precode(link, means), variances


def decode(link: Link, llrs: ArrayLike) -> tuple[Reals, Reals]:
    """APP decoding of one superframe's LLRs, log P(0)/P(1), in the order sent.

    Returns the coded bits' extrinsic LLRs, in the same order, and the data bits' posterior LLRs.
    """
    received = np.asarray(llrs, np.float32)
    if received.shape != (link.coded_bits,):
        raise ValueError(f"llrs must have shape ({link.coded_bits},), not {received.shape}")
    return decode_pass(link, received, {})[:2]


def codeword_llrs(link: Link, llrs: Reals) -> Reals:
    """From the order sent to the encoder's, with 0 for each punctured bit."""
    return _kernels.reorder(llrs, _orders(link)[1])


def decode_pass(
    link: Link, llrs: Reals, memory: dict[str, Any], harq: Reals | None = None
) -> tuple[Reals, Reals, bool | None]:
    """As decode(), and whether the decoder has converged: None if it cannot tell."""
    decoder = (
        link.coder.decode if harq is None else partial(_redundancy_version(link).decode, harq=harq)
    )
    extrinsic, data, *converged = decoder(codeword_llrs(link, llrs), memory)
    sent = _kernels.reorder(extrinsic, _orders(link)[0])
    return sent, data, bool(converged[0]) if converged else None


def harq_combine(link: Link, llrs: Reals, harq: Reals | None = None) -> Reals:
    """A new HARQ buffer: the old one, if any, plus the equalizer's LLRs of a failed superframe."""
    return _redundancy_version(link).combined(
        np.clip(codeword_llrs(link, llrs), -SUREST, SUREST), harq
    )


def _redundancy_version(link: Link) -> RedundancyVersion:
    if not isinstance(link.coder, RedundancyVersion):
        raise ValueError(f"only code ldpc takes a HARQ buffer, not {link.code}")
    return link.coder


def soft_symbols(
    link: Link, llrs: Reals | None, observed: tuple[Samples, Reals] | None = None
) -> tuple[Samples, Reals]:
    """Each data symbol's mean and variance, given its bits' LLRs and any (symbols, precisions).

    They are the E(s) and sigma of the paper's (22) and (23). Point s has a probability that goes as
    exp(-precision |symbol - s|^2 - the sum of the LLRs of those of its bits that are 1).
    """
    constellation = link.constellation
    return _kernels.soft_symbols(llrs, constellation.levels, constellation.axes, observed)


def demap(
    link: Link, symbols: ArrayLike, precisions: ArrayLike, priors: ArrayLike | None = None
) -> Reals:
    """The bits' extrinsic LLRs, from symbols with Gaussian errors of variance 1 / precisions."""
    observed = as_samples(symbols, "symbols"), np.asarray(precisions, np.float32)
    if observed[1].ndim == 0:
        observed = observed[0], np.full(observed[0].size, observed[1])
    given = None if priors is None else np.asarray(priors, np.float32)
    return _kernels.demap(given, link.constellation.levels, link.constellation.axes, observed)
