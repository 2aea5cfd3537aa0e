# SPDX-License-Identifier: GPL-3.0-or-later
"""What the adaptive receiver tells of a superframe, in the units of its input."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...design.link import Link
from ...design.types import Bits, Samples
from ..coding import encode
from ..framing import add_pilots, cut
from ..phasors import power
from ..priors import ChannelPrior, Dispersion
from ..results import ChannelEstimate, Conditions, Decoded, Learned, estimated_snr_db
from .attempt import Attempt
from .dispersion import dispersed, fit_dispersion
from .estimator import Estimate, Estimator
from .fit import check_fit
from .plain_passes import HasChannel, symbol_means
from .robust import ImpairmentModel, measure_impairments
from .segment import Segment
from .strategies import AnyAttempt, Task

_LONG_REACH = 40  # taps each side, which hold the ringing of two SSB filters
# Known symbols flatter the channel: a faster mode would have to begin from the pilots. So this
# share of their error counts against the quality, up to N0. The turbo loop recovers the rest.
_LASTING_ERROR = 0.5
_SAME_NOISE = 1.2  # the pilots measure it to about 10%


def decoded_of(
    link: Link, attempt: Attempt[HasChannel], channel: ChannelEstimate, scale: float
) -> Decoded:
    """Without what only the receiver's own estimator knows."""
    return Decoded(
        attempt.passes,
        attempt.best.symbols,
        rescaled(channel, scale),
        estimated_snr_db(link, float(channel.tap_powers().sum()), float(channel.noise)),
        attempt.expected_errors,
        llrs=attempt.best.equalizer_llrs,
    )


def rescaled(channel: ChannelEstimate, scale: float) -> ChannelEstimate:
    return replace(channel, basis=channel.basis * np.float32(scale), noise=channel.noise * scale**2)


def report(task: Task, first: Attempt[Estimate], chosen: AnyAttempt) -> Decoded:
    """`first` is the plain attempt, and `chosen` the one whose bits count."""
    estimator, segment, link = task.estimator, task.segment, task.estimator.link
    model, unexplained, error = chosen.model, 0.0, 0.0
    removed = task.prior.dispersion if task.robust else None
    if isinstance(model, Estimate) and task.robust and not _is_as_before(task, chosen, model):
        fit = check_fit(estimator, segment, model, symbol_means(link, segment, chosen.best)[0])
        if chosen.succeeded and (removed or model.is_smeared or not fit.holds):
            error = _LASTING_ERROR * model.pilot_error
            model = _measured(estimator, segment, model, chosen.best.bits())
        elif not fit.holds:
            unexplained = max(fit.noise - float(model.channel.noise), 0)
    if isinstance(model, Estimate):
        estimate, decoded = model, _of_estimate(link, chosen, segment, model, unexplained, error)
    else:
        estimate, decoded = (
            model.estimate,
            _of_impairments(estimator, chosen, segment, model, error),
        )
    right = first.best.bits() if first.succeeded and estimator.refines else None
    powers, rate = estimate.profile.powers, link.symbol_rate
    return replace(
        decoded,
        channel=dispersed(link, removed, decoded.channel),
        delays=estimator.model.delays / rate,
        delay_profile=powers / powers.sum(),
        doppler_spread=estimate.doppler.spread * rate,
        doppler_shift=estimate.doppler.shift * rate,
        next_prior=_next_prior(task, first, chosen, model),
        _estimates=_PlainEstimates(
            first.models, right, segment, removed, estimator.whitened, estimator.tracker.hold
        ),
    )


def _is_as_before(task: Task, attempt: AnyAttempt, estimate: Estimate) -> bool:
    """Whether the test of fit can be spared: the last superframe's samples fitted, the pilots show
    no more noise than they did there, and one pass was enough."""
    prior, now = task.prior, estimate.profile
    if not (prior.profile and prior.confirmed) or prior.impaired or prior.dispersion:
        return False
    rise = now.noise * now.scale**2 / (prior.profile.noise * prior.profile.scale**2)
    is_easy = attempt.succeeded and len(attempt.passes) == 1 and not estimate.is_smeared
    return is_easy and rise < _SAME_NOISE


