# SPDX-License-Identifier: GPL-3.0-or-later
"""What a station tells its user."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Event:
    """Something that happened.

    Attributes:
        kind: pending (a call is being answered), cancelled (it came to nothing), connected,
            disconnected (a link ended, or a call failed), broadcast or cq.
        time: In seconds from the first sample.
        caller: Or the sender of a broadcast or a CQ.
        reason: Why it was disconnected, in words: "closed" or "closed by the other end", if all
            went well.
        delivered: Bytes that the other end acknowledged.
        undelivered: Bytes that were written but not acknowledged, and are now dropped. The last
            packet's worth of them may have arrived.
        received: Bytes that came over the link. All can be read by now.
        data: Of a broadcast.
    """

    kind: str
    time: float
    caller: str = ""
    called: str = ""
    reason: str = ""
    delivered: int = 0
    undelivered: int = 0
    received: int = 0
    data: bytes = b""


@dataclass(frozen=True)
class Status:
    """A station at one moment. The counts and measurements are of the present link, or the last.

    Attributes:
        state: idle, listening, calling, connected or closing.
        mode: Of the last packet, in either direction.
        snr_db: Of the last packet that was heard, in 3 kHz, by mean power.
        bit_rate: Delivered and received in the last minute, or since the link began, in bit/s.
        queued: Bytes that are written and not yet acknowledged.
        unsent: Those of them that are not in the packet under way.
        wanted: Bytes that would fill the next packet.
        busy: Someone else is on the channel.
        peak_snr_db: As snr_db, but by peak power, which does not change with the mode. It is None
            without a link, or if no packet has been heard for 30 s.
    """

    state: str = "idle"
    peer: str | None = None
    mode: str | None = None
    snr_db: float | None = None
    bit_rate: float = 0.0
    queued: int = 0
    unsent: int = 0
    wanted: int = 0
    delivered: int = 0
    received: int = 0
    busy: bool = False
    peak_snr_db: float | None = None
