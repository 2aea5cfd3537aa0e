# SPDX-License-Identifier: GPL-3.0-or-later
"""One end of the link: samples in, samples out, and a stream of bytes each way."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from ..air.formats.modcods import LADDER
from ..air.transmitter import Transmitter
from ..design.bandwidths import check_bandwidth
from ..design.checks import check_choice, check_integer, check_number, check_seed
from ..design.types import Samples
from ..modem.framing import as_samples
from .bursts import Morse, Outgoing, Transmission, packet
from .busy import BusyDetector
from .call_signs import check_call, morse
from .events import Event, Status
from .frames import Broadcast
from .hearing import Hearing
from .protocol import MOST_BROADCASTS, Protocol
from .rate_control import LONGEST_CODEWORD, LONGEST_PACKET, PROBE_MODE, prepare, rate_of

_TICK = 0.02  # seconds; it acts only at whole ticks, so the size of the blocks changes nothing
_HIGHEST_RATE = 1e6
_MOST_CALLS, _MOST_BROADCAST_BYTES = 5, 2048


class Station:
    """A half-duplex, ordered, reliable stream of bytes in both directions. It is not thread-safe.

    Args:
        call: Its call sign.
        sample_rate: Of the complex baseband, in Hz: from the bandwidth to a million.
        bandwidth: 2300, 2750 or 3240 Hz, the same at both ends.
        morse_id: Also sends its call sign in Morse, after a link and every nine minutes in one.
        seed: Makes a simulation repeatable. Leave it out on the air, since a station that is
            restarted must not draw the same numbers again.

    Attributes:
        keyed: It was sending in the last block.
        heeds_busy: Set it to False to call even if the channel seems busy, as it always does
            with a steady carrier in the band.
        accepts_data: Set it to False while nobody will read. The other end's bytes are then not
            acknowledged, and close() does not wait for them.
    """

    def __init__(
        self,
        call: str,
        sample_rate: float = 8000,
        bandwidth: float = 2300,
        *,
        morse_id: bool = False,
        seed: int | None = None,
    ) -> None:
        baud, seed = check_bandwidth(bandwidth).baud, None if seed is None else check_seed(seed)
        self._rate = check_number("sample_rate", sample_rate, bandwidth, _HIGHEST_RATE)
        self._protocol = Protocol([check_call(call)], baud, seed)
        prepare()
        self._tick, self._position = round(_TICK * self._rate), 0
        self._heard: list[Samples] = []  # that have not been listened to yet
        self._sending: Iterator[Samples] | None = None
        self._chunk: Samples = np.zeros(0, np.complex64)
        self._was_deaf = self.keyed = False
        self.morse_id, self.heeds_busy, self._broadcast_mode = morse_id, True, "hf-1000"
        self.bandwidth, self.accepts_data = bandwidth, True

    @property
    def calls(self) -> list[str]:
        """Up to five call signs that it answers to. The first is the one that it uses."""
        return list(self._protocol.calls)

    @calls.setter
    def calls(self, calls: Iterable[str]) -> None:
        checked = [check_call(each) for each in ([calls] if isinstance(calls, str) else calls)]
        check_integer("the number of call signs", len(checked), 1, _MOST_CALLS)
        self._protocol.calls = checked

    @property
    def bandwidth(self) -> float:
        """It can be changed while there is no call or link."""
        return self._bandwidth

    @bandwidth.setter
    def bandwidth(self, bandwidth: float) -> None:
        baud = check_bandwidth(bandwidth).baud
        if bandwidth == getattr(self, "_bandwidth", None):
            return
        if not self._protocol.is_free:
            raise ValueError("the bandwidth cannot change during a call or a link")
        self._transmitter = Transmitter(self._rate, baud, PROBE_MODE)
        self._hearing, self._busy = Hearing(self._rate, baud), BusyDetector(self._rate, bandwidth)
        self._bandwidth, self._protocol.baud = bandwidth, baud

    @property
    def broadcast_mode(self) -> str:
        return self._broadcast_mode

    @broadcast_mode.setter
    def broadcast_mode(self, name: str) -> None:
        self._broadcast_mode = check_choice("the broadcast mode", name, LADDER)

    @property
    def status(self) -> Status:
        return self._protocol.status(self._busy.is_busy)

    @property
    def room(self) -> int:
        """How many more bytes can be written."""
        return self._protocol.room

    @property
    def is_quiet(self) -> bool:
        """It has no call or link, and nothing left to send."""
        return self._protocol.is_quiet and not self._sending

    def events(self) -> list[Event]:
        """Those since the last call; at most the last 1024."""
        events = list(self._protocol.events)
        self._protocol.events.clear()
        return events

    def listen(self, on: bool = True) -> None:
        """Answers calls from now on, or no longer. A link that is up goes on."""
        self._protocol.is_listening = bool(on)

    def connect(self, call: str, own_call: str | None = None) -> None:
        """Calls once the channel is clear. A "connected" or a "disconnected" event follows."""
        other, own = check_call(call), check_call(own_call or self._protocol.calls[0])
        if other == own:
            raise ValueError(f"{own} cannot call itself")
        if not self._protocol.is_free:
            raise ValueError(f"the station is busy with {self.status.peer}: close or abort first")
        self._protocol.connect(own, other)

    def write(self, data: bytes) -> None:
        """Queues bytes for the link that is up, or for the next one."""
        if len(data := _as_bytes(data)) > self.room:
            raise ValueError(
                f"{len(data)} bytes are more than the {self.room} that there is room for: "
                "write the rest when some have been delivered"
            )
        self._protocol.write(data)

    def read(self, limit: int | None = None) -> bytes:
        """What has arrived and has not been read. It never waits."""
        most = None if limit is None else check_integer("limit", limit, 0, 2**63)
        return self._protocol.unread.read(most)

    def close(self) -> None:
        """Ends the link once both ends have delivered all that they have."""
        self._protocol.close()

    def abort(self) -> None:
        """Stops sending, drops what is queued, and tells the other end in one short burst."""
        self._sending, self._chunk = None, self._chunk[:0]
        self._protocol.abort()

    def broadcast(self, data: bytes) -> bool:
        """Sends a packet to whoever hears it, once there is no link and the channel is clear.

        Returns False, and drops it, if 16 are waiting already.
        """
        data, mode = _as_bytes(data), rate_of(self._broadcast_mode)
        rate = mode.bits_a_chip * self._protocol.baud / 8
        most = min(int(rate * LONGEST_PACKET), _MOST_BROADCAST_BYTES)
        check_integer(f"the length of a broadcast in {mode.name}", len(data), 1, most)
        codewords = 1 + int(len(data) / rate / LONGEST_CODEWORD)
        return self._announce(packet(Broadcast(self.calls[0], data), mode.name, None, codewords))

    def cq(self) -> bool:
        """A broadcast of the call sign alone."""
        return self._announce(packet(Broadcast(self.calls[0], b""), PROBE_MODE, None))

    def process(self, heard: ArrayLike) -> Samples:
        """Takes the next samples from the receiver, and returns as many for the transmitter.

        They are exactly zero while it is not keyed, and no magnitude exceeds 1.
        """
        samples = as_samples(heard)
        sent, first = np.zeros(samples.size, np.complex64), 0
        self.keyed = self._sending is not None
        while first < samples.size:
            stop = min(first + self._tick - self._position % self._tick, samples.size)
            if self._sending:
                self._send(sent[first:stop])
            elif not self._was_deaf:
                self._heard.append(samples[first:stop].copy())
            self._position, first = self._position + stop - first, stop
            if not self._position % self._tick and not self._sending:
                self._act()
        return sent

    def _announce(self, burst: Outgoing) -> bool:
        if has_room := len(self._protocol.unconnected) < MOST_BROADCASTS:
            self._protocol.unconnected.append(burst)
        return has_room

    def _send(self, out: Samples) -> None:
        self.keyed = self._was_deaf = True
        while out.size and self._sending:
            if not self._chunk.size:
                self._chunk = next(self._sending, self._chunk)
                if not self._chunk.size:
                    self._sending = None
            count = min(out.size, self._chunk.size)
            out[:count], self._chunk, out = self._chunk[:count], self._chunk[count:], out[count:]

    def _act(self) -> None:
        now, protocol = self._position / self._rate, self._protocol
        if self._was_deaf:
            self._was_deaf = False
            protocol.sent(now)
        elif self._heard and now >= self._hearing.next_need(protocol.is_free):
            self._listen(np.concatenate(self._heard), now)
            self._heard = []
        protocol.morse_id, protocol.unread.is_open = self.morse_id, self.accepts_data
        is_busy = self._busy.is_busy and self.heeds_busy
        if transmission := protocol.tick(now, is_busy, self._busy.has_listened):
            self._heard = []
            self._hearing.pause()
            self._busy.restart()
            self._sending = self._render(transmission)

    def _listen(self, samples: Samples, now: float) -> None:
        for heard in self._hearing.push(samples, now):
            if self._protocol.hear(heard, now):
                self._busy.restart()
        if self._protocol.is_linked:
            self._busy.restart()
        else:
            self._busy.push(samples)

    def _render(self, transmission: Transmission) -> Iterator[Samples]:
        for part in transmission:
            if isinstance(part, Morse):
                yield morse(part.call, self._rate)
            else:
                yield from self._transmitter.render(*part)


def _as_bytes(data: bytes) -> bytes:
    if not isinstance(data, bytes | bytearray | memoryview):
        raise ValueError(f"the data must be bytes, not {type(data).__name__}")
    return bytes(data)
