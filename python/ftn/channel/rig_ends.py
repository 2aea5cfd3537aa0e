# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated rig's two ends, on arrays: one goes before the fading, and one after the noise."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..design.checks import check_number, check_seed
from ..design.sequences import random_words
from ..design.types import Samples
from ..modem.framing import as_samples, erase_invalid
from ..recordings.baseband import AUDIO_CARRIER, Mixer
from ..recordings.interference import read_interference
from . import rig_stages as stages
from .rigs import Rig, check_rig
from .snr import HF_NOISE_BANDWIDTH

_GOLDEN = 0x9E3779B97F4A7C15  # over 2^64; its multiples spread evenly round a circle
_SEED_SALT = 0x816  # so that no draw here is also one of the data's

Recipe = tuple[Any, ...]  # what makes a stage, and its arguments


class _End:
    """A chain of stages.

    Args:
        sample_rate: In Hz.
        rig: A Rig, or the name of one.
        seed: Of the phase noise, the crashes, and where in its recording the interference begins.
        signal_power: The mean power that goes into the transmitter; it is not measured.
        audio: The samples are analytic audio: the signal lies on the rig's carrier, not on 0 Hz.
    """

    def __init__(
        self,
        sample_rate: float,
        rig: Rig | str = "ordinary",
        seed: int = 0,
        *,
        signal_power: float = 1.0,
        audio: bool = False,
    ) -> None:
        self._rate = check_number("sample_rate", sample_rate, 1, 1e12)
        self._level = math.sqrt(check_number("signal_power", signal_power, 1e-30, 1e30))
        self._seed, self._audio = check_seed(seed), audio
        self._stages: dict[Recipe, stages.Stage] = {}
        self.set_rig(rig)

    def set_rig(self, rig: Rig | str) -> None:
        """Stages whose settings change start afresh, and the others run on."""
        rig = check_rig(rig)
        recipes = list(self._recipes(rig))
        if recipes and self._audio:
            carrier = _carrier(rig)
            recipes = [(_Shift, -carrier, self._rate), *recipes, (_Shift, carrier, self._rate)]
        self._stages = {each: self._stages.get(each) or each[0](*each[1:]) for each in recipes}

    def process(self, samples: ArrayLike, last: bool = True) -> Samples:
        """With a filter and last=False, the final few milliseconds wait for the next call."""
        signal = as_samples(samples)
        if self._stages:
            signal = signal.copy()
            erase_invalid(signal)  # a NaN would stay in the AGC for good
        for stage in self._stages.values():
            signal = stage.process(signal, last)
        return as_samples(signal)

    def _recipes(self, rig: Rig) -> Iterator[Recipe]:
        raise NotImplementedError

    def _draw(self, purpose: int) -> int:
        return int(random_words(self._seed ^ _SEED_SALT, 1, purpose)[0])

    def _filter(self, rig: Rig) -> Iterator[Recipe]:
        if rig.filter:
            low, high = (edge - _carrier(rig) for edge in rig.passband)
            yield stages.SsbFilter, self._rate, rig.filter, low, high

    def _oscillator(self, rig: Rig, purpose: int) -> Iterator[Recipe]:
        if rig.phase_noise:
            yield stages.PhaseNoise, self._rate, rig.phase_noise / 2, self._draw(purpose)


class SendingRig(_End):
    """The transmitter: its SSB filter, its oscillator and its amplifier."""

    def _recipes(self, rig: Rig) -> Iterator[Recipe]:
        yield from self._filter(rig)
        yield from self._oscillator(rig, 0)
        if rig.backoff_db is not None:
            limit = self._level * 10 ** (rig.backoff_db / 20)
            if rig.amplifier == "saleh":
                yield stages.SalehAmplifier, limit
            else:
                yield stages.RappAmplifier, limit, rig.smoothness


class ReceivingRig(_End):
    """The band's interference and crashes; then the receiver's mixer, SSB filter and AGC."""

    def _recipes(self, rig: Rig) -> Iterator[Recipe]:
        rate = self._rate
        if rig.interference is not None:
            gain = self._level * 10 ** (rig.interference_db / 20)
            place = rate, _carrier(rig), rig.interference_shift
            yield _interference, rig.interference, place, gain, self._seed
        if rig.crashes:
            variance = self._level**2 * 10 ** (rig.crash_db / 10) * rate / HF_NOISE_BANDWIDTH
            yield stages.Crashes, rate, rig.crashes, rig.crash_length, variance, self._draw(1)
        yield from self._oscillator(rig, 2)
        if rig.iq_gain_db or rig.iq_phase_deg:
            yield stages.IqImbalance, rig.iq_gain_db, rig.iq_phase_deg
        yield from self._filter(rig)
        if rig.agc_decay is not None:
            yield stages.Agc, rate, rig.agc_attack, rig.agc_decay, self._level


class _Shift:
    def __init__(self, shift: float, rate: float) -> None:
        self._mixer = Mixer(shift, rate)

    def process(self, samples: Samples, last: bool) -> Samples:
        return self._mixer.process(samples)


def _carrier(rig: Rig) -> float:
    if rig.carrier is not None:
        return rig.carrier
    return float(np.mean(rig.passband)) if rig.filter else AUDIO_CARRIER


def _interference(
    name: str, place: tuple[float, float, float], gain: float, seed: int
) -> stages.Stage:
    """Seed 0 begins at the recording's start."""
    other = read_interference(name, *place)
    return stages.Loop(other, gain, (seed * _GOLDEN % 2**64) * other.size >> 64)