def _next_prior(
    task: Task, first: Attempt[Estimate], chosen: AnyAttempt, measured: Estimate | ImpairmentModel
) -> ChannelPrior:
    is_plain = isinstance(chosen.model, Estimate)
    plain = chosen.model if isinstance(chosen.model, Estimate) else first.model
    prior = task.prior._replace(
        profile=plain.profile, doppler=plain.doppler, confirmed=chosen.succeeded
    )
    if not (chosen.succeeded and task.robust):
        return prior
    if measured is not plain:
        link, pulse = task.estimator.link, task.estimator.model.pulse
        dispersion = fit_dispersion(link, pulse, measured.channel, prior.dispersion)
        # The delays that a filter has smeared will be gone once it is undone.
        profile = None if dispersion and not prior.dispersion else prior.profile
        prior = prior._replace(profile=profile, dispersion=dispersion)
    streak = 0 if is_plain else prior.robust_streak + 1
    return prior._replace(impaired=isinstance(measured, ImpairmentModel), robust_streak=streak)


def _of_estimate(
    link: Link,
    attempt: AnyAttempt,
    segment: Segment,
    estimate: Estimate,
    unexplained: float,
    error: float,
) -> Decoded:
    # The pilots and the residual both count some modelling error as noise.
    noise = min(estimate.noise, estimate.profile.noise) + unexplained
    decoded = decoded_of(link, attempt, replace(estimate.channel, noise=noise), segment.scale)
    with_error = (
        float(estimate.channel.noise) + unexplained + min(error, noise)
    ) * segment.scale**2
    return replace(
        decoded, _conditions=Conditions(segment.samples, segment.scale, with_error, None)
    )


def _of_impairments(
    estimator: Estimator,
    attempt: AnyAttempt,
    segment: Segment,
    model: ImpairmentModel,
    error: float,
) -> Decoded:
    """The SNR leaves out the interference, and the signal is judged where there is none."""
    link, grid, (signal, noise, distortion, _) = estimator.link, model.grid, model.disturbance
    clear = 1 / (1 + noise / (signal.mean() + np.float32(1e-20)))
    shape = power(grid.transfer(estimator.model.pulse)[0])
    energy = float(np.vdot(signal, clear) / (shape @ clear.sum(axis=0) + 1e-30))
    noise = noise + grid.by_moment(np.minimum(model.excess, 1))[:, None]
    if model.lines.any():
        noise += power(grid.analyse(model.lines))
    gain, scale = model.levelled.gain, model.segment.scale
    gains = model.channel.gains / gain.inverse(segment.excess.size)
    distortion += min(error, model.floor) / (energy + 1e-30)
    learned = Learned(signal, noise, model.floor, distortion, gain.logarithm)
    return replace(
        decoded_of(link, attempt, replace(model.channel, gains=gains, noise=model.floor), scale),
        snr_db=estimated_snr_db(link, energy, model.floor),
        _conditions=Conditions(segment.samples, segment.scale, model.floor * scale**2, learned),
    )


def _measured(
    estimator: Estimator, segment: Segment, estimate: Estimate, bits: Bits
) -> Estimate | ImpairmentModel:
    """Symbols that are known show more than the pilots did: first a longer response, and then, if
    that does not explain the samples either, their impairments."""
    link, known = estimator.link, _known_symbols(estimator.link, segment, bits)
    wary = Estimator(link, whitened=False, hold=False, disturbed=True)
    estimate = wary.corrected(segment, estimate.lengthened(_LONG_REACH), known, 0.0)
    if check_fit(estimator, segment, estimate, known).holds:
        return estimate
    return measure_impairments(estimator, segment, estimate, known)


def _known_symbols(link: Link, segment: Segment, bits: Bits) -> Samples:
    return cut(add_pilots(link, encode(link, bits)), segment.first, segment.excess.size)


@dataclass(frozen=True)
class _PlainEstimates:
    """Those of the plain passes, and what it takes to make the next. It is small to pickle."""

    used: Sequence[Estimate]
    bits: Bits | None  # if they are right
    segment: Segment
    dispersion: Dispersion | None
    whitened: bool
    hold: bool

    def __call__(self, link: Link) -> list[ChannelEstimate]:
        estimates, segment = list(self.used), self.segment
        if self.bits is not None:
            if len(estimates) == 2 and estimates[1] is estimates[0]:  # the second pass did without
                del estimates[1]
            estimator = Estimator(link, self.whitened, self.hold)
            known = _known_symbols(link, segment, self.bits)
            estimates.append(estimator.corrected(segment, estimates[-1], known, 0.0))
        channels = (rescaled(each.channel, segment.scale) for each in estimates)
        return [dispersed(link, self.dispersion, channel) for channel in channels]
