# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst transmitter, on arrays."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .. import _kernels
from ..design.bandwidths import chosen_baud
from ..design.filters import modulator_plan
from ..design.link import HF_BAUD, Link
from ..design.pulse import pulse_span
from ..design.types import Reals, Samples
from ..modem import add_pilots, encode
from ..modem.peak_limiter import PeakLimiter
from .formats.extended_preamble import extension_chips
from .formats.header import Header
from .formats.layout import Layout
from .formats.modcods import ROLLOFF
from .formats.mode import Mode
from .formats.payload import checked_layout, first_header, pack_superframe
from .formats.preamble import PREAMBLE_CHIPS, preamble_chips

RAMP_CHIPS = pulse_span(ROLLOFF)  # the pulse's head, before the first chip peaks
_CHUNK = 1 << 15
_HEADROOM = 0.98  # for where a preamble's pulses overlap a pilot's, and for 16-bit files
_TRIAL_CHIPS = 2700  # within the shortest payload at the default interleaver
_CHIP_LINK = Mode("nyquist-bpsk").link()


class _Train(NamedTuple):
    """A train of evenly spaced pulses: a preamble or a segment."""

    start: int  # in chips
    link: Link
    spacing: float  # in chips
    symbols: Samples

    @property
    def extent(self) -> tuple[float, float]:
        """Its first and last times, with the head and tail of the pulse."""
        reach = pulse_span(self.link.rolloff) * (self.spacing / self.link.tau)
        return self.start - reach, self.start + self.symbols.size * self.spacing + reach


@lru_cache(maxsize=8)
def _pulse(link: Link) -> tuple["_kernels.PulseTable", float]:
    """The pulse, and the highest peak that any sequence of the link's symbols can reach:

    max |s| times the greatest, over t, of sqrt(tau) sum over n of |g(t - n tau)|.
    """
    rows = modulator_plan(link, 4 * link.baud).rows
    largest_symbol = np.abs(link.constellation.points).max()
    return _kernels.PulseTable(rows), float(np.abs(rows).sum(axis=1).max() * largest_symbol)


def _trains(header: Header, payload: bytes) -> Iterator[_Train]:
    layout = header.layout
    for index in range(layout.segments + 1):
        start = layout.preamble_time(index)
        if layout.has_preamble(index):
            packed = replace(header, index=index).pack()
            extension = extension_chips(packed, layout.repetitions)
            yield _Train(
                start - extension.size,
                _CHIP_LINK,
                1.0,
                np.append(extension, preamble_chips(packed)),
            )
        if index < layout.segments:
            bits = [pack_superframe(header, payload, n) for n in layout.superframes_of(index)]
            symbols = add_pilots(layout.link, encode(layout.link, np.concatenate(bits)))
            yield _Train(start + PREAMBLE_CHIPS, layout.link, layout.spacing, symbols)


class _Waveform:
    """A burst of unit mean power, at any times in chips. No call may begin before the last did."""

    def __init__(self, header: Header, payload: bytes) -> None:
        self._trains = _trains(header, payload)
        self._current: deque[_Train] = deque()
        self._coming = next(self._trains, None)

    def __call__(self, times: Reals) -> Samples:
        while self._coming and self._coming.extent[0] <= times[-1]:
            self._current.append(self._coming)
            self._coming = next(self._trains, None)
        while self._current and self._current[0].extent[1] < times[0]:
            self._current.popleft()
        samples = np.zeros(times.size, np.complex64)
        for train in self._current:
            part = slice(*times.searchsorted(train.extent))
            instants = (times[part] - train.start) / train.spacing
            samples[part] += _pulse(train.link)[0].sample(train.symbols, instants)
        return samples


def _limited(header: Header, payload: bytes, start: float) -> Callable[[Reals], Samples]:
    """The burst with its peaks limited to 1, if its layout asks for that."""
    waveform, limit_db = _Waveform(header, payload), header.layout.limit_db
    return waveform if limit_db is None else PeakLimiter(waveform, 10 ** (-limit_db / 20), start)


@lru_cache(maxsize=64)
def _level(mode: Mode) -> float:
    """The RMS magnitude of a burst whose peaks can just reach 1."""
    if mode.modcod.limit_db is None:
        return 1 / _pulse(mode.link())[1]
    header = first_header(Mode(mode.name), b"")  # a trial shows how much the limiter takes off
    times = header.layout.superframe_time(0) + np.arange(_TRIAL_CHIPS * 2) / 2
    limited, plain = _limited(header, b"", times[0]), _Waveform(header, b"")
    return float(np.linalg.norm(limited(times))) / float(np.linalg.norm(plain(times)))


class Transmitter:
    """Turns payloads into bursts of complex baseband.

    No sample's magnitude exceeds 1. Format 1's level is set by the worst case, so nothing is
    limited. Format 2 is louder: its peaks are limited, within its band.

    Args:
        bandwidth: 2300, 2750 or 3240 Hz, in place of the baud.

    Attributes:
        power: The output's mean power.
        bandwidth: What the signal takes, in Hz.
    """

    def __init__(
        self,
        sample_rate: float,
        baud: float = HF_BAUD,
        mode: Mode | str = "ftn-qpsk",
        bandwidth: float | None = None,
    ) -> None:
        self.mode = mode if isinstance(mode, Mode) else Mode(mode)
        link = Mode().link(chosen_baud(baud, bandwidth))
        self._baud = link.baud
        self._chips_per_sample = link.baud / link.check_sample_rate(sample_rate)
        self._gain = _HEADROOM * _level(self.mode)
        self.power = self._gain**2
        self.bandwidth = link.bandwidth

    def burst_length(self, byte_count: int) -> int:
        """The samples in a burst of so many bytes."""
        return self._length(checked_layout(self.mode, byte_count))

    def _length(self, layout: Layout) -> int:
        return math.ceil((layout.chips + 2 * RAMP_CHIPS) / self._chips_per_sample)

    def symbol_time(self, byte_count: int, superframe: int) -> float:
        """Seconds from a burst's first sample to the peak of a superframe's first symbol."""
        layout = checked_layout(self.mode, byte_count)
        return (RAMP_CHIPS + layout.superframe_time(superframe)) / self._baud

    def burst(self, payload: bytes) -> Iterator[Samples]:
        """The burst's samples, made piece by piece as they are asked for."""
        if not isinstance(payload, bytes | bytearray | memoryview):
            raise ValueError(f"the payload must be bytes, not {type(payload).__name__}")
        payload = bytes(payload)
        return self.render(first_header(self.mode, payload), payload)

    def render(self, header: Header, payload: bytes = b"") -> Iterator[Samples]:
        """Private to gr-ftn. The burst of any header: in format 2, whatever its mode and kind."""
        waveform, length = _limited(header, payload, -RAMP_CHIPS), self._length(header.layout)
        gain = self._gain if header.layout.limit_db is None else _HEADROOM
        for first in range(0, length, _CHUNK):
            times = (
                np.arange(first, min(first + _CHUNK, length), dtype=float) * self._chips_per_sample
            )
            yield waveform(times - RAMP_CHIPS) * np.float32(gain)
