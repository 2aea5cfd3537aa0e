# SPDX-License-Identifier: GPL-3.0-or-later
"""Calls a station, and sends it files. It calls again for as long as each link gets further."""

import os
import stat
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...arq import Event, Station
from ..host import Moment
from .inbox import safe_name, sha256_of
from .messages import (
    GREETING,
    LARGEST_FILE,
    LONGEST_NAME,
    LONGEST_PIECE,
    FilePiece,
    Held,
    Message,
    Offer,
    Parser,
    Receipt,
    pack,
)
from .receiver import PATIENCE

_PACKETS_AHEAD = 2  # as each packet that arrives may double the next
_LEAST_PIECE = 1024  # bytes, of which a piece's head is under 1%
# Asking whether the receiver has a file takes a turn, so some bytes go unasked. At first they are
# about a turn's worth; then as many as it has been seen to lack, so less is wasted than was of use.
_FIRST_UNASKED = 1024


@dataclass
class OutgoingFile:
    """A file to be sent.

    Attributes:
        arrived: Its first bytes that the other end is known to have.
        receipt: None until the receiver has given its last word.
        failure: Why there is no receipt.
        stamp: Its size and the time of its last change, when its hash was last checked.
        is_withdrawn: It is no longer as it was offered.
    """

    path: Path
    offer: Offer
    stamp: tuple[int, int]
    arrived: int = 0
    receipt: Receipt | None = None
    failure: str = "it was interrupted"
    was_damaged: bool = False
    is_withdrawn: bool = False

    @property
    def is_open(self) -> bool:
        return self.receipt is None and not self.is_withdrawn

    @property
    def name(self) -> str:
        return safe_name(self.offer.name)

    @property
    def is_delivered(self) -> bool:
        return self.receipt is not None and self.receipt.is_delivery

    @property
    def outcome(self) -> str:
        return self.failure if self.receipt is None else self.receipt.describe()

    def read(self, offset: int, size: int) -> bytes | None:
        """Withdraws it, and returns None, if it is no longer the file that was offered."""
        try:
            with open(os.open(self.path, os.O_RDONLY | os.O_NONBLOCK), "rb") as stream:
                stream.seek(offset)
                data, stamp = stream.read(size), _stamp(os.fstat(stream.fileno()))
            if len(data) == size and (
                stamp == self.stamp or sha256_of(self.path) == self.offer.sha256
            ):
                self.stamp = stamp
                return data
            self.failure = "it was changed before all of it had been sent"
        except FileNotFoundError:
            self.failure = "it was renamed or deleted before all of it had been sent"
        except OSError as error:
            self.failure = f"it can no longer be read: {error.strerror or error}"
        self.is_withdrawn = True
        return None


def _stamp(found: os.stat_result) -> tuple[int, int]:
    return found.st_size, found.st_ctime_ns


def wrap(path: Path) -> OutgoingFile:
    found = path.stat()
    if not stat.S_ISREG(found.st_mode):
        raise ValueError(f"{path} is not a plain file: put a folder or a stream in one first")
    if found.st_size > LARGEST_FILE:
        raise ValueError(f"{path}: a file holds at most {LARGEST_FILE} bytes: split it")
    name = os.fsencode(path.name)[-LONGEST_NAME:]
    return OutgoingFile(path, Offer(found.st_size, sha256_of(path), name), _stamp(found))


@dataclass
class _Passage:
    """A file's way through one link.

    Attributes:
        written: How far into the file the link has been given it.
        is_answered: The receiver has said what it holds.
    """

    file: OutgoingFile
    written: int = 0
    is_answered: bool = False


