# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the header of a preamble, given roughly where it lies and at what carrier offset.

The RAKE takes the channel to change linearly from the probe before a run to the one after.
"""

import math
from typing import NamedTuple

import numpy as np

from ... import _kernels
from ...design.types import Reals, Samples
from ...modem.phasors import power
from ...sync.front_end import FrontEnd
from ...sync.history import ROLLOFF, SAMPLES_PER_CHIP
from ...sync.rake import half_length, phase_increment, rake, sound_halves
from ...sync.sounding import REACH, median, path_weights, sound
from ..formats.header import Header, UnknownVersionError, parse_header
from ..formats.preamble import (
    HEADER_AXIS,
    HEADER_RUN,
    PROBE,
    PROBE_TEMPLATE,
    PROBES,
    decode_header_chips,
    is_inverted,
)
from .detector import PERIOD_SAMPLES, PREAMBLE_SAMPLES
from .truncated_reader import read_truncated

HALF_PROBE = half_length(PROBE_TEMPLATE)
RUN = (PROBE.size + np.arange(HEADER_RUN)) * SAMPLES_PER_CHIP  # its chips, from the probe before it
_STARTS = REACH + PERIOD_SAMPLES * np.arange(PROBES)
_PLACES = np.add.outer(_STARTS[:-1], RUN)
_TOWARDS_NEXT = (RUN - HALF_PROBE + 1) / PERIOD_SAMPLES
_LINEAR = np.array([1 - _TOWARDS_NEXT, _TOWARDS_NEXT])
_NEIGHBOURS = np.add.outer(np.arange(PROBES - 1), [0, 1])  # the probes of each run

_PULSE_ENERGY = SAMPLES_PER_CHIP * (1 - ROLLOFF / 4)  # of a raised cosine's samples
_SHARES = 0.01, 0.95  # of the power: beyond -20 and 13 dB, the probes cannot measure an SNR
_MOST_TILT = 0.4 / SAMPLES_PER_CHIP  # cycles a sample; see is_own_signal()


class Preamble(NamedTuple):
    """One whose header has been read."""

    header: Header
    position: int  # of its first chip, by its strongest path
    frequency: float  # in cycles a sample, in the stream as received
    inverted: bool

    @property
    def end(self) -> int:
        return self.position + PREAMBLE_SAMPLES


def read_preamble(front_end: FrontEnd, position: int, frequency: float) -> Preamble | None:
    """Raises UnknownVersionError for an intact header of another format."""
    samples, tuning = _window(front_end, position, frequency)
    frequency -= tuning
    early, late = sound_halves(samples, _STARTS, PROBE_TEMPLATE, np.full(PROBES, frequency))
    soundings = early + late
    weights = path_weights(power(soundings).sum(axis=0))
    if not is_own_signal(soundings, weights, frequency):
        return None
    # The phase increment within a probe is rough. Between probes it is exact but for whole cycles.
    rough = frequency + phase_increment(early, late, weights) / HALF_PROBE
    increment = phase_increment(soundings[:-1], soundings[1:], weights)
    cycles = rough * PERIOD_SAMPLES - increment
    for whole in sorted(range(round(cycles) - 1, round(cycles) + 2), key=lambda n: abs(n - cycles)):
        exact = (whole + increment) / PERIOD_SAMPLES
        chips = _header_chips(_kernels.mix(samples, 0, -exact))
        inverted = is_inverted(chips)
        if header := _decode((chips * (HEADER_AXIS if inverted else HEADER_AXIS.conjugate())).real):
            return Preamble(header, position, tuning + exact, inverted)
    return None


def is_own_signal(soundings: Samples, weights: Reals, frequency: float) -> bool:
    """Whether there are paths, and they are of a signal on this carrier.

    Chips have the same spectrum every baud, so the roll-off of a burst that is one baud away reads
    as a preamble too. But the mean frequency of its soundings is half a baud off.
    """
    mean = phase_increment(soundings[:, :-1], soundings[:, 1:], weights[:-1] * weights[1:])
    return bool(weights.any()) and abs(mean - frequency) <= _MOST_TILT


def chip_snr_db(front_end: FrontEnd, preamble: Preamble) -> float:
    """The conditioned stream has unit power, of which the probes' paths hold S / (S + N).

    Echoes that the probes' sidelobes spread count as noise, so it reads no higher than about 10.
    """
    samples, tuning = _window(front_end, preamble.position, preamble.frequency)
    come = _STARTS[preamble.position + _STARTS + PROBE_TEMPLATE.size <= front_end.conditioned.end]
    carrier = np.full(come.size, preamble.frequency - tuning)
    soundings = sound(samples, come, PROBE_TEMPLATE, carrier, REACH)
    profile = power(soundings).mean(axis=0) / PROBE.size**2
    paths = float((profile - median(profile))[path_weights(profile) > 0].sum())
    share = min(max(paths / _PULSE_ENERGY, _SHARES[0]), _SHARES[1])
    return 10 * math.log10(share / (1 - share))


def _window(front_end: FrontEnd, position: int, frequency: float) -> tuple[Samples, float]:
    window = front_end.window(
        position - REACH, position + PREAMBLE_SAMPLES + REACH, None, frequency
    )
    return window.conditioned, window.tuning


def _header_chips(samples: Samples) -> Samples:
    """From samples that have no carrier."""
    soundings = sound(samples, _STARTS, PROBE_TEMPLATE, np.zeros(PROBES), REACH)
    weights = path_weights(power(soundings).sum(axis=0))
    (paths,) = weights.nonzero()
    weighted = (soundings * weights).take(paths, axis=1)
    return rake(samples, _PLACES, paths - REACH, weighted[_NEIGHBOURS], _LINEAR).ravel()


def _decode(soft_chips: Reals) -> Header | None:
    try:
        return parse_header(decode_header_chips(soft_chips))
    except UnknownVersionError:
        raise
    except ValueError:
        return read_truncated(soft_chips)
