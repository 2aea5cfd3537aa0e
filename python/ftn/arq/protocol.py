# SPDX-License-Identifier: GPL-3.0-or-later
"""Everything that a station does but handle samples: it calls, answers, and keeps one link.

A link begins with three steps: Call, Accept, Report. Each end brings a random nonce, and the ids in
all later frames are made from both. So no burst of an earlier link, or of another pair's, can be
taken for this one's, even after a restart.
"""

import random
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from ..air.formats.modcods import LADDER, REPETITIONS
from .bursts import (
    ControlHeard,
    Heard,
    Morse,
    Outgoing,
    PacketBegun,
    PacketHeard,
    Transmission,
    control,
    packet,
)
from .events import Event, Status
from .frames import (
    IDENTIFY,
    NONCE_BITS,
    Accept,
    Broadcast,
    Call,
    ChannelReport,
    Signature,
    link_ids,
)
from .harq import HarqSender
from .rate_control import PROBE_MODE, RateController, control_seconds, rate_of, repetitions_for
from .receiving import MOST_HELD, Acknowledger, ReadBuffer
from .session import Parties, Session
from .states import State
from .timers import PATIENCE, ROUND_TRIP, TURN_ROUND, Turn

# A call's mode and preamble. The first is quick; the later ones reach as far as any mode does.
_TRIES = ((PROBE_MODE, 8), (PROBE_MODE, 24), *(("hf-100", 56), (PROBE_MODE, 56)) * 2)
_LONGEST_CALL = 4.0  # seconds after its header
_BUSY_PATIENCE = 180.0  # seconds in all that a call waits for a clear channel
_OTHERS_TURN = 1.5  # seconds after another station's burst, in which its answer will begin
_BACK_OFF = 1.0  # seconds at most, so that stations which wait do not all begin at once
# Two stations that call each other at once must drift apart. After every other try, the call sign
# that sorts last waits so many seconds more: a first call, and the header of the second.
_STAGGER = 5.0
_SNR_LIFE = 30.0  # seconds: by then the next packet is overdue
_MOST_OFFERS, MOST_BROADCASTS, _MOST_EVENTS = 4, 16, 1024


@dataclass
class _Calling:
    call: Call
    next_try: float
    tries: int = 0
    waited: float = 0.0  # for a clear channel
    wants_close: bool = False


@dataclass
class _Offer:
    """A call that has been answered. It becomes the link when the caller reports."""

    nonce: int
    session: Session
    expiry: float


class _Latest(NamedTuple):
    """The mode of the link's last packet either way, and the last packet that was heard."""

    mode: str | None = None
    heard: PacketHeard | None = None


