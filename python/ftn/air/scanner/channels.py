# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel is one pipeline, for one baud around one frequency. A bank has those of one reading.

A *reading* is one way to take the frames: as IQ or as audio, and from which column.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from ...design.bandwidths import BANDWIDTHS
from ...design.types import Reals, Samples
from ...modem.diagnosis.causes import Finding
from ...recordings.baseband import Placement
from ..formats.header import Header
from ..formats.mode import Mode
from ..intake import Intake
from ..pipeline import Pipeline, Received
from ..reports import Burst, Status

_BATCH = 2048  # chips for an idle channel: many for speed, but fewer than nearly every burst has
_REACH = 0.25  # bauds, of a channel at a set place: 600 Hz at 2400 Bd
_PASSBAND = 1.8  # bauds: holds a signal on its audio carrier and 600 Hz beyond, for IQ at the dial

Gap = tuple[float, float]  # lost samples: from, and to, in seconds


class Place(NamedTuple):
    """Where a signal of that baud is expected."""

    placement: Placement
    baud: float

    @property
    def reading(self) -> tuple[bool, int]:
        return self.placement.iq, self.placement.channel

    @property
    def bandwidth(self) -> float:
        return Mode().link(self.baud).bandwidth

    @property
    def reach(self) -> float:
        """In Hz. The standard bandwidths all reach as far as the widest."""
        standard = [each.baud for each in BANDWIDTHS.values()]
        return _REACH * (max(standard) if self.baud in standard else self.baud)


class Found(NamedTuple):
    """A burst, whose offset counts from the placement's carrier, and its channel's status."""

    header: Header
    burst: Burst
    placement: Placement
    status: Status = Status()

    @property
    def frequency(self) -> float:
        """Of its centre in the frames."""
        return self.placement.carrier + self.burst.offset_hz

    @property
    def has_bytes(self) -> bool:
        return bool(self.burst.blocks) or self.burst.complete


class Channel:
    """Is given a stream of complex samples, at a few times the baud.

    Args:
        centre: In the frames, in Hz, as is `reach`, the carrier's greatest distance from it.
        origin: The frequency in the frames of the stream's 0 Hz.
        start: The time of the first sample.

    Attributes:
        has_news: The last push changed its status.
    """

    def __init__(
        self,
        place: Place,
        centre: float,
        reach: float,
        rate: float,
        origin: float,
        start: float = 0,
    ) -> None:
        self.place, self.centre, self._rate = place, centre, rate
        self._pipeline = Pipeline(
            rate, place.baud, centre=centre - origin, reach=reach, start=start
        )
        self._waiting: Samples = np.zeros(0, np.complex64)
        self.has_news = False

    @property
    def is_idle(self) -> bool:
        return self._pipeline.is_idle

    @property
    def status(self) -> Status:
        status = self._pipeline.status
        return replace(status, offset_hz=status.offset_hz + self._offset)

    def push(self, samples: Samples, gaps: Sequence[Gap], last: bool = False) -> list[Found]:
        """Returns the bursts that ended."""
        samples = self._waiting = np.concatenate([self._waiting, samples])
        self.has_news, before = False, self._pipeline.status
        if self.is_idle and not last and samples.size < _BATCH * self._rate / self.place.baud:
            return []
        self._waiting, now = np.zeros(0, np.complex64), self._pipeline.seconds
        for gap in gaps:  # the filters before this have smeared the zeros by which a gap is known
            if gap[1] > now:
                samples[slice(*(max(round((edge - now) * self._rate), 0) for edge in gap))] = 0
        events = [each for each in self._pipeline.push(samples) if isinstance(each, Received)]
        if last:
            events += [each for each in self._pipeline.flush() if isinstance(each, Received)]
        self.has_news = self._pipeline.status is not before
        return self._placed(events)

    def under_way(self) -> list[Found]:
        """The bursts that have not ended, without their bytes."""
        return self._placed(self._pipeline.under_way())

    def why_no_burst(self) -> Finding:
        return self._pipeline.why_no_burst()[0]

    @property
    def _offset(self) -> float:
        return self.centre - self.place.placement.carrier

    def _placed(self, bursts: Iterable[Received]) -> list[Found]:
        found = []
        for header, burst in bursts:
            offset, frequency = (burst.offset_hz + each for each in (self._offset, self.centre))
            placed = replace(burst, offset_hz=offset, frequency_hz=frequency)
            found.append(Found(header, placed, self.place.placement, self.status))
        return found


class Bank(Protocol):
    """The channels of one reading.

    Attributes:
        was_crowded: It has met more signals than it has channels for.
    """

    reading: tuple[bool, int]
    channels: list[Channel]
    was_crowded: bool

    def push(self, frames: Reals, gaps: Sequence[Gap], last: bool) -> list[Found]:
        """Returns the bursts that ended."""


class FixedBank:
    """A channel at each place.

    Args:
        audio: Places at which the same frames are read as audio. If they are IQ, they may have been
            recorded at the dial frequency, so there are channels on both of those sidebands too.
    """

    def __init__(self, places: Sequence[Place], rate: float, audio: Sequence[Place] = ()) -> None:
        widest = max(places, key=lambda place: place.baud)
        passband = _PASSBAND * widest.baud
        self._intake = intake = Intake(widest.placement, rate, passband)
        self.reading, self.was_crowded, self.channels = widest.reading, False, []
        for place in places:
            carrier = place.placement.carrier
            tones = {each.placement.carrier for each in audio if each.baud == place.baud}
            for centre in dict.fromkeys([carrier, *(side * f for f in tones for side in (1, -1))]):
                if centre == carrier or abs(centre - carrier) + place.bandwidth / 2 < passband:
                    channel = Channel(place, centre, place.reach, intake.rate, intake.origin)
                    self.channels.append(channel)

    def push(self, frames: Reals, gaps: Sequence[Gap], last: bool) -> list[Found]:
        samples = self._intake.process(frames, last)
        return [found for each in self.channels for found in each.push(samples, gaps, last)]
