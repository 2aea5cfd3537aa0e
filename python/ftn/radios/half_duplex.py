# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a station on a sound card or an SDR.

The receiver's samples are its clock. While it sends it hears nothing, so it is then given zeros, a
second ahead of the air, and the receiver's samples are dropped. The transmitter is fed only during
a burst. So no queue stands between a turn and the air, and the two clocks need not agree.
"""

import queue
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

import numpy as np

from ..arq import Station
from ..design.bandwidths import check_bandwidth
from ..design.types import Reals, Samples
from .conversion import REST, Converter, is_resting
from .devices import Device
from .feeding import HEAD_SECONDS, REPORT_SECONDS, Feeding
from .flowgraph import block_length, check_driver, make_room, running
from .keying import TimedKey
from .settings import POLL, STALL
from .vox import warble

_AHEAD = 1.0  # seconds: rides out the making of a codeword, and delays an abort
_LONGEST_GAP = 1 << 21  # lost frames that are made up, so that a packet keeps its timing
_WARBLE_POWER = 0.4  # about that of the modes


class Player:
    """Plays bursts, and knows by the clock and by what the device has taken when each ends.

    Attributes:
        faults: Underflows, late packets and lost packets so far.
    """

    def __init__(self, device: Device, name: str) -> None:
        self._device, self._name = device, name
        self._pieces: queue.SimpleQueue[np.ndarray | None] = queue.SimpleQueue()
        self.feeding = Feeding(device, self._take)
        make_room(self.feeding.feed, device.rate)
        # The count of samples that it has taken is updated only after each call.
        most = max(block_length(device.rate), device.block.output_multiple())
        device.block.set_max_noutput_items(most)
        self._given = self._signal = self._taken = 0  # samples since the start; silence counts
        self._origin = self._moved_at = 0.0  # sample n leaves at origin + n / rate
        self._is_in_burst = self._is_closed = False
        # Other drivers report an underflow after every burst.
        self.faults: Counter[str] = device.output.sent if device.is_timed else Counter()

    @property
    def ends_at(self) -> float:
        """When the signal that it has been given will have left, by time.monotonic()."""
        return self._origin + self._signal / self._device.rate

    @property
    def has_ended(self) -> bool:
        """A USRP tells; it may have been slower to start than the clock allows for."""
        is_told = not self._device.is_timed or self.feeding.events.has_ended
        overdue = time.monotonic() - self.ends_at
        return self._taken >= self._signal and overdue > (0 if is_told else REPORT_SECONDS)

    def play(self, frames: Reals) -> None:
        now, device = time.monotonic(), self._device
        if (late := now - self._origin - self._given / device.rate) > 0:
            self._origin += late
            self.faults["underflows"] += self._is_in_burst and not device.is_timed
        if not self._is_in_burst:
            self._is_in_burst, self._moved_at, self.feeding.events.has_ended = True, now, False
        if frames.size:
            self._put(np.ascontiguousarray(frames).view(device.dtype)[:, 0])
        self._signal = self._given

    def end_burst(self) -> None:
        """Silence pushes the signal out of the driver's buffers."""
        if self._device.flush:
            self._put(np.zeros(self._device.flush, self._device.dtype))
        self._pieces.put(np.zeros(0))
        self._given, self._is_in_burst = self._given + 1, False

    def follow(self) -> None:
        """No sample leaves before the device has taken it. Raises OSError if that has stalled."""
        now = time.monotonic()
        if (taken := self._device.block.nitems_read(0)) != self._taken:
            self._taken, self._moved_at = taken, now
        if is_waiting := taken < self._signal:
            self._origin = max(self._origin, now - taken / self._device.rate)
        is_stalled = is_waiting and now - self._moved_at > STALL
        check_driver(self._device, self._name, is_stalled, "stopped taking samples")

    def close(self) -> None:
        self._is_closed = True
        self._pieces.put(None)

    def _put(self, piece: np.ndarray) -> None:
        self._pieces.put(piece)
        self._given += piece.size

    def _take(self) -> np.ndarray | None:
        return None if self._is_closed else self._pieces.get()


@contextmanager
def playing(device: Device, name: str) -> Iterator[Player]:
    player = Player(device, name)
    with ExitStack() as stack:
        stack.callback(player.close)  # also if it does not start
        stack.enter_context(running(player.feeding.flowgraph, device, name))
        yield stack.enter_context(closing(player))


class HalfDuplex:
    """Each step takes about POLL seconds, or REST.

    Args:
        items: From listen(), which is prompt.
        lead_in: Seconds of a warble before each transmission, for a VOX to cut.
        tail: Seconds for which the key stays pressed after it.

    Attributes:
        seconds: Of the receiver's samples, so far.
    """

    def __init__(
        self,
        station: Station,
        converter: Converter,
        items: Iterator[Reals | int],
        player: Player,
        key: TimedKey,
        lead_in: float,
        tail: float,
    ) -> None:
        self._station, self._converter, self._items = station, converter, items
        self._player, self._key, self._lead_in, self._tail = player, key, lead_in, tail
        self._silence: Samples = np.zeros(round(POLL * converter.rate), np.complex64)
        self._is_sending = False  # the station is; the air is up to a second behind it
        self._bandwidth, self.seconds = station.bandwidth, 0.0

    def step(self) -> bool:
        """Returns True, as a radio's samples do not end."""
        rests, player = is_resting(self._station) and not self._key.is_pressed, self._player
        frames = np.concatenate([self._take() for _ in range(round(REST / POLL) if rests else 1)])
        self.seconds += len(frames) / self._converter.heard.rate
        player.follow()
        if not self._is_sending and player.has_ended:
            self._hear(frames)
        while self._is_sending and player.ends_at < time.monotonic() + _AHEAD:
            self._send(self._station.process(self._silence))
        is_over = player.has_ended and time.monotonic() > player.ends_at + self._tail
        self._key.set(self._is_sending or not is_over)
        return True

    def _take(self) -> Reals:
        if isinstance(item := next(self._items), int):
            return np.zeros((min(item, _LONGEST_GAP), self._converter.heard.columns), np.float32)
        return item

    def _hear(self, frames: Reals) -> None:
        converter, station = self._converter, self._station
        sent = station.process(converter.to_station(frames, station.bandwidth))
        if station.keyed:
            self._key.set(False)  # if the last tail has not ended: each has the whole limit
            self._key.set(True)
            self._is_sending, self._bandwidth = True, station.bandwidth
            self._play(np.zeros(round(HEAD_SECONDS * converter.rate), np.complex64))
            length = round(self._lead_in * converter.rate)
            baud = check_bandwidth(self._bandwidth).baud
            for block in warble(length, converter.rate, baud, _WARBLE_POWER):
                self._play(block)
            self._play(np.trim_zeros(sent, "f"))

    def _send(self, sent: Samples) -> None:
        self._is_sending = self._station.keyed
        if self._is_sending:
            self._play(sent)
        else:
            self._play(sent[:0], last=True)
            self._player.end_burst()

    def _play(self, samples: Samples, last: bool = False) -> None:
        self._player.play(self._converter.to_device(samples, self._bandwidth, last))