class Protocol:
    """Is told what was heard and what time it is, and says what to send.

    Attributes:
        unread: Bytes that have been received.
    """

    def __init__(self, calls: list[str], baud: float, seed: int | None) -> None:
        self.calls, self.baud, self.is_listening, self.morse_id = calls, baud, False, False
        self.unread = ReadBuffer()
        self._for_next_link = bytearray()
        self._latest = _Latest()
        self.events: deque[Event] = deque(maxlen=_MOST_EVENTS)
        self.unconnected: deque[Outgoing | Morse] = deque()  # each waits for a clear channel
        self._chance = random.Random(seed)
        self._calling: _Calling | None = None
        self._session: Session | None = None
        self._last: Session | None = None  # it may still have to repeat its farewell
        self._offers: dict[Call, _Offer] = {}
        self._answer: tuple[float, Transmission] | None = None
        self._on_air: Session | _Calling | None = None  # of the transmission under way
        self._now = self._clear_at = self._taken_until = self._report_due = 0.0

    @property
    def is_free(self) -> bool:
        return not (self._calling or self._session)

    @property
    def is_quiet(self) -> bool:
        owes_farewell = self._last is not None and self._last.state is not State.ENDED
        return self.is_free and not (self._answer or self.unconnected or owes_farewell)

    @property
    def is_linked(self) -> bool:
        return self._session is not None

    @property
    def queued(self) -> int:
        return self._session.sender.queued if self._session else len(self._for_next_link)

    @property
    def room(self) -> int:
        return MOST_HELD - self.queued

    def status(self, busy: bool) -> Status:
        session, calling, queued = self._session, self._calling, self.queued
        state = "calling" if calling else "listening" if self.is_listening else "idle"
        busy = busy or (not session and self._now < self._taken_until)
        if session:
            state = "closing" if session.wants_close else "connected"
        if calling or not (shown := session or self._last):
            peer = calling.call.called if calling else None
            return Status(state, peer, queued=queued, unsent=queued, busy=busy)
        mode, heard = self._latest
        return Status(
            state,
            session.parties.peer if session else None,
            mode,
            heard.snr_db if heard else None,
            shown.progress.bit_rate(self._now),
            queued,
            session.sender.unsent if session else queued,
            session.sender.wanted if session else 0,
            shown.sender.delivered,
            shown.receiver.received,
            busy,
            self._peak_snr_db(heard) if session and heard else None,
        )

    def _peak_snr_db(self, heard: PacketHeard) -> float | None:
        if heard.snr_db is None or self._now - heard.end > _SNR_LIFE or heard.mode not in LADDER:
            return None
        return heard.snr_db - rate_of(heard.mode).need.level_db

    def write(self, data: bytes) -> None:
        if self._session:
            self._session.sender.write(data)
        else:
            self._for_next_link += data

    def connect(self, own: str, other: str) -> None:
        self._calling = _Calling(Call(self._nonce(), own, other), self._now)

    def close(self) -> None:
        if self._session:
            self._session.wants_close = True
        elif self._calling and self._for_next_link:
            self._calling.wants_close = True
        elif self._calling:
            self.abort()

    def abort(self) -> None:
        self._answer = self._on_air = None
        self._drop_offers(self._offers)
        if self._session:
            self._session.abort("aborted", self._now)
            self._settle()
        elif self._calling:
            self._give_up("aborted")
        self._for_next_link.clear()

    def hear(self, heard: Heard, now: float) -> bool:
        """Returns whether the burst was part of a call or a link of this station's."""
        self._now = now
        is_ours = self._take(heard, now)
        self._taken_until = now if is_ours else heard.end + _OTHERS_TURN
        if self._session and isinstance(heard, PacketBegun) and not heard.label:
            self._session.turn.extend(
                min(heard.end, now + _LONGEST_CALL)
            )  # its peer may be calling
        return is_ours

    def _take(self, heard: Heard, now: float) -> bool:
        if any(each and each.hear(heard, now) for each in (self._session, self._last)):
            if isinstance(heard, PacketHeard):
                self._latest = _Latest(heard.mode, heard)
            self._settle()
            return True
        frame = heard.frame if isinstance(heard, ControlHeard | PacketHeard) else None
        if isinstance(frame, Broadcast):
            self._tell("broadcast" if frame.data else "cq", frame.call, data=frame.data)
        elif isinstance(heard, PacketHeard) and isinstance(frame, Call):
            return self._hear_call(frame, heard)
        elif isinstance(heard, ControlHeard) and isinstance(frame, Accept):
            return self._hear_accept(frame, heard)
        return self._hear_caller(heard)

    def tick(self, now: float, is_busy: bool, has_listened: bool) -> Transmission:
        """Called often while nothing is being sent. Returns what is to be sent now."""
        elapsed, self._now = now - self._now, now
        is_busy = is_busy or now < self._taken_until
        if is_busy or not has_listened:
            self._clear_at = now + TURN_ROUND + (self._back_off() if is_busy else 0)
        self._drop_offers({call: o for call, o in self._offers.items() if o.expiry < now})
        if self._answer and self._answer[0] <= now:
            (_, answer), self._answer = self._answer, None
            return answer
        for session in filter(None, (self._last, self._session)):
            if parts := session.tick(now, self.morse_id):
                self._on_air = session
                if isinstance(last := parts[-1], Outgoing) and last.payload:
                    self._latest = self._latest._replace(mode=last.header.layout.mode.name)
            self._settle()
            if parts:
                return parts
        if self._session or self._answer or (self._offers and now < self._report_due):
            return []
        if self._calling:
            return self._call(self._calling, elapsed)
        return [self.unconnected.popleft()] if self.unconnected and now >= self._clear_at else []

    def sent(self, now: float) -> None:
        """The transmission has ended."""
        self._now, sender, self._on_air = now, self._on_air, None
        if isinstance(sender, Session):
            sender.await_answer(now)
        elif sender:
            repetitions = 0, _TRIES[sender.tries - 1][1]
            answer = ROUND_TRIP + sum(
                control_seconds(repetitions, self.baud) for repetitions in repetitions
            )
            gives_way = sender.tries % 2 and sender.call.caller > sender.call.called
            sender.next_try = now + answer + _STAGGER * gives_way + self._back_off()
        elif self._offers:  # it was an answer to a call, and the caller's report is due
            self._report_due = now + ROUND_TRIP + control_seconds(REPETITIONS[-1], self.baud)
            if self._session:
                self._session.await_answer(now)

    def _call(self, calling: _Calling, elapsed: float) -> Transmission:
        if self._now < calling.next_try:
            return []
        if calling.tries == len(_TRIES):
            self._give_up("there was no answer")
        elif self._now >= self._clear_at:
            self._on_air, calling.tries = calling, calling.tries + 1
            return [packet(calling.call, *_TRIES[calling.tries - 1])]
        elif (waited := calling.waited + elapsed) > _BUSY_PATIENCE:
            self._give_up("the channel stayed busy")
        else:
            calling.waited = waited
        return []

    def _hear_call(self, call: Call, heard: PacketHeard) -> bool:
        if not self._would_answer(call):
            return False
        if self._calling:  # the calls have crossed: the call sign that sorts first goes on calling
            if call.called < call.caller:
                self._calling.next_try = self._clear_at = heard.end + TURN_ROUND
                self._calling.tries = min(self._calling.tries, len(_TRIES) - 1)
                return True
            self._calling.call = self._calling.call._replace(nonce=self._nonce())
            self._calling.next_try = self._now + PATIENCE / 4
        # If the caller repeats itself, it did not hear the last answer.
        enough = min(repetitions_for(heard.channel.snr, heard.channel.spread), heard.repetitions)
        repetitions = heard.repetitions if call in self._offers else enough
        if call not in self._offers:
            self._offer(call, heard)
        offer = self._offers[call]
        offer.expiry = self._now + PATIENCE / 2
        signature = Signature(offer.session.parties.own_link, call.called, IDENTIFY, False)
        accept = Accept(call.nonce, offer.nonce, heard.channel)
        self._answer = heard.end + TURN_ROUND, [control(signature, 0), control(accept, repetitions)]
        return True

    def _would_answer(self, call: Call) -> bool:
        """A station that is linked answers only its peer, which may have been restarted."""
        if self._calling:
            return (call.called, call.caller) == self._calling.call[1:]
        is_free = not self._session or self._session.parties.peer == call.caller
        return self.is_listening and is_free and call.called in self.calls

    def _offer(self, call: Call, heard: PacketHeard) -> None:
        self._drop_offers(dict(list(self._offers.items())[: 1 - _MOST_OFFERS]))
        if self.is_free and not self._offers:
            self._tell("pending", call.caller, call.called)
        nonce = self._nonce()
        theirs, ours = link_ids(call, nonce)
        parties = Parties(call.called, call.caller, ours, theirs, is_caller=False)
        # Until the caller tells otherwise, it is taken to hear as it is heard.
        session = self._new_session(parties, heard.channel, heard.channel)
        self._offers[call] = _Offer(nonce, session, self._now)

    def _drop_offers(self, offers: dict[Call, _Offer]) -> None:
        for call in list(offers):
            del self._offers[call]
            if self.is_free and not self._offers:
                self._tell("cancelled", call.caller, call.called)

    def _hear_accept(self, accept: Accept, heard: ControlHeard) -> bool:
        if not self._calling or accept.theirs != self._calling.call.nonce:
            return False
        call = self._calling.call
        parties = Parties(call.caller, call.called, *link_ids(call, accept.ours), is_caller=True)
        own = accept.channel._replace(snr=heard.snr)
        self._begin(session := self._new_session(parties, accept.channel, own))
        session.take_turn(heard.end)
        return True

    def _hear_caller(self, heard: Heard) -> bool:
        """The first report on an offer makes it the link."""
        for call, offer in self._offers.items():
            if isinstance(heard, ControlHeard) and getattr(heard.frame, "link", None) == (
                offer.session.parties.peer_link
            ):
                if self._session:
                    self._session.supersede()
                    self._settle()
                if self._calling and self._calling.call.called != call.caller:
                    self._give_up(f"{call.caller} called first")  # and must not get the queue
                del self._offers[call]
                self._begin(offer.session)
                offer.session.hear(heard, self._now)
                self._settle()
                return True
        return False

    def _new_session(self, parties: Parties, theirs: ChannelReport, own: ChannelReport) -> Session:
        sender = HarqSender(parties.own_link, RateController(theirs, self.baud, self._now))
        receiver = Acknowledger(self.unread, own)
        return Session(parties, sender, receiver, Turn(self._chance), self._now)

    def _begin(self, session: Session) -> None:
        session.wants_close = bool(self._calling and self._calling.wants_close)
        session.sender.write(bytes(self._for_next_link))
        self._for_next_link, self._latest = bytearray(), _Latest()
        self._session, self._calling, self._last, self._answer = session, None, None, None
        self._offers.clear()
        self._tell("connected", *self._ends(session.parties))

    def _settle(self) -> None:
        """Reports the link's end, if it has come."""
        if not (session := self._session) or not session.state.is_over:
            return
        self._session, self._last = None, session
        counts = session.sender.delivered, session.sender.queued, session.receiver.received
        self._disconnect(*self._ends(session.parties), session.ending, *counts)
        if self.morse_id and session.ending == "closed":
            self.unconnected.appendleft(Morse(session.parties.own))

    def _give_up(self, reason: str) -> None:
        assert self._calling
        (_, caller, called), has_called = self._calling.call, self._calling.tries > 0
        self._calling = None
        self._disconnect(caller, called, reason, 0, len(self._for_next_link), 0)
        self._for_next_link.clear()
        if self.morse_id and has_called:
            self.unconnected.appendleft(Morse(caller))

    def _disconnect(self, caller: str, called: str, reason: str, *counts: int) -> None:
        delivered, undelivered, received = counts
        self.events.append(
            Event(
                "disconnected", self._now, caller, called, reason, delivered, undelivered, received
            )
        )

    def _tell(self, kind: str, caller: str, called: str = "", data: bytes = b"") -> None:
        self.events.append(Event(kind, self._now, caller, called, data=data))

    def _back_off(self) -> float:
        return _BACK_OFF * self._chance.random()

    def _nonce(self) -> int:
        return self._chance.getrandbits(NONCE_BITS)

    @staticmethod
    def _ends(parties: Parties) -> tuple[str, str]:
        """The caller, and the station that was called."""
        return (parties.own, parties.peer) if parties.is_caller else (parties.peer, parties.own)
