# SPDX-License-Identifier: GPL-3.0-or-later
"""The impairment model: all that the robust passes fit to a segment, apart from its symbols.

    samples = gain * (channel * (symbols + their image) + lines + noise + clicks)

The noise has a power of its own in each cell of a spectrogram. Each function here fits one part,
given the others and the soft symbols, and returns a new model.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.ndimage import convolve1d, median_filter, uniform_filter1d

from ....design.link import Link
from ....design.types import Reals, Samples
from ...framing import cut
from ...phasors import power
from ...results import ChannelEstimate
from ..delay_profile import LEAST_NOISE
from ..estimator import Estimate, Estimator
from ..response import arriving, local_power, received
from ..segment import Segment
from .disturbance import Disturbance, fit_disturbance, steady_lines
from .gain import FastGain, block_sums, refined_gain
from .soft_symbols import Positions, SoftSymbols
from .spectrogram import Spectrogram

# Times what is expected: interference is cut to this before clicks and N0 are measured. Were it cut
# further, too low an N0 would confirm itself.
_LEFT_OVER = 4
_CLICK = 4  # times the usual residual, over _CLICK_LENGTH symbols
_CLICK_LENGTH = 5
_USUAL_BLOCK, _USUAL_BLOCKS = 32, 15  # the usual residual is a running median of blocks' means
_PROBE = 48  # symbols around a pilot's middle, in which the noise is measured
_CLEAR = 0.8  # of the pilot's largest share of a sample: one with less holds too much data
_QUIET_SHARE = 0.35  # the quantile over frequencies that interference is unlikely to reach
_QUIET_TO_MEAN = 0.65  # what it, and a median over the pilots, leave of white noise
_FLAT_BAND = 0.45  # in units of 1 / T
_IMAGE_TAPS = 5  # a delay between I and Q gives the image a response of its own
_EVIDENT_IMAGE = 20  # times a tap's variance
_SURE = 0.05  # the symbols' variance, below which they serve as pilots
_REFIT_NOISE = 1.5  # times N0, for an estimate whose error is not known
_MOST_MODES = 6


class Levelled(NamedTuple):
    """A segment after division by a fast gain."""

    gain: FastGain
    samples: Samples  # without the strong interference
    excess: Reals
    gain_variances: Reals  # the noise that the gain's error makes, as a share of the signal

    @classmethod
    def of(cls, segment: Segment, strong: Samples, gain: FastGain) -> "Levelled":
        count = segment.excess.size
        inverse = gain.inverse(count)
        excess = (segment.excess * power(inverse)).astype(np.float32)
        return cls(gain, (segment.samples - strong) * inverse, excess, gain.by_symbol(count))


@dataclass(frozen=True)
class ImpairmentModel:
    """In the units of its segment, after division by the gain.

    Attributes:
        strong: Roughly, the interference that stands far above the signal. The gain and the
            weights pass it by, as they would spread it over the band.
        floor: N0.
        excess: Each symbol's noise variance beyond that of its cells: gaps and clicks.
        trust: By which the residual is weighed, so that those do not spoil what is fitted.
        image: The response of the symbols' conjugates, if the sender's I and Q are unequal.
    """

    link: Link
    segment: Segment
    grid: Spectrogram
    positions: Positions
    strong: Samples
    levelled: Levelled
    estimate: Estimate
    floor: float
    excess: Reals
    trust: Reals
    lines: Samples
    disturbance: Disturbance
    image: Samples | None = None

    @classmethod
    def first(
        cls,
        link: Link,
        segment: Segment,
        estimate: Estimate,
        floor: float,
        gain: FastGain,
        strong: Samples,
    ) -> "ImpairmentModel":
        """With white noise, and no lines or clicks."""
        grid, positions = Spectrogram(segment.samples.shape), Positions(link, segment)
        levelled, ones = Levelled.of(segment, strong, gain), np.ones((1, 1), np.float32)
        return cls(
            link,
            segment,
            grid,
            positions,
            strong,
            levelled,
            estimate,
            floor,
            levelled.excess,
            positions.ramp / (1 + levelled.excess),
            np.zeros_like(strong),
            Disturbance(ones, floor * ones, 0.0, ones),
        )

    @property
    def channel(self) -> ChannelEstimate:
        return self.estimate.channel

    def signal(self, symbols: Samples) -> Samples:
        """What they bring to the samples."""
        if self.image is not None:
            # Real pilots hide the image in the channel's estimate, so only the rest is new.
            symbols = symbols + convolve1d(symbols.conj() - symbols, self.image)
        return received(self.channel, symbols)

    def residual(self, signal: Samples, weights: Reals | None = None) -> Samples:
        """What that signal leaves unexplained, weighed by the trust unless otherwise."""
        weak = self.levelled.samples - self.lines - signal
        weak *= self.trust if weights is None else weights
        return np.asarray(weak + self.strong * self.positions.ramp)


def fit_lines(model: ImpairmentModel, signal: Samples) -> ImpairmentModel:
    """`signal` is that of the extrinsic means."""
    return replace(model, lines=steady_lines((model.levelled.samples - signal) * model.trust))


def fit_spectrum(model: ImpairmentModel, soft: SoftSymbols, signal: Samples) -> ImpairmentModel:
    """Of the noise and interference. `signal` is that of the extrinsic means."""
    grid, errors = model.grid, soft.extrinsic_variances * model.positions.is_data
    powers = power(grid.analyse(model.residual(signal)))
    variances = grid.by_moment(errors + model.levelled.gain_variances)
    disturbance = fit_disturbance(powers, grid.signal_power(model.channel), variances, model.floor)
    return replace(model, disturbance=disturbance)


def fit_gain(model: ImpairmentModel, soft: SoftSymbols) -> ImpairmentModel:
    gain = refined_gain(model.levelled.gain, soft, model.positions)
    return replace(model, levelled=Levelled.of(model.segment, model.strong, gain))


def fit_image(model: ImpairmentModel, soft: SoftSymbols) -> ImpairmentModel:
    """Half a step of Newton's method, where an image is evident."""
    scores = soft.scores * model.positions.is_data
    information = float(np.vdot(scores, scores).real) + 1e-20
    lags = np.arange(_IMAGE_TAPS) - _IMAGE_TAPS // 2
    slopes = np.array([scores @ np.roll(soft.means, lag) for lag in lags])
    is_evident = model.image is not None or power(slopes).max() > 2 * _EVIDENT_IMAGE * information
    if model.link.constellation.is_real or not is_evident:
        return model
    step = (slopes / (2 * information)).astype(np.complex64)
    return replace(model, image=step if model.image is None else model.image + step)


