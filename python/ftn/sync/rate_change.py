# SPDX-License-Identifier: GPL-3.0-or-later
"""Brings a band of a stream at any rate to the rate at which a receiver works.

It is turned to 0 Hz, and then goes through the resampler of design/resampling.py, in stages
(Crochiere and Rabiner, Multirate Digital Signal Processing, 1983, chapter 5).
"""

from functools import cache, lru_cache

import numpy as np

from .. import _kernels
from ..design.filters import FilterPlan
from ..design.resampling import rate_change_plan
from ..design.types import Reals, Samples
from ..modem.phasors import rotors
from ..modem.waveform import resampler
from .history import History

# 64-QAM needs 35 dB, beside a station that is 50 dB stronger, or beside many.
_REJECTION_DB = 100
_LEAST_TRANSITION = 0.04  # of the lower rate, where that leaves the band no room
# A stage that leaves so many times the final rate has a wide transition: 8 taps an input, not 30.
_OVERSAMPLING = 4
_MOST_DECIMATION = 256  # in one stage, so that its taps stay in cache
_ROTOR_BLOCK = 4096  # samples
_INTERPOLATOR_TRANSITION = 0.2  # cycles a sample, which the working rate leaves free of signal
INTERPOLATOR_REACH = 12  # samples each side, that so narrow a transition takes


class RateChanger:
    """A streaming resampler with no delay: output n is taken at the time n / output_rate.

    The output does not depend on how the input is cut.

    Args:
        passband: In Hz each side of the centre. That much is kept flat, and free of aliases.
            What lies between it and half the output rate is left for a later filter.
        centre: The frequency in the input that becomes 0 Hz.
    """

    def __init__(
        self, input_rate: float, output_rate: float, passband: float, centre: float = 0.0
    ) -> None:
        self._cycles = -centre / input_rate  # a sample
        self._block_rotors = rotors(self._cycles * np.arange(_ROTOR_BLOCK if centre else 0))
        self._position = 0
        self._stages, rate = [], input_rate
        while (factor := min(int(rate / output_rate / _OVERSAMPLING), _MOST_DECIMATION)) > 1:
            self._stages.append(resampler(_plan(factor, passband / rate)))
            rate /= factor
        self._stages.append(resampler(_plan(rate / output_rate, passband / rate)))

    def process(self, samples: Samples, last: bool = False) -> Samples:
        """The outputs that are ready. `last` releases the rest, and a new stream may follow."""
        if self._cycles:
            samples = self._shifted(samples)
        for stage in self._stages:
            samples = stage.process(samples, last)
        if last:
            self._position = 0
        return samples

    def _shifted(self, samples: Samples) -> Samples:
        """One sine a block rather than one a sample, which would cost more than the filters."""
        first, within = divmod(self._position, _ROTOR_BLOCK)
        self._position += samples.size
        blocks = np.arange(first, self._position // _ROTOR_BLOCK + 1)
        starts = rotors(blocks * (self._cycles * _ROTOR_BLOCK % 1))
        shifted = np.multiply.outer(starts, self._block_rotors).ravel()[within:][: samples.size]
        shifted *= samples
        return shifted


def resample_at(
    history: History, instants: Reals, inputs_per_output: float, passband: float, centre: float
) -> Samples:
    """What a one-stage RateChanger would give at rising instants of a stream, but for its phase.

    Instants are in input samples, and frequencies in cycles an input sample.
    """
    reach = _plan(inputs_per_output, passband).rows.shape[1] // 2 + 1
    first = int(instants[0]) - reach
    shifted = _kernels.mix(history.read(first, int(instants[-1]) + reach), 0, -centre)
    return _table(inputs_per_output, passband).sample(shifted, instants - first)


@lru_cache(maxsize=8)
def _table(inputs_per_output: float, passband: float) -> "_kernels.PulseTable":
    return _kernels.PulseTable(_plan(inputs_per_output, passband).rows)


@cache
def interpolator() -> "_kernels.PulseTable":
    """Takes samples at any instants from a signal within 0.4 cycles a sample of 0."""
    return _kernels.PulseTable(rate_change_plan(1, 0.5, _INTERPOLATOR_TRANSITION).rows)


@lru_cache(maxsize=32)
def _plan(inputs_per_output: float, passband: float) -> FilterPlan:
    """In cycles an input. The stopband begins where an alias or image would reach the passband."""
    lower_rate = min(1, 1 / inputs_per_output)
    transition = max(lower_rate - 2 * passband, _LEAST_TRANSITION * lower_rate)
    return rate_change_plan(inputs_per_output, lower_rate / 2, transition, _REJECTION_DB)
