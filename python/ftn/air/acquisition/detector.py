# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the places in the conditioned stream where a preamble may begin.

With h_f[n] the sounding by one probe at sample n and carrier offset f, a preamble at n scores

    max over f of the sum over its probes k of |h_f[n + k PERIOD_SAMPLES]|^2.

So each probe is integrated coherently and the probes by power, since the channel may change between
them: noncoherent post-detection integration (Viterbi, CDMA, 1995, section 3.4). The conditioned
stream has unit power, so for noise each |h|^2 has a mean of PROBE.size.

False-alarm rates here are for one position and one offset. The header's CRC has the last word, so
a false alarm costs only time.
"""

import math
from typing import NamedTuple

import numpy as np

from ... import _kernels
from ...design.types import Indices, Reals
from ...modem.phasors import power
from ...sync.false_alarms import power_threshold
from ...sync.history import SAMPLES_PER_CHIP, History
from ...sync.sounding import REACH, sound, windows
from ..formats.preamble import PREAMBLE_CHIPS, PROBE, PROBE_PERIOD, PROBE_TEMPLATE, PROBES

PREAMBLE_SAMPLES = PREAMBLE_CHIPS * SAMPLES_PER_CHIP
PERIOD_SAMPLES = PROBE_PERIOD * SAMPLES_PER_CHIP
LOOK_AHEAD = (PROBES - 1) * PERIOD_SAMPLES + PROBE_TEMPLATE.size - 1 + REACH  # of a candidate
EARLIEST = PREAMBLE_SAMPLES // 2  # before the stream begins: half a preamble is enough to read
# In cycles a sample: 25 Hz at 2400 Bd. A carrier midway between two offsets loses 0.9 dB.
OFFSET_STEP = 1 / (2 * PROBE.size * SAMPLES_PER_CHIP)

FALSE_ALARM_RATE = 1e-7
_THRESHOLD = PROBE.size * power_threshold(FALSE_ALARM_RATE, PROBES)

# An extended preamble shows as more probes before those, so a lower score will do if they are
# there. The two tests are of different samples, and their false-alarm rates multiply.
WEAK_FALSE_ALARM_RATE, EARLIER_FALSE_ALARM_RATE = 1e-5, 2e-4
_EARLIER_PROBES = 16
_WEAK_THRESHOLD = PROBE.size * power_threshold(WEAK_FALSE_ALARM_RATE, PROBES)
_EARLIER_THRESHOLD = PROBE.size * power_threshold(EARLIER_FALSE_ALARM_RATE, _EARLIER_PROBES)
_EARLIER = PERIOD_SAMPLES * np.arange(-_EARLIER_PROBES, 0)  # where they would begin
# A wrong clock moves the earliest by up to so many samples. All the slopes that this allows
# together add a third to the false alarms.
_SLIP = 12
_SLOPES = np.linspace(-1, 1, 2 * _SLIP + 1)
_SLIPPING_THRESHOLD = PROBE.size * power_threshold(
    EARLIER_FALSE_ALARM_RATE / 3 / _SLOPES.size, _EARLIER_PROBES
)
_DISTANCES = _EARLIER_PROBES + (PROBES - 1) / 2 - np.arange(_EARLIER_PROBES)  # in periods
_RIDGES = _SLIP + np.rint(_SLIP * np.outer(_SLOPES, _DISTANCES / _DISTANCES[0])).astype(np.intp)


class Candidate(NamedTuple):
    """A peak of the score. Its frequency is in cycles a sample."""

    score: float
    position: int
    frequency: float

    @property
    def is_strong(self) -> bool:
        """It passes without the help of earlier probes."""
        return self.score > _THRESHOLD


class Detection(NamedTuple):
    """The new candidates that the samples before `now` show, in order."""

    now: int
    candidates: list[Candidate]
    frontier: int  # every candidate before this position has been given


class Detector:
    """Searches a stream as it grows, for carriers within `reach` cycles a sample of 0."""

    def __init__(self, stream: History, reach: float) -> None:
        self._stream, self._offsets = stream, math.ceil(reach / OFFSET_STEP) + 1
        self._frontier = stream.end - EARLIEST

    def detect(self, now: int) -> Detection:
        candidates = self._candidates(now) if now - LOOK_AHEAD > self._frontier else []
        return Detection(now, candidates, self._frontier)

    def _candidates(self, now: int) -> list[Candidate]:
        first = self._frontier - REACH
        scores, offsets = _kernels.search_probes(
            self._stream.read(first, now),
            PROBE,
            OFFSET_STEP * SAMPLES_PER_CHIP,
            self._offsets,
            SAMPLES_PER_CHIP,
            PROBES,
            PERIOD_SAMPLES,
        )
        self._frontier = first + scores.size - REACH
        above = REACH + np.flatnonzero(scores[REACH:-REACH] > _WEAK_THRESHOLD)
        if not above.size:
            return []
        peaks = above[scores[above] == windows(scores, 2 * REACH + 1)[above - REACH].max(axis=1)]
        scores, positions, frequencies = scores[peaks], first + peaks, offsets[peaks] * OFFSET_STEP
        kept = scores > _THRESHOLD
        if not kept.all():
            kept[~kept] = _follow_probes(self._stream, positions[~kept], frequencies[~kept])
        fields = (each[kept].tolist() for each in (scores, positions, frequencies))
        return list(map(Candidate, *fields))


def follows_probes(stream: History, candidate: Candidate, since: float = -math.inf) -> bool:
    """Whether it may be part of an extended preamble. Probes before `since` count as noise."""
    _, position, frequency = candidate
    return bool(_follow_probes(stream, np.array([position]), np.array([frequency]), since)[0])


def _follow_probes(
    stream: History, positions: Indices, frequencies: Reals, since: float = -math.inf
) -> np.ndarray:
    """It takes many at once, since the pilots of a burst make several in each segment."""
    starts = np.add.outer(positions, _EARLIER).ravel()
    first = int(starts[0]) - _SLIP
    samples = stream.read(first, int(positions[-1]))
    carriers = frequencies.repeat(_EARLIER_PROBES)
    powers = power(sound(samples, starts - first, PROBE_TEMPLATE, carriers, _SLIP))
    powers[starts < since] = PROBE.size
    powers = powers.reshape(positions.size, _EARLIER_PROBES, -1)
    scores = powers[:, range(_EARLIER_PROBES), _RIDGES].sum(axis=2)  # (candidates, slopes)
    return (scores[:, _SLIP] > _EARLIER_THRESHOLD) | (scores.max(axis=1) > _SLIPPING_THRESHOLD)
