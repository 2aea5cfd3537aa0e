# SPDX-License-Identifier: GPL-3.0-or-later
"""What passes between the protocol, which deals in frames, and the station's radio side."""

from typing import NamedTuple

from ..air import packets
from ..air.formats.header import Header
from .frames import ChannelReport, ControlFrame, PacketFrame, pack_control, pack_payload


class Outgoing(NamedTuple):
    """A burst to be sent."""

    header: Header
    payload: bytes = b""


class Morse(NamedTuple):
    call: str


Transmission = list[Outgoing | Morse]  # sent one after the other, without unkeying


class ControlHeard(NamedTuple):
    """`snr` is of its preamble, for each chip, in dB."""

    frame: ControlFrame
    end: float
    snr: float


class PacketBegun(NamedTuple):
    """Its header has been heard."""

    label: int
    end: float


class PacketHeard(NamedTuple):
    """A packet has ended.

    Attributes:
        frame: None unless this packet and the earlier ones of its payload have brought all of it.
        lacking: Of the payload's codewords.
        repetitions: In its extended preamble.
        snr_db: As Status gives it.
    """

    label: int
    end: float
    frame: PacketFrame | None
    lacking: tuple[int, ...]
    channel: ChannelReport
    mode: str
    repetitions: int
    snr_db: float | None = None


Heard = ControlHeard | PacketBegun | PacketHeard


def control(frame: ControlFrame, repetitions: int) -> Outgoing:
    return Outgoing(packets.control(pack_control(frame), repetitions))


def packet(
    frame: PacketFrame,
    mode: str,
    repetitions: int | None,
    codewords: int = 1,
    label: int = 0,
    frames: int | None = None,
) -> Outgoing:
    payload = pack_payload(frame)
    return Outgoing(
        packets.first_packet(mode, payload, codewords, label, repetitions, frames), payload
    )
