# SPDX-License-Identifier: GPL-3.0-or-later
"""One link, from the answer to the end: whose turn it is, and what is sent in it.

The two ends send in turn. A turn is a report, a packet, or a report and then a packet. Only the
caller has a timer: if it hears no answer, or neither end has anything to say, it sends a report as
a poll. So the two cannot talk over each other for long.
"""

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
from .frames import ABORT, CLOSE, CLOSED, IDENTIFY, Data, Report, Signature, serial_in
from .harq import HarqSender
from .rate_control import control_seconds, repetitions_for
from .receiving import Acknowledger
from .states import TRANSITIONS, State, Trigger
from .timers import TURN_ROUND, Progress, Turn

_ID_INTERVAL = 540.0  # seconds: with a turn each way, it is within the usual ten minutes
_POLL_GAPS = (0.0, 0.5, 1.0, 2.0, 3.0, 4.0)  # seconds, while neither end has anything to say
_CLOSE_TRIES = 4  # all is delivered by then, so the link is closed whether or not they are answered
_FAREWELLS = {State.CONFIRMING: CLOSED, State.ABORTING: ABORT}


class Parties(NamedTuple):
    """The two ends' call signs, and the ids of their frames."""

    own: str
    peer: str
    own_link: int
    peer_link: int
    is_caller: bool


class _Peer(NamedTuple):
    """What the other end has last said of its queues."""

    is_pending: bool = False
    is_full: bool = False


