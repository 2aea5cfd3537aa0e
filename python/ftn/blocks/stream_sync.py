# SPDX-License-Identifier: GPL-3.0-or-later
"""The synchronizer block, and the block that gives a stream the markers which it needs."""

from dataclasses import asdict, replace

import numpy as np
import pmt
from gnuradio import gr

from ..air.stream.carrier_search import CarrierSearch, Tuner
from ..air.stream.splicer import SplicedPiece, output_plan
from ..air.stream.stream_format import MarkerInserter
from ..air.stream.synchronizer import ENDED, LockStatus, Synchronizer
from ..design.link import Link, check_link
from .buffered import BufferedBlock
from .decoding_block import RECEIVED_TAG
from .filter_blocks import PlannedFilter
from .lifetime import forward_messages
from .radio_input import RadioInputBlock

_CAPACITY = 1 << 14
_BEHIND = 1 << 15  # with more samples waiting, the flowgraph can use a second core


class sync_inserter(BufferedBlock):
    """Adds the synchronizer's markers to frames. It goes between the framer and the modulator."""

    def __init__(self, link: Link) -> None:
        self._inserter, self._link = MarkerInserter(check_link(link)), link
        super().__init__("sync_inserter", [np.complex64], [np.complex64], _CAPACITY)

    def _reset(self) -> None:
        self._inserter = MarkerInserter(self._link)

    def _step(self, ended: bool) -> bool:
        (symbols,) = self._inputs
        if symbols:
            self._emit(0, self._inserter.process(symbols.take(len(symbols))))
        elif ended:
            self._emit(0, self._inserter.finish())
        return False


class _Splicing(RadioInputBlock):
    """All of the synchronizer but its last change of rate."""

    def __init__(self, link: Link, sample_rate: float, retunes: bool) -> None:
        self.synchronizer, self._link = Synchronizer(link, sample_rate), link
        self._retunes = retunes
        self.synchronizer.prepare_offload()
        self.status = LockStatus()
        super().__init__("synchronizer", sample_rate, [np.complex64], ["status"])

    def _reset(self) -> None:
        super()._reset()
        self.synchronizer = Synchronizer(self._link, self._sample_rate, self._report)
        self._search, self.status = CarrierSearch(self._link, self._sample_rate), LockStatus()
        self._tuner = Tuner(self._link, self._sample_rate)

    def _hear(self, samples: np.ndarray) -> None:
        if not self.status.locked:
            self._search.push(samples)
            if self._retunes and self._tuner.follow(self._search.offset):
                self._miss(0)
        samples = self._tuner.process(samples)
        self._send(self.synchronizer.push(samples, offload=len(self._inputs[0]) > _BEHIND))

    def _miss(self, count: int) -> None:
        self._send(self.synchronizer.skip(count))

    def _finish(self) -> None:
        self._send(self.synchronizer.finish())

    def _send(self, pieces: list[SplicedPiece]) -> None:
        for piece in pieces:
            for slot, number in piece.superframes.items():
                place = self.synchronizer.splicer.label_position(slot)
                self.add_item_tag(0, place, pmt.intern(RECEIVED_TAG), pmt.from_long(number))
            self._emit(0, piece.samples)

    def _report(self, status: LockStatus) -> None:
        measured = (status.offset_hz or 0) + self._tuner.shift
        status = replace(status, offset_hz=measured if status.locked else self.status.offset_hz)
        if status.locked:
            self._search.offset = None
        elif self._retunes:
            self._tuner.give_up()
        elif status.note != ENDED and (advice := self._search.advice()):
            status = replace(status, note=advice)
        if status.note not in (None, ENDED, self.status.note):
            self.logger.warn(status.note)
        self.status = status
        self._publish("status", (asdict(status), np.zeros(0, np.float32)))


class synchronizer(gr.hier_block2):
    """A received stream with markers in; the plain waveform out, with ideal timing.

    The output is what a modulator at the same `sample_rate` would have made, after the channel: it
    begins with a superframe, has no carrier or clock error, and has its first path on tap 0. It
    holds only the superframes that were received, and the tag ftn_received numbers them. The port
    `status` sends a PDU of lock, carrier, clock and level. It honours rx_time tags.

    Args:
        search: Without lock, retunes to a signal as wide as the link's anywhere in the sampled
            band. Otherwise the carrier must be within a tenth of the baud.
    """

    def __init__(self, link: Link, sample_rate: float, search: bool = False) -> None:
        self._splicing = _Splicing(check_link(link), sample_rate, bool(search))
        signature = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__("synchronizer", signature, signature)
        plan = output_plan(link, self._splicing.synchronizer.splicer.sample_rate, sample_rate)
        self.connect(self, self._splicing, PlannedFilter(plan), self)
        forward_messages(self, self._splicing, ["status"])

    @property
    def status(self) -> LockStatus:
        return self._splicing.status

    @property
    def error(self) -> Exception | None:
        """What stopped it, if anything did."""
        return self._splicing.error
