# SPDX-License-Identifier: GPL-3.0-or-later
"""One independent trial of a scenario: transmit, receive, and count the errors."""

from functools import partial

import numpy as np

from ...modem import ChannelEstimate
from ...modem.receivers import receiver_input
from ..scenario import Scenario, Tally, errors_by_pass, mse_by_pass
from . import truth
from .air_trial import run_burst_trial, run_stream_trial
from .scheme_trial import run_scheme_trial
from .transmission import Transmission, transmit_scenario


def run_trial(scenario: Scenario, snr_db: float, seed: int, superframes: int = 1) -> Tally:
    """Sends consecutive superframes to a fresh receiver."""
    if scenario.level in ("air", "stream"):
        run = run_burst_trial if scenario.is_burst else run_stream_trial
        return run(scenario, snr_db, seed, superframes)
    if scenario.is_own_scheme:
        return run_scheme_trial(scenario, snr_db, seed, superframes)
    link = scenario.link
    sent = transmit_scenario(scenario, snr_db, seed, superframes)
    receiver = scenario.new_receiver()
    samples = sent.received
    if scenario.level == "waveform":
        samples = receiver_input(receiver, samples, sent.sample_rate)
    errors = np.zeros((superframes, scenario.passes), np.int64)
    mse = np.zeros(errors.shape)
    for index, bits in enumerate(sent.bits):
        start = index * link.superframe_length
        onwards = sent._replace(gains=sent.gains[start:])
        if scenario.csi == "perfect":
            channel = _true_channel(scenario, onwards, receiver.whitened, snr_db)
            decoded = receiver.decode(samples, start, channel=channel)
        else:
            decoded = receiver.decode(samples, start)
            score = partial(_mse, scenario, onwards, receiver.whitened)
            mse[index] = mse_by_pass(link, decoded, score, scenario.passes)
        errors[index] = errors_by_pass(decoded, bits, scenario.passes)
    return Tally(np.full(superframes, link.data_bits), errors, mse)


def _true_channel(
    scenario: Scenario, sent: Transmission, whitened: bool, snr_db: float
) -> ChannelEstimate:
    link, noise = scenario.link, scenario.link.noise_variance(snr_db)
    if sent.delays is None:
        raise ValueError(
            f"channel {scenario.channel} has no delays and process_with_gains, "
            "so csi cannot be perfect"
        )
    if scenario.receiver == "paper":
        return truth.true_whitened_channel(link, sent.gains, sent.delays, noise)
    return truth.true_channel(link, whitened, sent.gains, sent.delays, noise)


def _mse(
    scenario: Scenario, sent: Transmission, whitened: bool, estimate: ChannelEstimate
) -> float:
    if sent.delays is None:
        return np.nan
    if scenario.receiver == "paper" and truth.is_of_taps(scenario.link, estimate):
        scored = truth.scored_symbols(scenario)
        return truth.tap_mse(estimate.gains.T[scored], sent.gains[scored], sent.delays)
    true = truth.true_channel(scenario.link, whitened, sent.gains, sent.delays, 0)
    return truth.response_mse(scenario, estimate, true, whitened)
