# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends bursts through a channel to the receiver, piece by piece, for bench/ladder.py."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from gnuradio.ftn import air
from gnuradio.ftn.air.formats.payload import payload_rate

RATE = 4800
NOISE_BANDWIDTH = 3000


@dataclass(frozen=True)
class Path:
    """From one station to another. The SNR is in 3 kHz, by the mean power that is sent."""

    snr_db: float
    profile: str = "poor"
    seed: int = 0
    bandwidth: int = 3240
    rig: Any = None
    rate: int = RATE
    radios: dict[str, float] = field(default_factory=dict)

    def carry(self, pieces: Iterable[np.ndarray], power: float) -> Iterator[np.ndarray]:
        sign, rate = (-1) ** self.seed, self.rate
        errors = {"offset": 61 * sign, "clock_ppm": 100 * sign, "drift": 0.1, "sweep": 75}
        path = air.RadioPath(
            rate,
            self.profile,
            self.snr_db,
            self.seed,
            rig=self.rig or "ideal",
            receiver=air.Impairments(rate, **errors | self.radios),
            noise_bandwidth=NOISE_BANDWIDTH,
            signal_power=power,
        )
        return (path.process(piece, last=False) for piece in pieces)


class Trial:
    """Bursts that are made once, and can then be sent at any SNR."""

    def __init__(
        self,
        mode: air.Mode,
        seconds: float,
        count: int = 1,
        bandwidth: int = 3240,
        rate: int = RATE,
    ) -> None:
        self.mode, self.bandwidth, self.rate = mode, bandwidth, rate
        transmitter = air.Transmitter(rate, mode=mode, bandwidth=bandwidth)
        size = int(payload_rate(mode) * seconds / 8 * bandwidth / 3240)
        self.payloads = [np.random.default_rng(n).bytes(size) for n in range(count)]
        self._pieces: list[np.ndarray] = []
        energy = length = 0.0
        for number, payload in enumerate(self.payloads):
            burst = list(transmitter.burst(payload))
            energy += sum(float(np.vdot(each, each).real) for each in burst)
            length += sum(map(len, burst))
            self._pieces += [np.zeros(rate + 997 * number % 2000, np.complex64), *burst]
        self._pieces.append(np.zeros(rate, np.complex64))
        self.power, self.seconds = energy / length, length / rate
        self.receiver_seconds = 0.0  # of CPU time, in the last run
        self.bursts: list[air.Burst] = []

    def lost(self, snr_db: float, **conditions: Any) -> float:
        """The share of the bytes. Raises if any byte that is given as good is wrong."""
        path = Path(snr_db, rate=self.rate, bandwidth=self.bandwidth, **conditions)
        receiver = air.Receiver(self.rate, bandwidth=self.bandwidth)
        self.bursts, self.receiver_seconds = [], 0.0
        for piece in path.carry(self._pieces, self.power):
            began = time.process_time()
            self.bursts += receiver.push(piece)
            self.receiver_seconds += time.process_time() - began
        self.bursts += receiver.finish()
        good = set()
        for offset, block in (each for burst in self.bursts for each in burst.blocks.items()):
            owners = [n for n, sent in enumerate(self.payloads) if sent.startswith(block, offset)]
            if not owners:
                raise AssertionError(f"{self.mode.name}: a wrong block was delivered as good")
            good.add((owners[0], offset, len(block)))
        return 1 - sum(size for *_, size in good) / sum(map(len, self.payloads))
