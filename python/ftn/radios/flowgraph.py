# SPDX-License-Identifier: GPL-3.0-or-later
"""What sending and listening share: sizes of queues, and starting and stopping a flowgraph."""

import errno
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import pmt

from .devices import Device
from .settings import POLL

_START_SECONDS = 15.0  # for a driver to set up its stream
_STOP_SECONDS = 3.0
_LEAD = 0.5  # how early a radio that keeps time is told to start
_LONGEST_BLOCK = 1 << 16


def block_length(rate: float) -> int:
    """Samples in each item of the queue."""
    return min(max(int(POLL * rate), 1), _LONGEST_BLOCK)


def queue_length(rate: float, seconds: float) -> int:
    """Items that hold so many seconds, within 128 MB."""
    return min(int(seconds * rate / block_length(rate)) + 1, 256)


def wait_for_start(start_time: float | None, is_timed: bool) -> None:
    """Waits here, not in the driver, which cannot be interrupted."""
    if start_time is None:
        return
    if (late := time.time() - start_time) > 0:
        raise ValueError(f"the radio was ready {late:.1f} s after --start-time: give a later one")
    time.sleep(max(-late - (_LEAD if is_timed else 0), 0))


def time_stamp(seconds: float) -> "pmt.pmt_base":
    """As in UHD's tags."""
    whole, part = divmod(seconds, 1)
    return pmt.make_tuple(pmt.from_uint64(int(whole)), pmt.from_double(part))


def make_room(block: Any, rate: float) -> None:
    """For the samples that pass while a Python block waits for the interpreter."""
    block.set_min_output_buffer(min(int(rate / 4), 1 << 22))


def check_driver(device: Device, name: str, is_stalled: bool, complaint: str) -> None:
    if device.output.failure is not None:
        raise OSError(errno.EIO, f"{complaint}: {device.output.failure}", name)
    if is_stalled:
        raise OSError(errno.EIO, complaint, name)


@contextmanager
def running(flowgraph: Any, device: Device, name: str) -> Iterator[None]:
    """Starts and stops a flowgraph from other threads, which are abandoned if they hang.

    top_block.start() never returns if a driver throws in its start(), nor wait() if one is stuck.
    """

    def start() -> None:
        try:
            flowgraph.start()
        except RuntimeError as error:
            device.output.failure = str(error)

    def stop() -> None:
        starter.join()
        flowgraph.stop()
        flowgraph.wait()

    starter, deadline = _in_thread(start), time.monotonic() + _START_SECONDS
    try:
        while starter.is_alive() and device.output.failure is None:
            if time.monotonic() > deadline:
                raise ValueError(f"{name} does not start: its driver does not answer")
            starter.join(POLL)
        if device.output.failure is not None:
            raise ValueError(f"{name} does not start: {device.output.failure}")
        yield
    finally:
        is_hopeless = starter.is_alive() and device.output.failure is not None
        _in_thread(stop).join(0 if is_hopeless else _STOP_SECONDS)


def _in_thread(action: Callable[[], None]) -> threading.Thread:
    thread = threading.Thread(target=action, daemon=True)
    thread.start()
    return thread
