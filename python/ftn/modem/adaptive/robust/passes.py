# SPDX-License-Identifier: GPL-3.0-or-later
"""The robust turbo loop: each pass fits the impairment model anew to the last one's symbols."""

from collections.abc import Iterator

import numpy as np

from ....design.link import Link
from ....design.types import Samples
from ...phasors import power
from ...priors import ChannelPrior
from ...turbo import SoftDecoder, TurboPass
from ..estimator import Estimate, Estimator
from ..plain_passes import priors_from
from ..response import arriving, local_power, received
from ..segment import ERASED, Segment
from .disturbance import PATCHES, excess_over
from .gain import FastGain, gain_of_envelope
from .impairments import (
    ImpairmentModel,
    fit_channel,
    fit_clicks_and_floor,
    fit_gain,
    fit_image,
    fit_lines,
    fit_spectrum,
)
from .linear import LinearEqualizer
from .long_response import refit_response
from .noise_whitening import equalize_whitened
from .soft_symbols import Positions, SoftSymbols, ramp
from .spectrogram import Spectrogram

_FEWEST_FRAMES, _SYMBOLS = 4, range(1000, 2**17 + 1)  # too few teach nothing, more take 200 MB
_REACH = 64  # taps each side of the paths' middle
_ABOVE_FADING = 2.5  # times a moment's usual power, which the peaks between nulls do not reach
_USUAL_CELLS = 8  # frequencies that are averaged, before a low quantile is taken as usual
_USUAL_SHARE, _USUAL_TO_MEAN = 1 / 3, 1.4  # that quantile, and about what it takes off their mean
_HEARD = 0.1  # of the signal: a sample with more noise than this says little of the envelope
_UNSTEADY = 0.1  # nepers by which the envelope differs from the pilots' account of it
_MOST_REFITS, _SETTLED = 5, 1.5
_HOPELESS = 0.47  # the expected BER of a first pass
_FIRST_FLOOR = 0.01  # of the signal; each fit can raise it fourfold


def is_suitable(link: Link) -> bool:
    """Whether its superframes have a size and a pulse that the robust passes can work with."""
    return (
        link.pulse == "rrc" and link.frames >= _FEWEST_FRAMES and link.superframe_length in _SYMBOLS
    )


def robust_passes(
    link: Link, segment: Segment, decoder: SoftDecoder
) -> Iterator[tuple[TurboPass, ImpairmentModel]]:
    """They take nothing from the plain passes, which interference misleads. They end by themselves
    only where the decoder is left guessing."""
    estimator = Estimator(link, whitened=False, hold=False, disturbed=True)
    model = _first_model(estimator, segment)
    soft = SoftSymbols.of_pilots(model.positions)
    model = _fit_to_pilots(model, soft, estimator)
    priors, equalized = None, None
    while True:
        model = fit_spectrum(model, soft, model.signal(soft.extrinsic_means))
        equalized = equalize_whitened(model, soft, priors, equalized)
        result = decoder(equalized)
        yield result, model
        if priors is None and result.expected_errors() > _HOPELESS * link.data_bits:
            return
        priors = priors_from(link, result)
        soft = SoftSymbols.of_pass(link, model.positions, equalized, priors)
        model, soft = _fit_to_symbols(model, soft, estimator)


def _fit_to_pilots(
    model: ImpairmentModel, soft: SoftSymbols, estimator: Estimator
) -> ImpairmentModel:
    signal = model.signal(soft.means)
    model = fit_spectrum(fit_lines(model, signal), soft, signal)
    model = fit_clicks_and_floor(model, soft)
    for _ in range(_MOST_REFITS):
        model = fit_spectrum(model, soft, model.signal(soft.means))
        model, linear, change = refit_response(model, soft, estimator.tracker)
        if change < _SETTLED:
            break
    return fit_clicks_and_floor(model, linear)


def _fit_to_symbols(
    model: ImpairmentModel, soft: SoftSymbols, estimator: Estimator
) -> tuple[ImpairmentModel, SoftSymbols]:
    signal = model.signal(soft.extrinsic_means)
    model = fit_spectrum(fit_lines(model, signal), soft, signal)
    soft = LinearEqualizer(model, soft.extrinsic_variances).scored(soft, model.residual(signal))
    model = fit_image(fit_gain(model, soft), soft)
    return fit_clicks_and_floor(fit_channel(model, soft, estimator), soft), soft


def measure_impairments(
    estimator: Estimator, segment: Segment, estimate: Estimate, symbols: Samples
) -> ImpairmentModel:
    """For the reports, after a plain pass has succeeded in spite of them."""
    link, steady = estimator.link, FastGain.steady(segment.excess.size)
    model = ImpairmentModel.first(
        link, segment, estimate, estimate.noise, steady, np.zeros_like(segment.samples)
    )
    soft, signal = SoftSymbols.known(symbols), model.signal(symbols)
    model = fit_clicks_and_floor(fit_spectrum(model, soft, signal), soft)
    return fit_spectrum(model, soft, signal)


def _first_model(estimator: Estimator, segment: Segment) -> ImpairmentModel:
    """From the samples alone: without what stands far above the signal, and without the jumps
    of its envelope, they will do for the plain estimator."""
    link, grid, count = estimator.link, Spectrogram(segment.samples.shape), segment.excess.size
    shape = power(grid.transfer(estimator.model.pulse)[0])
    edges = ramp(np.minimum(np.arange(count), np.arange(count)[::-1]))
    cells = grid.analyse(segment.samples * edges)
    powers = power(cells)
    band = powers[:, shape > shape.max() / 2]
    starts = np.arange(0, band.shape[1] - _USUAL_CELLS + 1, _USUAL_CELLS)
    usual = np.quantile(np.add.reduceat(band, starts, axis=1), _USUAL_SHARE, axis=1, keepdims=True)
    usual = (usual + 1e-6 * usual.max() + 1e-20).astype(np.float32) * (
        _USUAL_TO_MEAN / _USUAL_CELLS
    )
    factors = excess_over(powers, _ABOVE_FADING * usual, PATCHES[:3])
    calm = grid.synthesize(cells / (factors * np.minimum(factors, _ABOVE_FADING)))

    energies = power(calm).sum(axis=0)
    heard = (segment.excess < _HEARD * energies.mean()) & (edges == 1)
    energy = max(float(energies @ heard) / max(np.count_nonzero(heard), 1), 1e-8)
    scale = energy**0.5
    excess = np.minimum(segment.excess / energy, np.float32(ERASED))
    segment = Segment(segment.samples / scale, excess, segment.first, segment.scale * scale)
    calm, energies = calm / scale, energies / energy
    strong = segment.samples * edges - calm

    estimate = estimator.from_pilots(segment._replace(samples=calm), ChannelPrior())
    channel = estimate.channel
    # A pilot arrives with a power of its own, as its symbols are not random.
    positions, strength = Positions(link, segment), local_power(channel) + channel.noise
    course = (power(received(channel, positions.pilots)).sum(axis=0) + channel.noise) / strength
    course += arriving(channel, ~positions.is_pilot)
    gain = gain_of_envelope(energies, course * strength, heard)
    if gain.logarithm.std() > _UNSTEADY + np.mean(factors > 1):  # the notches do so too
        gain = gain_of_envelope(energies, course, heard)
        calm *= gain.inverse(count)
        prior = ChannelPrior(estimate.profile, estimate.doppler)
        estimate = estimator.from_pilots(segment._replace(samples=calm), prior)
    else:
        gain = FastGain.steady(count)
    return ImpairmentModel.first(
        link, segment, estimate.lengthened(_REACH), _FIRST_FLOOR, gain, strong
    )
