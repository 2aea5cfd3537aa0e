# SPDX-License-Identifier: GPL-3.0-or-later
"""The two TCP ports of the VARA modem, for programs such as Pat. The signal is not VARA's.

The first carries commands and reports, each a line that ends in a carriage return. The second
carries the link's bytes. Nothing orders one against the other.
"""

import re
import time
from collections.abc import Callable
from contextlib import ExitStack, closing

from ... import __version__
from ...air.formats.modcods import LADDER
from ...arq import Event, Station, Status, check_call
from ...arq.rate_control import rate_of
from ...design.bandwidths import check_bandwidth
from ..host import Moment
from .sockets import Port
from .vara_data import DataPort

USUAL_PORT = 8300
_BANDWIDTHS = (2300, 2750)  # VARA's third, 500 Hz, is narrower than any of ours
_LONGEST_LINE, _MOST_READ = 256, 4096  # bytes
_LINE_END = re.compile(rb"[\r\n]")
_ALIVE_SECONDS = 60.0  # Pat drops a modem that has been silent for 120 s
_BUFFER_SECONDS = 15.0  # and a write that has waited 60 s for a BUFFER line
_GATHERING_ROUNDS = 32  # in one step: Pat writes about 900 bytes after each BUFFER line
_MOST_HELD_LINES = 1000
# They ask for what the link does anyway, or does not need.
_WITHOUT_EFFECT = re.compile(r"COMPRESSION (OFF|TEXT|FILES)|(WINLINK|P2P) SESSION|PUBLIC (ON|OFF)")


def buffer_figure(status: Status) -> int:
    """For BUFFER: the bytes beyond those being gathered, and 0 only when all are acknowledged.

    Pat writes only while the figure is under seven times the write, which may be of one byte. So
    a true count would never let it fill a packet. The next one may be twice as long as is wanted.
    """
    return max(status.unsent - 2 * status.wanted, 1) if status.queued else 0


class _Terminal:
    """The program on the command port: what it has set, and what it has been told."""

    def __init__(self, bandwidth: float, now: float) -> None:
        self.unparsed = b""
        self.bandwidth: float | None = bandwidth  # None after one that we do not have
        self.spellings: dict[str, str] | None = {}  # of its calls; None after a bad MYCALL
        self.listens = self.chats = False
        self.told: dict[str, object] = {"PTT": False, "BUSY": False, "BUFFER": 0}
        self.alive_at = self.buffer_at = now


