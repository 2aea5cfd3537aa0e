# SPDX-License-Identifier: GPL-3.0-or-later
"""One link, from the answer to the end: whose turn it is, and what is sent in it.

The two ends send in turn. A turn is a report, a packet, or a report and then a packet. Only the
caller has a timer: if it hears no answer, or neither end has anything to say, it sends a report as
a poll. So the two cannot talk over each other for long.
"""

import random
from collections import deque
from typing import NamedTuple

from .bursts import (
    ControlHeard,
    Heard,
    Morse,
    Outgoing,
    PacketBegun,
    PacketHeard,
    Transmission,
    control,
)
from .call_signs import morse_seconds
from .frames import (
    ABORT,
    CLOSE,
    CLOSED,
    IDENTIFY,
    ChannelReport,
    Data,
    Report,
    Signature,
    serial_in,
)
from .harq import HarqSender
from .rate_control import RateController, control_seconds, repetitions_for

MOST_HELD = 1 << 24  # bytes: written and not acknowledged, or received and not read

# In seconds:
TURN_ROUND = 0.08  # for the other rig's relay
ROUND_TRIP = 3.5  # the most that sound cards, keying and decoding may add to an answer
PATIENCE = 120.0  # with nothing heard: a 30 s fade, with the longest packet and polls about it
_STALL = 300.0  # with bytes waiting, and none getting through
_IDLE = 1800.0  # with none waiting
_ID_INTERVAL = 540.0  # so that, with a turn each way, it is within the usual ten minutes
_POLL_GAPS = (0.0, 0.5, 1.0, 2.0, 3.0, 4.0)  # while neither end has anything to say
_JITTER = 1.0  # at random, so that polls do not keep step with another station
_RATE_WINDOW = 60.0

_CLOSE_TRIES = 4  # all is delivered by then, so the link is closed whether or not they are answered
# In dB of a sync section's SNR:
_MISS, _MOST_PENALTY = 5.0, 20.0  # an answer that does not come asks for longer leads
_DROP, _SNR_WEIGHT = 8.0, 0.3  # so much less is believed at once; otherwise it is averaged


class Parties(NamedTuple):
    """The two ends' call signs, and the ids of their frames."""

    own: str
    peer: str
    own_link: int
    peer_link: int
    is_caller: bool


