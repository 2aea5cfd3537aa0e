# SPDX-License-Identifier: GPL-3.0-or-later
"""The error meter block."""

import math
from collections import deque
from typing import Any

import numpy as np
import pmt

from ..air.stream.splicer import lost_between
from ..design.checks import check_integer, check_seed
from ..design.sequences import random_bytes
from ..modem.pass_errors import PassErrors
from .buffered import BufferedBlock


class error_meter(BufferedBlock):
    """Counts bit errors in a byte stream, against a reference that needs no branch of its own.

    For each `window` bytes, the optional output 0 has their BER, and output 1 the BER so far.
    Connect a receiver's `decisions` port to the meter's for the BER after each turbo pass. The
    `stats` port then sends results() and latest_ber once each superframe has been counted, as a PDU
    whose vector is ber_by_pass; and results() when the stream ends. Behind the synchronizer it
    follows the receiver's tags, so it stays in step when the stream is joined late, is broken or
    begins again. Any message to the port `reset` calls reset_counts().

    Args:
        seed: That of the reference source.
        data: The bytes that were sent, in place of a seed's; a numpy.memmap serves a large file.
        window: In bytes.
    """

    def __init__(self, seed: int = 0, data: Any = None, window: int = 1024) -> None:
        self._seed, self._window = check_seed(seed), check_integer("window", window, 1, 1 << 24)
        self._data = None if data is None else _as_bytes(data)
        outputs = [np.float32, np.float32]
        super().__init__("error_meter", [np.uint8], outputs, 1 << 16, 2, ["stats"])
        self.message_port_register_in(pmt.intern("decisions"))
        self.set_msg_handler(pmt.intern("decisions"), self._score_passes)
        self.message_port_register_in(pmt.intern("reset"))
        self.set_msg_handler(pmt.intern("reset"), self._take_reset)
        self._reset()

    def results(self) -> dict[str, Any]:
        """The counts since the flowgraph was last started, unlocked or reset, from any thread.

        The keys are bits, errors, ber, ber_by_pass, and for `data` extra_bytes (beyond its end)
        and missing_bytes (that have not come). Once a synchronizer has locked, there is also
        lost_superframes, whose bits are not counted.
        """
        earlier_bytes, earlier_errors, earlier_lost = self._at_reset  # first, so it is the older
        received, compared, errors = self._counts
        bits, errors = 8 * (compared - earlier_bytes), errors - earlier_errors
        return {
            "bits": bits,
            "errors": errors,
            "ber": errors / bits if bits else float("nan"),
            "ber_by_pass": self._passes.rates(),
            "extra_bytes": received - compared,
            "missing_bytes": 0 if self._data is None else max(self._data.size - compared, 0),
        } | ({} if self._superframe is None else {"lost_superframes": self._lost - earlier_lost})

    def reset_counts(self) -> None:
        """Begins the totals again, from any thread. The meter keeps its place in the reference."""
        self._at_reset, self._passes = (*self._counts[1:], self._lost), PassErrors()
        self._publish_results()

    def _take_reset(self, message: Any) -> None:
        self.reset_counts()

    def _reset(self) -> None:
        self._counts = 0, 0, 0  # bytes received and compared, and bit errors; replaced whole
        self._at_reset = 0, 0, 0  # bytes compared, bit errors and lost superframes
        self._errors_before_window = 0
        self._passes = PassErrors()
        self._position = 0  # in the reference
        self._lost: int = 0  # superframes
        self._superframe: int | None = None
        self._starts: deque[tuple[int, int, int]] = deque()  # byte received, position, superframe
        # A superframe's decisions come ahead of its bytes: where it ends, and its BER.
        self._announced: deque[tuple[int, float | None]] = deque()

    def _read(self, inputs: list[np.ndarray]) -> None:
        first = self.nitems_read(0) + self._left_behind
        stop = first + min(len(inputs[0]) - self._left_behind, self._inputs[0].room)
        positions, numbers = (
            {
                tag.offset: pmt.to_long(tag.value)
                for tag in self.get_tags_in_range(0, first, stop, pmt.intern(key))
                if pmt.is_integer(tag.value) and pmt.to_long(tag.value) >= 0
            }
            for key in ("ftn_offset", "ftn_superframe")
        )
        skipped = first - self._counts[0] - len(self._inputs[0])  # by an earlier start()
        for at in sorted(positions.keys() & numbers.keys()):
            self._starts.append((at - skipped, positions[at], numbers[at]))
        super()._read(inputs)

    def _step(self, ended: bool) -> bool:
        (backlog,) = self._inputs
        if not backlog:
            if ended:
                self._report_superframes(math.inf)
                self._publish_results()
            return False
        earlier_bytes, earlier_errors, _ = self._at_reset
        received, compared, errors = self._counts
        if self._starts and self._starts[0][0] == received:
            _, self._position, number = self._starts.popleft()
            self._lost += lost_between(self._superframe, number)
            self._superframe = number
        count = self._starts[0][0] - received if self._starts else len(backlog)
        wrong = self._bit_errors(backlog.take(count), self._position)
        self._position += count
        self._counts = received + count, compared + wrong.size, errors + int(wrong.sum())
        ends = np.arange(self._window - compared % self._window, wrong.size + 1, self._window)
        if ends.size:
            totals = errors + np.cumsum(wrong, dtype=np.int64)[ends - 1]
            self._emit(0, np.diff(totals, prepend=self._errors_before_window) / (8 * self._window))
            self._emit(1, (totals - earlier_errors) / (8 * (compared - earlier_bytes + ends)))
            self._errors_before_window = int(totals[-1])
        self._report_superframes(self._position)
        return True

    def _bit_errors(self, received: np.ndarray, offset: int) -> np.ndarray:
        """In each byte that has a reference, along the last axis."""
        count = received.shape[-1]
        if self._data is None:
            reference = random_bytes(self._seed, count, offset)
        else:
            reference = self._data[offset : offset + count]
        return np.unpackbits((received[..., : reference.size] ^ reference)[..., None], -1).sum(-1)

    def _score_passes(self, message: Any) -> None:
        try:
            place = pmt.to_python(pmt.car(message))
            rows = np.array(pmt.u8vector_elements(pmt.cdr(message)), np.uint8)
            offset = check_integer("offset", place["offset"], 0, 2**62)
            wrong = self._bit_errors(rows.reshape(place["passes"], place["bytes"]), offset)
        except (ValueError, TypeError, KeyError, RuntimeError):
            self.logger.warn("ignoring a message that is not from a receiver's decisions port")
            return
        self._passes.add(8 * wrong.shape[1], wrong.sum(axis=1).tolist())
        end = offset + place["bytes"]
        self._announced.append((end, float(wrong[-1].mean()) / 8 if wrong.size else None))
        if end == self._position:  # its bytes overtook it
            self._report_superframes(end)

    def _report_superframes(self, position: float) -> None:
        while self._announced and self._announced[0][0] <= position:
            self._publish_results(latest_ber=self._announced.popleft()[1])

    def _publish_results(self, **more: float | None) -> None:
        results = self.results() | more
        by_pass = np.array(results.pop("ber_by_pass"), float)
        self._publish("stats", (results, by_pass))


def _as_bytes(data: Any) -> np.ndarray:
    if isinstance(data, bytes | bytearray | memoryview):
        return np.frombuffer(bytes(data), np.uint8)
    array = np.asarray(data)
    if array.ndim == 1 and array.dtype == np.uint8:
        return array
    if array.ndim != 1 or not np.isin(array, np.arange(256)).all():
        raise ValueError("data must be bytes, or a flat array of whole numbers from 0 to 255")
    return array.astype(np.uint8)
