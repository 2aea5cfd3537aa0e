# SPDX-License-Identifier: GPL-3.0-or-later
"""One superframe's samples, cleaned and scaled for the adaptive receiver."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...design.types import Reals, Samples
from .. import phasors
from ..framing import as_samples, cut, erase_invalid

_SPIKE = 300  # times the usual power: no fading reaches it
ERASED = 1e20  # as a noise variance


class Segment(NamedTuple):
    samples: Samples  # (phases, symbols), of about unit energy a symbol
    excess: Reals  # noise variance beyond N0, for each symbol
    first: int  # the first symbol's index within the superframe
    scale: float  # by which the samples were divided


def cut_segment(
    samples: ArrayLike, excess_noise: ArrayLike | None, phases: int, start: int, symbols: range
) -> Segment:
    """Samples that are absent, exactly zero, not finite or absurdly large count as erased."""
    stream = as_samples(samples)
    span = (start + symbols.start) * phases, len(symbols) * phases
    piece = cut(stream, *span)
    erase_invalid(piece)
    power = phasors.power(piece)
    probes = power[:: 1 + 2 * (power.size // 2048)]
    probes = probes[probes > 0]
    usual = (
        float(np.partition(probes, probes.size * 3 // 4)[probes.size * 3 // 4])
        if probes.size
        else 1
    )
    scale = float(np.sqrt(usual * phases))
    erased = (power == 0) | (power > np.float32(_SPIKE * usual))
    piece[erased] = 0
    excess = erased * np.float32(ERASED)
    if excess_noise is not None:
        given = np.asarray(excess_noise, np.float32)
        if given.shape != stream.shape:
            raise ValueError(f"excess_noise must have shape {stream.shape}, not {given.shape}")
        with np.errstate(over="ignore"):
            excess += np.fmin(np.abs(cut(given, *span)) / scale / scale, ERASED)
    piece *= np.float32(1 / scale)
    by_phase = np.ascontiguousarray(piece.reshape(-1, phases).T)
    return Segment(
        by_phase, np.maximum(excess[::phases], excess[phases - 1 :: phases]), symbols.start, scale
    )