class Session:
    """Sends what is in `queue`, and appends to `unread`.

    Attributes:
        is_confirmed: The other end has shown that it knows this link.
        is_closing: Set it to close once both ends have delivered everything.
        ending: Why the link has ended, or None.
    """

    def __init__(
        self,
        parties: Parties,
        queue: bytearray,
        unread: bytearray,
        rates: RateController,
        channel: ChannelReport,
        now: float,
        chance: random.Random,
    ) -> None:
        self.parties, self._queue, self._unread, self._chance = parties, queue, unread, chance
        self._rates, self.sender = rates, HarqSender(queue, parties.own_link, rates)
        self.is_confirmed = self.is_closing = self.morse_id = False
        self.accepts_data = True
        self.ending: str | None = None
        self.received = 0
        self.mode: str | None = None
        self.snr_db: float | None = None
        # What the next report will say, and the channel in the last one.
        self._serial, self._channel, self._penalty = 0, channel, 0.0
        self._lacking: tuple[int, ...] = ()
        self._told, self._owes_report = channel, True
        self._peer_is_pending = self._peer_is_full = False
        self._turn: float | None = None  # when this end's begins
        self._deadline: float | None = None  # for the other end's
        self._farewell: int | None = None  # the purpose of a signature that is due
        self._idle_turns = self._close_tries = 0
        self._heard_at = self._identified_at = self._moved_at = self._idle_until = now
        self._progress = deque([(now, 0)])

    @property
    def owes_farewell(self) -> bool:
        return self._farewell is not None

    def bit_rate(self, now: float) -> float:
        """Both ways, over about the last minute."""
        (since, before), (last, after) = self._progress[0], self._progress[-1]
        is_stale = now - last > _RATE_WINDOW
        return 0.0 if is_stale or last == since else 8 * (after - before) / (last - since)

    def abort(self, reason: str, now: float) -> None:
        """Ends it at once. The other end is told, once."""
        self.ending, self._farewell, self._turn = reason, ABORT, now

    def hear(self, heard: Heard, now: float) -> bool:
        """Returns whether the burst was this link's."""
        if isinstance(heard, ControlHeard):
            frame = heard.frame
            if not isinstance(frame, Report | Signature) or frame.link != self.parties.peer_link:
                return False
            self._hear_snr(heard.snr)
            self._heard_at = now
            if isinstance(frame, Signature):
                self._hear_signature(frame, heard.end)
            elif not self.ending:
                self._hear_report(frame, heard.end, now)
            return True
        serial = serial_in(heard.label, self.parties.peer_link)
        if serial is None or self.ending or not self.is_confirmed:
            return False
        if isinstance(heard, PacketBegun):
            self._await(heard.end)
            return True
        return self._hear_packet(heard, serial, now)

    def tick(self, now: float) -> None:
        """Gives up, if it is time to."""
        is_waiting = self._queue or self._peer_is_pending
        if not is_waiting:
            self._idle_until = now
        if self.ending:
            return
        if now - self._heard_at > PATIENCE:
            self.abort(f"nothing was heard for {PATIENCE:.0f} s", now)
        elif now - max(self._moved_at, self._idle_until) > _STALL:
            self.abort(f"no byte got through for {_STALL:.0f} s", now)
        elif now - self._moved_at > _IDLE and not is_waiting:
            self.abort(f"it was idle for {_IDLE / 60:.0f} minutes", now)

    def transmission(self, now: float) -> Transmission:
        """What is to be sent now, if anything."""
        is_late = self._deadline is not None and now >= self._deadline and not self.ending
        if is_late:
            self._penalty = min(self._penalty + _MISS, _MOST_PENALTY)
            self._owes_report = True
        elif self._turn is None or now < self._turn + self._pause():
            return []
        self._turn = self._deadline = None
        if self._farewell is None and self._is_finished():
            self._close_tries += 1
            if self._close_tries <= _CLOSE_TRIES:
                return [self._signature(CLOSE, now)]
            self.ending = "closed"
        if self.ending:
            purpose, self._farewell = self._farewell, None
            return [] if purpose is None else self._identify(purpose, now)
        if now - self._identified_at > _ID_INTERVAL:
            return [*self._identify(IDENTIFY, now), self._report(more=False)]
        return self._turn_of_data(may_send=not is_late)

    def sent(self, now: float) -> None:
        """The transmission has ended."""
        self._await(now)

    def take_turn(self, end: float) -> None:
        """The other end's turn ends then."""
        self._turn, self._deadline = end + TURN_ROUND, None
        self._penalty /= 2

    def delay_poll(self, until: float) -> None:
        if self._deadline is not None:
            self._deadline = max(self._deadline, until + _JITTER)

    def _await(self, since: float) -> None:
        """The other end should send a sync section soon after then."""
        self._turn = None
        if self.parties.is_caller or self._close_tries:
            repetitions = repetitions_for(self._told.snr, self._told.spread, is_packet=True)
            wait = ROUND_TRIP + control_seconds(repetitions, self._rates.baud)
            self._deadline = since + wait + _JITTER * self._chance.random()

    def _hear_snr(self, snr: float) -> None:
        change = snr - self._channel.snr
        snr = self._channel.snr + change * (1 if change < -_DROP else _SNR_WEIGHT)
        self._channel = self._channel._replace(snr=snr)

    def _hear_signature(self, frame: Signature, end: float) -> None:
        if frame.purpose == IDENTIFY:
            self._await(end + frame.morse * morse_seconds(frame.call))
        elif frame.purpose == CLOSE:
            self.ending, self._farewell = self.ending or "closed by the other end", CLOSED
            self.take_turn(end)
        elif not self.ending:
            self.ending = "closed" if frame.purpose == CLOSED else "aborted by the other end"

    def _hear_report(self, report: Report, end: float, now: float) -> None:
        self.is_confirmed = True
        self._peer_is_pending, self._peer_is_full = report.pending, report.full
        self._owes_report |= report.pending and not self._is_full()
        self.sender.hear(report, now)
        self._rates.hear_snr(report.channel.snr)
        self._note_progress(now)
        if report.more:
            self._await(end)
        else:
            self.take_turn(end)

    def _hear_packet(self, heard: PacketHeard, serial: int, now: float) -> bool:
        if (frame := heard.frame) is not None:
            if not isinstance(frame, Data) or frame.link != self.parties.peer_link:
                return False
            self._rates.hear_spread(heard.channel.spread)
            # A sender that heeds `full` never meets this limit.
            if self.accepts_data and len(self._unread) < 2 * MOST_HELD:
                news = frame.beyond(self.received)
                self._unread += news
                self.received += len(news)
                self._note_progress(now)
        self._heard_at = now
        self._hear_snr(heard.channel.snr)
        self._channel = heard.channel._replace(snr=self._channel.snr)
        self._serial, self._lacking = serial, heard.lacking
        self._owes_report = self._peer_is_pending = True
        self.mode, self.snr_db = heard.mode, heard.snr_db
        self.take_turn(heard.end)
        return True

    def _note_progress(self, now: float) -> None:
        total = self.sender.delivered + self.received
        if total > self._progress[-1][1]:
            self._progress.append((now, total))
            self._moved_at, self._idle_turns = now, 0
            while self._progress[1][0] < now - _RATE_WINDOW:
                self._progress.popleft()

    def _is_full(self) -> bool:
        return len(self._unread) >= MOST_HELD or not self.accepts_data

    def _has_packet(self) -> bool:
        return bool(self._queue) and not self._peer_is_full

    def _is_finished(self) -> bool:
        is_quiet = not (self._queue or (self._peer_is_pending and self.accepts_data) or self.ending)
        return self.is_closing and is_quiet

    def _pause(self) -> float:
        """The caller keeps its turn for a while if there is nothing to say."""
        has_work = self._owes_report or self._has_packet() or self._is_finished() or self.ending
        if has_work or not self.parties.is_caller:
            return 0.0
        return _POLL_GAPS[min(self._idle_turns, len(_POLL_GAPS) - 1)]

    def _turn_of_data(self, may_send: bool) -> Transmission:
        if not (may_send and self._has_packet()) or self.sender.awaits_report:
            self._idle_turns += not self._owes_report
            return [self._report(more=False)]
        packet = self.sender.next_packet()
        self.mode = packet.header.layout.mode.name
        old, new = (
            repetitions_for(each.snr, each.spread) for each in (self._told, self._to_tell())
        )
        if self._owes_report or new > old or not self.is_confirmed:
            return [self._report(more=True), packet]
        return [packet]

    def _to_tell(self) -> ChannelReport:
        return self._channel._replace(snr=round(self._channel.snr - self._penalty))

    def _report(self, more: bool) -> Outgoing:
        self._told, self._owes_report = self._to_tell(), False
        heard = self.received, self._serial, self._lacking
        flags = bool(self._queue), more, self._is_full()
        report = Report(self.parties.own_link, *heard, *flags, self._told)
        return control(report, self._rates.repetitions(self._penalty))

    def _signature(self, purpose: int, now: float, morse: bool = False) -> Outgoing:
        self._identified_at = now
        own, _, link, *_ = self.parties
        return control(Signature(link, own, purpose, morse), self._rates.repetitions(self._penalty))

    def _identify(self, purpose: int, now: float) -> Transmission:
        signature = self._signature(purpose, now, self.morse_id)
        return [signature, Morse(self.parties.own)] if self.morse_id else [signature]
