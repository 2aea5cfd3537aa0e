# SPDX-License-Identifier: GPL-3.0-or-later
"""Random data through the transmitter and the channel, keeping the truth for scoring."""

from typing import NamedTuple

import numpy as np

from ... import _kernels
from ...channel.profiles import Profile
from ...channel.radio_path import RadioPath
from ...channel.rigs import RIGS, Rig
from ...design.filters import lead_samples, samples_per_symbol
from ...design.link import Link
from ...design.sequences import random_bytes
from ...design.types import Bits, Reals, Samples
from ...modem import add_pilots, encode, modulate
from ...modem.framing import cut

_TRAILING_SYMBOLS = 64  # of noise, which let the echoes of the closing pilot arrive


class Transmission(NamedTuple):
    bits: Bits  # (superframes, data bits)
    received: Samples
    sample_rate: float
    delays: Reals | None  # in symbols; None through a rig, or if the user's channel does not tell
    gains: Samples  # (symbols, paths), from the first symbol on


def transmit(
    link: Link,
    profile: Profile,
    level: str,
    snr_db: float,
    seed: int,
    superframes: int,
    rig: Rig = RIGS["ideal"],
) -> Transmission:
    """At level symbol this is the paper's (7); else its (1) and (2), at four samples a chip.

    The seed alone sets data, fading and noise, so all receivers and SNRs see the same draws.
    """
    count = superframes * link.data_bits
    bits = np.unpackbits(random_bytes(seed, count // 8 + 1), count=count)
    symbols = add_pilots(link, encode(link, bits))
    symbols = cut(symbols, 0, symbols.size + _TRAILING_SYMBOLS)
    if level == "symbol":
        rate, lead = link.symbol_rate, 0
        sent = _kernels.apply_channel(symbols, np.ones_like(symbols)[None], link.isi[None], 0)
    else:
        rate = 4 * link.baud
        lead, sent = lead_samples(link, rate), modulate(link, symbols, rate)
    path = RadioPath(rate, profile, snr_db, seed, rig=rig, link=link)
    received, gains = path.process_with_gains(sent)
    if level != "symbol":
        instants = lead + 0.5 + np.arange(symbols.size) * float(samples_per_symbol(link, rate))
        gains = gains.take(instants.astype(np.intp), axis=0)
    seconds = None if rig.changes() else path.fading.delays
    delays = None if seconds is None else np.round(seconds * link.symbol_rate, 6)
    return Transmission(bits.reshape(superframes, -1), received, rate, delays, gains)