class VaraPorts:
    """Serves one client at a time. When it vanishes, its link is aborted."""

    def __init__(
        self, station: Station, address: str, number: int, tell: Callable[[str], None]
    ) -> None:
        self._station, self._tell = station, tell
        self._usual = station.calls, station.bandwidth, station.morse_id
        with ExitStack() as stack:
            self._port = stack.enter_context(closing(Port(address, number)))
            self._data = DataPort(station, address, number and number + 1, tell)
            stack.pop_all()
        self.numbers = self._port.number, self._data.number
        self._terminal: _Terminal | None = None
        self._lines: list[str] = []  # to be sent
        self._held: list[str] = []  # news of links, until the data port is ready for it
        self._closed_at: float | None = None  # when a DISCONNECT came that is not yet passed on
        self._is_answering = False

    def step(self, moment: Moment) -> None:
        now = time.monotonic()
        for event in moment.events:
            self._hear(event, now)
        self._data.give(now)
        if terminal := self._terminal:
            self._serve(terminal, moment.is_keyed, now)
        else:
            self._lines, self._held = [], []
            if self._port.admit():
                self._welcome(now)
            else:
                self._data.take(now, waits=False)
        self._data.tend(now, self._is_engaged() or bool(self._held))

    def close(self) -> None:
        """A client that keys the rig is told to release it."""
        if self._terminal:
            self._tell_change(self._terminal, "PTT", False, "PTT OFF")
            self._lines += self._held + ["DISCONNECTED"] * self._is_engaged()
            self._flush()
        self._port.close()
        self._data.close()

    def _is_engaged(self) -> bool:
        return self._station.status.state in ("calling", "connected", "closing")

    def _welcome(self, now: float) -> None:
        self._station.calls, bandwidth, self._station.morse_id = self._usual
        self._terminal = _Terminal(bandwidth, now)

    def _serve(self, terminal: _Terminal, is_keyed: bool, now: float) -> None:
        self._release_news(now)
        self._obey_lines(terminal)
        self._tell_change(terminal, "PTT", is_keyed, f"PTT {'ON' if is_keyed else 'OFF'}")
        self._gather(terminal, now)
        if self._closed_at is not None and self._data.is_drained(self._closed_at, now):
            self._closed_at = None
            self._station.close()
        self._report(terminal, now)
        self._flush()
        if self._port.clients[0].is_gone:
            self._part(now)
        else:
            self._apply_settings(terminal)
            self._port.admit()

    def _release_news(self, now: float) -> None:
        while self._held:
            line = self._held[0]
            if line == "DISCONNECTED" and not self._data.may_tell_end(now):
                return
            if line.startswith("CONNECTED") and not self._data.begin_link(now):
                return
            self._lines.append(self._held.pop(0))

    def _part(self, now: float) -> None:
        """No newcomer is let in during this step, so it does not hear of this link's end."""
        if self._is_engaged():
            self._tell("the client has gone, so its link is aborted")
        if self._is_engaged() or self._is_answering:
            self._station.abort()
        self._data.discard(now)
        self._station.listen(False)
        self._terminal = self._closed_at = None

    def _flush(self) -> None:
        """In one write, since Pat loses a line that two reads bring."""
        text, self._lines = "".join(f"{line}\r" for line in self._lines), []
        self._port.clients[0].send_or_drop(text.encode())

    def _hear(self, event: Event, now: float) -> None:
        # Pat crashes unless one of the calls is exactly its own.
        spellings = (self._terminal.spellings if self._terminal else None) or {}
        calls = " ".join(spellings.get(each, each) for each in (event.caller, event.called))
        width = f"{self._station.bandwidth:g}"
        line = {
            "connected": f"CONNECTED {calls} {width}",
            "disconnected": "DISCONNECTED",
            "pending": "PENDING",
            "cancelled": "CANCELPENDING",
            "cq": f"CQFRAME {event.caller} {width}",
        }.get(event.kind)
        if event.kind in ("pending", "cancelled", "connected"):
            self._is_answering = event.kind == "pending"
        if event.kind == "disconnected":
            self._closed_at = None
            self._data.end_link(now)
            self._held = [each for each in self._held if not each.startswith("CONNECTED")]
            if self._terminal and event.delivered and not event.undelivered:
                self._tell_change(self._terminal, "BUFFER", 0, "BUFFER 0")
        if line and len(self._held) < _MOST_HELD_LINES:
            self._held.append(line)

    def _gather(self, terminal: _Terminal, now: float) -> None:
        """Each read is answered, even with the same figure, as Pat adds its own writes to that."""
        for count in range(_GATHERING_ROUNDS):
            if not self._data.take(now, waits=count > 0):
                return
            self._tell_buffer(terminal, self._station.status, now)
            self._flush()

    def _tell_buffer(self, terminal: _Terminal, status: Status, now: float) -> None:
        terminal.told["BUFFER"], terminal.buffer_at = buffer_figure(status), now
        terminal.told["delivered"] = status.delivered
        self._lines.append(f"BUFFER {buffer_figure(status)}")

    def _report(self, terminal: _Terminal, now: float) -> None:
        status = self._station.status
        self._tell_change(terminal, "BUSY", status.busy, f"BUSY {'ON' if status.busy else 'OFF'}")
        if now - terminal.alive_at >= _ALIVE_SECONDS:
            terminal.alive_at = now
            self._lines.append("IAMALIVE")
        # A link that fails drops its queue, which BUFFER 0 would pass off as delivered.
        if status.state not in ("connected", "closing") or self._held:
            return
        is_due = status.queued and (
            now - terminal.buffer_at >= _BUFFER_SECONDS
            or terminal.told.get("delivered") != status.delivered
        )
        if is_due or terminal.told["BUFFER"] != buffer_figure(status):
            self._tell_buffer(terminal, status, now)
        if status.mode in LADDER:
            rate = rate_of(status.mode).bits_a_chip * check_bandwidth(self._station.bandwidth).baud
            line = f"BITRATE ({LADDER.index(status.mode) + 1}) {rate:.0f} BPS"
            self._tell_change(terminal, "BITRATE", status.mode, line)
        if terminal.chats and status.snr_db is not None:
            self._tell_change(terminal, "SN", status.snr_db, f"SN {status.snr_db:.1f}")

    def _tell_change(self, terminal: _Terminal, topic: str, value: object, line: str) -> None:
        if terminal.told.get(topic) != value:
            terminal.told[topic] = value
            self._lines.append(line)

    def _apply_settings(self, terminal: _Terminal) -> None:
        """It does not answer under a call sign, or in a width, that the client did not choose."""
        is_set_up = terminal.bandwidth is not None and terminal.spellings is not None
        self._station.listen(is_set_up and (terminal.listens or terminal.chats))
        if terminal.bandwidth and self._station.is_quiet and not self._is_engaged():
            self._station.bandwidth = terminal.bandwidth

    def _obey_lines(self, terminal: _Terminal) -> None:
        if len(terminal.unparsed) < _MOST_READ:
            terminal.unparsed += self._port.clients[0].receive(_MOST_READ)
        while found := _LINE_END.search(terminal.unparsed):
            line, terminal.unparsed = (
                terminal.unparsed[: found.start()],
                terminal.unparsed[found.end() :],
            )
            if words := line.decode("ascii", "replace").split():
                self._answer(terminal, words if len(line) <= _LONGEST_LINE else ["?"])
                if words[0].upper() == "ABORT":
                    return  # the link's end is reported before the next command is obeyed
        terminal.unparsed = terminal.unparsed[: _LONGEST_LINE + 1]

    def _answer(self, terminal: _Terminal, words: list[str]) -> None:
        try:
            self._lines.append(self._obey(terminal, words) or "OK")
        except ValueError:
            self._lines.append("WRONG")
        # Pat waits for ever for the outcome, even after WRONG.
        if words[0].upper() in ("CONNECT", "DISCONNECT") and not self._is_engaged():
            self._closed_at = None
            self._data.discard(time.monotonic())
            self._lines += ["DISCONNECTED"] * ("DISCONNECTED" not in self._held)

    def _obey(self, terminal: _Terminal, words: list[str]) -> str | None:
        """Returns the answer, unless it is OK. Raises ValueError for WRONG."""
        match [word.upper() for word in words]:
            case ["VERSION"]:
                return f"VERSION gr-ftn {__version__}"
            case ["MYCALL", *calls]:
                terminal.spellings = None
                self._station.calls = calls
                terminal.spellings = dict(zip(calls, words[1:], strict=True))
            case ["LISTEN", "ON" | "OFF" as switch]:
                terminal.listens = switch == "ON"
            case ["CHAT", "ON" | "OFF" as switch]:
                terminal.chats = switch == "ON"
            case ["CWID", "ON" | "OFF" as switch]:
                self._station.morse_id = switch == "ON" or self._usual[2]
            case ["CONNECT", own, other]:
                self._connect(terminal, own, other)
                terminal.spellings = (terminal.spellings or {}) | {own: words[1]}
            case ["DISCONNECT"]:
                self._closed_at = time.monotonic()
            case ["ABORT"]:
                self._station.abort()
                self._data.discard(time.monotonic())
            case ["CQFRAME", own, width]:
                self._cq(own, width)
            case [word] if word.startswith("BW"):
                self._choose_bandwidth(terminal, word.removeprefix("BW"))
            case upper if not _WITHOUT_EFFECT.fullmatch(" ".join(upper)):
                raise ValueError
        return None

    def _choose_bandwidth(self, terminal: _Terminal, text: str) -> None:
        widths = {f"{each:g}": each for each in (*_BANDWIDTHS, self._usual[1])}
        if text == "500" and terminal.bandwidth is not None:
            self._tell("the client wants 500 Hz: nothing is sent until it chooses 2300 or 2750")
            terminal.bandwidth = None
        if text not in widths:
            raise ValueError
        terminal.bandwidth = widths[text]

    def _connect(self, terminal: _Terminal, own: str, other: str) -> None:
        if terminal.bandwidth is None:
            raise ValueError
        self._station.bandwidth = terminal.bandwidth
        self._station.connect(other, own)
        self._data.begin_call()

    def _cq(self, own: str, width: str) -> None:
        if width != f"{self._station.bandwidth:g}":
            raise ValueError
        calls, self._station.calls = self._station.calls, [check_call(own)]
        is_queued, self._station.calls = self._station.cq(), calls
        if not is_queued:
            raise ValueError
