# SPDX-License-Identifier: GPL-3.0-or-later
"""The rate controller: the modcod, length and preamble of each packet, from the channel reports.

It works on the effective SNR: the SNR by peak power at which the poor channel, 3240 Hz wide, would
only just carry what this channel does. That allows for fading, interference and distortion, and
holds in any bandwidth. A modcod carries a codeword whose effective SNR is above its `threshold`.
An outer loop trims a margin by which packets arrive, as in a cellular link's adaptation.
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
from .frames import ChannelReport

LONGEST_TRANSMISSION = (
    40.0  # seconds: the longest packet, a report, and each one's longest preamble
)
LONGEST_PACKET = 24.0  # seconds, so a turn's 1.5 s costs 6%, and a host is not kept waiting
LONGEST_CODEWORD = 6.0  # seconds: longer ones fade less, but the answer waits for the last one
PROBE_MODE = "polar-200"  # its pilots are close enough to measure any Doppler spread
UNHEARD = -16.0  # the effective SNR of a codeword whose pilots were not found

# The chip SNRs in dB from which each preamble but the longest is enough (see bench/ladder.py).
_PREAMBLE_SNRS = (4.5, 0.0, -7.5)
_PREAMBLE_SPREADS = (5.0, 5.0, 15.0)  # and the Doppler spreads in Hz up to which it is
_PACKET_CAUTION = 2.0  # dB more for a packet's header, whose loss costs the whole packet
_MOST_DOPPLER = 0.45  # Doppler spread times the pilots' period; 0.5 is the sampling theorem's limit
_PROVEN_DOPPLER = 0.42  # the most that is believed of a packet that arrived
_HIGHEST_CODE_RATE, _LOWEST_SCALE = 0.8, 0.6  # to which a mode's own code rate may be changed
_MISMATCH = 0.25  # dB lost for each dB between the effective SNR and the modcod's threshold
_TOP_SLOPE = 0.37  # bits a chip for each dB above the table: 1.35 log2(10) / 10, less overheads
_FIRST_PACKET = 6.0  # seconds; each that arrives doubles the next

# A Kalman filter follows the effective SNR. In dB^2:
_WANDER = 0.01  # a second
_FADING, _METER = 8.0, 0.3  # a measurement's variance is _FADING / its seconds + _METER
_UNKNOWN = 25.0  # of one that is guessed from a preamble
_SURPRISE = 3.0  # deviations, beyond which the filter starts afresh

# The margin is trimmed until a certain share of first packets need more parity. The more that a
# decibel is worth, the more risk pays: the share is _RISK times the rate's relative slope, which
# makes it nearly a half in the slowest modes and a tenth in the fastest.
_RISK = 2.0
_FIRST_MARGIN, _MARGIN_STEP, _MARGINS = 0.3, 0.5, (-3.0, 6.0)  # dB
_DEVIATIONS = 0.6  # of the filter's estimate, as a further margin
# Preambles measure the SNR only up to about here, and the effective SNR is then some 2 dB more.
_HIGHEST_SNR, _EFFECTIVE_OVER_CHIP, _SNR_SLACK = 5.0, 2.0, 6.0


class ModcodRate(NamedTuple):
    """A modcod's threshold and speed. A packet may have another code rate than the modcod's own."""

    name: str
    threshold: float
    bits_a_chip: float
    frame_chips: float
    need: ModeNeed


@cache
def rate_of(name: str) -> ModcodRate:
    need, design = need_of(Mode(name)), MODCODS[name]
    chips = float(design.frame_chips)
    bits = design.data_length * design.bits * design.code_rate / 1000
    return ModcodRate(name, MEASURED[name].snr_db - need.level_db, bits / chips, chips, need)


@cache
def _rates(prefix: str = "") -> list[ModcodRate]:
    """The slowest first."""
    rates = (rate_of(name) for name in LADDER if name.startswith(prefix))
    return sorted(rates, key=lambda each: each.bits_a_chip)


def prepare() -> None:
    """Builds the table of modcods, which would otherwise delay a station's first answer."""
    _rates("hf")
    _rates()


def effective_snr_of(quality: Quality, name: str) -> float:
    """Of a codeword in that mode, judged by the modcod whose threshold is nearest."""
    sent = nearest = rate_of(name)
    rates = _rates("hf")
    thresholds = np.array([each.threshold for each in rates])
    for _ in range(2):
        margin = quality.margin_db(nearest.need.link, nearest.need.need)
        effective_snr = nearest.threshold + margin + nearest.need.level_db - sent.need.level_db
        nearest = rates[int(np.abs(thresholds - effective_snr).argmin())]
    return max(effective_snr, UNHEARD)


def bits_a_chip(effective_snr: float) -> float:
    """What the modcods would carry if they had no gaps. Below them, the rate follows the power."""
    rates = _rates("hf")
    within = np.interp(effective_snr, [s.threshold for s in rates], [s.bits_a_chip for s in rates])
    above, below = (
        max(effective_snr - rates[-1].threshold, 0),
        min(effective_snr - rates[0].threshold, 0),
    )
    return float(within) * 10 ** (below / 10) + _TOP_SLOPE * above


