# SPDX-License-Identifier: GPL-3.0-or-later
"""What a station tells the person who watches it, and its account at the end."""

from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

from ...arq import Event
from ...recordings.sink import describe_faults
from ...stations.files.receiver import FileReceiver
from ...stations.files.sender import FileSender, OutgoingFile
from ...stations.host import Moment
from ..options.recording_options import say
from ..status_line import StatusLine
from .transceiver import Transceiver

_MOST_REMEMBERED = 1000


def _describe_event(event: Event, own: Sequence[str]) -> str | None:
    peer = event.called if event.caller in own else event.caller
    dropped = f", {event.undelivered} not" if event.undelivered else ""
    counts = f"{event.delivered} bytes delivered{dropped}, {event.received} received"
    return {
        "connected": f"connected to {peer}",
        "disconnected": f"disconnected from {peer}: {event.reason} ({counts})",
        "broadcast": f"a packet of {len(event.data)} bytes from {event.caller}",
        "cq": f"CQ from {event.caller}",
    }.get(event.kind)


class Logbook:
    """A Host, which only watches.

    Attributes:
        transfer: Whose progress it shows.
    """

    def __init__(self, air: Transceiver) -> None:
        self._air, self._line = air, StatusLine()
        self._links: deque[Event] = deque(maxlen=_MOST_REMEMBERED)
        self.transfer: FileSender | FileReceiver | None = None

    def tell(self, text: str) -> None:
        self._line.clear()
        say(f"{self._air.duplex.seconds:7.1f} s  {text}")

    def step(self, moment: Moment) -> None:
        self._record(moment.events, moment.seconds)
        if self._line.is_due:
            self._line.show(moment.seconds, self._describe_state(moment))

    def close(self) -> None:
        self._line.clear()

    def conclude(self, outgoing: Sequence[OutgoingFile]) -> dict[str, Any]:
        """Tells of what was cut short, and returns what --json prints."""
        self._air.station.abort()
        self._record(self._air.station.events(), self._air.duplex.seconds)
        for each in outgoing:
            if each.receipt is None:
                arrived = f"{each.arrived} of {each.offer.size} bytes have arrived"
                self.tell(f"{each.name} is NOT delivered: {each.outcome}; {arrived}")
        faults = self._faults()
        stored = self.transfer.stored if isinstance(self.transfer, FileReceiver) else ()
        keys = ("time", "caller", "called", "reason", "delivered", "undelivered", "received")
        return {
            "seconds": self._air.duplex.seconds,
            "sent": [
                {
                    "file": str(each.path),
                    "bytes": each.offer.size,
                    "arrived": each.arrived,
                    "delivered": each.is_delivered,
                    "reason": each.outcome,
                }
                for each in outgoing
            ],
            "received": [each._asdict() for each in stored],
            "links": [{key: asdict(each)[key] for key in keys} for each in self._links],
            **{name: faults[name] for name in ("overflows", "underflows")},
        }

    def _record(self, events: Sequence[Event], seconds: float) -> None:
        for event in events:
            if text := _describe_event(event, self._air.station.calls):
                self.tell(text)
            if event.kind == "disconnected":
                self._links.append(replace(event, time=seconds))

    def _faults(self) -> Counter[str]:
        return sum((each.copy() for each in self._air.faults), Counter())

    def _describe_state(self, moment: Moment) -> str:
        status = self._air.station.status
        if not moment.seconds:
            return "waiting for samples"
        state = "with" if status.state == "connected" else status.state
        parts = ["TX" if moment.is_keyed else "RX", f"{state} {status.peer or ''}".strip()]
        if status.state in ("connected", "closing"):
            snr = None if status.snr_db is None else f"SNR {status.snr_db:.0f} dB"
            parts += filter(None, [status.mode, snr, f"{status.bit_rate:.0f} bit/s"])
            if progress := self.transfer and self.transfer.progress:
                name, done, size = progress
                parts.append(f"{done * 100 // max(size, 1)}% of {name}")
            else:
                parts.append(f"{status.delivered} bytes out, {status.received} in")
        elif status.busy:
            parts.append("the channel is busy")
        return ", ".join(filter(None, [*parts, describe_faults(self._faults())]))
