# SPDX-License-Identifier: GPL-3.0-or-later
"""One independent trial of a scenario: transmit, receive, and count the errors."""

from collections.abc import Iterator

import numpy as np

from ..modem import Decoded, PaperReceiver, matched_filter, whiten
from . import truth
from .scenario import Scenario, Tally
from .transmission import Transmission, transmit


def run_trial(scenario: Scenario, snr_db: float, seed: int, superframes: int = 1) -> Tally:
    """Sends consecutive superframes to a fresh receiver."""
    sent = transmit(scenario.link, scenario.channel, scenario.level, snr_db, seed, superframes)
    errors = np.zeros((superframes, scenario.passes), np.int64)
    mse = np.zeros(superframes)
    for index, (decoded, error) in enumerate(_receive_paper(scenario, sent, snr_db)):
        mse[index] = error
        for number, bits in enumerate(decoded.passes):
            errors[index, number:] = np.count_nonzero(bits != sent.bits[index])
    return Tally(np.full(superframes, scenario.link.data_bits), errors, mse)


def _receive_paper(
    scenario: Scenario, sent: Transmission, snr_db: float
) -> Iterator[tuple[Decoded, float]]:
    link = scenario.link
    receiver = PaperReceiver(link, scenario.passes - 1, str(scenario.interpolation))
    samples = sent.received
    if scenario.level == "waveform":
        samples = whiten(link, matched_filter(link, samples, sent.sample_rate))
    delays, scored = truth.path_delays(link, sent.paths), truth.scored_symbols(scenario)
    for start in range(0, len(sent.bits) * link.superframe_length, link.superframe_length):
        gains = sent.gains[start:]
        if scenario.csi == "perfect":
            channel = truth.true_whitened_channel(link, gains, delays, link.noise_variance(snr_db))
            yield receiver.decode(samples[start:], channel), 0.0
        else:
            decoded = receiver.decode(samples[start:])
            yield decoded, truth.tap_mse(decoded.channel.gains.T[scored], gains[scored], delays)
