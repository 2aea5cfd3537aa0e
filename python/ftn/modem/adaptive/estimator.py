# SPDX-License-Identifier: GPL-3.0-or-later
"""The adaptive receiver's channel estimate: first from the pilots, then from soft symbols.

Either way it takes snapshots of the response, which mode_tracking.py joins into modes and gains.
With the symbols' means m of variance v, and the residual e = y - estimate * m, a block gives

    tap j = the estimate's + sum over the block of e[n] conj(m[n - j]) / (its length * (1 - v)).
"""

from dataclasses import replace

import numpy as np

from ... import _kernels
from ...design.link import Link
from ...design.types import Reals, Samples
from ..framing import segment_length
from ..phasors import power
from ..priors import ChannelPrior
from ..results import ChannelEstimate
from .delay_profile import LEAST_NOISE, observe_pilots
from .mode_tracking import ModeGains, Tracker
from .pilot_model import pilot_model
from .response import received, significant_taps
from .segment import Segment

_NEGLECTED = 0.01  # of the noise: energy in the taps that are not estimated
_SPARE_TAPS = 2  # each side, in which re-estimation can find what the pilots missed
_FAINT = 2e-3  # of the strongest direction in the delay profile
_LEAST_SNR = 0.5  # in one pilot: a direction with less is not counted
_DOUBT_AS_NOISE = 0.01  # about what a snapshot's smoothed error gains, for a unit of variance
_WORTHWHILE = 20  # an error this many times below the noise costs nothing
_REFIT_NOISE = 1.5  # times N0, for an estimate whose error is not known


