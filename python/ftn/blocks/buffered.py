# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of the Python blocks, which work on units far longer than GNU Radio's buffers."""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from gnuradio.gr.gateway import py_io_signature
from numpy.typing import DTypeLike

from .. import _blocks
from ..text import printable
from .lifetime import PythonBlock
from .messages import to_pmt

_WORK_DONE, _CALLED_PRODUCE = -1, -2
_OUTPUT_BUFFER_ITEMS = 1 << 15  # fewer, larger calls into Python


class Backlog:
    """An input's items that have not been dropped yet, in one array of bounded size."""

    def __init__(self, dtype: DTypeLike, capacity: int) -> None:
        self._store = np.empty(capacity, dtype)
        self._begin = self._end = 0

    def __len__(self) -> int:
        return self._end - self._begin

    @property
    def items(self) -> np.ndarray:
        """A view, which is valid until the step returns."""
        return self._store[self._begin : self._end]

    @property
    def room(self) -> int:
        return len(self._store) - len(self)

    def drop(self, count: int) -> None:
        """Forgets the oldest items."""
        self._begin = min(self._begin + count, self._end)

    def take(self, count: int) -> np.ndarray:
        """Removes and returns at most `count` of the oldest items."""
        items = self.items[:count].copy()
        self.drop(count)
        return items

    def fill(self, items: np.ndarray) -> int:
        """Appends as many as there is room for, and returns their number."""
        count = min(len(items), self.room)
        if self._begin:
            self._store[: len(self)] = self.items
            self._begin, self._end = 0, len(self)
        self._store[self._end : self._end + count] = items[:count]
        self._end += count
        return count


class BufferedBlock(PythonBlock):
    """Gathers input, lets the subclass work in steps, and drains it when the stream ends.

    A subclass overrides _step and _reset. Input tags are dropped. If a step raises, the block logs
    the exception, keeps it in `error`, and ends its stream.

    Args:
        capacity: The most items that are held for each input; at least what one step needs.
        optional_outputs: How many of the last outputs may be left unconnected.
        messages: The names of the output message ports.
    """

    def __init__(
        self,
        name: str,
        inputs: Sequence[DTypeLike],
        outputs: Sequence[DTypeLike],
        capacity: int = 0,
        optional_outputs: int = 0,
        messages: Sequence[str] = (),
    ) -> None:
        signature = py_io_signature(len(outputs) - optional_outputs, len(outputs), outputs)
        super().__init__(name, list(inputs), signature)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        for port in range(len(outputs)):
            self.set_min_output_buffer(port, _OUTPUT_BUFFER_ITEMS)
        for message_port in messages:
            self.message_port_register_out(pmt.intern(message_port))
        self.error: Exception | None = None
        self._inputs = [Backlog(dtype, capacity) for dtype in inputs]
        self._pending: list[deque[np.ndarray]] = []  # for each connected output
        self._starved = False
        # The scheduler retires a sink, uncalled, once its input is empty and closed. So a sink
        # leaves there the last item that it has read.
        self._left_behind = 0

    def _reset(self) -> None:
        """A new stream begins: the flowgraph was started or unlocked, which empties its buffers."""

    def _step(self, ended: bool) -> bool:
        """Does one unit of work on self._inputs, and returns False if there was none to do.

        It runs once all earlier output has left. `ended` says that no more input will come;
        returning False then ends the block's own stream.
        """
        raise NotImplementedError

    def _emit(self, port: int, items: np.ndarray, **tags: Any) -> None:
        """Queues items, which must not change afterwards, with tags on the first."""
        if port < len(self._pending) and len(items):
            queue = self._pending[port]
            for key, value in tags.items():
                offset = self.nitems_written(port) + sum(map(len, queue))
                self.add_item_tag(port, offset, pmt.intern(key), to_pmt(value))
            queue.append(items)

    def _is_heard(self, port: str) -> bool:
        return not pmt.is_null(self.message_subscribers(pmt.intern(port)))

    def _publish(self, port: str, message: Any) -> None:
        """Sends what to_pmt takes."""
        if self._is_heard(port):
            self.message_port_pub(pmt.intern(port), to_pmt(message))

    def _has_ended(self) -> bool:
        """Whether one input is exhausted, and no other can add anything. A source overrides it."""
        exhausted = [closed and not unread for unread, closed in self._input_states()]
        return any(exhausted) and all(
            done or not backlog.room for done, backlog in zip(exhausted, self._inputs, strict=True)
        )

    def _input_states(self) -> list[tuple[int, bool]]:
        states = (_blocks.input_state(self.gateway, port) for port in range(len(self._inputs)))
        return [(max(waiting - self._left_behind, 0), closed) for waiting, closed in states]

    def start(self) -> bool:
        _blocks.keep_minimum_buffers(self.gateway)
        _blocks.hurry_displays(self.gateway)
        for backlog in self._inputs:
            backlog.drop(len(backlog))
        self._pending = [deque() for _ in range(self.detail().noutputs())]
        self._starved, self._left_behind, self.error = False, 0, None
        self._reset()
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        required = [0] * ninputs
        if self._starved:
            # Any input that changes wakes the block, so it is enough to wait for one of them.
            for port, (unread, closed) in enumerate(self._input_states()):
                if self._inputs[port].room and unread:
                    return [0] * ninputs
                if self._inputs[port].room and not closed:
                    required[port] = self._left_behind + 1
        return required

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if not any(self._pending):
            # Asked before reading, so that messages sent ahead of the last items are handled first.
            ended = self._has_ended()
            if self._starved:
                self._read(inputs)
            try:
                self._starved = not self._step(ended)
            except Exception as error:  # it would end this thread alone, and hang the flowgraph
                self.error = error
                self.logger.error(printable(f"{type(error).__name__}: {error}"))
            if self.error or (ended and self._starved and not any(self._pending)):
                return _WORK_DONE
            self._starved &= not any(self._pending)
        for port, (queue, out) in enumerate(zip(self._pending, outputs, strict=True)):
            self.produce(port, _write(queue, out))
        return _CALLED_PRODUCE

    def _read(self, inputs: list[np.ndarray]) -> None:
        for port, (backlog, items) in enumerate(zip(self._inputs, inputs, strict=True)):
            count = self._left_behind + backlog.fill(items[self._left_behind :])
            self._left_behind = int(count > 0 and not self._pending)
            self.consume(port, count - self._left_behind)


def _write(queue: deque[np.ndarray], out: np.ndarray) -> int:
    written = 0
    while queue and written < len(out):
        items = queue.popleft()
        count = min(len(items), len(out) - written)
        out[written : written + count] = items[:count]
        written += count
        if count < len(items):
            queue.appendleft(items[count:])
    return written