class FileSender:
    """A Host.

    Attributes:
        is_finished: Each file has its receipt or its failure, and the link has ended.
    """

    def __init__(
        self,
        station: Station,
        call: str,
        outgoing: Sequence[OutgoingFile],
        tell: Callable[[str], None],
    ) -> None:
        self._station, self._call, self._tell = station, call, tell
        self.outgoing, self.is_finished = outgoing, False
        self._furthest = 0  # bytes of all the files that earlier links have reached
        self._moved: tuple[float, int] | None = None  # when bytes last did, and how many in all
        self._dial()

    @property
    def progress(self) -> tuple[str, int, int] | None:
        """The name of the file that is under way, the bytes that have arrived, and its size."""
        if not self._open:
            return None
        file = self._open[0].file
        return file.name, file.arrived, file.offer.size

    def step(self, moment: Moment) -> None:
        if self.is_finished:
            return
        self._read()
        for event in moment.events:
            if event.kind == "connected":
                self._moved = moment.seconds, 0
                self._write(GREETING)
            elif event.kind == "disconnected":
                self._end(event)
                return
        if self._moved and not self._complaint:
            self._follow(moment.seconds)

    def close(self) -> None:
        pass

    def _dial(self) -> None:
        self._waiting = deque(each for each in self.outgoing if each.is_open)
        self._open: deque[_Passage] = deque()  # offered, and without a receipt
        # The end of each unacknowledged piece: in the link's stream, and in its file.
        self._marks: deque[tuple[int, OutgoingFile, FilePiece]] = deque()
        self._parser, self._written, self._complaint = Parser(), 0, ""
        self._moved = None
        # The bytes that may go before the answer to their offer: none, once that was in vain.
        self._unasked = 0 if self._furthest else _FIRST_UNASKED
        self._station.connect(self._call)

    def _write(self, data: bytes) -> None:
        self._station.write(data)
        self._written += len(data)

    def _give_up(self, complaint: str) -> None:
        self._complaint = complaint
        self._station.abort()

    def _read(self) -> None:
        try:
            for message in self._parser.push(self._station.read()):
                self._take(message)
        except ValueError as error:
            if not self._complaint:
                self._give_up(str(error))

    def _take(self, message: Message) -> None:
        if not self._open or not isinstance(message, Held | Receipt):
            raise ValueError("the other end sent a message out of turn")
        passage, file = self._open[0], self._open[0].file
        if isinstance(message, Held):
            if passage.is_answered or message.size > file.offer.size:
                raise ValueError("the other end sent a message out of turn")
            passage.is_answered, file.arrived = True, message.size
            passage.written = max(passage.written, message.size)
            if message.size:
                self._unasked = 0
                self._tell(f"{file.name}: resuming after {message.size} bytes")
            return
        self._open.popleft()
        was_lacking = self._unasked and message == Receipt.STORED
        self._unasked = self._unasked + file.offer.size if was_lacking else 0
        self._marks = deque(mark for mark in self._marks if mark[1] is not file)
        file.arrived = file.offer.size if message.is_delivery else 0
        if message == Receipt.DAMAGED and file.read(0, 0) is None:
            return
        if message == Receipt.DAMAGED and not file.was_damaged:  # perhaps by a power cut
            file.was_damaged = True
            self._waiting.append(file)
            self._tell(f"{file.name}: {message.describe()}, so it is sent afresh")
        else:
            file.receipt = message
            word = "delivered" if message.is_delivery else "NOT delivered"
            self._tell(f"{file.name} is {word}: {file.outcome}")

    def _follow(self, now: float) -> None:
        assert self._moved
        status = self._station.status
        self._note_arrivals(status.delivered)
        if (total := status.delivered + status.received) != self._moved[1]:
            self._moved = now, total
        elif now - self._moved[0] > PATIENCE and not status.queued:
            self._give_up(f"the other end has not answered for {PATIENCE:.0f} s")
            return
        room = _PACKETS_AHEAD * status.wanted - status.unsent
        while room > 0 and (written := self._write_next(room, status.wanted)):
            room -= written
        # An offer cannot be taken back, so the files after one that is withdrawn need a new link.
        if self._open[0].file.is_withdrawn if self._open else not self._waiting:
            self._station.close()

    def _write_next(self, room: int, wanted: int) -> int:
        """Writes an offer or a piece, if one is due. Returns its length."""
        before, passage = self._written, self._open[-1] if self._open else None
        if passage and passage.written < passage.file.offer.size:
            left = passage.file.offer.size - passage.written
            if not passage.is_answered:
                unasked = sum(each.written for each in self._open if not each.is_answered)
                left = min(left, wanted - passage.written, self._unasked - unasked)
            size = min(left, max(room, _LEAST_PIECE), LONGEST_PIECE)
            if size > 0 and not passage.file.is_withdrawn:
                self._write_piece(passage, size)
        elif self._waiting and (file := self._waiting.popleft()).read(0, 0) is not None:
            self._open.append(_Passage(file))
            self._write(pack(file.offer))
        return self._written - before

    def _write_piece(self, passage: _Passage, size: int) -> None:
        if (data := passage.file.read(passage.written, size)) is None:
            return
        piece = FilePiece(passage.written, data)
        self._write(pack(piece))
        self._marks.append((self._written, passage.file, piece))
        passage.written += size

    def _note_arrivals(self, delivered: int) -> None:
        """Bytes count only once the receiver has said that it wants the file."""
        wanted = [each.file for each in self._open if each.is_answered]
        while self._marks and any(self._marks[0][1] is each for each in wanted):
            end, file, piece = self._marks[0]
            if (length := len(piece.data) - max(end - delivered, 0)) > 0:
                file.arrived = max(file.arrived, piece.offset + length)
            if end > delivered:
                break
            self._marks.popleft()

    def _end(self, event: Event) -> None:
        self._note_arrivals(event.delivered)
        left = [each for each in self.outgoing if each.is_open]
        reach = sum(each.offer.size + 1 for each in self.outgoing if not each.is_open)
        reach += sum(each.arrived for each in left)
        for file in left:
            file.failure = self._complaint or f"the link ended: {event.reason}"
        if left and reach > self._furthest and not self._complaint:
            self._furthest = reach
            self._tell(f"calling {self._call} again, to send the rest")
            self._dial()
        else:
            self._open.clear()
            self.is_finished = True
