# SPDX-License-Identifier: GPL-3.0-or-later
"""The station's loop: a block of samples through the link, then a step for each host."""

import ipaddress
import os
from collections import Counter, deque
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from ..arq import Event, Station
from ..text import printable
from .files.inbox import USUAL_SIZE_LIMIT, Inbox
from .files.receiver import FileReceiver
from .files.sender import FileSender, wrap
from .host import Host, Moment
from .ports.kiss import KissPort
from .ports.vara import VaraPorts
from .settings import StationSettings
from .transceiver import open_transceiver

# Seconds for which a sender stays after its link: to repeat its farewell, and for its Morse.
_LEAST_STAY, _LONGEST_STAY = 1.0, 60.0
_MOST_REMEMBERED = 1000
_LINK_KEYS = ("caller", "called", "reason", "delivered", "undelivered", "received")


class RunningStation:
    """The two-way link on a radio or a pair of pipes, with its ports and files: gr_ftn station.

    Making one opens the devices and the ports, so use it in a `with` statement. Nothing is sent
    or heard except within run() or step(). Only stop() may be called from another thread.

    Args:
        call: Its call sign.
        input: A radio such as "audio:default", or a pipe that brings what is heard.
        output: A pipe, or another radio, for what is sent.
        on_note: Is called with the time in seconds and a line of the log.
        on_event: Is called with each arq.Event.
        options: The command's, such as inbox="received", kiss=8001 or ptt=("localhost", 4532).

    Attributes:
        link: The arq.Station. Without send, inbox or vara, it is the user's to call and write on.
    """

    def __init__(
        self,
        call: str,
        input: str | os.PathLike[str],
        output: str | os.PathLike[str] | None = None,
        *,
        on_note: Callable[[float, str], None] | None = None,
        on_event: Callable[[Event], None] | None = None,
        **options: Any,
    ) -> None:
        ends = {"input": os.fspath(input), "output": output and os.fspath(output)}
        self._settings = StationSettings.from_options(call=call, **ends, **options)
        self._on_note, self._on_event = on_note, on_event
        self._outgoing = [wrap(Path(name)) for name in self._settings.send or ()]
        self._links: deque[dict[str, Any]] = deque(maxlen=_MOST_REMEMBERED)
        self._hosts: list[Host] = []
        self._transfer: FileSender | FileReceiver | None = None
        self._sent_at: float | None = None  # when the last file had its outcome
        self._is_stopped = False
        with ExitStack() as stack:
            self._transceiver = stack.enter_context(open_transceiver(self._settings))
            self.link: Station = self._transceiver.link
            stack.callback(self._conclude)
            self._open_hosts(stack)
            stack.callback(self._transceiver.key.close)  # before all else
            self._opened = stack.pop_all()

    def __enter__(self) -> "RunningStation":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def seconds(self) -> float:
        """Of samples, so far."""
        return self._transceiver.duplex.seconds

    @property
    def keyed(self) -> bool:
        """The push-to-talk is pressed, or would be if there were one."""
        return self._transceiver.key.is_pressed

    @property
    def progress(self) -> tuple[str, int, int] | None:
        """The name of the file that is under way, the bytes that have arrived, and its size."""
        return self._transfer.progress if self._transfer else None

    @property
    def faults(self) -> Counter[str]:
        """The devices' counts so far, such as "overflows" and "underflows"."""
        return sum((each.copy() for each in self._transceiver.faults), Counter())

    def run(self) -> None:
        """Until the files are sent, the duration is over, the pipes close or stop() is called."""
        while self.step():
            pass

    def step(self) -> bool:
        """Works for up to about 0.2 s. Call it again at once, until it returns False."""
        if self._is_stopped:
            return False
        if not self._transceiver.duplex.step():
            self._note("the pipes have closed")
            return False
        moment = Moment(self._take_events(), self.seconds, self.keyed)
        for host in self._hosts:
            host.step(moment)
        duration = self._settings.duration
        return not self._has_sent_all() and (duration is None or self.seconds < duration)

    def stop(self) -> None:
        """Makes run() return."""
        self._is_stopped = True

    def close(self) -> None:
        """Releases the key, and closes the ports and the devices. A link that is up is aborted."""
        self.stop()
        self._opened.close()

    def summary(self) -> dict[str, Any]:
        """What --json prints."""
        stored = self._transfer.stored if isinstance(self._transfer, FileReceiver) else ()
        return {
            "seconds": self.seconds,
            "sent": [
                {
                    "file": str(each.path),
                    "bytes": each.offer.size,
                    "arrived": each.arrived,
                    "delivered": each.is_delivered,
                    "reason": each.outcome,
                }
                for each in self._outgoing
            ],
            "received": [each._asdict() for each in stored],
            "links": list(self._links),
            **{name: self.faults[name] for name in ("overflows", "underflows")},
        }

    def _open_hosts(self, stack: ExitStack) -> None:
        settings, link, note, address = (
            self._settings,
            self.link,
            self._note,
            self._settings.address,
        )

        def keep(host: Host) -> None:
            self._hosts.append(stack.enter_context(closing(host)))

        if not ipaddress.ip_address(address).is_loopback:
            note(f"warning: whoever can reach {address} can key the radio")
        if port := settings.vara:
            keep(VaraPorts(link, address, port, note))
            note(f"a Winlink client can use ports {port} and {port + 1} of {address}")
        if port := settings.kiss:
            keep(KissPort(link, address, port, note))
            note(f"KISS clients can use port {port} of {address}")
        if settings.inbox is not None:
            limit = USUAL_SIZE_LIMIT if settings.size_limit is None else settings.size_limit
            self._transfer = FileReceiver(link, Inbox(Path(settings.inbox), limit), note)
            note(f"{link.calls[0]} answers calls, and puts their files in {settings.inbox}")
        elif settings.to:
            self._transfer = FileSender(link, settings.to, self._outgoing, note)
        if self._transfer:
            keep(self._transfer)

    def _has_sent_all(self) -> bool:
        if not (isinstance(self._transfer, FileSender) and self._transfer.is_finished):
            return False
        if self._sent_at is None:
            self._sent_at = self.seconds
        is_quiet = self.link.is_quiet and not self.keyed
        return self.seconds - self._sent_at > (_LEAST_STAY if is_quiet else _LONGEST_STAY)

    def _conclude(self) -> None:
        self.link.abort()
        self._take_events()
        for each in self._outgoing:
            if each.receipt is None:
                arrived = f"{each.arrived} of {each.offer.size} bytes have arrived"
                self._note(f"{each.name} is NOT delivered: {each.outcome}; {arrived}")

    def _take_events(self) -> list[Event]:
        for event in (events := self.link.events()):
            if text := _describe(event, self.link.calls):
                self._note(text)
            if event.kind == "disconnected":
                ending = {key: getattr(event, key) for key in _LINK_KEYS}
                self._links.append({"time": self.seconds} | ending)
            if self._on_event:
                self._on_event(event)
        return events

    def _note(self, text: str) -> None:
        if self._on_note:
            self._on_note(self.seconds, printable(text))


def _describe(event: Event, own_calls: list[str]) -> str | None:
    peer = event.called if event.caller in own_calls else event.caller
    dropped = f", {event.undelivered} not" if event.undelivered else ""
    counts = f"{event.delivered} bytes delivered{dropped}, {event.received} received"
    return {
        "connected": f"connected to {peer}",
        "disconnected": f"disconnected from {peer}: {event.reason} ({counts})",
        "broadcast": f"a packet of {len(event.data)} bytes from {event.caller}",
        "cq": f"CQ from {event.caller}",
    }.get(event.kind)
