# SPDX-License-Identifier: GPL-3.0-or-later
"""Plays one burst through a radio."""

import errno
import itertools
import queue
import time
from collections import Counter
from collections.abc import Generator, Iterable, Iterator

import numpy as np
import pmt
from gnuradio import gr

from ..design.types import Reals
from .devices import Device
from .flowgraph import POLL, STALL, block_length, queue_length, running, wait_for_start
from .settings import RadioSettings

# Silence around the burst, for radios without burst tags. The first lets the transmitter come up.
# The second pushes the burst out of buffers that are dropped on closing: ALSA's hold 0.32 s.
_HEAD_SECONDS, _TAIL_SECONDS = 0.1, 0.5
_REPORT_SECONDS = 0.2  # for a USRP to finish, and to say how it went
_EVENTS = {
    "underflow": "underflows",
    "underflow_in_packet": "underflows",
    "seq_error": "lost_packets",
    "seq_error_in_burst": "lost_packets",
    "time_error": "late_packets",
}


class _Feed(gr.sync_block):
    """Plays what is queued, with tags at given samples."""

    def __init__(
        self, dtype: type, blocks: queue.Queue, tags: list[tuple[int, str, object]]
    ) -> None:
        super().__init__("ftn_feed", [], [dtype])
        self._blocks, self._tags = blocks, tags
        self._rest: np.ndarray = np.zeros(0, dtype)

    def work(self, _: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if not self._rest.size:
            try:
                self._rest = self._blocks.get(timeout=POLL)
            except queue.Empty:
                return 0
        count = min(len(outputs[0]), self._rest.size)
        outputs[0][:count], self._rest = self._rest[:count], self._rest[count:]
        for offset, key, value in self._tags:
            if 0 <= offset - self.nitems_written(0) < count:
                self.add_item_tag(0, offset, pmt.intern(key), value)
        return count


class _EventCounter(gr.basic_block):
    """Takes a USRP's reports: (uhd_async_msg . {event_code: [names]})."""

    def __init__(self, counts: Counter[str]) -> None:
        super().__init__("ftn_event_counter", [], [])
        self._counts = counts
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.count)

    def count(self, message: object) -> None:
        events = pmt.dict_ref(pmt.cdr(message), pmt.intern("event_code"), pmt.PMT_NIL)
        names = (str(pmt.nth(k, events)) for k in range(pmt.length(events)))
        self._counts.update({_EVENTS[name] for name in names if name in _EVENTS})


def _burst_tags(length: int, start_time: float | None) -> list[tuple[int, str, object]]:
    tags = [(0, "tx_sob", pmt.PMT_T), (length - 1, "tx_eob", pmt.PMT_T)]
    if start_time is not None:
        seconds = pmt.make_tuple(pmt.from_uint64(int(start_time)), pmt.from_double(start_time % 1))
        tags.append((0, "tx_time", seconds))
    return tags


def _pieces(frames: Iterable[Reals], dtype: type, size: int) -> Iterator[np.ndarray]:
    for each in frames:
        samples: np.ndarray = np.ascontiguousarray(each).view(dtype)[:, 0]
        yield from (samples[first : first + size] for first in range(0, samples.size, size))


def send(
    settings: RadioSettings,
    device: Device,
    frames: Iterable[Reals],
    length: int,
    counts: Counter[str],
) -> Generator[float, None, None]:
    """Plays `length` frames, and yields the share that has gone. Close it to stop early.

    A USRP's faults are added to `counts`.
    """
    dtype = np.float32 if device.carrier is None else np.complex64
    size = block_length(device.rate)
    head, tail = (0, 0) if device.is_timed else (_HEAD_SECONDS, _TAIL_SECONDS)

    def silence(seconds: float) -> Iterator[np.ndarray]:
        return itertools.repeat(np.zeros(size, dtype), int(seconds * device.rate / size + 0.999))

    pieces = itertools.chain(silence(head), _pieces(frames, dtype, size), silence(tail))
    blocks: queue.Queue = queue.Queue(queue_length(device.rate, 2))
    for piece in itertools.islice(pieces, blocks.maxsize):
        blocks.put(piece)
    feed = _Feed(dtype, blocks, _burst_tags(length, settings.start_time) if device.is_timed else [])
    events = _EventCounter(counts)
    flowgraph = gr.top_block("gr_ftn tx", catch_exceptions=True)
    flowgraph.connect(feed, device.block)
    if device.is_timed:
        flowgraph.msg_connect(device.block, "async_msgs", events, "in")

    wait_for_start(settings.start_time, device.is_timed)
    with running(flowgraph, settings.device):
        begin = max(time.time(), settings.start_time or 0)
        duration = head + length / device.rate + (tail or _REPORT_SECONDS)
        taken, moved = 0, time.monotonic()
        waiting = next(pieces, None)
        while True:
            while waiting is not None and not blocks.full():
                blocks.put(waiting)
                waiting = next(pieces, None)
            now = time.monotonic()
            if (count := device.block.nitems_read(0)) != taken:
                taken, moved = count, now
            # A sound card takes whole periods only, so it leaves some of the silence.
            is_taken = taken >= length + (head + tail / 2) * device.rate
            if is_taken and time.time() > begin + duration and now > moved + _REPORT_SECONDS:
                return
            if not is_taken and now > moved + STALL:
                raise OSError(errno.EIO, "stopped taking samples", settings.device)
            yield min(taken / length, max(time.time() - begin, 0) / duration, 1)
            time.sleep(POLL / 5)
