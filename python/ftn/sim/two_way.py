# SPDX-License-Identifier: GPL-3.0-or-later
"""Two stations and the air between them, for the link's tests and benchmarks. Private."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import air
from ..arq import Station
from ..design.types import Samples

RATE = 8000
_MEAN_POWER = 0.4  # of the modes, roughly, for a rig's AGC and interference


class OneWay:
    """One direction. The SNR is in 3 kHz, by peak power: a sample of magnitude 1.

    Attributes:
        gain: Multiplies the signal, and may be changed at any time.
    """

    def __init__(
        self, profile: Any, snr_db: float, seed: int, delay: float, rig: Any, **radios: float
    ) -> None:
        self._path = air.RadioPath(
            RATE,
            profile,
            snr_db,
            seed,
            rig=rig or "ideal",
            receiver=air.Impairments(RATE, **radios),
            signal_power=_MEAN_POWER,
            peak_power=1,
        )
        self._on_the_way: Samples = np.zeros(round(delay * RATE), np.complex64)
        self.gain = 1.0

    def put(self, sent: Samples) -> None:
        sent = self._path.process(sent * np.float32(self.gain), last=False)
        self._on_the_way = np.concatenate([self._on_the_way, sent])

    def take(self, count: int) -> Samples:
        """If a fast clock has left too few, the gap is silent, as a sound card's would be."""
        heard, self._on_the_way = self._on_the_way[:count], self._on_the_way[count:]
        return np.pad(heard, (0, count - heard.size)) if heard.size < count else heard


class TwoWay:
    """N0CALL-1 and N0CALL-2, which listens. Each direction fades by itself.

    The delay must be longer than a block of samples, by what the filters hold back.

    Attributes:
        paths: From each station.
        seconds: So far.
    """

    def __init__(
        self,
        profile: Any = "poor",
        snr_db: float = 15,
        seed: int = 0,
        *,
        bandwidth: float = 2300,
        delay: float = 0.1,
        rig: Any = None,
        offset: float = 0.0,
        clock_ppm: float = 0.0,
        block: int = 400,
    ) -> None:
        self.stations = [
            Station(f"N0CALL-{n + 1}", RATE, bandwidth, seed=2 * seed + n) for n in range(2)
        ]
        self.paths = [
            OneWay(
                profile,
                snr_db,
                2 * seed + n,
                delay,
                rig,
                offset=s * offset,
                clock_ppm=s * clock_ppm,
            )
            for n, s in enumerate((1, -1))
        ]
        self.stations[1].listen()
        self.seconds, self._block = 0.0, block

    def step(self) -> list[Samples]:
        """Returns what each station sent. One that is keyed ignores what it is given."""
        heard = [path.take(self._block) for path in reversed(self.paths)]
        sent = [each.process(samples) for each, samples in zip(self.stations, heard, strict=True)]
        for path, samples in zip(self.paths, sent, strict=True):
            path.put(samples)
        self.seconds += self._block / RATE
        return sent

    def run(self, seconds: float, until: Callable[[], object] = lambda: False) -> bool:
        """For at most so many more seconds. Returns whether `until` came true."""
        end = self.seconds + seconds
        while self.seconds < end:
            self.step()
            if until():
                return True
        return False
