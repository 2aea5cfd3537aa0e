# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps watches on one channel of the frames: at set places, or wherever the spectrum suggests."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...design.bandwidths import BANDWIDTHS
from ...design.types import Reals
from ...recordings.baseband import Placement
from ...sync.channelizer import Channel, Channelizer
from ...sync.occupancy import Occupancy
from ..formats.mode import Mode
from ..intake import Intake
from ..reports import Burst
from .channels import Gap, Sighting, Watch
from .duplicates import Heard

# In bauds:
_REACH = 0.25  # of a fixed watch: 600 Hz at 2400 Bd
_SCAN_REACH = 0.33  # of a watch that the spectrum has placed, which it does only roughly
_HALF_WIDTH = 0.78  # that a Receiver needs either side of its tuning
_PASSBAND = 1.8  # holds a signal on its audio carrier and 600 Hz beyond, for IQ at a dial frequency
_RESOLUTION = 1 / 48  # of that spectrum: 50 Hz at 2400 Bd
_EXPLAINED = 0.4  # a burst that is being decoded explains the spectrum so far from its centre
_SAME_PLACE = 0.2  # which leaves the rest of the reach for the error in a place

# In chips:
_SURVEY = 1024  # over which the spectrum is averaged
_MEMORY = 3 * _SURVEY  # a signal may begin too late in one survey to show before the next
_LINGER = 6 * _SURVEY  # a watch outlasts a fade

MOST_WATCHES = 64  # that are searching, so that a crowded band takes less than a core
_MOST_RISE = 10  # above the usual level: beyond that it tells no more
_FAMILIARITY = 0.1  # a survey's weight in what a place usually holds
_FORGETTING = 0.7  # of a watch's rank, at each survey
_WORTH_MOVING = 2  # times a watch's rank, since a new one has to catch up with the stream


class Place(NamedTuple):
    placement: Placement
    baud: float

    @property
    def bandwidth(self) -> float:
        return Mode().link(self.baud).bandwidth

    @property
    def reach(self) -> float:
        """In Hz. The standard bandwidths all reach as far as the widest."""
        standard = [each.baud for each in BANDWIDTHS.values()]
        return _REACH * (max(standard) if self.baud in standard else self.baud)


class Lookout:
    """What the two kinds share. All of a lookout's places are in one channel of the frames."""

    def __init__(self, places: Sequence[Place]) -> None:
        self.places = places
        self.watches: list[Watch] = []

    def push(self, frames: Reals, gaps: Sequence[Gap], last: bool = False) -> list[Heard]:
        """Returns the bursts that ended."""
        raise NotImplementedError

    def under_way(self) -> list[Heard]:
        return [heard for each in self.watches for heard in self._heard(each, each.under_way())]

    def _heard(self, watch: Watch, bursts: Iterable[Burst]) -> list[Heard]:
        placement = replace(self.places[0].placement, carrier=watch.centre)
        return [Heard(burst, placement, watch.baud) for burst in bursts]


class FixedLookout(Lookout):
    """A watch at each place.

    Attributes:
        audio_readings: Of the same frames, if this reads them as IQ. Each is pushed before it.
    """

    def __init__(self, places: Sequence[Place], rate: float) -> None:
        super().__init__(places)
        widest = max(places, key=lambda place: place.baud)
        self._intake = intake = Intake(widest.placement, rate, _PASSBAND * widest.baud)
        self.watches = [
            Watch(intake.rate, each.baud, each.placement.carrier, each.reach, intake.origin)
            for each in places
        ]
        self.audio_readings: list[Lookout] = []

    def push(self, frames: Reals, gaps: Sequence[Gap], last: bool = False) -> list[Heard]:
        samples = self._intake.process(frames, last)
        return [
            heard
            for each in self.watches
            for heard in self._heard(each, each.push(samples, gaps, self._hints(each.baud), last))
        ]

    def _hints(self, baud: float) -> list[Sighting]:
        """IQ that was recorded at a dial frequency shows in I alone, as if that were audio."""
        watches = (watch for each in self.audio_readings for watch in each.watches)
        seen = [sighting for each in watches if each.baud == baud for sighting in each.sightings]
        return [s._replace(frequency=side * s.frequency) for s in seen for side in (1, -1)]


