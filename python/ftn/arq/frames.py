# SPDX-License-Identifier: GPL-3.0-or-later
"""The bytes of the link's bursts: link format 1, which docs/formats/link-format.md sets out.

A control burst holds a Report, an Accept or a Signature. A packet holds a Call, Data or a
Broadcast. The parsers raise ValueError for anything else.
"""

import hashlib
import struct
from typing import NamedTuple

from ..air.formats.format2_layouts import CONTROL_BYTES
from ..design.bit_fields import pack_fields, unpack_fields
from .call_signs import CALL_BITS, call_number, check_call, numbered_call

VERSION = 1
NONCE_BITS, RECEIVED_BITS, SERIAL_BITS = 28, 22, 2
_LINK_BITS, _OFFSET_BITS = 24, 32
_TAGS = 127  # in a label, above the serial; tag 0 belongs to no link

_CHANNEL = {"effective_snr": 7, "shortfall": 3, "spread": 4, "snr": 5}
_KIND = {"kind": 2}
_REPORT = {"link": _LINK_BITS, "received": RECEIVED_BITS, "serial": SERIAL_BITS, "lacking": 8}
_REPORT = _KIND | _REPORT | {"pending": 1, "more": 1, "full": 1} | _CHANNEL
_ACCEPT = _KIND | {"theirs": NONCE_BITS, "ours": NONCE_BITS} | _CHANNEL
_SIGNATURE = _KIND | {"link": _LINK_BITS, "call": CALL_BITS, "purpose": 2, "morse": 1}
_LOWEST_DB = -16
_SHORTFALLS = (0, 0.5, 1, 1.5, 2.5, 4, 7, 12)
_SPREADS = (0.7, 1, 1.15, 1.3, 1.5, 1.8, 2.2, 2.7, 3.3, 4, 5, 7, 10, 13, 18, 30)  # Hz

_CALL, _DATA, _BROADCAST = (bytes([VERSION << 4 | kind]) for kind in range(3))
_NONCE, _PLACE = struct.Struct(">I"), struct.Struct(">II")
DATA_OVERHEAD = len(_DATA) + _PLACE.size


class ChannelReport(NamedTuple):
    """How one end hears the other.

    Attributes:
        effective_snr: The mean of the last packet's codewords, in dB: see rate_control.py.
        shortfall: Of the worst of them, in dB.
        spread: Doppler spread, in Hz.
        snr: Of recent preambles, for each chip, in dB.
    """

    effective_snr: float = 0.0
    shortfall: float = 0.0
    spread: float = 0.0
    snr: float = 0.0


class Report(NamedTuple):
    """An acknowledgement, and a poll.

    Attributes:
        received: Bytes so far, modulo 2^RECEIVED_BITS.
        serial: From the label of the last packet that was heard.
        lacking: Those of its payload's codewords that have not been decoded.
        pending: This end has bytes that are not acknowledged.
        more: A packet follows at once.
        full: This end can take no more until its user has read some.
    """

    link: int
    received: int
    serial: int
    lacking: tuple[int, ...]
    pending: bool
    more: bool
    full: bool
    channel: ChannelReport


class Accept(NamedTuple):
    """The answer to a call: the caller's nonce, and the answerer's."""

    theirs: int
    ours: int
    channel: ChannelReport


IDENTIFY, CLOSE, CLOSED, ABORT = range(4)


class Signature(NamedTuple):
    """The sender's call sign, alone or with the end of a link. Morse may follow it."""

    link: int
    call: str
    purpose: int
    morse: bool


class Call(NamedTuple):
    nonce: int
    caller: str
    called: str


class Data(NamedTuple):
    """Some of a link's stream, from a byte whose number is given modulo 2^32."""

    link: int
    offset: int
    data: bytes

    def beyond(self, received: int) -> bytes:
        """What follows on from so many bytes: nothing, if it is old or would leave a gap."""
        return self.data[(received - self.offset) % 2**_OFFSET_BITS :]


class Broadcast(NamedTuple):
    """Without data, it is a CQ."""

    call: str
    data: bytes


ControlFrame = Report | Accept | Signature
PacketFrame = Call | Data | Broadcast


