# SPDX-License-Identifier: GPL-3.0-or-later
"""A trial with ideal timing, for a user's transmitter or receiver. Its draws are those of ours."""

import numpy as np

from ...design.sequences import random_bytes
from ...modem.schemes import ECHO_SAMPLES, decode_waveform, scheme_rate, transmit
from ..scenario import Scenario, Tally, errors_by_pass
from .transmission import radio_path


def run_scheme_trial(scenario: Scenario, snr_db: float, seed: int, superframes: int) -> Tally:
    link, count = scenario.link, superframes * scenario.link.data_bits
    bits, rate = np.unpackbits(random_bytes(seed, count // 8 + 1), count=count), scheme_rate(link)
    path = radio_path(scenario, snr_db, seed)
    received = path.process(np.pad(transmit(link, bits), (0, ECHO_SAMPLES)))
    receiver, errors = scenario.new_scheme_receiver(), []
    for index, sent in enumerate(bits.reshape(superframes, -1)):
        decoded = decode_waveform(receiver, received, rate, index * link.superframe_seconds * rate)
        errors.append(errors_by_pass(decoded, sent, scenario.passes))
    mse = np.full((superframes, scenario.passes), np.nan)
    return Tally(np.full(superframes, link.data_bits), np.array(errors), mse)
