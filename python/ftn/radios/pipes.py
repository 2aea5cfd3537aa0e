# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a station on a pair of pipes, with as many samples out as in.

Two stations so joined form a ring, in which each waits for the other. So each begins with a little
silence, which is the path's delay. A program in between may hold samples back, or change their
number: silence is added when the ring runs dry, and left out when it has grown long.
"""

import errno
import os
import select
import stat
import time
from contextlib import suppress

import numpy as np

from ..arq import Station
from ..design.types import Samples
from ..recordings.sample_types import SampleType
from ..recordings.streams import PIPE
from .conversion import REST, Converter, is_resting
from .keying import TimedKey
from .settings import POLL, STALL

# In seconds of samples:
_DELAY = REST  # so that both stations can gather a whole block
_LEAST_BLOCK = 0.02
_MOST_ADDED = 1.0  # while nothing comes
_LONG_RING = 0.8  # waiting to be heard
_MOST_HELD = 1.0  # each way
# In seconds by the clock:
_DRY = 1.0  # after which silence is added
_PATIENCE = 60.0  # with pipes that have stopped, while the key is not pressed
_MOST_CATCHING_UP = 2.0
_PACE = 1.001  # times real time, so that a sound card at the pipes' far end sets the pace


class PipePair:
    """Bytes in and out, without waiting for either end to be opened, read or written.

    Attributes:
        has_ended: The input has, or the output's reader has gone.
    """

    def __init__(self, source: str, target: str) -> None:
        for number, name in enumerate((source, target)):
            _check_pipe(name, number)
        self.is_ring = all(_is_pipe(*each) for each in ((source, 0), (target, 1)))
        if self.is_ring and PIPE not in (source, target) and os.path.samefile(source, target):
            raise ValueError(f"{source} is both IN and OUT: each direction needs a pipe of its own")
        self._target = target
        self._input = os.dup(0) if source == PIPE else os.open(source, os.O_RDONLY | os.O_NONBLOCK)
        self._output = os.dup(1) if target == PIPE else None
        self.unread, self.unsent, self.has_ended = bytearray(), bytearray(), False

    def move(self, patience: float, most_unread: int) -> None:
        """Waits at most so many seconds for the first bytes to move."""
        if self._output is None:
            self._open_output()
        while True:
            is_reading = len(self.unread) < most_unread and not self.has_ended
            outputs = [self._output] if self.unsent and self._output is not None else []
            readable, writable, _ = select.select([self._input] * is_reading, outputs, [], patience)
            if not (readable or writable):
                return
            patience = 0
            with suppress(BlockingIOError):
                if writable:
                    self._write(writable[0])
                if readable:
                    self.unread += (data := os.read(self._input, 1 << 16))
                    self.has_ended |= not data

    def close(self) -> None:
        for descriptor in (self._input, self._output):
            if descriptor is not None:
                os.close(descriptor)

    def _open_output(self) -> None:
        try:
            self._output = os.open(self._target, os.O_WRONLY | os.O_NONBLOCK)
        except OSError as error:
            if error.errno != errno.ENXIO:  # which means that nobody reads it yet
                raise

    def _write(self, output: int) -> None:
        try:
            # Standard output may block, but not for so little once select() has named it.
            del self.unsent[: os.write(output, self.unsent[: select.PIPE_BUF])]
        except BrokenPipeError:
            self.unsent.clear()
            self.has_ended = True


def _mode(name: str, number: int) -> int:
    return (os.fstat(number) if name == PIPE else os.stat(name)).st_mode


def _is_pipe(name: str, number: int) -> bool:
    return stat.S_ISFIFO(mode := _mode(name, number)) or stat.S_ISSOCK(mode)


def _check_pipe(name: str, number: int) -> None:
    if name == PIPE:
        if os.isatty(number):
            raise ValueError(f"standard {('input', 'output')[number]} is a terminal, not a pipe")
    elif not os.path.exists(name):
        raise ValueError(f"{name} is neither a pipe nor a radio: make it with mkfifo")
    elif stat.S_ISDIR(_mode(name, number)) or (number and stat.S_ISREG(_mode(name, number))):
        raise ValueError(f"{name} is not a pipe: make one with mkfifo")


class PipeDuplex:
    """Each step takes at most about REST seconds, of samples and by the clock.

    Args:
        is_paced: It goes no faster than real time.
        tail: Seconds for which the key stays pressed after the last sample has been played.

    Attributes:
        seconds: Of samples, so far.
    """

    def __init__(
        self,
        station: Station,
        converter: Converter,
        pipes: PipePair,
        sample_type: SampleType,
        key: TimedKey,
        is_paced: bool,
        tail: float,
    ) -> None:
        self._station, self._converter, self._pipes = station, converter, pipes
        self._type, self._key, self._is_paced, self._tail = sample_type, key, is_paced, tail
        self._columns = converter.heard.columns
        self._added = self.seconds = 0.0
        self._moved_at = self._added_at = self._due = time.monotonic()
        self._keyed_until = -1.0
        self._silence: Samples = np.zeros(round(_DELAY * converter.rate), np.complex64)
        self._put(self._silence)

    def step(self) -> bool:
        """Returns False once the samples have ended."""
        pipes, most = self._pipes, self._bytes(_MOST_HELD)
        block = REST if is_resting(self._station) and not self._key.is_pressed else POLL
        if self._is_paced:
            lacking = block * (1 - len(pipes.unread) / self._bytes(block))
            time.sleep(max(self._due - time.monotonic(), lacking * (block == REST), 0))
        pipes.move(0 if self._is_ready() else POLL, most)
        if self._is_ready():
            self._hear(block)
            pipes.move(0, most)
        elif pipes.has_ended:
            return False
        else:
            self._wait()
        self._key.set(self.seconds <= self._keyed_until)
        return True

    def _bytes(self, seconds: float) -> int:
        return int(seconds * self._converter.heard.rate) * self._columns * self._type.size

    def _is_ready(self) -> bool:
        has_room = len(self._pipes.unsent) < self._bytes(_MOST_HELD)
        return has_room and len(self._pipes.unread) >= self._bytes(_LEAST_BLOCK)

    def _hear(self, block: float) -> None:
        unread, frame_bytes = self._pipes.unread, self._columns * self._type.size
        count = min(len(unread) // frame_bytes * frame_bytes, self._bytes(block))
        frames = self._type.decode(bytes(unread[:count])).reshape(-1, self._columns)
        del unread[:count]
        seconds, now = len(frames) / self._converter.heard.rate, time.monotonic()
        self._due = max(self._due, now - _MOST_CATCHING_UP * bool(self.seconds)) + seconds / _PACE
        self.seconds += seconds
        sent = self._process(self._converter.to_station(frames, self._station.bandwidth))
        is_long = self._pipes.is_ring and len(unread) > self._bytes(_LONG_RING)
        if self._station.keyed or not is_long:
            self._put(sent)
        self._added, self._moved_at = 0.0, time.monotonic()

    def _process(self, heard: Samples) -> Samples:
        sent = self._station.process(heard)
        if self._station.keyed:
            self._keyed_until = self.seconds + _DELAY + self._tail
            self._key.set(True)
        return sent

    def _put(self, samples: Samples) -> None:
        frames = self._converter.to_device(samples, self._station.bandwidth)
        self._pipes.unsent += self._type.encode(frames)

    def _wait(self) -> None:
        now, is_blocked = time.monotonic(), bool(self._pipes.unsent)
        if self.seconds and now - self._moved_at > (STALL if self._key.is_pressed else _PATIENCE):
            raise OSError(
                errno.EIO, f"the pipe stopped {'taking' if is_blocked else 'sending'} samples"
            )
        if is_blocked:
            self._added_at = now
        elif now - max(self._moved_at, self._added_at) > _DRY and self._added < _MOST_ADDED:
            self._added, self._added_at = self._added + _DELAY, now
            # A transmission must have no gap, and a packet that is being heard no more samples.
            self._put(self._process(self._silence) if self._station.keyed else self._silence)
