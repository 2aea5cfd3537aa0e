# SPDX-License-Identifier: GPL-3.0-or-later
"""Which mode to send, for how long, and after what lead: all from what the other end reports.

The currency is the *level*: the SNR by peak power at which the poor channel, 3240 Hz wide, would
only just carry what this channel does. It allows for fading, interference and distortion, and
holds in any bandwidth. A mode carries a codeword whose level is above its `threshold`.
"""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ..air.diagnosis.best_mode import ModeNeed, need_of
from ..air.formats.measured import MEASURED
from ..air.formats.modcods import LADDER, MODCODS, REPETITIONS
from ..air.formats.mode import Mode
from ..air.formats.preamble import PREAMBLE_CHIPS, PROBE_PERIOD
from ..modem.diagnosis.quality import Quality
from .frames import Sounding

LONGEST_TRANSMISSION = 40.0  # seconds: the longest packet, a report, and the longest lead of each
LONGEST_PACKET = 24.0  # seconds, so a turn's 1.5 s costs 6%, and a host is not kept waiting
LONGEST_CODEWORD = 6.0  # seconds: longer ones fade less, but the answer waits for the last one
PROBE_MODE = "polar-200"  # its pilots are close enough to measure any Doppler spread
UNHEARD = -16.0  # the level of a codeword whose pilots were not found

# The chip SNRs in dB from which each lead but the longest is enough (bench/ladder.py controls).
_LEAD_SNRS = (4.5, 0.0, -7.5)
_LEAD_SPREADS = (5.0, 5.0, 15.0)  # and the Doppler spreads in Hz up to which it is
_PACKET_CAUTION = 2.0  # dB more for a packet's header, whose loss costs the whole packet
_MOST_TURN = 0.45  # Doppler spread times the pilots' period; 0.5 is the sampling theorem's limit
_PROVEN_TURN = 0.42  # the most that is believed of a packet that arrived
_HIGHEST_CODE_RATE, _LOWEST_SCALE = 0.8, 0.6  # to which a mode's own code rate may be changed
_MISMATCH = 0.25  # dB lost for each dB between a level and the threshold of the mode that is used
_TOP_SLOPE = 0.37  # bits a chip for each dB above the ladder: 1.35 log2(10) / 10, less overheads
_FIRST_PACKET = 6.0  # seconds; each that arrives doubles the next

# A Kalman filter follows the level. In dB^2:
_WANDER = 0.01  # a second
_FADING, _METER = 8.0, 0.3  # a measurement's variance is _FADING / its seconds + _METER
_UNKNOWN = 25.0  # of a level that is guessed from a sync section
_SURPRISE = 3.0  # deviations, beyond which the filter starts afresh

# The margin is trimmed until a certain share of first packets need more parity. The more that a
# decibel is worth, the more risk pays: the share is _RISK times the rate's relative slope, which
# makes it nearly a half in the slowest modes and a tenth in the fastest.
_RISK = 2.0
_FIRST_MARGIN, _MARGIN_STEP, _MARGINS = 0.3, 0.5, (-3.0, 6.0)  # dB
_DOUBT = 0.6  # of the level's deviation, as a further margin
# Sync sections measure the SNR only up to about here, and the level is then some 2 dB more.
_HIGHEST_SNR, _LEVEL_OVER_SNR, _SNR_DOUBT = 5.0, 2.0, 6.0


class Step(NamedTuple):
    """One mode, as the link sees it. A packet may have another code rate than the mode's own."""

    name: str
    threshold: float
    bits_a_chip: float
    frame_chips: float
    rung: ModeNeed


@cache
def step(name: str) -> Step:
    rung, design = need_of(Mode(name)), MODCODS[name]
    chips = float(design.frame_chips)
    bits = design.data_length * design.bits * design.code_rate / 1000
    return Step(name, MEASURED[name].snr_db - rung.level_db, bits / chips, chips, rung)


@cache
def _steps(prefix: str = "") -> list[Step]:
    """The slowest first."""
    steps = (step(name) for name in LADDER if name.startswith(prefix))
    return sorted(steps, key=lambda each: each.bits_a_chip)


def level_of(quality: Quality, name: str) -> float:
    """Of a codeword in that mode. It is judged by the mode that it would only just carry."""
    sent = judge = step(name)
    steps = _steps("hf")
    thresholds = np.array([each.threshold for each in steps])
    for _ in range(2):
        margin = quality.margin_db(judge.rung.link, judge.rung.need)
        level = judge.threshold + margin + judge.rung.level_db - sent.rung.level_db
        judge = steps[int(np.abs(thresholds - level).argmin())]
    return max(level, UNHEARD)


def bits_a_chip(level: float) -> float:
    """What the ladder would carry if it had no gaps. Below it, the rate falls with the power."""
    steps = _steps("hf")
    within = np.interp(level, [s.threshold for s in steps], [s.bits_a_chip for s in steps])
    above, below = max(level - steps[-1].threshold, 0), min(level - steps[0].threshold, 0)
    return float(within) * 10 ** (below / 10) + _TOP_SLOPE * above


