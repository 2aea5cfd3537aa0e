# SPDX-License-Identifier: GPL-3.0-or-later
"""What sending and listening share: a queue between the radio's thread and the caller's."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

POLL = 0.05  # no wait is longer, so that stopping is quick
STALL = 5.0  # a radio that moves no sample for this long has failed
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


@contextmanager
def running(flowgraph: Any, name: str) -> Iterator[None]:
    try:
        flowgraph.start()
    except RuntimeError as error:
        raise ValueError(f"{name} does not start: {error}") from None
    try:
        yield
    finally:
        flowgraph.stop()
        flowgraph.wait()
