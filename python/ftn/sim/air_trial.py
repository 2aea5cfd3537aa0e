# SPDX-License-Identifier: GPL-3.0-or-later
"""One trial at the air level: a burst from one radio to another that knows nothing about it."""

import itertools

import numpy as np

from ..air import Impairments, Mode, Receiver, Superframe, Transmitter
from ..air.layout import full_capacity
from ..air.mode import HF_BAUD
from ..air.payload import first_header, pack_superframe
from ..design.sequences import random_bytes, random_words
from ..modem import Watterson
from .scenario import Scenario, Tally

_MOST_OFFSET = 75 / HF_BAUD  # in bauds
_MOST_CLOCK_PPM = 100
_LEVEL_RANGE_DB = 30
_SILENCE_CHIPS = 2400  # at most, before the burst


def run_air_trial(scenario: Scenario, snr_db: float, seed: int, superframes: int = 1) -> Tally:
    """The seed draws the start, level, phase, carrier offset and clock error, each uniformly.

    All of a superframe's bits count, CRCs too, and all are errors if it is not found.
    """
    link, mode = scenario.link, Mode.of_link(scenario.link)
    rate = 4 * link.baud
    payload = random_bytes(seed, superframes * full_capacity(mode)).tobytes()
    header, transmitter = first_header(mode, payload), Transmitter(rate, link.baud, mode)
    bit_count = header.layout.link.data_bits
    errors = np.full((superframes, scenario.passes), bit_count)

    def count_errors(superframe: Superframe) -> None:
        sent = pack_superframe(header, payload, superframe.index)
        for number, bits in enumerate(superframe.decoded.passes):
            errors[superframe.index, number:] = np.count_nonzero(bits != sent)

    start, level, phase, offset, clock = random_words(seed ^ 0xA12, 5) / 2.0**63 - 1
    silence = np.zeros(int((1 + start) / 2 * _SILENCE_CHIPS * 4), np.complex64)
    gain = np.complex64(10 ** (level * _LEVEL_RANGE_DB / 20) * np.exp(1j * np.pi * phase))
    channel = Watterson(
        rate,
        scenario.channel,
        snr_db,
        seed,
        noise_bandwidth=link.noise_bandwidth,
        signal_power=transmitter.power,
        link=link,
        first_symbol=silence.size + transmitter.symbol_time(len(payload), 0) * rate,
    )
    radios = Impairments(rate, offset * _MOST_OFFSET * link.baud, clock_ppm=clock * _MOST_CLOCK_PPM)
    receiver = Receiver(rate, link.baud, count_errors, scenario.passes - 1)
    for chunk in itertools.chain([silence], transmitter.burst(payload), [np.zeros(512)]):
        receiver.push(gain * radios.process(channel.process(chunk, last=False), last=False))
    receiver.finish()
    return Tally(np.full(superframes, bit_count), errors, np.full(superframes, np.nan))
