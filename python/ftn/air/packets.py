# SPDX-License-Identifier: GPL-3.0-or-later
"""What a two-way link sends: packets, more of their parity, and control bursts. Private.

    header = first_packet("hf-4000", payload, codewords=2, label=7)
    samples = transmitter.render(header, payload)       # any Transmitter of format 2
    header = more_parity(header, lacking=[1])           # as the other end has reported

A Pipeline yields a burst for each packet that it hears, with all the blocks that it has so far.
"""

import zlib
from collections.abc import Iterable
from dataclasses import replace

from .formats.format2_layouts import ControlLayout, PacketLayout, frames_for
from .formats.header import Header
from .formats.layout import Layout, divide_up
from .formats.mode import Mode
from .formats.payload import identity_of
from .reports import Burst


def first_packet(
    name: str,
    payload: bytes,
    codewords: int = 1,
    label: int = 0,
    repetitions: int | None = None,
    frames: int | None = None,
) -> Header:
    """The header of the first redundancy version of every codeword of a payload.

    A codeword of full_load(Mode(name, interleaver=s)) bytes lasts s seconds.

    Args:
        label: From 0 to 511, for the sender's own use.
        repetitions: In the extended preamble; by default the mode's.
        frames: For each codeword; by default, as many as the mode's code rate takes.
    """
    mode = Mode(name)
    if codewords < 1:
        raise ValueError("a packet has at least one codeword")
    frames = frames or frames_for(mode, divide_up(len(payload), codewords))
    sent = tuple(range(codewords))
    repetitions = mode.modcod.repetitions if repetitions is None else repetitions
    layout = PacketLayout(mode, len(payload), codewords, sent, frames, 0, repetitions, label)
    return Header(layout, identity_of(zlib.crc32(payload)))


def more_parity(
    last: Header,
    lacking: Iterable[int],
    frames: int | None = None,
    name: str | None = None,
    repetitions: int | None = None,
    label: int | None = None,
) -> Header:
    """The next redundancy versions of some codewords, by default sent as the last ones were.

    If the last packet was not heard at all, send that one again: the first version holds the data.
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
        repetitions=layout.repetitions if repetitions is None else repetitions,
        label=layout.label if label is None else label,
    )
    return replace(last, layout=following)


def lacking_codewords(layout: Layout, burst: Burst) -> tuple[int, ...]:
    """Those of a packet's payload that have not arrived."""
    offsets = (layout.bytes_of(n)[:: layout.block_bytes] for n in range(layout.superframes))
    return tuple(n for n, each in enumerate(offsets) if not all(at in burst.blocks for at in each))


def control(message: bytes, repetitions: int = 0) -> Header:
    """Ten bytes, in a preamble that is extended by 0, 8, 24 or 56 repetitions."""
    return Header(ControlLayout(bytes(message), repetitions), 0)
