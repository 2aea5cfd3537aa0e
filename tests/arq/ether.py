# SPDX-License-Identifier: GPL-3.0-or-later
"""Stations that trade whole bursts, not samples, so that hours pass in a moment.

Each burst may be lost, damaged, delayed or repeated, for each listener by itself.
"""

import heapq
import itertools
import random
from dataclasses import dataclass, field

from gnuradio.ftn.air.formats.format2_layouts import ControlLayout
from gnuradio.ftn.arq.bursts import ControlHeard, Morse, PacketBegun, PacketHeard
from gnuradio.ftn.arq.call_signs import morse_seconds
from gnuradio.ftn.arq.frames import ChannelReport, parse_control, parse_payload
from gnuradio.ftn.arq.protocol import Protocol
from gnuradio.ftn.arq.rate_control import control_seconds

BAUD, TICK, PATH = 1700, 0.2, 0.1


@dataclass
class Stream:
    """What one station wrote for one link, and what came of it."""

    sender: str
    written: bytearray = field(default_factory=bytearray)
    delivered: int = 0


class Operator:
    """Writes random bytes, and keeps account of all that its station says, across restarts."""

    def __init__(self, call, chance):
        self.call, self._chance = call, chance
        self.streams, self.receipts, self.events = [], [], []  # a receipt: the peer, and its bytes
        self.keyed = []  # the start and end of each transmission
        self.restart()

    def restart(self):
        self.protocol = Protocol([self.call], BAUD, self._chance.getrandbits(32))
        self.protocol.is_listening, self.is_reading = True, True
        self.is_sending = False
        self.streams.append(Stream(self.call))

    @property
    def state(self):
        return self.protocol.status(False).state

    def write(self, count):
        data = self._chance.randbytes(count)
        self.streams[-1].written += data
        self.protocol.write(data)

    def close(self):
        self.protocol.close()

    def abort(self):
        self.protocol.abort()
        self.take_note()
        self.streams.append(Stream(self.call))

    def take_note(self):
        protocol = self.protocol
        while protocol.events:
            self.events.append(event := protocol.events.popleft())
            if event.kind == "connected":
                peer = event.called if event.caller == self.call else event.caller
                self.receipts.append((peer, bytearray()))
            elif event.kind == "disconnected":
                stream = self.streams[-1]
                assert event.delivered + event.undelivered == len(stream.written)
                stream.delivered = event.delivered
                self.streams.append(Stream(self.call))
        if protocol.is_linked:
            self.streams[-1].delivered = protocol.status(False).delivered
        if protocol.unread and self.is_reading:
            self.receipts[-1][1].extend(protocol.unread.read())


class Ether:
    """The chances are for each burst. A delay or an echo is of up to `lateness` seconds."""

    def __init__(self, seed, calls=("AAA", "BBB"), lose=0.0, damage=0.0, delay=0.0, repeat=0.0):
        self.chance = random.Random(seed)
        self.operators = [Operator(call, self.chance) for call in calls]
        self.lose, self.damage, self.delay, self.repeat = lose, damage, delay, repeat
        self.lateness, self.level, self.now = 60.0, 10.0, 0.0
        self.decoding = 0.0  # seconds after a packet's end
        self.sent = []  # every burst, with its sender and its time
        self._coming, self._order = [], itertools.count()

    def run(self, seconds, until=lambda: False):
        end = self.now + seconds
        while self.now < end:
            self.now += TICK
            while self._coming and self._coming[0][0] <= self.now:
                _, _, listener, start, heard = heapq.heappop(self._coming)
                if not (listener.keyed and listener.keyed[-1][1] > start):
                    listener.protocol.hear(heard, self.now)
                    listener.take_note()
            for operator in self.operators:
                self._tick(operator)
            if until():
                return True
        return False

    def check(self):
        """Every link gave the start of one stream, no stream came twice, and no count is false."""
        streams = [each for operator in self.operators for each in operator.streams]
        arrived = {}
        for peer, data in (each for operator in self.operators for each in operator.receipts):
            if data:
                (source,) = [s for s in streams if s.sender == peer and s.written.startswith(data)]
                assert id(source) not in arrived
                arrived[id(source)] = len(data)
        assert all(each.delivered <= arrived.get(id(each), 0) for each in streams)
        return sum(arrived.values())

    def _tick(self, operator):
        if operator.keyed and self.now < operator.keyed[-1][1]:
            return
        if operator.is_sending:
            operator.is_sending = False
            operator.protocol.sent(self.now)
        others = (each.keyed[-1] for each in self.operators if each.keyed and each is not operator)
        is_busy = self.level > 0 and any(a + 0.5 < self.now < b + 1.5 for a, b in others)
        parts, end = operator.protocol.tick(self.now, is_busy, True), self.now
        for part in parts:
            self.sent.append((operator, end, part))
            if isinstance(part, Morse):
                end += morse_seconds(part.call)
                continue
            start, end = end, end + part.header.layout.chips / BAUD
            for listener in self.operators:
                if listener is not operator:
                    self._carry(part, listener, start, end)
        if parts:
            operator.is_sending = True
            operator.keyed.append((self.now, end))
        operator.take_note()

    def _carry(self, burst, listener, start, end):
        def happens(chance):
            return self.chance.random() < chance

        def lateness():
            return self.lateness * self.chance.random() ** 3

        delays = [] if happens(self.lose) else [lateness() if happens(self.delay) else 0]
        delays += [lateness()] * happens(self.repeat)
        for late in (PATH + each for each in delays):
            for time, heard in self._heard(burst, start + late, end + late):
                entry = time, next(self._order), listener, start + late, heard
                heapq.heappush(self._coming, entry)

    def _heard(self, burst, start, end):
        layout, level = burst.header.layout, self.level + self.chance.gauss(0, 2)
        if isinstance(layout, ControlLayout):
            yield end, ControlHeard(parse_control(layout.message), end, min(level, 10))
            return
        lacking = tuple(n for n in layout.sent if self.chance.random() < self.damage)
        frame = None if lacking else parse_payload(burst.payload)
        channel = ChannelReport(level, 1, 1, min(level, 10))
        yield start + control_seconds(layout.repetitions, BAUD), PacketBegun(layout.label, end)
        how = layout.mode.name, layout.repetitions, level
        yield end + self.decoding, PacketHeard(layout.label, end, frame, lacking, channel, *how)
