# SPDX-License-Identifier: GPL-3.0-or-later
"""One trial over the air: a burst or a stream, to a radio that knows nothing of the sender."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...air import Impairments, Mode, Receiver, Superframe, Transmitter
from ...air.formats.format1_layout import full_capacity
from ...air.formats.payload import first_header, pack_superframe
from ...air.stream.stream_receiver import Received, StreamReceiver
from ...channel.radio_path import RadioPath
from ...design.link import HF_BAUD
from ...design.sequences import random_bytes, random_words
from ...design.types import Samples
from ...modem.phasors import rotors
from ..scenario import Scenario, Tally, errors_by_pass, mse_by_pass
from . import truth
from .known_stream import known_bits, known_stream

_MOST_OFFSET = 75 / HF_BAUD  # in bauds: two dials, each 5 ppm out at 7.5 MHz
_MOST_CLOCK_PPM = 100  # two ordinary crystals
_LEVEL_RANGE_DB = 30  # either side of full scale, so that no receiver can rely on the level
_SAMPLES_PER_CHIP = 4
_MOST_SILENCE = 2400 * _SAMPLES_PER_CHIP  # samples before the signal: a second at 2400 Bd
_SEED_SALT = 0xA12  # arbitrary: it keeps these draws apart from those of the data
_CHUNKS_KEPT = 16  # of the true fading: as far back as the receiver can reach
_TRAILING = np.zeros(512, np.complex64)  # pushes the last echoes through the filters


class _AirPath:
    """A signal on its way. The seed draws its start, level, phase, carrier and clock, uniformly."""

    def __init__(self, scenario: Scenario, snr_db: float, seed: int, power: float) -> None:
        self._scenario, self._power, link = scenario, power, scenario.link
        self.rate = _SAMPLES_PER_CHIP * link.baud
        start, level, phase, offset, clock = random_words(seed ^ _SEED_SALT, 5) / 2.0**63 - 1
        self._silence = np.zeros(int((1 + start) / 2 * _MOST_SILENCE), np.complex64)
        self._gain = np.complex64(10 ** (level * _LEVEL_RANGE_DB / 20) * np.exp(1j * np.pi * phase))
        self._offset, self._clock_ppm = offset * _MOST_OFFSET * link.baud, clock * _MOST_CLOCK_PPM
        self._offset = self._offset if scenario.offset is None else scenario.offset
        self._clock_ppm = self._clock_ppm if scenario.clock_ppm is None else scenario.clock_ppm
        self._fading: list[Samples] = []  # of the latest chunks
        self._radio_path = RadioPath(
            self.rate,
            scenario.channel,
            snr_db,
            seed,
            rig=scenario.rig,
            receiver=Impairments(self.rate, self._offset, clock_ppm=self._clock_ppm),
            signal_power=power,
            link=link,
        )
        self._forgotten = 0  # samples before those chunks

    def received(self, chunks: Iterable[Samples]) -> Iterator[Samples]:
        for chunk in itertools.chain([self._silence], chunks, [_TRAILING]):
            heard, fading = self._radio_path.process_with_gains(chunk, last=False)
            self._fading.append(fading)
            if len(self._fading) > _CHUNKS_KEPT:
                self._forgotten += len(self._fading.pop(0))
            yield self._gain * heard

    def mse(self, superframe: Superframe, sent_at: float) -> np.ndarray:
        """The estimate's MSE against the true channel, at the receiver's timing and carrier.

        `sent_at` is the time of its first symbol in the burst.
        """
        link, instants = superframe.link, superframe.instants
        times = instants * (1 + 1e-6 * self._clock_ppm)  # on the sender's clock
        places = (times * self.rate + 0.5).astype(np.intp) - self._forgotten
        fading = np.concatenate(self._fading).take(places, axis=0, mode="clip")
        level = self._gain * np.sqrt(self._power)
        rotation = level * superframe.rotation * rotors(self._offset * instants)
        late = (times.mean() - (self._silence.size / self.rate + sent_at)) * link.symbol_rate
        delays = truth.path_delays(link, self._radio_path.fading.paths) - (
            late - (times.size - 1) / 2
        )
        if np.abs(delays).max() > link.frame_length:
            return np.full(self._scenario.passes, np.nan)
        true = truth.true_channel(link, False, fading * rotation[:, None], delays, 0)
        scenario = replace(self._scenario, link=link)
        score = partial(truth.response_mse, scenario, true=true)
        return mse_by_pass(link, superframe.decoded, score, scenario.passes) / abs(level) ** 2


def run_burst_trial(scenario: Scenario, snr_db: float, seed: int, superframes: int = 1) -> Tally:
    """All of a superframe's bits count, CRCs too, and all are errors if it is not found."""
    mode = Mode.of_link(scenario.link)
    payload = random_bytes(seed, superframes * full_capacity(mode)).tobytes()
    transmitter = Transmitter(_SAMPLES_PER_CHIP * scenario.link.baud, scenario.link.baud, mode)
    header, path = first_header(mode, payload), _AirPath(scenario, snr_db, seed, transmitter.power)
    tally = _all_lost(superframes, header.layout.link.data_bits, scenario.passes)

    def score(superframe: Superframe) -> None:
        sent = pack_superframe(header, payload, superframe.index)
        tally.errors[superframe.index] = errors_by_pass(superframe.decoded, sent, scenario.passes)
        if not scenario.has_rig:
            sent_at = transmitter.symbol_time(len(payload), superframe.index)
            tally.mse[superframe.index] = path.mse(superframe, sent_at)

    receiver = Receiver(path.rate, scenario.link.baud, score, scenario.passes - 1)
    for samples in path.received(transmitter.burst(payload)):
        receiver.push(samples)
    receiver.finish()
    return tally


def run_stream_trial(scenario: Scenario, snr_db: float, seed: int, superframes: int = 1) -> Tally:
    """Sends a stream to the synchronizer. All the bits of a lost superframe are errors."""
    link, path = scenario.link, _AirPath(scenario, snr_db, seed, 1.0)
    tally = _all_lost(superframes, link.data_bits, scenario.passes)

    def score(received: list[Received]) -> None:
        for number, (decoded,), _ in received:
            if number < superframes:
                sent = known_bits(link, seed, number)
                tally.errors[number] = errors_by_pass(decoded, sent, scenario.passes)

    receiver = StreamReceiver(link, path.rate, [scenario.new_scheme_receiver])
    for samples in path.received(known_stream(link, path.rate, seed, superframes)):
        score(receiver.push(samples))
    score(receiver.finish())
    return tally


def _all_lost(superframes: int, bits: int, passes: int) -> Tally:
    errors = np.full((superframes, passes), bits)
    return Tally(np.full(superframes, bits), errors, np.full(errors.shape, np.nan))
