# SPDX-License-Identifier: GPL-3.0-or-later
"""Answers calls, and puts the files that they bring in an inbox."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from ...arq import Event, Station
from ..host import Moment
from .inbox import Inbox, safe_name
from .messages import GREETING, FilePiece, Held, Message, Offer, Parser, Receipt, pack

PATIENCE = 300.0  # seconds without a byte, as when the other end runs a mail program
_MOST_REMEMBERED = 1000
_MOST_UNHEARD = 1 << 16  # bytes of answers, beyond which the other end is not a sender of ours


class Stored(NamedTuple):
    file: str
    caller: str
    bytes: int
    sha256: str


class FileReceiver:
    """A Host.

    Attributes:
        stored: The latest thousand files.
    """

    def __init__(self, station: Station, inbox: Inbox, tell: Callable[[str], None]) -> None:
        self._station, self._inbox, self._tell = station, inbox, tell
        self._parser: Parser | None = None  # of a link that is being understood
        self._offer: Offer | None = None  # that awaits its receipt
        self._held, self._caller, self._answers = 0, "", bytearray()
        self._heard_at: float | None = None  # None between links
        self.stored: deque[Stored] = deque(maxlen=_MOST_REMEMBERED)
        station.listen()

    @property
    def progress(self) -> tuple[str, int, int] | None:
        """The name of the file that is under way, the bytes that are here, and its size."""
        return self._offer and (safe_name(self._offer.name), self._held, self._offer.size)

    def step(self, moment: Moment) -> None:
        for event in moment.events:
            if event.kind == "disconnected":
                self._read(moment.seconds, is_linked=False)
                self.close()
            elif event.kind == "connected":
                self._begin(event, moment.seconds)
        self._read(moment.seconds, is_linked=True)
        if self._heard_at is not None and moment.seconds - self._heard_at > PATIENCE:
            self._tell(f"{self._caller} has sent nothing for {PATIENCE:.0f} s")
            self._station.abort()

    def close(self) -> None:
        if progress := self.progress:
            self._tell("{}: {} of {} bytes are kept, for when it is sent again".format(*progress))
        self._parser = self._offer = self._heard_at = None

    def _begin(self, event: Event, now: float) -> None:
        self._parser, self._caller, self._heard_at = Parser(), event.caller, now
        self._answers[:] = GREETING  # it goes with the first answer, which saves a turn

    def _read(self, now: float, is_linked: bool) -> None:
        if not (data := self._station.read()):
            return
        if not self._parser:
            if is_linked:  # it goes on after we have closed
                self._station.abort()
            return
        self._heard_at = now
        try:
            for message in self._parser.push(data):
                self._take(message)
            if self._station.status.queued + len(self._answers) > _MOST_UNHEARD:
                raise ValueError("the other end does not read its answers")
        except ValueError as error:
            self._tell(f"{self._caller}: {error}")
            self._parser = None
        if is_linked:
            self._station.write(bytes(self._answers))
            if not self._parser:
                self._station.close()
        self._answers.clear()

    def _take(self, message: Message) -> None:
        if isinstance(message, Offer) and not self._offer:
            self._offer = message
        elif not isinstance(message, FilePiece):
            raise ValueError("the other end sent a message out of turn")
        if not (offer := self._offer):
            return  # the rest of a file that has had its receipt
        try:
            if isinstance(message, FilePiece):
                self._keep(offer, message)
            else:
                self._consider(offer)
            if self._offer and self._held == offer.size:
                self._finish(offer)
        except OSError as error:
            self._judge(offer, Receipt.CANNOT_STORE, f"it cannot be stored: {error.strerror}")

    def _consider(self, offer: Offer) -> None:
        if offer.size > self._inbox.size_limit:
            self._judge(offer, Receipt.TOO_LARGE, f"refused: {offer.size} bytes are too many")
        elif path := self._inbox.find(offer):
            self._judge(offer, Receipt.ALREADY_THERE, f"it is here already, as {path}")
        else:
            self._held = self._inbox.begin(offer)
            self._answers += pack(Held(self._held))
            if self._held:
                self._tell(f"{safe_name(offer.name)}: resuming after {self._held} bytes")

    def _keep(self, offer: Offer, piece: FilePiece) -> None:
        """The sender does not wait to hear what is held, so its first pieces may be old ones."""
        if piece.offset > self._held or piece.offset + len(piece.data) > offer.size:
            raise ValueError("the other end sent a piece that does not fit its file")
        if news := piece.data[self._held - piece.offset :]:
            self._inbox.write(offer, FilePiece(self._held, news))
            self._held += len(news)

    def _finish(self, offer: Offer) -> None:
        if path := self._inbox.finish(offer):
            self.stored.append(Stored(str(path), self._caller, offer.size, offer.sha256.hex()))
            self._judge(offer, Receipt.STORED, f"{offer.size} bytes are stored in {path}")
        else:
            self._judge(offer, Receipt.DAMAGED, "dropped, as its hash does not agree")

    def _judge(self, offer: Offer, receipt: Receipt, words: str) -> None:
        self._tell(f"{safe_name(offer.name)} from {self._caller}: {words}")
        self._answers += pack(receipt)
        self._offer = None