def fitted(mode: Step, level: float) -> Step:
    """With the code rate that suits the level."""
    usable = level - _MISMATCH * abs(level - mode.threshold)
    scale = bits_a_chip(usable) / bits_a_chip(mode.threshold)
    highest = 1000 * _HIGHEST_CODE_RATE / MODCODS[mode.name].code_rate
    return mode._replace(bits_a_chip=mode.bits_a_chip * min(scale, highest))


def _ceiling(turn: float) -> float:
    """The level that pilots allow, where `turn` is their period times the Doppler spread.

    A share erfc(1 / (sqrt(2) turn)) of a Gaussian Doppler spectrum lies beyond half the pilots'
    rate. It is missed, and also aliased, so it counts twice as noise.
    """
    return -10 * math.log10(2 * math.erfc(1 / math.sqrt(2) / max(turn, 0.1)))


@lru_cache(maxsize=8)
def _fastest(level: float, spread: float) -> Step:
    """The Doppler spread is in cycles a chip."""
    usable = [each for each in _steps() if each.frame_chips * spread <= _MOST_TURN]
    usable = usable or [step(PROBE_MODE)]
    fits = (fitted(each, min(level, _ceiling(each.frame_chips * spread))) for each in usable)
    best = max(fits, key=lambda each: each.bits_a_chip)
    least = _LOWEST_SCALE * min(each.bits_a_chip for each in usable)
    return best._replace(bits_a_chip=max(best.bits_a_chip, least))


def lead_for(snr: float, spread: float, is_packet: bool = False) -> int:
    """In runs."""
    by_snr = sum(snr - is_packet * _PACKET_CAUTION < least for least in _LEAD_SNRS)
    return REPETITIONS[max(by_snr, sum(spread > most for most in _LEAD_SPREADS))]


def control_seconds(lead: int, baud: float) -> float:
    return (lead * PROBE_PERIOD + PREAMBLE_CHIPS) / baud


class Pacer:
    """What one end believes of how it is heard.

    Attributes:
        snr: Of its sync sections.
        seconds: For its next packet.
        needs_probe: Something has gone wrong, and it may be fading too fast for the mode.
    """

    def __init__(self, first: Sounding, baud: float, now: float) -> None:
        self.baud, self.snr, self.seconds, self.needs_probe = baud, first.snr, _FIRST_PACKET, False
        self._level, self._variance, self._measured = first.level, _FADING, now
        self._spread, self._is_unmeasured, self._margin = first.spread, True, _FIRST_MARGIN

    def choose(self, caution: float = 0.0) -> Step:
        """The fastest mode and rate that should arrive, with so many more dB of margin."""
        doubt = _DOUBT * math.sqrt(self._variance)
        return _fastest(self._level - self._margin - doubt - caution, self._spread / self.baud)

    def lead(self, penalty: float = 0.0, is_packet: bool = False) -> int:
        return lead_for(self.snr - penalty, self._spread, is_packet)

    def hear_snr(self, snr: float) -> None:
        """It is the only news of a drop so deep that no packet is heard."""
        self.snr = snr
        if snr < _HIGHEST_SNR and snr + _LEVEL_OVER_SNR + _SNR_DOUBT < self._level:
            self._level, self._variance = snr + _LEVEL_OVER_SNR, _UNKNOWN
            self.seconds = _FIRST_PACKET

    def hear_spread(self, spread: float) -> None:
        """Of the other direction: the only news of it, for an end that sends no packets."""
        self._spread = min(self._spread, spread) if self._is_unmeasured else self._spread

    def measure(self, sounding: Sounding, seconds: float, now: float) -> None:
        """Of a packet that lasted so long."""
        own = _METER + _FADING / seconds + sounding.shortfall**2 / 2
        prior = self._variance + _WANDER * (now - self._measured)
        error = sounding.level - self._level
        if error**2 > _SURPRISE**2 * (prior + own):
            prior = error**2
        gain = prior / (prior + own)
        self._level, self._variance, self._measured = self._level + gain * error, gain * own, now
        if sounding.level > UNHEARD:
            self._spread, self._is_unmeasured = sounding.spread, False

    def follow(self, mode: Step) -> None:
        """That mode has followed the fading. Near its limit it measures too high a spread."""
        self._spread = min(self._spread, _PROVEN_TURN * self.baud / mode.frame_chips)

    def judge(self, arrived: bool) -> None:
        """A payload's first packet was enough, or was not."""
        slope = math.log(bits_a_chip(self._level + 1) / bits_a_chip(self._level - 1)) / 2
        change = _MARGIN_STEP * ((not arrived) - min(_RISK * slope, 0.5))
        self._margin = min(max(self._margin + change, _MARGINS[0]), _MARGINS[1])

    def succeed(self, seconds: float) -> None:
        """A payload of that length has been delivered."""
        self.seconds = min(max(self.seconds, 2 * seconds), LONGEST_PACKET)

    def stumble(self, needs_probe: bool) -> None:
        """A payload had to be given up."""
        self.seconds = max(self.seconds / 2, _FIRST_PACKET)
        self.needs_probe = needs_probe
