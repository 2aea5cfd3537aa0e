# SPDX-License-Identifier: GPL-3.0-or-later
"""One independent trial of a scenario: transmit, receive, and count the errors."""

from collections.abc import Iterator

import numpy as np

from ..modem import AdaptiveReceiver, Decoded, PaperReceiver, front_end, matched_filter, whiten
from . import truth
from .air_trial import run_air_trial
from .scenario import Scenario, Tally
from .transmission import Transmission, transmit


def run_trial(scenario: Scenario, snr_db: float, seed: int, superframes: int = 1) -> Tally:
    """Sends consecutive superframes to a fresh receiver."""
    if scenario.level == "air":
        return run_air_trial(scenario, snr_db, seed, superframes)
    sent = transmit(scenario.link, scenario.channel, scenario.level, snr_db, seed, superframes)
    errors = np.zeros((superframes, scenario.passes), np.int64)
    mse = np.zeros(superframes)
    receive = _receive_paper if scenario.receiver == "paper" else _receive_adaptive
    for index, (decoded, error) in enumerate(receive(scenario, sent, snr_db)):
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
            yield receiver.decode(samples, start, channel=channel), 0.0
        else:
            decoded = receiver.decode(samples, start)
            yield decoded, truth.tap_mse(decoded.channel.gains.T[scored], gains[scored], delays)


def _receive_adaptive(
    scenario: Scenario, sent: Transmission, snr_db: float
) -> Iterator[tuple[Decoded, float]]:
    link, whitened = scenario.link, scenario.level == "symbol"
    receiver = AdaptiveReceiver(
        link, scenario.passes - 1, hold=scenario.interpolation == "hold", whitened=whitened
    )
    samples = sent.received if whitened else front_end(link, sent.received, sent.sample_rate)
    delays, noise = truth.path_delays(link, sent.paths), link.noise_variance(snr_db)
    for start in range(0, len(sent.bits) * link.superframe_length, link.superframe_length):
        channel = truth.true_channel(link, whitened, sent.gains[start:], delays, noise)
        if scenario.csi == "perfect":
            yield receiver.decode(samples, start, channel=channel), 0.0
        else:
            decoded = receiver.decode(samples, start)
            yield decoded, truth.response_mse(scenario, decoded.channel, channel)
