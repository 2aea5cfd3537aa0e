# SPDX-License-Identifier: GPL-3.0-or-later
"""Plays one transmission through a radio, while the caller does other work."""

import itertools
import queue
import sys
import threading
import time
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing, suppress

import numpy as np

from ..design.types import Reals
from .devices import Device
from .feeding import HEAD_SECONDS, REPORT_SECONDS, Feeding
from .flowgraph import (
    block_length,
    check_driver,
    queue_length,
    running,
    wait_for_start,
)
from .keying import Key
from .settings import POLL, STALL, RadioSettings

_DRAIN_SECONDS = 0.2  # after the last sample was taken
_AHEAD_SECONDS = 2.0  # rides out the making of a superframe on a busy computer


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
    dtype = device.dtype
    head = 0 if device.is_timed else round(HEAD_SECONDS * device.rate)
    padded = itertools.chain(_silence(head, dtype), frames, _silence(device.flush, dtype))
    pieces = _pieces(padded, dtype, block_length(device.rate))
    supply = _Supply(pieces, queue_length(device.rate, _AHEAD_SECONDS))
    feeding = Feeding(device, supply.take, settings.start_time)

    supply.start()
    with closing(supply), ExitStack() as stack:
        while supply.is_alive() and not supply.queue.full():
            time.sleep(POLL / 10)
        if supply.failure:
            raise supply.failure
        wait_for_start(settings.start_time, device.is_timed)
        stack.enter_context(running(feeding.flowgraph, device, settings.device))
        stack.callback(supply.close)
        if key:
            stack.enter_context(key.pressed())
            time.sleep(HEAD_SECONDS if device.is_timed and not settings.start_time else 0)
        supply.is_flowing.set()
        for gone in _follow(settings, device, supply, feeding):
            yield min(max(gone - head, 0), (supply.length or sys.maxsize) - head - device.flush)
            if key:
                key.hold()  # first after the caller's wait, as a suspension also looks like a stall


def _follow(
    settings: RadioSettings, device: Device, supply: _Supply, feeding: Feeding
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
        device.output.set_playing(taken > 0 and not is_taken)
        is_stalled = not is_taken and now > moved + STALL
        check_driver(device, settings.device, is_stalled, "stopped taking samples")
        overdue = now - max(begin + length / device.rate, moved)
        if feeding.events.has_ended or (
            is_taken and overdue > (REPORT_SECONDS if device.is_timed else _DRAIN_SECONDS)
        ):
            device.output.catch_up()
            yield length
            return
        yield min(taken, int((now - begin) * device.rate))
    raise supply.failure
