# SPDX-License-Identifier: GPL-3.0-or-later
"""What a two-way link sends: packets, more of their parity, and control bursts. Private.

    header = first_packet("hf-4000", payload, codewords=2, label=7)
    samples = transmitter.render(header, payload)       # any Transmitter of format 2
    header = more_parity(header, lacking=[1])           # as the other end has reported

A Receiver returns a Burst for each packet that it hears, with all the blocks that it has so far.
It keeps control bursts in `controls`.
"""

import zlib
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from .header import Header
from .ladder_layout import ControlLayout, PacketLayout, frames_for
from .layout import divide_up
from .mode import Mode
from .payload import identity_of
from .results import Burst


class Control(NamedTuple):
    """A control burst that was heard."""

    message: bytes
    end: float  # of its last chip, in seconds from the first sample
    offset_hz: float


class Receipt(NamedTuple):
    """What a receiver would tell the sender of a packet."""

    label: int
    lacking: tuple[int, ...]  # of all the payload's codewords


def first_packet(
    name: str, payload: bytes, codewords: int = 1, label: int = 0, lead: int | None = None
) -> Header:
    """At the mode's code rate. full_load(Mode(name, interleaver=s)) bytes a codeword last s each.

    Args:
        label: From 0 to 511. Payloads that follow each other should differ in it.
        lead: In runs; by default the mode's.
    """
    mode = Mode(name)
    if mode.version != 2 or codewords < 1:
        raise ValueError("a packet has a mode of format 2, and at least one codeword")
    frames, sent = frames_for(mode, divide_up(len(payload), codewords)), tuple(range(codewords))
    runs = mode.rung.lead if lead is None else lead
    layout = PacketLayout(mode, len(payload), codewords, sent, frames, 0, runs, label)
    return Header(layout, identity_of(zlib.crc32(payload)))


def more_parity(
    last: Header,
    lacking: Iterable[int],
    frames: int | None = None,
    name: str | None = None,
    lead: int | None = None,
) -> Header:
    """The next pieces of some codewords. By default they are sent as the last ones were.

    If the last packet was not heard at all, send that one again: the first pieces matter most.
    """
    layout = last.layout
    if not isinstance(layout, PacketLayout):
        raise ValueError("only a packet can be followed by more parity")
    following = replace(
        layout,
        mode=Mode(name or layout.mode.name),
        sent=tuple(sorted(lacking)),
        frames=layout.frames if frames is None else frames,
        start=layout.next_start,
        runs=layout.runs if lead is None else lead,
    )
    return replace(last, layout=following)


def receipt(burst: Burst) -> Receipt | None:
    """None if the burst is not a packet."""
    if (layout := burst._packet) is None:
        return None
    offsets = (layout.bytes_of(n)[:: layout.block_bytes] for n in range(layout.codewords))
    lacking = (n for n, each in enumerate(offsets) if not all(at in burst.blocks for at in each))
    return Receipt(layout.label, tuple(lacking))


def control(message: bytes, lead: int = 0) -> Header:
    """Ten bytes, after a lead of 0, 8, 24 or 56 runs."""
    return Header(ControlLayout.of(message, lead), 0)
