# SPDX-License-Identifier: GPL-3.0-or-later
"""Plays one transmission through a radio, while the caller does other work."""

import itertools
import queue
import sys
import threading
import time
from collections import Counter
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing, suppress

import numpy as np
import pmt
from gnuradio import gr

from ..design.types import Reals
from .devices import Device
from .flowgraph import (
    POLL,
    STALL,
    block_length,
    check_driver,
    make_room,
    queue_length,
    running,
    time_stamp,
    wait_for_start,
)
from .keying import Key
from .settings import RadioSettings

_HEAD_SECONDS = 0.1  # for a transmitter to come up
_DRAIN_SECONDS = 0.2  # after the last sample was taken
_REPORT_SECONDS = 1.0  # for a USRP to say that the burst has ended
_AHEAD_SECONDS = 2.0  # rides out the making of a superframe on a busy computer
_EVENTS = {
    "underflow": "underflows",
    "underflow_in_packet": "underflows",
    "seq_error": "lost_packets",
    "seq_error_in_burst": "lost_packets",
    "time_error": "late_packets",
}


class _Supply(threading.Thread):
    """Makes the pieces ahead of the radio. An empty one follows the last."""

    def __init__(self, pieces: Iterator[np.ndarray], depth: int) -> None:
        super().__init__(daemon=True)
        self.queue: queue.Queue = queue.Queue(depth)
        self.length: int | None = None  # known once all is made
        self.failure: Exception | None = None
        self.is_flowing = threading.Event()  # until then, nothing is handed out
        self._pieces, self._is_wanted = pieces, True

    def run(self) -> None:
        length = 0
        try:
            for piece in self._pieces:
                length += piece.size
                if not self._put(piece):
                    return
        except Exception as error:
            self.failure = error
        else:
            self.length = length
            self._put(np.zeros(0))

    def take(self) -> np.ndarray | None:
        """Waits, as a source that returns nothing is put to sleep. None once it is closed."""
        while self._is_wanted:
            with suppress(queue.Empty):
                if self.is_flowing.wait(POLL):
                    return self.queue.get(timeout=POLL)
        return None

    def _put(self, piece: np.ndarray) -> bool:
        while self._is_wanted:
            with suppress(queue.Full):
                self.queue.put(piece, timeout=POLL)
                return True
        return False

    def close(self) -> None:
        self._is_wanted = False
        self.join(2 * POLL)


class _Feed(gr.sync_block):
    """Plays what is queued, and one zero to end it. For a USRP it is tagged as one burst."""

    def __init__(
        self, dtype: type, supply: _Supply, is_tagged: bool, start_time: float | None
    ) -> None:
        super().__init__("ftn_feed", [], [dtype])
        self._supply, self._is_tagged, self._start_time = supply, is_tagged, start_time
        self._rest: np.ndarray = np.zeros(0, dtype)

    def work(self, _: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if not self._rest.size:
            if (piece := self._supply.take()) is None:
                return 0
            self._rest = piece
        if not self.nitems_written(0):
            self._tag("tx_sob", pmt.PMT_T)
            if self._start_time is not None:
                self._tag("tx_time", time_stamp(self._start_time))
        if not self._rest.size:
            self._rest = np.zeros(1)
            self._tag("tx_eob", pmt.PMT_T)
        count = min(len(outputs[0]), self._rest.size)
        outputs[0][:count], self._rest = self._rest[:count], self._rest[count:]
        return count

    def _tag(self, key: str, value: object) -> None:
        if self._is_tagged:
            self.add_item_tag(0, self.nitems_written(0), pmt.intern(key), value)


class _EventCounter(gr.basic_block):
    """Takes a USRP's reports: (uhd_async_msg . {event_code: [names]})."""

    def __init__(self, counts: Counter[str]) -> None:
        super().__init__("ftn_event_counter", [], [])
        self._counts, self.has_ended = counts, False
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.count)

    def count(self, message: object) -> None:
        events = pmt.dict_ref(pmt.cdr(message), pmt.intern("event_code"), pmt.PMT_NIL)
        names = [str(pmt.nth(k, events)) for k in range(pmt.length(events))]
        self._counts.update({_EVENTS[name] for name in names if name in _EVENTS})
        self.has_ended |= "burst_ack" in names


def _silence(length: int, dtype: type) -> list[Reals]:
    return [np.zeros((length, 1), dtype).view(np.float32)]


def _pieces(frames: Iterable[Reals], dtype: type, size: int) -> Iterator[np.ndarray]:
    for each in frames:
        samples: np.ndarray = np.ascontiguousarray(each).view(dtype)[:, 0]
        yield from (samples[first : first + size] for first in range(0, samples.size, size))


def send(
    settings: RadioSettings, device: Device, frames: Iterable[Reals], key: Key | None = None
) -> Generator[int, None, None]:
    """Plays frames until they end, and yields, without waiting, how many have gone.

    Close it to stop early. A key is pressed meanwhile, and released before the radio is stopped.
    """
    dtype = np.float32 if device.carrier is None else np.complex64
    head = 0 if device.is_timed else round(_HEAD_SECONDS * device.rate)
    padded = itertools.chain(_silence(head, dtype), frames, _silence(device.flush, dtype))
    pieces = _pieces(padded, dtype, block_length(device.rate))
    supply = _Supply(pieces, queue_length(device.rate, _AHEAD_SECONDS))
    feed = _Feed(dtype, supply, device.is_timed, settings.start_time)
    events = _EventCounter(device.output.sent)
    flowgraph = gr.top_block("gr_ftn tx", catch_exceptions=True)
    flowgraph.connect(feed, device.block)
    if device.is_timed:
        make_room(feed, device.rate)
        flowgraph.msg_connect(device.block, "async_msgs", events, "in")

    supply.start()
    with closing(supply), ExitStack() as stack:
        while supply.is_alive() and not supply.queue.full():
            time.sleep(POLL / 10)
        if supply.failure:
            raise supply.failure
        wait_for_start(settings.start_time, device.is_timed)
        stack.enter_context(running(flowgraph, device, settings.device))
        stack.callback(supply.close)
        if key:
            stack.enter_context(key.pressed())
            time.sleep(_HEAD_SECONDS if device.is_timed and not settings.start_time else 0)
        supply.is_flowing.set()
        for gone in _follow(settings, device, supply, events):
            if key:
                key.hold()
            yield min(max(gone - head, 0), (supply.length or sys.maxsize) - head - device.flush)


def _follow(
    settings: RadioSettings, device: Device, supply: _Supply, events: _EventCounter
) -> Iterator[int]:
    """The samples that are on the air, by the clock and by what the radio has taken."""
    now = moved = time.monotonic()
    begin, taken = now + max((settings.start_time or 0) - time.time(), 0), 0
    while not supply.failure:
        now, length = time.monotonic(), supply.length or sys.maxsize
        if (count := device.block.nitems_read(0)) != taken:
            taken, moved = count, now
        # A sound card takes whole periods only, so it leaves some of the silence.
        is_taken = taken >= length - min(device.flush, _DRAIN_SECONDS * device.rate)
        is_stalled = not is_taken and now > moved + STALL
        check_driver(device, settings.device, is_stalled, "stopped taking samples")
        overdue = now - max(begin + length / device.rate, moved)
        if events.has_ended or (
            is_taken and overdue > (_REPORT_SECONDS if device.is_timed else _DRAIN_SECONDS)
        ):
            device.output.catch_up()
            yield length
            return
        yield min(taken, int((now - begin) * device.rate))
    raise supply.failure