class _Prospect(NamedTuple):
    rank: float
    baud: float
    centre: float


@dataclass
class _Post:
    channel: Channel
    watch: Watch
    rank: float
    until: float


class ScanningLookout(Lookout):
    """Keeps a watch wherever the whole band's spectrum may hold a signal of one of the bauds.

    Attributes:
        was_crowded: There have been more such places than MOST_WATCHES. The watches then go to
            those that look most like a burst, and have risen the most.
    """

    def __init__(self, places: Sequence[Place], rate: float) -> None:
        super().__init__(places)
        self._placement, self._rate = places[0].placement, rate
        self._baud = baud = max(each.baud for each in places)
        self._channelizer = Channelizer(
            rate, self._placement.iq, _RESOLUTION * baud, _MEMORY / baud
        )
        self._hops = round(_SURVEY / baud / self._channelizer.hop_time)
        self._surveyed, self._piece = 0, math.ceil(_SURVEY / baud * rate / 8)
        self._usual = self._channelizer.take_spectrum()
        self._posts: list[_Post] = []
        self.was_crowded = False

    def push(self, frames: Reals, gaps: Sequence[Gap], last: bool = False) -> list[Heard]:
        samples, ended = self._placement.select(frames), []
        for first in range(0, samples.size, self._piece):
            self._channelizer.push(samples[first : first + self._piece])
            if self._channelizer.count - self._surveyed >= self._hops:
                ended += self._survey(gaps, last=False)
        if last:
            self._channelizer.flush()
            ended += self._survey(gaps, last=True)
        return ended

    def _survey(self, gaps: Sequence[Gap], last: bool) -> list[Heard]:
        self._surveyed = self._channelizer.count
        now = self._surveyed * self._channelizer.hop_time
        self._posts = [post for post in self._posts if post.until > now or not post.watch.is_idle]
        for post in self._posts:
            post.rank *= _FORGETTING
        # The last spectrum may be too brief to judge, and a burst is longer than a survey.
        for prospect in sorted(() if last else self._prospects(), reverse=True)[: 2 * MOST_WATCHES]:
            self._cover(prospect, now + _LINGER / self._baud)
        self.watches = [post.watch for post in self._posts]
        return [
            heard
            for post in self._posts
            for heard in self._heard(
                post.watch, post.watch.push(post.channel.read(), gaps, last=last)
            )
        ]

    def _prospects(self) -> Iterator[_Prospect]:
        """A place's rank is its likeness to a burst, times level / (usual + level / _MOST_RISE)."""
        spacing = self._channelizer.spacing
        occupancy = Occupancy(self._channelizer.take_spectrum(), spacing, self._baud)
        levels, decoding = occupancy.levels, self.under_way()
        for place in self.places:
            bins, likenesses = occupancy.places(place.baud)
            rises = levels[bins] / (self._usual[bins] + levels[bins] / _MOST_RISE)
            ranks = likenesses * rises
            centres = (bins * spacing + self._rate / 2) % self._rate - self._rate / 2
            for heard in decoding:
                ranks[np.abs(centres - heard.frequency) < _EXPLAINED * heard.baud] = 0
            for rank, centre in zip(ranks.tolist(), centres.tolist(), strict=True):
                if rank and (centre > 0 or self._placement.iq):
                    yield _Prospect(rank, place.baud, centre)
        self._usual += _FAMILIARITY * (levels - self._usual)

    def _cover(self, prospect: _Prospect, until: float) -> None:
        rank, baud, centre = prospect
        for post in self._posts:
            if post.watch.baud == baud and abs(post.watch.centre - centre) <= _SAME_PLACE * baud:
                post.rank, post.until = max(post.rank, rank), until
                return
        idle = [post for post in self._posts if post.watch.is_idle]
        if len(idle) >= MOST_WATCHES:
            weakest = min(idle, key=lambda post: post.rank)
            if rank < _WORTH_MOVING * weakest.rank:
                self.was_crowded = True
                return
            self._posts = [post for post in self._posts if post is not weakest]
        channel = Channel(self._channelizer, centre, (_SCAN_REACH + _HALF_WIDTH) * baud)
        watch = Watch(channel.rate, baud, centre, _SCAN_REACH * baud, channel.centre, channel.start)
        self._posts.append(_Post(channel, watch, rank, until))
