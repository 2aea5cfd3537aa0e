# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst transmitter, on arrays."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .. import _kernels
from ..design.bandwidths import chosen_baud
from ..design.constellations import CONSTELLATIONS
from ..design.filters import modulator_plan
from ..design.link import HF_BAUD, Link
from ..design.pulse import pulse_span
from ..design.types import Samples
from ..modem import add_pilots, encode
from .header import Header
from .mode import ROLLOFF, Mode
from .payload import checked_layout, first_header, pack_superframe
from .sync_section import SYNC_LENGTH, sync_chips

LEAD_CHIPS = pulse_span(ROLLOFF)  # the pulse's head, before the first chip peaks
_CHUNK = 1 << 15
_HEADROOM = 0.98  # for where a sync section's pulses overlap a pilot's, and for 16-bit files
_CHIP_LINK = Mode("nyquist-bpsk").link()


class _Run(NamedTuple):
    """Evenly spaced symbols."""

    start: int  # in chips
    link: Link
    symbols: Samples


@lru_cache(maxsize=8)
def _pulse(link: Link) -> tuple["_kernels.PulseTable", float]:
    """The pulse, and the highest peak that any sequence of the link's symbols can reach."""
    rows = modulator_plan(link, 4 * link.baud).rows
    largest_symbol = np.abs(CONSTELLATIONS[link.modulation].points).max()
    return _kernels.PulseTable(rows), float(np.abs(rows).sum(axis=1).max() * largest_symbol)


def _runs(header: Header, payload: bytes) -> Iterator[_Run]:
    layout = header.layout
    for index in range(layout.segments + 1):
        start = layout.sync_time(index)
        yield _Run(start, _CHIP_LINK, sync_chips(replace(header, index=index).pack()))
        if index < layout.segments:
            bits = [pack_superframe(header, payload, n) for n in layout.superframes_of(index)]
            symbols = add_pilots(layout.link, encode(layout.link, np.concatenate(bits)))
            yield _Run(start + SYNC_LENGTH, layout.link, symbols)


class Transmitter:
    """Turns payloads into bursts of complex baseband.

    No sample's magnitude exceeds 1. The level is set by the worst case, so nothing is limited.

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
        link = self.mode.link(chosen_baud(baud, bandwidth))
        self._baud = link.baud
        self._chips_per_sample = link.baud / link.check_sample_rate(sample_rate)
        self._gain = _HEADROOM / _pulse(link)[1]
        self.power = self._gain**2
        self.bandwidth = link.bandwidth

    def burst_length(self, byte_count: int) -> int:
        """In samples."""
        chips = checked_layout(self.mode, byte_count).chips + 2 * LEAD_CHIPS
        return math.ceil(chips / self._chips_per_sample)

    def symbol_time(self, byte_count: int, superframe: int) -> float:
        """Seconds from a burst's first sample to the peak of a superframe's first symbol."""
        layout = checked_layout(self.mode, byte_count)
        return (LEAD_CHIPS + layout.superframe_time(superframe)) / self._baud

    def burst(self, payload: bytes) -> Iterator[Samples]:
        """The burst's samples, made piece by piece as they are asked for."""
        if not isinstance(payload, bytes | bytearray | memoryview):
            raise ValueError(f"the payload must be bytes, not {type(payload).__name__}")
        payload = bytes(payload)
        runs = _runs(first_header(self.mode, payload), payload)
        return self._render(runs, self.burst_length(len(payload)))

    def _render(self, runs: Iterator[_Run], length: int) -> Iterator[Samples]:
        sounding: deque[_Run] = deque()
        coming = next(runs, None)
        for first in range(0, length, _CHUNK):
            times = np.arange(first, min(first + _CHUNK, length)) * self._chips_per_sample
            times -= LEAD_CHIPS
            while coming and coming.start - LEAD_CHIPS <= times[-1]:
                sounding.append(coming)
                coming = next(runs, None)
            while sounding and _end(sounding[0]) < times[0]:
                sounding.popleft()
            chunk = np.zeros(times.size, np.complex64)
            for run in sounding:
                part = slice(*times.searchsorted([run.start - LEAD_CHIPS, _end(run)]))
                instants = (times[part] - run.start) / run.link.tau
                chunk[part] += _pulse(run.link)[0].sample(run.symbols, instants)
            yield chunk * np.float32(self._gain)


def _end(run: _Run) -> float:
    return run.start + run.symbols.size * run.link.tau + LEAD_CHIPS