def fitted(mode: ModcodRate, effective_snr: float) -> ModcodRate:
    """With the code rate that suits the effective SNR."""
    usable = effective_snr - _MISMATCH * abs(effective_snr - mode.threshold)
    scale = bits_a_chip(usable) / bits_a_chip(mode.threshold)
    highest = 1000 * _HIGHEST_CODE_RATE / MODCODS[mode.name].code_rate
    return mode._replace(bits_a_chip=mode.bits_a_chip * min(scale, highest))


def _ceiling(doppler: float) -> float:
    """The effective SNR that pilots allow, where `doppler` is their period times the spread.

    A share erfc(1 / (sqrt(2) doppler)) of a Gaussian Doppler spectrum lies beyond half the
    pilots' rate. It is missed, and also aliased, so it counts twice as noise.
    """
    return -10 * math.log10(2 * math.erfc(1 / math.sqrt(2) / max(doppler, 0.1)))


@lru_cache(maxsize=8)
def _fastest(effective_snr: float, spread: float) -> ModcodRate:
    """The Doppler spread is in cycles a chip."""
    usable = [each for each in _rates() if each.frame_chips * spread <= _MOST_DOPPLER]
    usable = usable or [rate_of(PROBE_MODE)]
    fits = (
        fitted(each, min(effective_snr, _ceiling(each.frame_chips * spread))) for each in usable
    )
    best = max(fits, key=lambda each: each.bits_a_chip)
    least = _LOWEST_SCALE * min(each.bits_a_chip for each in usable)
    return best._replace(bits_a_chip=max(best.bits_a_chip, least))


def repetitions_for(snr: float, spread: float, is_packet: bool = False) -> int:
    """In the extended preamble, for that chip SNR and Doppler spread."""
    by_snr = sum(snr - is_packet * _PACKET_CAUTION < least for least in _PREAMBLE_SNRS)
    return REPETITIONS[max(by_snr, sum(spread > most for most in _PREAMBLE_SPREADS))]


def control_seconds(repetitions: int, baud: float) -> float:
    return (repetitions * PROBE_PERIOD + PREAMBLE_CHIPS) / baud


class RateController:
    """What one end believes of how it is heard.

    Attributes:
        snr: For each chip of its preambles.
        seconds: For its next packet.
        needs_probe: Something has gone wrong, and it may be fading too fast for the mode.
    """

    def __init__(self, first: ChannelReport, baud: float, now: float) -> None:
        self.baud, self.snr, self.seconds, self.needs_probe = baud, first.snr, _FIRST_PACKET, False
        self._effective_snr, self._variance, self._measured = first.effective_snr, _FADING, now
        self._spread, self._is_unmeasured, self._margin = first.spread, True, _FIRST_MARGIN

    def choose(self, caution: float = 0.0) -> ModcodRate:
        """The fastest mode and rate that should arrive, with so many more dB of margin."""
        uncertainty = _DEVIATIONS * math.sqrt(self._variance)
        return _fastest(
            self._effective_snr - self._margin - uncertainty - caution, self._spread / self.baud
        )

    def repetitions(self, penalty: float = 0.0, is_packet: bool = False) -> int:
        return repetitions_for(self.snr - penalty, self._spread, is_packet)

    def hear_snr(self, snr: float) -> None:
        """It is the only news of a drop so deep that no packet is heard."""
        self.snr = snr
        if snr < _HIGHEST_SNR and snr + _EFFECTIVE_OVER_CHIP + _SNR_SLACK < self._effective_snr:
            self._effective_snr, self._variance = snr + _EFFECTIVE_OVER_CHIP, _UNKNOWN
            self.seconds = _FIRST_PACKET

    def hear_spread(self, spread: float) -> None:
        """Of the other direction: the only news of it, for an end that sends no packets."""
        self._spread = min(self._spread, spread) if self._is_unmeasured else self._spread

    def measure(self, channel: ChannelReport, seconds: float, now: float) -> None:
        """Of a packet that lasted so long."""
        own = _METER + _FADING / seconds + channel.shortfall**2 / 2
        prior = self._variance + _WANDER * (now - self._measured)
        error = channel.effective_snr - self._effective_snr
        if error**2 > _SURPRISE**2 * (prior + own):
            prior = error**2
        gain = prior / (prior + own)
        self._effective_snr, self._variance, self._measured = (
            self._effective_snr + gain * error,
            gain * own,
            now,
        )
        if channel.effective_snr > UNHEARD:
            self._spread, self._is_unmeasured = channel.spread, False

    def follow(self, mode: ModcodRate) -> None:
        """That mode has followed the fading. Near its limit it measures too high a spread."""
        self._spread = min(self._spread, _PROVEN_DOPPLER * self.baud / mode.frame_chips)

    def trim_margin(self, arrived: bool) -> None:
        """A payload's first packet was enough, or was not."""
        slope = (
            math.log(bits_a_chip(self._effective_snr + 1) / bits_a_chip(self._effective_snr - 1))
            / 2
        )
        change = _MARGIN_STEP * ((not arrived) - min(_RISK * slope, 0.5))
        self._margin = min(max(self._margin + change, _MARGINS[0]), _MARGINS[1])

    def succeed(self, seconds: float) -> None:
        """A payload of that length has been delivered."""
        self.seconds = min(max(self.seconds, 2 * seconds), LONGEST_PACKET)

    def back_off(self, needs_probe: bool) -> None:
        """A payload had to be given up."""
        self.seconds = max(self.seconds / 2, _FIRST_PACKET)
        self.needs_probe = needs_probe
