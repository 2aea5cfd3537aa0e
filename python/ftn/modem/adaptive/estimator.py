# SPDX-License-Identifier: GPL-3.0-or-later
"""The adaptive receiver's channel estimate: first from the pilots, then from soft symbols.

Either way it takes snapshots of the response, which mode_tracking.py joins into modes and gains.
With the symbols' means m of variance v, and the residual e = y - estimate * m, a block gives

    tap j = the estimate's + sum over the block of e[n] conj(m[n - j]) / (its length * (1 - v)).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ... import _kernels
from ...design.link import Link
from ...design.types import Reals, Samples
from ..framing import segment_length
from ..lsse import NO_PILOTS
from ..phasors import power
from ..priors import ChannelPrior, DelayProfile, DopplerSpectrum
from ..results import ChannelEstimate
from .delay_profile import LEAST_NOISE, observe_pilots
from .mode_tracking import ModeGains, Tracker
from .pilot_model import pilot_model
from .response import received, significant_taps, with_taps
from .segment import Segment

_NEGLECTED = 0.01  # of the noise: energy in the taps that are not estimated
_SPARE_TAPS = 2  # each side, in which re-estimation can find what the pilots missed
_FAINT = 2e-3  # of the strongest direction in the delay profile
_LEAST_SNR = 0.5  # in one pilot: a direction with less is not counted
_VARIANCE_AS_NOISE = 0.01  # about what a snapshot's smoothed error gains, for a unit of variance
_DIRECTIONS = 2  # that a path takes in the delay profile, when it lies between two candidates
_STEADY_PATHS = 2  # that may share one mode, because they do not fade, before a filter is likelier
_WORTHWHILE = 20  # an error this many times below the noise costs nothing


class Estimate(NamedTuple):
    """Of one segment's channel, in the segment's units."""

    channel: ChannelEstimate  # its noise is N0 and its own expected error
    noise: float  # N0 alone
    profile: DelayProfile
    doppler: DopplerSpectrum
    pilot_error: float  # the expected error of the estimate from the pilots alone
    directions: int  # how many the delay profile needed

    def lengthened(self, reach: int) -> "Estimate":
        """With so many taps each side of the middle one."""
        middle = self.channel.delay + self.channel.basis.shape[2] // 2
        return self._replace(channel=with_taps(self.channel, range(middle - reach, middle + reach)))

    @property
    def is_smeared(self) -> bool:
        """A filter looks like many delays that all fade together."""
        return self.directions > _DIRECTIONS * max(len(self.channel.basis), _STEADY_PATHS)


class Estimator:
    """What estimating takes for one link. It never changes.

    Args:
        disturbed: The samples may hold interference, or a response that the pilots cannot span.
    """

    def __init__(self, link: Link, whitened: bool, hold: bool, disturbed: bool = False) -> None:
        if not link.pilot_length:
            raise ValueError(NO_PILOTS)
        self.refines = link.precoder == "none"  # corrected() takes the symbols for white
        self.link, self.whitened, self.model = link, whitened, pilot_model(link, whitened, hold)
        self.symbols = range(-self.model.margin, segment_length(link) + self.model.margin)
        self.tracker = Tracker(link, self.symbols, hold, disturbed)

    def from_pilots(self, segment: Segment, prior: ChannelPrior) -> Estimate:
        link, model = self.link, self.model
        profile, pilots = observe_pilots(
            link, model, segment, prior.profile, self.tracker.disturbed
        )
        # A pilot is measured around its own middle, as it arrives.
        middle = link.pilot_length / 2 + np.dot(profile.powers, model.delays) / profile.powers.sum()
        first = round(max(middle, model.rows.start))
        times = range(first, first + link.superframe_length + 1, link.frame_length)
        track = self.tracker.fit(prior.doppler, times, pilots.values, pilots.weights, pilots.powers)
        matter = max(_LEAST_SNR, _FAINT * pilots.powers.max())  # they are SNRs, in one pilot
        directions = int(np.count_nonzero(pilots.powers > matter))
        basis = track.modes @ pilots.basis.reshape(len(pilots.basis), -1)
        basis = basis.reshape(-1, *pilots.basis.shape[1:])
        channel, error = self._assemble(track, basis, model.taps.start)
        core = significant_taps(channel, _NEGLECTED * profile.noise)
        taps = range(core.start - _SPARE_TAPS, core.stop + _SPARE_TAPS)
        channel = replace(with_taps(channel, taps), noise=profile.noise + error)
        return Estimate(channel, profile.noise, profile, track.doppler, error, directions)

    def from_symbols(
        self, segment: Segment, estimate: Estimate, means: Samples, variances: Reals
    ) -> Estimate:
        """A better estimate, if the symbols are sure enough to give one."""
        variance = float(variances.mean())
        # Uncertain symbols bias the estimate and add noise to it; the pilots alone may be better.
        error = (variance / 2) ** 2 + _VARIANCE_AS_NOISE * variance
        if error > max(estimate.pilot_error, estimate.profile.noise / _WORTHWHILE):
            return estimate
        return self.corrected(segment, estimate, means, variance)

    def corrected(
        self, segment: Segment, estimate: Estimate, means: Samples, variance: float
    ) -> Estimate:
        """Corrects an estimate by what is left after subtracting the expected signal.

        Random symbols make each block's normal matrix nearly a multiple of the identity, so
        correlating the residual with them gives the correction without solving anything.
        """
        channel, noise = estimate.channel, estimate.noise
        phases, length = channel.basis.shape[1:]
        starts, hop = self.tracker.snapshot_times(estimate.doppler)
        blocks = slice(starts.start - segment.first, starts[-1] + hop - segment.first)
        trust = self.trust(segment, significant_taps(channel, noise), noise)[blocks]
        trusted = np.maximum(trust.reshape(-1, hop).sum(axis=1, dtype=float), 1e-9)
        unit = max(float(np.dot(trust, trust)), 1e-9) * self.model.shape.noise_per_symbol

        def left_by(candidate: ChannelEstimate) -> tuple[Samples, float]:
            residual = (segment.samples - received(candidate, means))[:, blocks] * trust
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
        track = self.tracker.fit(estimate.doppler, times, snapshots, energy / level)
        improved, error = self._assemble(
            track, track.modes.reshape(-1, phases, length), channel.delay
        )
        estimate, remaining = estimate._replace(doppler=track.doppler), left_by(improved)[1]
        if remaining > level + float(channel.noise) - noise:
            return estimate  # frames that are mostly pilot are too regular for this shortcut
        # Uncertain symbols leave up to their variance in the residual, and absorb some noise.
        noise = min(max(estimate.profile.noise, remaining - variance), remaining + variance)
        return estimate._replace(channel=replace(improved, noise=noise + error), noise=noise)

    def trust(self, segment: Segment, taps: range, noise: float) -> Reals:
        """Each sample's weight: less under a crash, and none where another superframe reaches it
        through those taps."""
        stop = segment_length(self.link) + taps.start - segment.first
        own, trust = slice(max(taps.stop - segment.first, 0), stop), np.zeros_like(segment.excess)
        trust[own] = noise / (noise + segment.excess[own])
        return trust

    def _assemble(
        self, track: ModeGains, basis: Samples, delay: int
    ) -> tuple[ChannelEstimate, float]:
        """The channel, as yet without noise, and its expected error."""
        error = float(track.errors @ power(basis).sum(axis=(1, 2)))
        basis = basis.astype(np.complex64)
        return ChannelEstimate(track.gains, basis, 0.0, delay, self.symbols.start), error
