# SPDX-License-Identifier: GPL-3.0-or-later
"""The demo's chains as flowgraphs, with small blocks that join them to Python functions."""

import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ...blocks.buffered import BufferedBlock
from ...blocks.burst_receiver import burst_receiver
from ...blocks.burst_transmitter import burst_transmitter
from ...blocks.link_receiver import receiver
from ...blocks.link_transmitter import transmitter
from ...blocks.watterson_channel import watterson_channel
from ...stopping import StopRequest
from .chains import BurstChain, IdealChain, Stage
from .conditions import SAMPLE_RATE

_CAPACITY = 1 << 15


def run(chain: IdealChain | BurstChain, stop: StopRequest) -> None:
    flowgraph, link = gr.top_block(), chain.settings.link
    channel = watterson_channel(**chain.channel_settings), Apply(chain.arrive)
    blocks: list[Any]
    if isinstance(chain, IdealChain):
        blocks = [
            ByteSource(chain.payloads()),
            transmitter(link, SAMPLE_RATE),
            *channel,
            receiver(link, SAMPLE_RATE, "paper", on_superframe=chain.observe),
            ByteSink(chain.deliver),
        ]
    else:
        blocks = [
            burst_transmitter(SAMPLE_RATE, mode=chain.settings.mode.name, payload=chain.payloads()),
            Apply(chain.add_silence),
            *channel,
            burst_receiver(
                SAMPLE_RATE, on_superframe=lambda each: chain.observe(each, blocks[-1].status)
            ),
        ]
        flowgraph.msg_connect(blocks[-1], "pdus", PduSink(chain.deliver), "pdus")
    flowgraph.connect(*blocks)

    # An exception from Ctrl-C could be lost, or leave the blocks' threads running.
    flowgraph.start()
    waiter = threading.Thread(target=flowgraph.wait)
    waiter.start()
    while waiter.is_alive():
        waiter.join(0.05)
        if stop.asked:
            flowgraph.stop()
    if stop.asked:
        raise KeyboardInterrupt
    for block in blocks:
        if error := getattr(block, "error", None):
            raise error


class ByteSource(BufferedBlock):
    def __init__(self, pieces: Iterator[bytes]) -> None:
        super().__init__("byte_source", [], [np.uint8])
        self._pieces = pieces

    def _has_ended(self) -> bool:
        return True

    def _step(self, ended: bool) -> bool:
        piece = next(self._pieces, b"")
        self._emit(0, np.frombuffer(piece, np.uint8))
        return bool(piece)


class ByteSink(BufferedBlock):
    def __init__(self, write: Callable[[bytes], None]) -> None:
        super().__init__("byte_sink", [np.uint8], [], _CAPACITY)
        self._write = write

    def _step(self, ended: bool) -> bool:
        self._write(self._inputs[0].take(_CAPACITY).tobytes())
        return False


class PduSink(BufferedBlock):
    def __init__(self, write: Callable[[bytes], None]) -> None:
        super().__init__("pdu_sink", [], [])
        self._write = write
        self.message_port_register_in(pmt.intern("pdus"))
        self.set_msg_handler(pmt.intern("pdus"), self._take)

    def _take(self, pdu: object) -> None:
        self._write(bytes(pmt.u8vector_elements(pmt.cdr(pdu))))


class Apply(BufferedBlock):
    """Passes a stream through process(samples, last)."""

    def __init__(self, process: Stage) -> None:
        super().__init__("apply", [np.complex64], [np.complex64], _CAPACITY)
        self._process = process

    def _reset(self) -> None:
        self._finished = False

    def _step(self, ended: bool) -> bool:
        (samples,) = self._inputs
        if self._finished or (samples.room and not ended):
            return False
        self._emit(0, self._process(samples.take(_CAPACITY), ended))
        self._finished = ended
        return True
