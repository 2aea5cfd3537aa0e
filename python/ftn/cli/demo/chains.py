# SPDX-License-Identifier: GPL-3.0-or-later
"""What the demo sends, and its records of what arrives. A flowgraph or plain arrays do the work.

Both chains stream the file, so memory does not grow with it.
"""

import hashlib
from collections import deque
from collections.abc import Callable, Iterator
from typing import IO, Any, NamedTuple

import numpy as np
from tqdm import tqdm

from ... import _kernels
from ...air import Impairments, Mode, Status, Superframe, Transmitter
from ...air.formats.header import Header
from ...air.formats.payload import first_header, pack_superframe
from ...design.filters import lead_samples
from ...design.sequences import random_words
from ...design.types import Samples
from ...modem import Decoded, byte_stream
from .conditions import SAMPLE_RATE, Settings
from .scoring import Observation, Score

Stage = Callable[[Samples, bool], Samples]  # takes samples, and whether they are the last

_SAMPLES_KEPT = 30 * SAMPLE_RATE  # for the picture
_BURST_BYTES = 1 << 15
_BURSTS_IN_FLIGHT = 16  # far more than the flowgraph's buffers hold


class _Chain:
    """The records that the report and the picture need."""

    def __init__(self, settings: Settings, file: IO[bytes], progress: tqdm, power: float) -> None:
        self.settings, self.score = settings, Score(settings)
        self._file, self._progress = file, progress
        self.channel_settings: dict[str, Any] = {
            "sample_rate": SAMPLE_RATE,
            "profile": settings.channel,
            "snr_db": settings.snr_db,
            "seed": settings.seed,
            "noise_bandwidth": Mode().link().noise_bandwidth,
            "signal_power": power,
            "link": settings.link,
        }
        self._radios = Impairments(SAMPLE_RATE, settings.offset_hz, clock_ppm=settings.clock_ppm)
        self._gain = power**-0.5  # brings the signal to unit power, like the true gains
        self._sent, self._delivered = hashlib.sha256(), hashlib.sha256()
        self._bytes = self._bits = self._samples = 0
        self._kept: list[Samples] = []

    def deliver(self, data: bytes) -> None:
        self._delivered.update(data)

    def received(self) -> Samples:
        """The start of the receiver's input."""
        return np.concatenate(self._kept)

    def report(self) -> dict[str, Any]:
        settings, (ber, mse) = self.settings, self.score.totals(self._bits)
        return {
            "identical": self._sent.digest() == self._delivered.digest(),
            "bytes": self._bytes,
            "seconds": self._samples / SAMPLE_RATE,
            "mode": settings.mode.name,
            "bit_rate": settings.link.bit_rate,
            "channel": settings.channel,
            "snr_db": settings.snr_db,
            "receiver": settings.receiver,
            "simd": _kernels.simd_path(),
            "found": None,
            "bits": self._bits,
            "ber": ber,
            "mse": mse,
        }

    def _read(self, count: int) -> bytes:
        piece = self._file.read(count)
        self._sent.update(piece)
        self._bytes += len(piece)
        self._progress.update(len(piece))
        return piece

    def arrive(self, samples: Samples, last: bool) -> Samples:
        arrived = self._radios.process(samples, last) * np.float32(self._gain)
        if self._samples < _SAMPLES_KEPT:
            self._kept.append(arrived)
        self._samples += arrived.size
        return arrived


class IdealChain(_Chain):
    """Transmitter, channel, and the paper's receiver."""

    def __init__(self, settings: Settings, file: IO[bytes], progress: tqdm) -> None:
        super().__init__(settings, file, progress, power=1)
        self._in_flight: deque[tuple[int, bytes]] = deque()

    def payloads(self) -> Iterator[bytes]:
        link = self.settings.link
        while piece := self._read(byte_stream.payload_bytes(link)):
            self._in_flight.append((self._bits // link.data_bits, piece))
            self._bits += link.data_bits
            yield piece

    def observe(self, decoded: Decoded) -> None:
        link, (index, piece) = self.settings.link, self._in_flight.popleft()
        symbols = index * link.superframe_length + np.arange(link.superframe_length)
        instants = lead_samples(link, SAMPLE_RATE) / SAMPLE_RATE + symbols / link.symbol_rate
        bits = byte_stream.pack(link, np.frombuffer(piece, np.uint8))
        rotation = np.ones(instants.size, np.complex64)
        self.score.add(index, Observation(link, decoded, bits, instants[0], instants, rotation))


class _SentBurst(NamedTuple):
    start: float  # in seconds
    header: Header
    data: bytes


class BurstChain(_Chain):
    """Burst transmitter, silence, channel, two radios' offsets, and the burst receiver."""

    def __init__(self, settings: Settings, file: IO[bytes], progress: tqdm) -> None:
        self.sender = Transmitter(SAMPLE_RATE, mode=settings.mode)
        super().__init__(settings, file, progress, self.sender.power)
        self._silence = SAMPLE_RATE // 2 + int(random_words(settings.seed, 1)[0]) % SAMPLE_RATE
        self._has_begun = False
        self._in_flight: deque[_SentBurst] = deque(maxlen=_BURSTS_IN_FLIGHT)
        self._found: dict[str, float] | None = None

    def report(self) -> dict[str, Any]:
        return super().report() | {"found": self._found}

    def payloads(self) -> Iterator[bytes]:
        """The last takes the remainder too: alone, it would have too short an interleaver."""
        start = self._silence
        waiting, more = self._read(_BURST_BYTES), True
        while more:
            following = self._read(_BURST_BYTES)
            more = len(following) == _BURST_BYTES
            data, waiting = waiting if more else waiting + following, following
            header = first_header(self.settings.mode, data)
            self._in_flight.append(_SentBurst(start / SAMPLE_RATE, header, data))
            self._bits += header.layout.superframes * header.layout.link.data_bits
            start += self.sender.burst_length(len(data))
            yield data

    def add_silence(self, samples: Samples, last: bool) -> Samples:
        before, self._has_begun = 0 if self._has_begun else self._silence, True
        return np.pad(samples, (before, last * SAMPLE_RATE // 10))

    def observe(self, superframe: Superframe, status: Status) -> None:
        link, decoded, index = superframe.link, superframe.decoded, superframe.index
        now = superframe.start * (1 + self.settings.clock_ppm * 1e-6)
        burst = max(each for each in self._in_flight.copy() if each.start <= now)
        bits = pack_superframe(burst.header, burst.data, index)
        sent_at = burst.start + self.sender.symbol_time(len(burst.data), index)
        seen = Observation(link, decoded, bits, sent_at, superframe.instants, superframe.rotation)
        self.score.add((burst.start, index), seen)
        self._found = {
            "offset_hz": status.offset_hz,
            "clock_ppm": status.clock_ppm,
            "snr_db": decoded.snr_db,
        }
