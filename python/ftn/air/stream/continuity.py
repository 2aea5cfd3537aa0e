# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells how much of a cycle is the unbroken continuation of the last one."""

import math
from typing import NamedTuple

import numpy as np

from ...design.pulse import pulse_span
from ...design.types import Samples
from ...design.whitening import whitening_taps
from ...modem.phasors import power
from ...sync.breaks import (
    SlipDetector,
    agreeing_markers,
    pilots_to_judge,
    present_pilots,
    silent_samples,
)
from ...sync.sounding import REACH, Landmarks
from ...sync.tracking import Clock, Track
from ..demodulation.segment import MARGIN
from .marker_search import header_chips, header_signs
from .stream_format import MARKERS, StreamFormat

_AGREEMENT = 3  # standard deviations by which some marker must resemble the expected one


class Extent(NamedTuple):
    """What is read for a cycle: itself, and enough of the next to show a break near its end."""

    pilots: Landmarks
    probes: Landmarks
    margin: int  # symbols before a superframe and after its closing pilot that receivers read
    slack: int  # samples beyond its nominal ends

    @classmethod
    def of(cls, layout: StreamFormat) -> "Extent":
        link = layout.link
        margin = whitening_taps(link.tau, link.rolloff, link.isi_floor).size + MARGIN
        margin += 2 * math.ceil(pulse_span(link.rolloff) / link.tau)
        judged = pilots_to_judge(link.frame_length * link.tau, link.pilot_length * link.tau)
        ahead = max(judged, math.ceil(margin / link.frame_length), layout.marked_frames[0] + 1)
        pilots, times = layout.pilots(layout.frames + 1 + ahead), layout.probes.times
        probes = layout.probes._replace(times=np.append(times, times[0] + layout.chips))
        chips = pilots.length + link.tau * (margin + 2 * layout.inserted + link.tap_count)
        chips += 2 * Clock().tolerance * pilots.times[-1]
        return cls(pilots, probes, margin, 4 * REACH + int(chips * layout.samples_per_chip))


class Continuity:
    """Each test narrows a range of a cycle's pilots. In a lock's first cycle it may begin late."""

    def __init__(self, layout: StreamFormat, extent: Extent) -> None:
        self._format, self._pilots, self._probes = layout, extent.pilots, extent.probes
        self._slips = SlipDetector()

    def without_dropout(self, samples: Samples, track: Track, is_first: bool) -> range:
        pilots = self._pilots
        middles = track.positions(pilots.times + pilots.length / 2)
        around = np.add.outer(middles.astype(np.intp), np.arange(-REACH, REACH))
        present = present_pilots(pilots, track.presence, power(samples[around]).mean(axis=1))
        silences = np.bincount(
            middles.searchsorted(silent_samples(samples)), None, len(middles) + 1
        )
        joined = present[:-1] & present[1:] & (silences[1:-1] == 0)  # each pilot, to the next
        first = int(joined.argmax()) if is_first else 0
        return range(first, first + 1 + int(np.append(joined[first:], False).argmin()))

    def among_own_markers(
        self, heard: range, stream: Samples, track: Track, cycle: int, is_first: bool
    ) -> range:
        """A marker's agreement is (chips . expected) / |chips|, of unit variance for any others."""
        starts = np.rint(track.positions(self._probes.times)).astype(np.intp)
        signs = header_signs(header_chips(self._format, stream, starts, track.carrier.at(starts)))
        expected = np.vstack([self._format.header_signs(cycle + n) for n in (0, 1)])[: len(signs)]
        agreement = np.sum(signs * expected, axis=1) / (np.linalg.norm(signs, axis=1) + 1e-30)
        following = self._pilots.times.searchsorted(self._probes.times)
        among = (following > heard.start) & (following < heard.stop)
        agreement, following = agreement[among], following[among]
        is_another = self._format.cycle_of(signs[:MARKERS]) not in (None, cycle)
        if not is_first and (is_another or not np.any(agreement > _AGREEMENT)):
            return range(0)
        presence = np.minimum(track.presence[following - 1], track.presence[following])
        kept = agreeing_markers(agreement, presence / np.median(track.presence[heard]))
        if following.size and (not kept or (kept.start and not is_first)):
            return range(0)
        start = following[kept.start] if kept.start else heard.start
        return range(start, following[kept.stop - 1] if kept.stop < following.size else heard.stop)

    def before_slip(self, heard: range, stream: Samples, track: Track) -> range:
        """The track must be on the lock's own timing, so that the paths keep their lags."""
        pilots = self._pilots._replace(times=self._pilots.times[heard])
        last = self._slips.last_before_slip(track.soundings(stream, pilots))
        return heard if last is None else heard[: last + 1]
