# SPDX-License-Identifier: GPL-3.0-or-later
"""Random data through the transmitter and the channel, keeping the truth for scoring."""

from typing import NamedTuple

import numpy as np

from ... import _kernels
from ...channel.impairments import Impairments
from ...channel.profiles import Profile
from ...channel.radio_path import RadioPath
from ...channel.rigs import RIGS, Rig
from ...design.filters import lead_samples, samples_per_symbol
from ...design.link import Link
from ...design.sequences import random_bytes
from ...design.types import Bits, Reals, Samples
from ...modem import add_pilots, encode, modulate
from ...modem.framing import as_samples, cut
from ...modem.phasors import rotors
from ..scenario import Scenario

TRAILING_SYMBOLS = 64  # of noise, which let the echoes of the closing pilot arrive


class Transmission(NamedTuple):
    bits: Bits  # (superframes, data bits)
    received: Samples
    sample_rate: float
    delays: Reals | None  # in symbols; None through a rig or a clock error, or if nothing tells
    gains: Samples  # (symbols, paths), from the first symbol on
    symbols: Samples  # as sent, with pilots and the trailing zeros


def transmit(
    link: Link,
    profile: Profile,
    level: str,
    snr_db: float,
    seed: int,
    superframes: int,
    rig: Rig = RIGS["ideal"],
) -> Transmission:
    """transmit_scenario, for callers that have no Scenario."""
    return transmit_scenario(Scenario(link, profile, level, rig=rig), snr_db, seed, superframes)


def transmit_scenario(
    scenario: Scenario, snr_db: float, seed: int, superframes: int
) -> Transmission:
    """At level symbol this is the paper's (7); else its (1) and (2), at four samples a chip.

    The seed alone sets data, fading and noise, so all receivers and SNRs see the same draws.
    """
    link, count = scenario.link, superframes * scenario.link.data_bits
    bits = np.unpackbits(random_bytes(seed, count // 8 + 1), count=count)
    symbols = add_pilots(link, encode(link, bits))
    symbols = cut(symbols, 0, symbols.size + TRAILING_SYMBOLS)
    rate, path = sample_rate(scenario), radio_path(scenario, snr_db, seed)
    received, gains = path.process_with_gains(shaped(scenario, symbols))
    instants = np.arange(symbols.size, dtype=float)
    if scenario.level != "symbol":
        instants = lead_samples(link, rate) + instants * float(samples_per_symbol(link, rate))
        gains = gains.take((instants + 0.5).astype(np.intp), axis=0)
    if scenario.offset:
        gains = gains * rotors(scenario.offset / rate * instants)[:, None]
    seconds = None if scenario.has_rig or scenario.clock_ppm else path.fading.delays
    delays = None if seconds is None else np.round(seconds * link.symbol_rate, 6)
    return Transmission(bits.reshape(superframes, -1), received, rate, delays, gains, symbols)


def sample_rate(scenario: Scenario) -> float:
    return scenario.link.symbol_rate if scenario.level == "symbol" else 4 * scenario.link.baud


def shaped(scenario: Scenario, symbols: Samples) -> Samples:
    """What goes into the radio path: the symbols after the ISI model v, or their waveform."""
    link = scenario.link
    if scenario.level != "symbol":
        return modulate(link, symbols, sample_rate(scenario))
    return as_samples(
        _kernels.apply_channel(symbols, np.ones_like(symbols)[None], link.isi[None], 0)
    )


def radio_path(scenario: Scenario, snr_db: float | None, seed: int) -> RadioPath:
    """The same seed gives the same path, with noise or without."""
    rate, offset, clock_ppm = sample_rate(scenario), scenario.offset or 0, scenario.clock_ppm or 0
    errors = Impairments(rate, offset, clock_ppm=clock_ppm) if offset or clock_ppm else None
    return RadioPath(
        rate, scenario.channel, snr_db, seed, rig=scenario.rig, receiver=errors, link=scenario.link
    )