def fit_channel(model: ImpairmentModel, soft: SoftSymbols, estimator: Estimator) -> ImpairmentModel:
    """To the symbols, once they are sure enough."""
    variance, floor = float(soft.variances.mean()), model.floor
    if variance >= _SURE:
        return model
    # Under interference the residual is muted, and so the estimate stays as it is.
    signal = model.signal(soft.means)
    samples = model.grid.weigh(model.residual(signal), model.disturbance.calm)
    samples += signal if model.image is None else received(model.channel, soft.means)
    segment = model.segment._replace(samples=samples, excess=model.excess)
    estimate = model.estimate._replace(
        channel=replace(model.channel, noise=_REFIT_NOISE * floor), noise=floor
    )
    estimate = estimator.corrected(segment, estimate, soft.means, variance)
    gains, basis = estimate.channel.gains[:_MOST_MODES], estimate.channel.basis[:_MOST_MODES]
    channel = replace(estimate.channel, gains=gains, basis=basis)
    return replace(model, estimate=estimate._replace(channel=channel))


def fit_clicks_and_floor(model: ImpairmentModel, soft: SoftSymbols) -> ImpairmentModel:
    positions, strength, given = model.positions, local_power(model.channel), model.levelled.excess
    residual = model.residual(model.signal(soft.means), positions.ramp * (given < 1))
    limits = np.sqrt(np.minimum(_LEFT_OVER * model.disturbance.calm, 1))
    if limits.min() < 1:
        residual = model.grid.weigh(residual, limits)
    powers = power(residual).sum(axis=0)
    usual = median_filter(block_sums(powers, _USUAL_BLOCK) / _USUAL_BLOCK, _USUAL_BLOCKS)
    usual = np.maximum(usual, LEAST_NOISE).astype(np.float32).repeat(_USUAL_BLOCK)
    usual = usual[: positions.count]
    expected = usual + arriving(model.channel, soft.variances) * strength
    clicks = np.maximum(uniform_filter1d(powers, _CLICK_LENGTH) - _CLICK * expected, 0)
    excess = given + 2 * clicks  # a click is shorter than that mean
    level = usual + soft.extrinsic_variances * strength
    trust = positions.ramp * level / (level + excess)
    return replace(model, excess=excess, trust=trust, floor=_floor(model, residual))


def _floor(model: ImpairmentModel, residual: Samples) -> float:
    """Measured where the pilots arrive clearest of the data, at the quieter frequencies."""
    link, positions = model.link, model.positions
    around = positions.starts[1] + (link.pilot_length - link.frame_length) // 2
    clear = cut(arriving(model.channel, positions.is_pilot), around, link.frame_length)
    clear = np.clip((clear / clear.max() - _CLEAR) / (1 - _CLEAR), 0, 1) ** 2
    first = int(np.average(np.arange(clear.size), weights=clear)) - _PROBE // 2
    window = cut(clear, first, _PROBE) * np.hanning(_PROBE + 2)[1:-1] ** 2 + 1e-9
    rows = np.add.outer(
        positions.starts[1:-1] - positions.starts[1] + around + first, range(_PROBE)
    )
    probes = (residual.take(rows, axis=1, mode="clip") * window).transpose(1, 2, 0)
    spectra = power(scipy.fft.fft(probes.reshape(len(rows), -1))) / (window @ window)
    flat = np.abs(scipy.fft.fftfreq(spectra.shape[1])) * len(residual) < _FLAT_BAND * link.tau
    typical = np.quantile(np.median(spectra[:, flat], axis=0), _QUIET_SHARE) / len(residual)
    return max(float(typical) / _QUIET_TO_MEAN, LEAST_NOISE)