def link_ids(call: Call, answerer_nonce: int) -> tuple[int, int]:
    """Of the caller's frames, and of the answerer's. No burst of an earlier link has either."""
    digest = hashlib.sha256(pack_payload(call) + _NONCE.pack(answerer_nonce)).digest()
    first = int.from_bytes(digest[: _LINK_BITS // 8], "big")
    return first, first ^ 1


def label_of(link: int, serial: int) -> int:
    """A packet's header tells whose it is, even if its payload cannot be read."""
    return (1 + link % _TAGS) << SERIAL_BITS | serial


def serial_in(label: int, link: int) -> int | None:
    """None if the packet is not that link's."""
    serial = label % 2**SERIAL_BITS
    return serial if label == label_of(link, serial) else None


def pack_control(frame: ControlFrame) -> bytes:
    if isinstance(frame, Signature):
        values = 2, frame.link, call_number(frame.call), frame.purpose, frame.morse
        return pack_fields(_SIGNATURE, values, CONTROL_BYTES)
    steps = _quantised(frame.channel)
    if isinstance(frame, Accept):
        return pack_fields(_ACCEPT, (1, frame.theirs, frame.ours, *steps), CONTROL_BYTES)
    heard = frame.received % 2**RECEIVED_BITS, frame.serial, sum(1 << n for n in frame.lacking)
    flags = frame.pending, frame.more, frame.full
    return pack_fields(_REPORT, (0, frame.link, *heard, *flags, *steps), CONTROL_BYTES)


def parse_control(message: bytes) -> ControlFrame:
    kind = unpack_fields(_KIND, message)["kind"] if len(message) == CONTROL_BYTES else None
    if kind == 0:
        got = unpack_fields(_REPORT, message)
        lacking = tuple(n for n in range(_REPORT["lacking"]) if got["lacking"] >> n & 1)
        flags = bool(got["pending"]), bool(got["more"]), bool(got["full"])
        return Report(
            got["link"], got["received"], got["serial"], lacking, *flags, _channel_report(got)
        )
    if kind == 1:
        got = unpack_fields(_ACCEPT, message)
        return Accept(got["theirs"], got["ours"], _channel_report(got))
    if kind == 2:
        got = unpack_fields(_SIGNATURE, message)
        call = numbered_call(got["call"])
        return Signature(got["link"], call, got["purpose"], bool(got["morse"]))
    raise ValueError("it is no control frame of this link format")


def pack_payload(frame: PacketFrame) -> bytes:
    if isinstance(frame, Data):
        return _DATA + _PLACE.pack(frame.link, frame.offset % 2**_OFFSET_BITS) + frame.data
    if isinstance(frame, Call):
        return _CALL + _NONCE.pack(frame.nonce) + f"{frame.caller}>{frame.called}".encode()
    return _BROADCAST + f"{frame.call}>".encode() + frame.data


def parse_payload(payload: bytes) -> PacketFrame:
    kind, rest = payload[:1], payload[1:]
    if kind == _DATA and len(rest) >= _PLACE.size:
        link, offset = _PLACE.unpack_from(rest)
        return Data(link, offset, rest[_PLACE.size :])
    if kind == _CALL and len(rest) > _NONCE.size:
        (nonce,), (caller, _, called) = (
            _NONCE.unpack_from(rest),
            rest[_NONCE.size :].partition(b">"),
        )
        if nonce < 2**NONCE_BITS:
            return Call(nonce, _call(caller), _call(called))
    if kind == _BROADCAST and b">" in rest:
        call, _, data = rest.partition(b">")
        return Broadcast(_call(call), data)
    raise ValueError("it is no packet of this link format")


def _call(text: bytes) -> str:
    return check_call(text.decode("latin-1"))


def _quantised(channel: ChannelReport) -> list[int]:
    steps = (
        2 * (channel.effective_snr - _LOWEST_DB),
        _nearest(_SHORTFALLS, channel.shortfall),
        _nearest(_SPREADS, channel.spread),
        channel.snr - _LOWEST_DB,
    )
    widths = _CHANNEL.values()
    return [round(min(max(s, 0), 2**width - 1)) for s, width in zip(steps, widths, strict=True)]


def _nearest(values: tuple[float, ...], value: float) -> int:
    return min(range(len(values)), key=lambda n: abs(values[n] - value))


def _channel_report(steps: dict[str, int]) -> ChannelReport:
    return ChannelReport(
        _LOWEST_DB + steps["effective_snr"] / 2,
        _SHORTFALLS[steps["shortfall"]],
        _SPREADS[steps["spread"]],
        _LOWEST_DB + steps["snr"],
    )
