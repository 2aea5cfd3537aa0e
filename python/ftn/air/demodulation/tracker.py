# SPDX-License-Identifier: GPL-3.0-or-later
"""One burst, from the first sync section that is heard to its end.

Each segment is decoded as soon as its samples are in, from the sync section before it or, if that
was missed, from where the last segment predicts it. What is still lacking when a later sync
section is heard is decoded again, backwards from there. So a fade over a sync section costs
nothing, and after lost samples or a step in frequency both sides of the break are recovered.
"""

import math
from bisect import bisect_left

from ...sync.history import SAMPLES_PER_CHIP
from ..acquisition.preamble_reader import SYNC_SAMPLES, Sync
from ..formats.format2_layouts import PacketLayout
from ..reports import Burst
from .decoder import ReceiverContext, SegmentDecoder, TrackAttempt
from .segment import Anchor

_PATIENCE = 80  # segments of which nothing is heard: about ten minutes at 2400 Bd
_GRACE = 1200 * SAMPLES_PER_CHIP  # for a late last sync section


class BurstDecoder:
    """Is told of sync sections and of the passing of time, in order.

    Attributes:
        ended: Nothing more can come of this burst.
        heard: Its latest sync section or segment was.
    """

    def __init__(self, context: ReceiverContext, sync: Sync) -> None:
        self._context, self._header = context, sync.header
        self.layout, self.inverted = sync.header.layout, sync.inverted
        self._decoder = SegmentDecoder(context, sync)
        self._first_heard = context.seconds(sync.position)
        self._last_index = -1  # of the sync sections heard
        self._next = sync.header.index  # the segment that follows the anchor
        self._anchor = self._anchor_at(sync)
        self._silent = 0
        self.ended, self.heard = False, True

    @property
    def offset_hz(self) -> float:
        hertz = self._anchor.frequency * SAMPLES_PER_CHIP * self._context.baud
        return -hertz if self.inverted else hertz

    @property
    def clock_ppm(self) -> float:
        return float(SAMPLES_PER_CHIP / self._decoder.rate - 1) * 1e6

    @property
    def start(self) -> float:
        """Of its first chip, in seconds."""
        elapsed = (
            self.layout.preamble_time(self._header.index) * self._decoder.rate / SAMPLES_PER_CHIP
        )
        return float(self._first_heard - elapsed / self._context.baud)

    @property
    def received_bytes(self) -> int:
        return self._decoder.assembly.byte_count

    def owns(self, sync: Sync) -> bool:
        """A burst that is sent again has the same header, but starts from the beginning."""
        if not sync.header.same_burst(self._header) or sync.inverted != self.inverted:
            return False
        if self.ended:
            is_last = sync.header.index == self.layout.segments
            return is_last and sync.position < self._anchor.position + 2 * SYNC_SAMPLES
        return sync.header.index > self._last_index

    def hear(self, sync: Sync) -> None:
        index, until = sync.header.index, sync.position + SYNC_SAMPLES
        if self._next < index:  # it came early, so samples were lost
            self._decode_next(until)
        anchor = self._anchor_at(sync)._replace(closing=True)
        if self._next == index == self._last_index + 1:
            self._decoder.check_end(index - 1, self._anchor, anchor)
        earliest = max(index - self.layout.segments_back, self._last_index, 0)
        for segment in reversed(range(earliest, index)):
            lacking = self._decoder.assembly.lacking(segment)
            attempt = self._decoder.decode(segment, anchor, until) if lacking else None
            anchor = self._beyond(anchor, attempt, segment)
        self._anchor, self._next, self._last_index = self._anchor_at(sync), index, index
        self._silent, self.heard = 0, True
        self.ended = index == self.layout.segments

    def advance(self, now: int) -> None:
        """Decodes the segments whose samples all lie before `now`."""
        while not self.ended and (due := self._due()) <= now:
            if self._next == self.layout.segments:
                self.ended = True
            else:
                self._decode_next(due)
                self.ended = self._silent > _PATIENCE or self._needs_no_last_sync()

    def cut_short(self, until: int) -> None:
        """Another burst has begun, or the input has ended."""
        if self._next < self.layout.segments:
            is_in = self._due() - self._decoder.slack(self._next) <= until
            lost = range(self._next + is_in, self.layout.segments)
            self._decoder.assessment.cut(lost, "the input ends early, or another burst cuts in")
            self._decode_next(until)
        self.ended = True

    def result(self) -> Burst:
        decoder, layout = self._decoder, self.layout
        missed = -self.start * self._context.baud - SYNC_SAMPLES / SAMPLES_PER_CHIP  # in chips
        early = range(bisect_left(range(layout.segments), missed, key=layout.preamble_time))
        decoder.assessment.cut(early, "the input begins after the burst did")
        blocks = decoder.assembly.blocks()
        return Burst(
            self.layout.mode,
            self.layout.length,
            blocks,
            10 * math.log10(decoder.snr_sum / decoder.snr_count) if decoder.snr_count else None,
            self.offset_hz,
            self.clock_ppm,
            self.inverted,
            self.start,
            *decoder.assessment.verdict(sum(map(len, blocks.values())) == layout.length),
            layout if isinstance(layout, PacketLayout) else None,
        )

    def _needs_no_last_sync(self) -> bool:
        if self._next < self.layout.segments:
            return False
        if not self.layout.has_preamble(self._next):
            return True
        earliest = max(self._next - self.layout.segments_back, self._last_index)
        within_reach = range(earliest, self._next)
        whole = self.received_bytes == self.layout.length
        return whole or not any(map(self._decoder.assembly.lacking, within_reach))

    def _anchor_at(self, sync: Sync) -> Anchor:
        return Anchor(sync.position, -sync.frequency if self.inverted else sync.frequency)

    def _due(self) -> int:
        if self._next == self.layout.segments:
            return int(self._anchor.position) + SYNC_SAMPLES + _GRACE
        end = self.layout.data_end(self._next) * SAMPLES_PER_CHIP
        return int(self._anchor.position) + end + self._decoder.slack(self._next)

    def _decode_next(self, until: int) -> None:
        attempt = self._decoder.decode(self._next, self._anchor, until)
        self._anchor = self._beyond(self._anchor, attempt, self._next)
        self._next += 1
        self.heard = attempt is not None
        self._silent = 0 if self.heard else self._silent + 1

    def _beyond(self, anchor: Anchor, attempt: TrackAttempt | None, segment: int) -> Anchor:
        """The anchor at a segment's other end."""
        span = self.layout.span(segment)
        if attempt:
            return attempt.anchor(0 if anchor.closing else span, anchor.closing)
        distance = (-span if anchor.closing else span) * self._decoder.rate
        return anchor._replace(position=anchor.position + distance)