class Session:
    """Gives the turn to a sender and an acknowledger, and moves through states.TRANSITIONS.

    Attributes:
        wants_close: Set it to close once both ends have delivered everything.
        ending: Why the link is over.
    """

    def __init__(
        self, parties: Parties, sender: HarqSender, receiver: Acknowledger, turn: Turn, now: float
    ) -> None:
        self.parties, self.sender, self.receiver, self.turn = parties, sender, receiver, turn
        self.state, self.ending, self.wants_close = State.OPENING, "", False
        self.progress, self._peer = Progress(now), _Peer()
        self._identified_at = now
        self._idle_turns = self._close_tries = 0

    def abort(self, reason: str, now: float) -> None:
        """Ends it at once. The other end is told, once."""
        if self._fire(Trigger.GIVE_UP, reason):
            self.turn.take(now)

    def supersede(self) -> None:
        """The other end has been restarted, and has made a new link."""
        self._fire(Trigger.END_HEARD, "the other end began anew")

    def hear(self, heard: Heard, now: float) -> bool:
        """Returns whether the burst was this link's."""
        is_ours = (
            self._hear_control(heard, now)
            if isinstance(heard, ControlHeard)
            else self._hear_packet(heard, now)
        )
        if self.progress.count(self.sender.delivered + self.receiver.received, now):
            self._idle_turns = 0
        return is_ours

    def tick(self, now: float, morse_id: bool) -> Transmission:
        """Called often while nothing is being sent. Returns what is to be sent now."""
        if reason := self.progress.failure(now, bool(self.sender.queued) or self._peer.is_pending):
            self.abort(reason, now)
        if self.state is State.ENDED:
            return []
        is_overdue = self.turn.is_overdue(now) and not self.state.is_over
        if is_overdue:
            self.receiver.miss_answer()
        elif not self.turn.has_begun(now, self._pause()):
            return []
        self.turn.give()
        self._fire(Trigger.ALL_DELIVERED if self._is_finished() else Trigger.MORE_BYTES)
        if self.state is State.CLOSING:
            return self._ask_to_close(now)
        if (purpose := _FAREWELLS.get(self.state)) is not None:
            self._fire(Trigger.FAREWELL_SENT)
            return self._signature(purpose, now, morse_id)
        if now - self._identified_at > _ID_INTERVAL:
            return [*self._signature(IDENTIFY, now, morse_id), self._report(more=False)]
        return self._turn_of_data(may_send=not is_overdue)

    def await_answer(self, since: float) -> None:
        """The other end should begin a burst soon after then."""
        if self.parties.is_caller or self.state is State.CLOSING:
            told = self.receiver.told
            repetitions = repetitions_for(told.snr, told.spread, is_packet=True)
            self.turn.give(since, control_seconds(repetitions, self.sender.rates.baud))
        else:
            self.turn.give()

    def take_turn(self, end: float) -> None:
        """The other end's turn ends then."""
        self.turn.take(end + TURN_ROUND)
        self.receiver.hear_answer()

    def _fire(self, trigger: Trigger, ending: str = "") -> bool:
        """Returns whether the state has that transition. The first reason for an end stands."""
        if following := TRANSITIONS[self.state].get(trigger):
            self.state, self.ending, self._close_tries = following, self.ending or ending, 0
        return following is not None

    def _hear_control(self, heard: ControlHeard, now: float) -> bool:
        frame = heard.frame
        if not isinstance(frame, Report | Signature) or frame.link != self.parties.peer_link:
            return False
        self.receiver.hear_preamble(heard.snr)
        self.progress.hear(now)
        if isinstance(frame, Signature):
            self._hear_signature(frame, heard.end)
        elif not self.state.is_over:
            self._hear_report(frame, heard.end, now)
        return True

    def _hear_signature(self, frame: Signature, end: float) -> None:
        if frame.purpose == CLOSE:
            self._fire(Trigger.CLOSE_HEARD, "closed by the other end")
            self.take_turn(end)
        elif frame.purpose != IDENTIFY:
            is_closed = frame.purpose == CLOSED
            self._fire(Trigger.END_HEARD, "closed" if is_closed else "aborted by the other end")
        elif not self.state.is_over:
            self.await_answer(end + frame.morse * morse_seconds(frame.call))

    def _hear_report(self, report: Report, end: float, now: float) -> None:
        self._fire(Trigger.REPORT_HEARD)
        self._peer = _Peer(report.pending, report.full)
        self.receiver.owes_report |= report.pending and not self.receiver.buffer.is_full
        self.sender.hear(report, now)
        self.turn.time_answer(end)
        if report.more:
            self.await_answer(end)
        else:
            self.take_turn(end)

    def _hear_packet(self, heard: PacketBegun | PacketHeard, now: float) -> bool:
        serial = serial_in(heard.label, self.parties.peer_link)
        if serial is None or self.state not in (State.OPEN, State.CLOSING):
            return False
        if isinstance(heard, PacketBegun):
            self.await_answer(heard.end)
            return True
        if (frame := heard.frame) is not None:
            if not isinstance(frame, Data) or frame.link != self.parties.peer_link:
                return False
            self.sender.rates.hear_spread(heard.channel.spread)
        self.receiver.hear_packet(heard, serial)
        self.progress.hear(now)
        self._peer = self._peer._replace(is_pending=True)
        self.take_turn(heard.end)
        return True

    def _has_packet(self) -> bool:
        return bool(self.sender.queued) and not self._peer.is_full

    def _is_finished(self) -> bool:
        is_expecting = self._peer.is_pending and self.receiver.buffer.is_open
        return self.wants_close and not (self.sender.queued or is_expecting)

    def _pause(self) -> float:
        """The caller keeps its turn for a while if there is nothing to say."""
        has_work = self.receiver.owes_report or self._has_packet() or self._is_finished()
        if has_work or self.state.is_over or not self.parties.is_caller:
            return 0.0
        return _POLL_GAPS[min(self._idle_turns, len(_POLL_GAPS) - 1)]

    def _ask_to_close(self, now: float) -> Transmission:
        if self._close_tries == _CLOSE_TRIES:
            self._fire(Trigger.NO_ANSWER, "closed")
            return []
        self._close_tries += 1
        return self._signature(CLOSE, now, morse=False)

    def _turn_of_data(self, may_send: bool) -> Transmission:
        if not (may_send and self._has_packet()) or self.sender.awaits_report:
            self._idle_turns += not self.receiver.owes_report
            return [self._report(more=False)]
        packet = self.sender.next_packet()
        if self.receiver.owes_report or self.receiver.needs_longer_preambles:
            return [self._report(more=True), packet]
        return [packet]

    def _report(self, more: bool) -> Outgoing:
        pending = bool(self.sender.queued)
        return self._control(self.receiver.report(self.parties.own_link, pending, more))

    def _signature(self, purpose: int, now: float, morse: bool) -> Transmission:
        self._identified_at = now
        own, _, link, *_ = self.parties
        signature = self._control(Signature(link, own, purpose, morse))
        return [signature, Morse(own)] if morse else [signature]

    def _control(self, frame: Report | Signature) -> Outgoing:
        return control(frame, self.sender.rates.repetitions(self.receiver.penalty))
