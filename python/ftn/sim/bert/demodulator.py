# SPDX-License-Identifier: GPL-3.0-or-later
"""From a source's frames to lock reports and decoded superframes, wherever the signal lies."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ...air.intake import Intake
from ...air.stream.carrier_frame import air_link
from ...air.stream.carrier_search import REACH, CarrierSearch
from ...air.stream.stream_format import stream_format
from ...air.stream.stream_receiver import Received, StreamReceiver
from ...air.stream.synchronizer import LockStatus
from ...design.types import Reals
from ...recordings.baseband import Mixer, Placement
from ...sync.front_end import PASSBAND
from ..scenario import Scenario

Event = LockStatus | Received
Item = Reals | int | None  # frames, a number of them that were lost, or the end


class _Candidate:
    """A front end and the receivers, for one guess at where the signal lies.

    Attributes:
        shift: Of its carrier from where the user put it, in Hz.
    """

    def __init__(
        self, scenarios: Sequence[Scenario], placement: Placement, rate: float, shift: float = 0
    ) -> None:
        link, self.placement, self.shift = air_link(scenarios[0].link), placement, shift
        tuned = replace(placement, carrier=placement.carrier + shift)
        tuned.check(rate, link.bandwidth)
        passband = PASSBAND * stream_format(link).samples_per_chip * link.baud
        self._new_intake = partial(Intake, tuned, rate, passband)
        self._intake, self._input_rate = self._new_intake(), rate
        self._mixer = Mixer(self._intake.origin - tuned.carrier, self._intake.rate)
        self.events: list[Event] = []
        self.status = LockStatus()
        makers = [scenario.new_scheme_receiver for scenario in scenarios]
        self._stream = StreamReceiver(scenarios[0].link, self._intake.rate, makers, self._note)
        self._no_frames: Reals | None = None

    def _note(self, status: LockStatus) -> None:
        if status.offset_hz is not None:
            status = replace(status, offset_hz=status.offset_hz + self.shift)
        self.status = status
        self.events.append(status)

    def push(self, item: Item) -> None:
        if item is not None and not isinstance(item, int):
            self._no_frames = item[:0]
            self._demodulate(item, last=False)
            return
        if self._no_frames is not None:
            self._demodulate(self._no_frames, last=True)
        self._intake = self._new_intake()
        if item is None:
            self.events += self._stream.finish()
        else:
            self.events += self._stream.skip(round(item * self._intake.rate / self._input_rate))

    def _demodulate(self, frames: Reals, last: bool) -> None:
        self.events += self._stream.push(self._mixer.process(self._intake.process(frames, last)))


class Demodulator:
    """Tries every placement that a source allows, until one of them locks.

    Without lock it also tries the carrier that the spectrum of IQ suggests. That is one more
    candidate and never a replacement, so a strong neighbour cannot draw it off a weak signal.

    Attributes:
        frames: So far, with those that were lost.
    """

    def __init__(
        self, scenarios: Sequence[Scenario], placements: Sequence[Placement], rate: float
    ) -> None:
        self._scenarios, self._rate, self.frames = scenarios, rate, 0
        self._candidates, refusals = [], []
        for placement in placements:
            try:
                self._candidates.append(_Candidate(scenarios, placement, rate))
            except ValueError as error:
                refusals.append(error)
        if not self._candidates:
            raise refusals[0]
        self._search = CarrierSearch(air_link(scenarios[0].link), rate)
        self._retuned: _Candidate | None = None
        self._recent: deque[Reals] = deque()  # at least the frames that the search looked at

    def push(self, item: Item) -> list[Event]:
        first = self._candidates[0]
        if first.placement.iq and not first.status.locked:
            self._follow_spectrum(item, first.placement)
        if item is not None:
            self.frames += item if isinstance(item, int) else len(item)
        everyone = [*self._candidates, *filter(None, [self._retuned])]
        for candidate in everyone:
            candidate.push(item)
        # One channel of IQ also locks, mirrored onto itself, so IQ comes first in the list.
        for candidate in everyone:
            if any(isinstance(event, LockStatus) and event.locked for event in candidate.events):
                self._candidates, self._retuned, self._search.offset = [candidate], None, None
                self._recent.clear()
                break
        speaker = self._candidates[0]
        events = speaker.events.copy()
        if self._retuned:
            events = [self._explained(event, self._retuned) for event in events]
        for candidate in everyone:
            candidate.events.clear()
        return events

    def _follow_spectrum(self, item: Item, placement: Placement) -> None:
        if item is None or isinstance(item, int):
            self._recent.clear()
            return
        self._search.push(placement.select(item))
        if (found := self._search.offset) is not None:
            shift, link = found - placement.carrier, air_link(self._scenarios[0].link)
            tried = (each.shift for each in (self._candidates[0], self._retuned) if each)
            fits = 2 * abs(found) + link.bandwidth <= self._rate
            if fits and all(abs(shift - each) > REACH * link.baud for each in tried):
                self._retuned = _Candidate(self._scenarios, placement, self._rate, shift)
                if earlier := self.frames - sum(map(len, self._recent)):
                    self._retuned.push(earlier)
                for frames in self._recent:
                    self._retuned.push(frames)
        self._recent.append(item)
        while sum(map(len, self._recent)) - len(self._recent[0]) >= self._search.look:
            self._recent.popleft()

    @staticmethod
    def _explained(event: Event, retuned: _Candidate) -> Event:
        if not isinstance(event, LockStatus) or retuned.status.note is None:
            return event
        where = f"{round(retuned.shift, -1):+.0f} Hz away"
        note = f"{retuned.status.note} That is of a signal as wide as this link, {where}."
        if event.note != retuned.status.note:
            note += f" At the carrier itself, {event.note}"
        return replace(event, note=note)
