# SPDX-License-Identifier: GPL-3.0-or-later
"""One trial at the air level: a burst from one radio to another that knows nothing about it."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..air import Impairments, Mode, Receiver, ReceivingRig, SendingRig, Superframe, Transmitter
from ..air.layout import full_capacity
from ..air.payload import first_header, pack_superframe
from ..design.link import HF_BAUD
from ..design.sequences import random_bytes, random_words
from ..design.types import Samples
from ..modem import Watterson
from ..modem.phasors import rotors
from . import truth
from .scenario import Scenario, Tally

_MOST_OFFSET = 75 / HF_BAUD  # in bauds
_MOST_CLOCK_PPM = 100
_LEVEL_RANGE_DB = 30
_SAMPLES_PER_CHIP = 4
_MOST_SILENCE = 2400 * _SAMPLES_PER_CHIP
_CHUNKS_KEPT = 16  # of the true fading: as far back as the receiver can reach
_TRAILING = np.zeros(512, np.complex64)


class _Flight:
    """A burst on its way. The seed draws its start, level, phase, carrier and clock, uniformly."""

    def __init__(self, scenario: Scenario, snr_db: float, seed: int, payload: bytes) -> None:
        self._scenario, self._payload, link = scenario, payload, scenario.link
        self.rate = _SAMPLES_PER_CHIP * link.baud
        self._transmitter = Transmitter(self.rate, link.baud, Mode.of_link(link))
        start, level, phase, offset, clock = random_words(seed ^ 0xA12, 5) / 2.0**63 - 1
        self._silence = np.zeros(int((1 + start) / 2 * _MOST_SILENCE), np.complex64)
        self._gain = np.complex64(10 ** (level * _LEVEL_RANGE_DB / 20) * np.exp(1j * np.pi * phase))
        self._offset, self._clock_ppm = offset * _MOST_OFFSET * link.baud, clock * _MOST_CLOCK_PPM
        self._fading: list[Samples] = []  # of the latest chunks
        self._channel = Watterson(
            self.rate,
            scenario.channel,
            snr_db,
            seed,
            signal_power=self._transmitter.power,
            link=link,
        )
        self._sending, self._receiving = (
            end(self.rate, scenario.rig, seed, signal_power=self._transmitter.power)
            for end in (SendingRig, ReceivingRig)
        )
        self._forgotten = 0

    def _sent_at(self, superframe: int) -> float:
        within = self._transmitter.symbol_time(len(self._payload), superframe)
        return self._silence.size / self.rate + within

    def received(self) -> Iterator[Samples]:
        radios = Impairments(self.rate, self._offset, clock_ppm=self._clock_ppm)
        burst = self._transmitter.burst(self._payload)
        for chunk in itertools.chain([self._silence], burst, [_TRAILING]):
            sent = self._sending.process(chunk, last=False)
            faded, fading = self._channel.process_with_gains(sent, last=False)
            self._fading.append(fading)
            if len(self._fading) > _CHUNKS_KEPT:
                self._forgotten += len(self._fading.pop(0))
            yield self._gain * self._receiving.process(radios.process(faded, False), last=False)

    def mse(self, superframe: Superframe) -> float:
        """Against the true channel as the receiver's own timing and carrier make it look."""
        link, instants = superframe.link, superframe.instants
        times = instants * (1 + 1e-6 * self._clock_ppm)  # on the sender's clock
        places = (times * self.rate + 0.5).astype(np.intp) - self._forgotten
        fading = np.concatenate(self._fading).take(places, axis=0, mode="clip")
        level = self._gain * np.sqrt(self._transmitter.power)
        turning = level * superframe.rotation * rotors(self._offset * instants)
        late = (times.mean() - self._sent_at(superframe.index)) * link.symbol_rate
        delays = truth.path_delays(link, self._channel.paths) - (late - (times.size - 1) / 2)
        if np.abs(delays).max() > link.frame_length:
            return np.nan
        true = truth.true_channel(link, False, fading * turning[:, None], delays, 0)
        scenario = replace(self._scenario, link=link)
        return truth.response_mse(scenario, superframe.decoded.channel, true) / abs(level) ** 2


def run_air_trial(scenario: Scenario, snr_db: float, seed: int, superframes: int = 1) -> Tally:
    """All of a superframe's bits count, CRCs too, and all are errors if it is not found."""
    mode = Mode.of_link(scenario.link)
    payload = random_bytes(seed, superframes * full_capacity(mode)).tobytes()
    header, flight = first_header(mode, payload), _Flight(scenario, snr_db, seed, payload)
    bits = np.full(superframes, header.layout.link.data_bits)
    tally = Tally(bits, np.repeat(bits[:, None], scenario.passes, 1), np.full(superframes, np.nan))

    def score(superframe: Superframe) -> None:
        sent = pack_superframe(header, payload, superframe.index)
        for number, decided in enumerate(superframe.decoded.passes):
            tally.errors[superframe.index, number:] = np.count_nonzero(decided != sent)
        if not scenario.has_rig:
            tally.mse[superframe.index] = flight.mse(superframe)

    receiver = Receiver(flight.rate, scenario.link.baud, score, scenario.passes - 1)
    for samples in flight.received():
        receiver.push(samples)
    receiver.finish()
    return tally
