# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens channels wherever the spectrum of a wide band suggests a burst."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...design.types import Reals
from ...sync.channelizer import Channelizer, Subband
from ...sync.occupancy import Occupancy
from .channels import Channel, Found, Gap, Place

# In bauds:
_REACH = 0.33  # of a channel, since the spectrum places it only roughly
_HALF_WIDTH = 0.78  # that a front end needs either side of its tuning
_RESOLUTION = 1 / 48  # of the spectrum: 50 Hz at 2400 Bd
_EXPLAINED = 0.4  # a burst that is being decoded explains the spectrum so far from its centre
_SAME_PLACE = 0.2  # which leaves the rest of the reach for the error in a place

# In chips:
_SURVEY = 1024  # over which the spectrum is averaged
_MEMORY = 3 * _SURVEY  # a signal may begin too late in one survey to show before the next
_LINGER = 6 * _SURVEY  # a channel outlasts a fade

MOST_CHANNELS = 64  # that are idle, so that a crowded band takes less than a core
_MOST_RISE = 10  # above the usual level: beyond that it tells no more
_FAMILIARITY = 0.1  # a survey's weight in what a place usually holds
_FORGETTING = 0.7  # of a channel's rank, at each survey
_WORTH_MOVING = 2  # times a channel's rank, since a new one has to catch up with the stream


class _Prospect(NamedTuple):
    rank: float
    baud: float
    centre: float


@dataclass
class _Open:
    """A channel, with its source, its rank and the time until which it stays open."""

    subband: Subband
    channel: Channel
    rank: float
    until: float


class SurveyingBank:
    """Keeps a channel wherever the band may hold a signal of one of the places' bauds.

    If there are more such signals than MOST_CHANNELS, the channels go to those that look most like
    a burst, and have risen the most. Offsets count from the frames' 0 Hz.
    """

    def __init__(self, places: Sequence[Place], rate: float) -> None:
        self._placement, self._rate = replace(places[0].placement, carrier=0.0), rate
        self._bauds = [each.baud for each in places]
        self._baud = baud = max(self._bauds)
        self._channelizer = Channelizer(
            rate, self._placement.iq, _RESOLUTION * baud, _MEMORY / baud
        )
        self._hops = round(_SURVEY / baud / self._channelizer.hop_time)
        self._surveyed, self._piece = 0, math.ceil(_SURVEY / baud * rate / 8)
        self._usual = self._channelizer.take_spectrum()
        self._open: list[_Open] = []
        self.channels: list[Channel] = []
        self.reading, self.was_crowded = places[0].reading, False

    def push(self, frames: Reals, gaps: Sequence[Gap], last: bool) -> list[Found]:
        samples, ended = self._placement.select(frames), []
        for first in range(0, samples.size, self._piece):
            self._channelizer.push(samples[first : first + self._piece])
            if self._channelizer.count - self._surveyed >= self._hops:
                ended += self._survey(gaps, last=False)
        if last:
            self._channelizer.flush()
            ended += self._survey(gaps, last=True)
        return ended

    def _survey(self, gaps: Sequence[Gap], last: bool) -> list[Found]:
        self._surveyed = self._channelizer.count
        now = self._surveyed * self._channelizer.hop_time
        self._open = [each for each in self._open if each.until > now or not each.channel.is_idle]
        for each in self._open:
            each.rank *= _FORGETTING
        # The last spectrum may be too brief to judge, and a burst is longer than a survey.
        prospects = [] if last else sorted(self._prospects(), reverse=True)
        for prospect in prospects[: 2 * MOST_CHANNELS]:
            self._cover(prospect, now + _LINGER / self._baud)
        self.channels = [each.channel for each in self._open]
        return [
            found
            for each in self._open
            for found in each.channel.push(each.subband.read(), gaps, last)
        ]

    def _prospects(self) -> Iterator[_Prospect]:
        """A place's rank is its likeness to a burst, times level / (usual + level / _MOST_RISE)."""
        spacing = self._channelizer.spacing
        occupancy = Occupancy(self._channelizer.take_spectrum(), spacing, self._baud)
        levels = occupancy.levels
        decoding = [found for each in self.channels for found in each.under_way()]
        for baud in self._bauds:
            bins, likenesses = occupancy.places(baud)
            rises = levels[bins] / (self._usual[bins] + levels[bins] / _MOST_RISE)
            ranks = likenesses * rises
            centres = (bins * spacing + self._rate / 2) % self._rate - self._rate / 2
            for found in decoding:
                ranks[np.abs(centres - found.frequency) < _EXPLAINED * found.burst.baud] = 0
            for rank, centre in zip(ranks.tolist(), centres.tolist(), strict=True):
                if rank and (centre > 0 or self._placement.iq):
                    yield _Prospect(rank, baud, centre)
        self._usual += _FAMILIARITY * (levels - self._usual)

    def _cover(self, prospect: _Prospect, until: float) -> None:
        rank, baud, centre = prospect
        for each in self._open:
            is_near = abs(each.channel.centre - centre) <= _SAME_PLACE * baud
            if is_near and each.channel.place.baud == baud:
                each.rank, each.until = max(each.rank, rank), until
                return
        idle = [each for each in self._open if each.channel.is_idle]
        if len(idle) >= MOST_CHANNELS:
            weakest = min(idle, key=lambda each: each.rank)
            if rank < _WORTH_MOVING * weakest.rank:
                self.was_crowded = True
                return
            self._open = [each for each in self._open if each is not weakest]
        band = Subband(self._channelizer, centre, (_REACH + _HALF_WIDTH) * baud)
        place = Place(self._placement, baud)
        channel = Channel(place, centre, _REACH * baud, band.rate, band.centre, band.start)
        self._open.append(_Open(band, channel, rank, until))