class Estimator:
    """Of one superframe. It works in the units of a Segment.

    An estimate's noise includes its own expected error.

    Args:
        disturbed: The samples may hold interference, or a response that the pilots cannot span.

    Attributes:
        directions: How many the delay profile needed, at the last pilots.
        pilot_error: The expected error of the estimate from them.
    """

    def __init__(
        self, link: Link, whitened: bool, hold: bool, prior: ChannelPrior, disturbed: bool = False
    ) -> None:
        self._link, self.model = link, pilot_model(link, whitened, hold)
        self.shape, margin = self.model.shape, self.model.margin
        self.symbols = range(-margin, segment_length(link) + margin)
        self._earlier, self._disturbed = prior.profile, disturbed
        self.tracker = Tracker(link, self.symbols, hold, disturbed, prior.doppler)
        self._noise = 1.0  # N0 alone
        self._pilot_noise, self.pilot_error, self.directions = 1.0, 0.0, 0

    @property
    def noise(self) -> float:
        """N0. The pilots and the residual both count some modelling error as noise."""
        return min(self._noise, self._pilot_noise)

    def from_pilots(self, segment: Segment) -> ChannelEstimate:
        link = self._link
        self.profile, pilots = observe_pilots(
            link, self.model, segment, self._earlier, self._disturbed
        )
        self._earlier = self.profile
        powers = self.profile.powers
        # A pilot is measured around its own middle, as it arrives.
        middle = link.pilot_length / 2 + np.dot(powers, self.model.delays) / powers.sum()
        first = round(max(middle, self.model.rows.start))
        times = range(first, first + link.superframe_length + 1, link.frame_length)
        track = self.tracker.fit(times, pilots.values, pilots.weights, pilots.powers)
        self._noise = self._pilot_noise = self.profile.noise
        matter = max(_LEAST_SNR, _FAINT * pilots.powers.max())  # they are SNRs, in one pilot
        self.directions = int(np.count_nonzero(pilots.powers > matter))
        basis = track.modes @ pilots.basis.reshape(len(pilots.basis), -1)
        basis = basis.reshape(-1, *pilots.basis.shape[1:])
        channel, self.pilot_error = self._assemble(track, basis, self.model.taps.start)
        core = significant_taps(channel, _NEGLECTED * self._noise)
        taps = range(core.start - _SPARE_TAPS, core.stop + _SPARE_TAPS)
        return replace(channel, basis=channel.taps(taps), delay=taps.start)

    def from_symbols(
        self, segment: Segment, channel: ChannelEstimate, means: Samples, variance: float
    ) -> ChannelEstimate:
        """A better estimate, if the symbols are sure enough to give one."""
        # Doubtful symbols bias the estimate and add noise to it; the pilots alone may be better.
        error = (variance / 2) ** 2 + _DOUBT_AS_NOISE * variance
        if error > max(self.pilot_error, self._pilot_noise / _WORTHWHILE):
            return channel
        return self._corrected(segment, channel, means, variance)

    def refit(
        self,
        segment: Segment,
        channel: ChannelEstimate,
        means: Samples,
        variance: float,
        noise: float,
    ) -> ChannelEstimate:
        """The same for an estimate and an N0 that were found in another way."""
        self._noise = self._pilot_noise = noise
        channel = replace(channel, noise=_REFIT_NOISE * noise)
        return self._corrected(segment, channel, means, variance)

    def residual(
        self, segment: Segment, channel: ChannelEstimate, means: Samples
    ) -> tuple[Samples, float]:
        """What the symbols leave, where it can be trusted, and the N0 that would leave as much."""
        own = self._own_samples(segment, channel.delay, channel.delay + channel.basis.shape[2])
        residual = segment.samples[:, own] - received(channel, means)[:, own]
        count = float(residual.shape[1])
        if segment.excess[own].any():
            trust = self._noise / (self._noise + segment.excess[own])
            residual, count = residual * trust, float(np.dot(trust, trust))
        unit = max(count, 1e-9) * self.shape.noise_per_symbol
        return residual, float(np.vdot(residual, residual).real) / unit

    def _corrected(
        self, segment: Segment, channel: ChannelEstimate, means: Samples, variance: float
    ) -> ChannelEstimate:
        """Corrects an estimate by what is left after subtracting the expected signal.

        Random symbols make each block's normal matrix nearly a multiple of the identity, so
        correlating the residual with them gives the correction without solving anything.
        """
        phases, length = channel.basis.shape[1:]
        starts, hop = self.tracker.snapshot_times()
        blocks = slice(starts.start - segment.first, starts[-1] + hop - segment.first)
        trust = self._trust(segment, channel)[blocks]
        trusted = np.maximum(trust.reshape(-1, hop).sum(axis=1, dtype=float), 1e-9)
        unit = max(float(np.dot(trust, trust)), 1e-9) * self.shape.noise_per_symbol

        def left_by(estimate: ChannelEstimate) -> tuple[Samples, float]:
            residual = (segment.samples - received(estimate, means))[:, blocks] * trust
            return residual, max(float(np.vdot(residual, residual).real) / unit, LEAST_NOISE)

        residual, level = left_by(channel)
        energy = trusted * max(1 - variance, 1e-3)
        first = blocks.start - channel.delay - length + 1
        correlations = [
            _kernels.correlate_blocks(means, phase.conj().reshape(-1, hop), first, hop, length)
            for phase in residual
        ]
        correction = np.stack(correlations, axis=1)[..., ::-1].conj() / energy[:, None, None]
        current = channel.response(slice(blocks.start + hop // 2, blocks.stop, hop))
        snapshots = (current + correction).reshape(len(starts), -1)
        times = range(starts.start + hop // 2, starts.stop + hop // 2, hop)
        track = self.tracker.fit(times, snapshots, energy / level)
        basis = track.modes.reshape(-1, phases, length)
        improved, error = self._assemble(track, basis, channel.delay)
        remaining = left_by(improved)[1]
        if remaining > level + float(channel.noise) - self._noise:
            return channel  # frames that are mostly pilot are too regular for this shortcut
        # Doubtful symbols leave up to their variance in the residual, and absorb some noise.
        self._noise = float(np.clip(self._pilot_noise, remaining - variance, remaining + variance))
        return replace(improved, noise=self._noise + error)

    def _trust(self, segment: Segment, channel: ChannelEstimate) -> Reals:
        """Each sample's weight: less under a crash, none where other superframes reach it."""
        strong = significant_taps(channel, self._noise)
        own, trust = (
            self._own_samples(segment, strong.start, strong.stop),
            np.zeros_like(segment.excess),
        )
        trust[own] = self._noise / (self._noise + segment.excess[own])
        return trust

    def _own_samples(self, segment: Segment, first_tap: int, end_tap: int) -> slice:
        """Those that no other superframe reaches through these taps."""
        stop = segment_length(self._link) + first_tap - segment.first
        return slice(max(end_tap - segment.first, 0), stop)

    def _assemble(
        self, track: ModeGains, basis: Samples, delay: int
    ) -> tuple[ChannelEstimate, float]:
        """The estimate, and its expected error."""
        error = float(track.errors @ power(basis).sum(axis=(1, 2)))
        basis, noise = basis.astype(np.complex64), self._noise + error
        return ChannelEstimate(track.gains, basis, noise, delay, self.symbols.start), error
