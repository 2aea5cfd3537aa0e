# SPDX-License-Identifier: GPL-3.0-or-later
"""Holds what the receiver decoded against the truth, which the receiver itself never sees."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ...channel.watterson import Watterson
from ...design.link import Link
from ...design.types import Bits, Reals, Samples
from ...modem import Decoded
from ...modem.adaptive.symbol_shape import symbol_shape
from ...modem.pass_errors import PassErrors
from ...sim.trials import truth
from .conditions import Settings

_SCORED_SYMBOLS = 400  # in a superframe, about
_GAIN_RATE = 1000  # in Hz: over 32 times any profile's spread
_GAINS_KEPT = 40 * _GAIN_RATE  # a superframe may be tried again after the next


class Observation(NamedTuple):
    """A decoded superframe, and the truth about it. Arrays of times have one for each symbol."""

    link: Link
    decoded: Decoded
    sent_bits: Bits
    sent_at: float  # its first symbol, by the channel's clock
    instants: Reals  # at which the receiver sampled, by its own clock
    rotation: Samples  # what the receiver multiplied by there


class Fading(NamedTuple):
    """Each path's gain at some of a superframe's symbols."""

    times: Reals
    true: Samples
    estimated: Samples
    mse: float


class Score:
    """Attributes: first is the first superframe, which the picture shows."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        # A seed gives the same fading at every rate, so the truth is made again, not stored.
        self._twin = Watterson(_GAIN_RATE, settings.channel, seed=settings.seed, link=settings.link)
        self._gains = np.zeros((0, len(self._twin.paths)), np.complex64)
        self._first_gain = 0
        self._errors, self._mse_sum, self._count = PassErrors(), 0.0, 0
        self._recent: dict[Hashable, tuple[int, list[int], float]] = {}
        self._first_key: Hashable = None
        self.first: tuple[Observation, Fading] | None = None

    def add(self, key: Hashable, seen: Observation) -> None:
        """A second attempt at a superframe, with the same key, replaces the first."""
        fading = self._compare_fading(seen)
        errors = [int(np.count_nonzero(bits != seen.sent_bits)) for bits in seen.decoded.passes]
        self._recent[key] = seen.sent_bits.size, errors, fading.mse
        if self.first is None or key == self._first_key:
            self._first_key, self.first = key, (seen, fading)
        self._settle(keep=4)

    def totals(self, bits_sent: int) -> tuple[list[float], float | None]:
        """The BER after each pass, and the MSE. The bits of a missed superframe are all errors."""
        self._settle(keep=0)
        missed = bits_sent - self._errors.bits
        self._errors.add(missed, [missed])
        return self._errors.rates(), self._mse_sum / self._count if self._count else None

    def _settle(self, keep: int) -> None:
        while len(self._recent) > keep:
            bits, errors, mse = self._recent.pop(next(iter(self._recent)))
            self._errors.add(bits, errors)
            self._mse_sum += mse
            self._count += 1

    def _compare_fading(self, seen: Observation) -> Fading:
        link, estimate, settings = seen.link, seen.decoded.channel, self._settings
        # The step is odd, so that every place in a frame has its turn.
        symbols = np.arange(
            0, link.superframe_length, link.superframe_length // _SCORED_SYMBOLS | 1
        )
        instants = seen.instants[symbols]
        times = instants * (1 + settings.clock_ppm * 1e-6)
        carrier = seen.rotation[symbols] * np.exp(2j * np.pi * settings.offset_hz * instants)
        true = self._true_gains(times) * carrier[:, None]
        # A receiver that samples late sees the paths early.
        late = (times - seen.sent_at) * link.symbol_rate - symbols
        path_delays = truth.path_delays(link, self._twin.paths)
        delays = path_delays - late[:, None]
        shape = symbol_shape(link, whitened=settings.is_paper)
        taps = range(
            min(int(delays.min()) - shape.span, estimate.delay),
            max(int(delays.max()) + shape.span, estimate.delay + estimate.basis.shape[2]),
        )
        paths = shape.responses(delays.ravel(), taps).reshape(*delays.shape, -1)
        gains = estimate.gains[:, symbols - estimate.first].T
        response = gains @ estimate.taps(taps).reshape(gains.shape[1], -1)
        if settings.is_paper:
            mse = truth.tap_mse(gains, true, path_delays)
        else:
            error = response - np.einsum("np,npt->nt", true, paths)
            mse = float(np.mean(np.sum(np.abs(error) ** 2, axis=1)))
        # The path gains that best explain the estimated response.
        fitted = np.linalg.solve(paths @ paths.swapaxes(1, 2), paths @ response[..., None])
        return Fading(instants, true, fitted[..., 0], mse)

    def _true_gains(self, times: Reals) -> Samples:
        places = times * _GAIN_RATE
        while (made := self._first_gain + len(self._gains)) < places[-1] + 1:
            more = self._twin.process_with_gains(np.zeros(_GAIN_RATE))[1]
            self._gains = np.concatenate([self._gains[-_GAINS_KEPT:], more])
            self._first_gain = made + len(more) - len(self._gains)
        known = self._first_gain + np.arange(len(self._gains))
        return np.transpose([np.interp(places, known, path) for path in self._gains.T])
