# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes samples from a radio, while the caller decodes."""

import queue
import time
from collections.abc import Generator

import numpy as np
import pmt
from gnuradio import gr

from ..blocks.radio_input import GapCounter
from ..design.types import Reals
from .devices import Device
from .flowgraph import (
    block_length,
    check_driver,
    make_room,
    queue_length,
    running,
    time_stamp,
    wait_for_start,
)
from .settings import POLL, STALL, RadioSettings

_RX_TIME = pmt.intern("rx_time")
_FILTER_SECONDS = 1e-3  # a first stamp this little after the start time shows no loss


class _Tap(gr.sync_block):
    """Queues blocks of samples and, where rx_time shows a gap, the number that were lost."""

    def __init__(self, dtype: type, rate: float, start_time: float | None) -> None:
        super().__init__("ftn_tap", [dtype], [])
        self.items: queue.Queue = queue.Queue(queue_length(rate, 10))
        self._gaps = GapCounter(rate)
        if start_time is not None:  # so that samples lost before the first are counted too
            self._gaps.lost_before(0, time_stamp(start_time))
        self._slack = _FILTER_SECONDS * rate
        self._block: np.ndarray = np.empty(block_length(rate), dtype)
        self._filled = 0

    def work(self, inputs: list[np.ndarray], _: list[np.ndarray]) -> int:
        # When the caller falls behind, the driver overflows, and says so.
        if self.items.qsize() + 3 > self.items.maxsize:
            time.sleep(POLL / 10)
            return 0
        first = self.nitems_read(0)
        count = min(len(inputs[0]), self._block.size - self._filled)
        for tag in self.get_tags_in_window(0, 0, count, _RX_TIME):
            if tag.offset > first:
                count = min(count, tag.offset - first)
            elif (lost := self._gaps.lost_before(tag.offset, tag.value)) > (
                0 if first else self._slack
            ):
                self._hand_over()
                self.items.put(lost)
        self._block[self._filled : self._filled + count] = inputs[0][:count]
        self._filled += count
        if self._filled == self._block.size:
            self._hand_over()
        return count

    def _hand_over(self) -> None:
        if self._filled:
            self.items.put(self._block[: self._filled].copy())
        self._filled = 0


def listen(
    settings: RadioSettings, device: Device, is_prompt: bool = False
) -> Generator[Reals | int, None, None]:
    """Yields frames, or a number of frames that were lost, until it is closed.

    If it `is_prompt`, it yields no frames rather than wait longer than POLL.
    """
    columns = 1 if device.carrier is None else 2
    tap = _Tap(device.dtype, device.rate, settings.start_time if device.is_timed else None)
    flowgraph = gr.top_block("gr_ftn rx", catch_exceptions=True)
    if device.carrier is not None:
        make_room(device.block, device.rate)
    else:  # or each of a sound card's short periods would wake the interpreter
        tap.set_output_multiple(block_length(device.rate))
    flowgraph.connect(device.block, tap)
    wait_for_start(settings.start_time, device.is_timed)
    with running(flowgraph, device, settings.device):
        silence = 0.0
        while True:
            try:
                item, silence = tap.items.get(timeout=POLL), 0.0
            except queue.Empty:
                silence += POLL
                check_driver(device, settings.device, silence > STALL, "stopped sending samples")
                if is_prompt:
                    yield np.zeros((0, columns), np.float32)
                continue
            if isinstance(item, int):
                # Other drivers print their overflows, and are counted by that.
                device.output.count_usrp_overflows(gaps=device.is_timed)
                yield item
            else:
                yield item.view(np.float32).reshape(-1, columns)
