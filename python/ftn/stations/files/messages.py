# SPDX-License-Identifier: GPL-3.0-or-later
"""Version 1 of the messages that carry files over a link: see docs/formats/files.md.

Each end begins with a greeting. The sender makes an Offer, sends that file's pieces, and makes the
next. For each in turn the receiver may say how much it has Held, and gives one Receipt.
"""

import struct
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

VERSION = 1
_MAGIC = b"FTNF"
GREETING = _MAGIC + bytes([VERSION])
LONGEST_PIECE, LONGEST_NAME, LARGEST_FILE = 2**16 - 1, 255, 2**32 - 1  # bytes
# After a letter for its kind. The last number of an offer or a piece counts the bytes that follow.
_HEADS = {
    b"O": struct.Struct(">I32sB"),
    b"P": struct.Struct(">IH"),
    b"H": struct.Struct(">I"),
    b"V": struct.Struct(">B"),
}


class Offer(NamedTuple):
    size: int
    sha256: bytes
    name: bytes


class FilePiece(NamedTuple):
    offset: int
    data: bytes


class Held(NamedTuple):
    """The receiver has so many of the file's first bytes, and wants the rest."""

    size: int


class Receipt(IntEnum):
    STORED = 0
    ALREADY_THERE = 1
    TOO_LARGE = 2
    CANNOT_STORE = 3
    DAMAGED = 4

    @property
    def is_delivery(self) -> bool:
        return self in (Receipt.STORED, Receipt.ALREADY_THERE)

    def describe(self) -> str:
        return (
            "it is stored, and its hash agrees",
            "it was there already",
            "it is over the receiver's --size-limit",
            "the receiver cannot store it",
            "its hash does not agree",
        )[self]


Message = Offer | FilePiece | Held | Receipt


def pack(message: Message) -> bytes:
    match message:
        case Offer(size, sha256, name):
            return b"O" + _HEADS[b"O"].pack(size, sha256, len(name)) + name
        case FilePiece(offset, data):
            return b"P" + _HEADS[b"P"].pack(offset, len(data)) + data
        case Held(size):
            return b"H" + _HEADS[b"H"].pack(size)
    return b"V" + _HEADS[b"V"].pack(message)


class Parser:
    """Reads one end's stream, however it is cut. Raises ValueError if it is not one of ours.

    A piece is passed on in parts as it arrives, so that an interruption loses none of it.
    """

    def __init__(self) -> None:
        self._unparsed, self._is_greeted = bytearray(), False
        self._offset = self._left = 0  # of the piece that is under way

    def push(self, data: bytes) -> Iterator[Message]:
        self._unparsed += data
        if self._is_greeted or self._take_greeting():
            while self._unparsed and (message := self._next()) is not None:
                yield message

    def _take(self, count: int) -> bytes:
        taken = bytes(self._unparsed[:count])
        del self._unparsed[:count]
        return taken

    def _take_greeting(self) -> bool:
        if not _MAGIC.startswith(self._unparsed[: len(_MAGIC)]):
            raise ValueError("the other end is not gr_ftn's file transfer")
        if len(self._unparsed) < len(GREETING):
            return False
        if (version := self._take(len(GREETING))[-1]) != VERSION:
            raise ValueError(f"the other end sends files in version {version}, and this {VERSION}")
        self._is_greeted = True
        return True

    def _next(self) -> Message | None:
        if self._left:
            piece = FilePiece(self._offset, self._take(self._left))
            self._offset, self._left = piece.offset + len(piece.data), self._left - len(piece.data)
            return piece
        kind = bytes(self._unparsed[:1])
        if not (head := _HEADS.get(kind)):
            raise ValueError("the other end sent a message of an unknown kind")
        if len(self._unparsed) <= head.size:
            return None
        fields = head.unpack_from(self._unparsed, 1)
        if kind == b"O" and len(self._unparsed) <= head.size + fields[2]:
            return None
        self._take(1 + head.size)
        if kind == b"O":
            return Offer(fields[0], fields[1], self._take(fields[2]))
        if kind == b"P":
            self._offset, self._left = fields
            return FilePiece(self._offset, b"")
        if kind == b"H":
            return Held(*fields)
        if fields[0] > max(Receipt):
            raise ValueError("the other end gave an unknown receipt")
        return Receipt(*fields)
