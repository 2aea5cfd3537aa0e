# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts through simulated rigs and bands, for the benchmarks of what the receiver reports."""

import tempfile
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gnuradio import ftn
from gnuradio.ftn import air
from gnuradio.ftn.air.formats.format1_layout import full_capacity
from gnuradio.ftn.modem.diagnosis.quality import Quality
from scipy import signal

RATE = 9600
SILENCE = RATE // 2
_FOLDER = tempfile.TemporaryDirectory()


class Band(NamedTuple):
    """All that a burst meets. The SNR is by mean power, in 3 kHz at every bandwidth."""

    profile: Any
    snr_db: float
    seed: int
    rig: ftn.Rig = ftn.Rig()
    bandwidth: int = 3240

    def heard(self, mode: air.Mode) -> np.ndarray:
        """With SILENCE before and after, a carrier offset and a clock error."""
        rng = np.random.default_rng(self.seed)
        offset, clock_ppm = rng.uniform(-1, 1, 2) * (30, 50)
        transmitter = air.Transmitter(RATE, mode=mode, bandwidth=self.bandwidth)
        payload = rng.bytes(full_capacity(mode))
        sent = np.concatenate(list(transmitter.burst(payload))) / np.sqrt(transmitter.power)
        sender = air.Impairments(RATE, offset, clock_ppm=clock_ppm)
        path = air.RadioPath(
            RATE, self.profile, self.snr_db, self.seed, rig=self.rig, sender=sender
        )
        return path.process(np.pad(sent, SILENCE))

    def receive(self, mode: air.Mode) -> tuple[air.Burst | None, Quality | None]:
        """A burst of one superframe, and the quality of the last attempt at that."""
        attempts: list[air.Superframe] = []
        receiver = air.Receiver(RATE, on_superframe=attempts.append, bandwidth=self.bandwidth)
        bursts = receiver.push(self.heard(mode)) + receiver.finish()
        return bursts[0] if bursts else None, attempts[-1].quality if attempts else None


@cache
def station(kind: str) -> str:
    """A recording of 20 s of teletype, Morse or speech-like noise, centred on 0 Hz."""
    rng, time = np.random.default_rng(1), np.arange(20 * RATE) / RATE

    def keying(baud: float, on: float = 0.5) -> np.ndarray:
        keys = (rng.random(int(20 * baud) + 1) < on)[(time * baud).astype(int)]
        return signal.oaconvolve(keys * 1.0, np.hanning(49) / 24, "same")

    if kind == "teletype":
        samples = np.exp(2j * np.pi * np.cumsum(170 * keying(45.45) - 85) / RATE)
    elif kind == "morse":
        samples = keying(18) + 0j
    else:
        hiss = rng.normal(size=2 * time.size).view(complex)
        formants = (
            signal.lfilter([level], [1, -0.95 * np.exp(2j * np.pi * hertz / RATE)], hiss)
            * keying(6, 0.7)
            for level, hertz in ((1, -900), (0.6, -100), (0.3, 800))
        )
        samples = sum(formants)
    file = Path(_FOLDER.name, f"{kind}.cf32")
    samples.astype(np.complex64).tofile(file)
    return str(file)
