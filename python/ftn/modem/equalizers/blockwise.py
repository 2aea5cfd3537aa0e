# SPDX-License-Identifier: GPL-3.0-or-later
"""The LMMSE equalizer for links whose data blocks are precoded, or have no pilots between them."""

import numpy as np

from ... import _kernels
from ...design.link import Link
from ...design.types import Reals, Samples
from ..blas import one_blas_thread
from ..coding import demap, precoded_moments, soft_symbols
from ..framing import add_pilots, cut, data_blocks
from ..results import ChannelEstimate, Equalized

_LEAST_VARIANCE = 1e-6  # of a symbol's prior, by which its extrinsic estimate is divided
_LEAST_OVERLAP = 32  # symbols


def overlapped_lmmse(
    link: Link, samples: Samples, channel: ChannelEstimate, priors: Reals | None
) -> Equalized:
    """Without pilots, each block is solved with some of its neighbours, whose results are dropped.

    Samples that hold symbols from beyond that window are left out.
    """
    taps, delay, bits = channel.basis.shape[2], channel.delay, link.bits_per_symbol
    overlap = max(2 * (taps + abs(delay)), _LEAST_OVERLAP)
    width = link.data_length + 2 * overlap
    places = np.add.outer(np.arange(link.frames) * link.data_length, np.arange(width))

    def windows(stream: np.ndarray) -> np.ndarray:
        return cut(stream, -overlap, samples.size + 2 * overlap)[..., places.ravel()]

    weights = windows(np.full(samples.size, 1 / channel.noise, np.float32)).reshape(-1, width)
    weights[:, : max(delay + taps - 1, 0)] = weights[:, width + min(delay, 0) :] = 0
    results = _kernels.equalize(
        samples=windows(samples)[None],
        weights=weights.ravel(),
        known=np.zeros(weights.size, np.complex64),
        gains=windows(channel.gains),
        basis=channel.basis,
        delay=delay,
        first_data=0,
        frames=link.frames,
        frame_length=width,
        data_length=width,
        levels=link.constellation.levels,
        axes=link.constellation.axes,
        priors=None if priors is None else windows(priors.reshape(-1, bits).T).T.ravel(),
    )
    return Equalized(
        *(each.reshape(link.frames, width, -1)[:, overlap:-overlap].ravel() for each in results)
    )


@one_blas_thread()
def precoded_lmmse(
    link: Link, samples: Samples, channel: ChannelEstimate, priors: Reals | None
) -> Equalized:
    """Solves y = P F s + noise for each frame, as a dense system.

    Symbols of other frames that reach its samples are further unknowns, taken as independent.
    """
    length, reach, delay = link.data_length, channel.basis.shape[2] - 1, channel.delay
    llrs = np.zeros(link.coded_bits, np.float32) if priors is None else priors
    means, variances = soft_symbols(link, llrs)
    sent, sent_variances = precoded_moments(link, means, variances)
    means, variances = means.reshape(-1, length), variances.reshape(-1, length)
    expected, certainty = add_pilots(link, sent), np.ones(samples.size)
    data_blocks(link, certainty)[:] = 1 - sent_variances.reshape(-1, length)
    scales = np.sqrt(np.full(samples.size, 1 / channel.noise))
    rows = np.arange(length + reach)[:, None]
    others = np.r_[:reach, reach + length : length + 2 * reach]
    symbols, precisions = means.copy(), np.empty_like(variances)
    for frame in range(link.frames):
        first = frame * link.frame_length + link.pilot_length
        scale = cut(scales, first + delay, rows.size)
        taps = cut(channel.gains, first + delay, rows.size).T @ channel.basis[:, 0]
        paths = np.zeros((rows.size, length + 2 * reach), complex)  # P, over the noise's deviation
        paths[rows, rows + reach - np.arange(reach + 1)] = taps * scale[:, None]
        residual = cut(samples, first + delay, rows.size) * scale
        residual -= paths @ cut(expected, first - reach, length + 2 * reach)
        doubt = np.maximum(1 - cut(certainty, first - reach, length + 2 * reach)[others], 0)
        own = np.maximum(variances[frame], _LEAST_VARIANCE)
        precoded = paths[:, reach : reach + length] @ link.precoding
        columns = np.hstack([precoded, paths[:, others]]) * np.sqrt(np.append(own, doubt))
        # The posterior of symbols that have been scaled to a prior variance of 1.
        covariance = np.linalg.inv(columns.conj().T @ columns + np.eye(columns.shape[1]))[:length]
        left = covariance.diagonal().real
        learned = np.maximum(1 - left, 1e-12)
        symbols[frame] += covariance @ (columns.conj().T @ residual) * np.sqrt(own) / learned
        precisions[frame] = learned / (left * own)
    observed = symbols.ravel(), precisions.ravel()
    return Equalized(demap(link, *observed, priors), *observed)
