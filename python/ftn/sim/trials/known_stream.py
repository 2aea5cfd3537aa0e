# SPDX-License-Identifier: GPL-3.0-or-later
"""The test sequence: what a reference source sends through a transmitter with sync=True."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from ...air.stream.carrier_frame import air_frames, air_link
from ...air.stream.stream_format import MarkerInserter
from ...design.filters import modulator_plan
from ...design.link import Link
from ...design.sequences import random_bytes
from ...design.types import Bits, Samples
from ...modem import byte_stream
from ...modem.waveform import resampler

_CHUNK = 1 << 15  # samples


def known_bits(link: Link, seed: int, superframe: int) -> Bits:
    size = byte_stream.payload_bytes(link)
    return byte_stream.pack(link, random_bytes(seed, size, superframe * size))


def known_stream(
    link: Link,
    sample_rate: float,
    seed: int,
    superframes: int | None,
    gain: Callable[[int], float] = lambda superframe: 1.0,
) -> Iterator[Samples]:
    """Yields the waveform, at unit mean power times each superframe's gain.

    A gain takes effect at its superframe's middle. With superframes=None the stream has no end.
    """
    on_air = air_link(link)
    inserter, modulator = MarkerInserter(on_air), resampler(modulator_plan(on_air, sample_rate))
    step = max(int(_CHUNK * on_air.symbol_rate / sample_rate), 1)

    def modulated(marked: Samples, level: float) -> Iterator[Samples]:
        for first in range(0, marked.size, step):
            yield modulator.process(marked[first : first + step] * np.float32(level))

    level = gain(0)
    for number in itertools.islice(itertools.count(), superframes):
        early, late = np.array_split(air_frames(link, known_bits(link, seed, number)), 2)
        yield from modulated(inserter.process(early), level)
        level = gain(number)
        yield from modulated(inserter.process(late), level)
    yield from modulated(
        np.append(inserter.process(on_air.pilot_symbols), inserter.finish()), level
    )
    yield modulator.process(np.zeros(0, np.complex64), last=True)
