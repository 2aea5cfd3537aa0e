# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the header of a sync section, given roughly where it lies and at what carrier offset.

A RAKE receiver is enough: at an overall code rate of 1/4, the header outlasts the echoes that it
leaves unequalized. Let h[k, l] be the sounding by probe k at lag l, and w[l] near 1 where there is
a path. A chip at sample n, a share x of the way from probe k to the next, is read as

    sum over l of w[l] conj((1 - x) h[k, l] + x h[k + 1, l]) r[n + l].

Soundings are (PROBES, 2 REACH + 1).
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ... import _kernels
from ...design.types import Reals, Samples
from ...modem.phasors import power
from ...sync.history import ROLLOFF, SAMPLES_PER_CHIP, History
from ...sync.sounding import REACH, median, path_weights, sound
from ..formats.header import Header, UnknownVersionError, parse_header
from ..formats.preamble import (
    HEADER_AXIS,
    HEADER_RUN,
    PREAMBLE_CHIPS,
    PROBE,
    PROBE_PERIOD,
    PROBE_TEMPLATE,
    PROBES,
    decode_header_chips,
    is_inverted,
)
from .truncated_reader import read_stub

SYNC_SAMPLES = PREAMBLE_CHIPS * SAMPLES_PER_CHIP
PERIOD_SAMPLES = PROBE_PERIOD * SAMPLES_PER_CHIP
_STARTS = REACH + PERIOD_SAMPLES * np.arange(PROBES)
_HALF = PROBE.size // 2 * SAMPLES_PER_CHIP
_RUN = (PROBE.size + np.arange(HEADER_RUN)) * SAMPLES_PER_CHIP  # from the probe before it
_CHIPS = np.add.outer(_STARTS[:-1] - REACH, _RUN)[:, None]  # (runs, 1, chips), at the first lag
_TOWARDS_NEXT = ((_RUN - _HALF + 1) / PERIOD_SAMPLES).astype(np.float32)

_PULSE_ENERGY = SAMPLES_PER_CHIP * (1 - ROLLOFF / 4)  # of a raised cosine's samples
_SHARES = 0.01, 0.95  # of the power: beyond -20 and 13 dB, the probes cannot measure an SNR

# Chips have the same spectrum every baud, so the roll-off of a burst that is one baud away reads as
# a sync section too. Its echo's mean frequency is half a baud off. In cycles a sample:
MOST_TILT = 0.4 / SAMPLES_PER_CHIP


class Sync(NamedTuple):
    """A sync section that was heard."""

    header: Header
    position: int  # of its first chip, by its strongest path
    frequency: float  # in cycles a sample, in the stream as received
    inverted: bool


def read_sync(stream: History, position: int, frequency: float) -> Sync | None:
    """Raises UnknownVersionError for an intact header of another format."""
    samples = stream.read(position - REACH, position + SYNC_SAMPLES + REACH)
    carrier = np.full(PROBES, frequency)
    early = sound(samples, _STARTS, PROBE_TEMPLATE[: _HALF - 1], carrier, REACH)
    late = sound(samples, _STARTS + _HALF, PROBE_TEMPLATE[_HALF:], carrier, REACH)
    late *= cmath.exp(-2j * math.pi * frequency * _HALF)
    soundings = early + late
    weights = path_weights(power(soundings).sum(axis=0))
    tilt = turn_between(soundings[:, :-1], soundings[:, 1:], weights[:-1] * weights[1:]) - frequency
    if not weights.any() or abs(tilt) > MOST_TILT:
        return None
    # The turn within a probe is rough; that between probes is exact, but for whole cycles.
    rough = frequency + turn_between(early, late, weights) / _HALF
    turn = turn_between(soundings[:-1], soundings[1:], weights)
    cycles = rough * PERIOD_SAMPLES - turn
    for whole in sorted(range(round(cycles) - 1, round(cycles) + 2), key=lambda n: abs(n - cycles)):
        exact = (whole + turn) / PERIOD_SAMPLES
        chips = _rake(_kernels.mix(samples, 0, -exact))
        inverted = is_inverted(chips)
        along_axis = (chips * (HEADER_AXIS if inverted else HEADER_AXIS.conjugate())).real
        try:
            return Sync(parse_header(decode_header_chips(along_axis)), position, exact, inverted)
        except UnknownVersionError:
            raise
        except ValueError:
            if header := read_stub(along_axis):
                return Sync(header, position, exact, inverted)
    return None


def chip_snr_db(stream: History, sync: Sync) -> float:
    """The stream has unit power, of which the probes' paths hold S / (S + N).

    Echoes that the probes' sidelobes spread count as noise, so it reads no higher than about 10.
    """
    samples = stream.read(sync.position - REACH, sync.position + SYNC_SAMPLES + REACH)
    come = _STARTS[sync.position + _STARTS + PROBE_TEMPLATE.size <= stream.end]
    soundings = sound(samples, come, PROBE_TEMPLATE, np.full(come.size, sync.frequency), REACH)
    profile = power(soundings).mean(axis=0) / PROBE.size**2
    paths = float((profile - median(profile))[path_weights(profile) > 0].sum())
    share = min(max(paths / _PULSE_ENERGY, _SHARES[0]), _SHARES[1])
    return 10 * math.log10(share / (1 - share))


def turn_between(before: Samples, after: Samples, weights: Reals) -> float:
    """arg(sum of weights conj(before) after), in cycles."""
    return cmath.phase(np.vdot(before * weights, after)) / (2 * math.pi)


def _rake(samples: Samples) -> Samples:
    """The header chips, each combined over the paths that the probes on both sides found."""
    soundings = sound(samples, _STARTS, PROBE_TEMPLATE, np.zeros(PROBES), REACH)
    weights = path_weights(power(soundings).sum(axis=0))
    lags = weights.nonzero()[0]
    fingers = (soundings * weights).take(lags, axis=1).conj()[:, None]  # (probes, 1, paths)
    runs = samples.take(_CHIPS + lags[:, None])  # (runs, paths, chips)
    by_earlier, by_later = fingers[:-1] @ runs, fingers[1:] @ runs
    return (by_earlier + (by_later - by_earlier) * _TOWARDS_NEXT).ravel()
