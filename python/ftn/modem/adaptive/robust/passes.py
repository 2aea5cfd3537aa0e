# SPDX-License-Identifier: GPL-3.0-or-later
"""The robust turbo loop: each pass learns the scene anew from what the last one believed."""

from dataclasses import replace

import numpy as np

from ....design.link import Link
from ....design.types import Reals
from ...phasors import power
from ...priors import ChannelPrior
from ...results import ChannelEstimate, Equalized, Learned
from ...turbo import SoftDecoder, TurboPass
from ..attempt import Passes
from ..equalization import priors_from
from ..estimator import Estimator
from ..response import arriving, local_power, received
from ..segment import ERASED, Segment
from .beliefs import Beliefs, Places, ramp
from .disturbance import PATCHES, excess_over
from .gain import FastGain, gain_of_envelope, refined_gain
from .linear import LinearEqualizer
from .long_response import refit_response
from .noise_whitening import equalize_whitened
from .scene import Scene
from .spectrogram import Spectrogram

_FEWEST_FRAMES, _SYMBOLS = 4, range(1000, 2**17 + 1)  # too few teach nothing, more take 200 MB
_REACH = 64  # taps each side of the paths' middle
_ABOVE_FADING = 2.5  # times a moment's usual power, which the peaks between nulls do not reach
_USUAL_CELLS = 8  # frequencies that are averaged, before a low quantile is taken as usual
_USUAL_SHARE, _USUAL_TO_MEAN = 1 / 3, 1.4  # that quantile, and about what it takes off their mean
_HEARD = 0.1  # of the signal: a sample with more noise than this says little of the envelope
_UNSTEADY = 0.1  # nepers by which the envelope differs from the pilots' account of it
_MOST_REFITS, _SETTLED = 5, 1.5
_SURE = 0.05  # the symbols' variance, below which they serve as pilots
_HOPELESS = 0.47  # the expected BER of a first pass
_MOST_MODES = 6
_MEASURING_ROUNDS = 3  # with 2, the SNR that is reported through a rig is 0.2 dB lower


def is_suitable(link: Link) -> bool:
    """Whether its superframes have a size that the robust passes can work with."""
    return link.frames >= _FEWEST_FRAMES and link.superframe_length in _SYMBOLS


class RobustPasses:
    """Of one segment. It shares nothing with the plain passes, which interference misleads."""

    def __init__(self, link: Link, segment: Segment) -> None:
        self._link, self._given = link, segment
        self.estimator = Estimator(
            link, whitened=False, hold=False, prior=ChannelPrior(), disturbed=True
        )
        self._grid = Spectrogram(segment.samples.shape)
        self._shape = self._grid.transfer(self.estimator.model.pulse)[0]
        self.scene = self._first_scene(segment)
        self._beliefs = Beliefs.of_pilots(self.scene.places)
        self.scene.learn_lines(self._beliefs)
        self.scene.learn_spectrum(self._beliefs)

    def _first_scene(self, segment: Segment) -> Scene:
        """From the samples alone: without what stands far above the signal, and without the jumps
        of its envelope, they will do for the plain estimator."""
        grid, shape, count = self._grid, power(self._shape), segment.excess.size
        edges = ramp(np.minimum(np.arange(count), np.arange(count)[::-1]))
        cells = grid.analyse(segment.samples * edges)
        powers = power(cells)
        band = powers[:, shape > shape.max() / 2]
        starts = np.arange(0, band.shape[1] - _USUAL_CELLS + 1, _USUAL_CELLS)
        usual = np.quantile(
            np.add.reduceat(band, starts, axis=1), _USUAL_SHARE, axis=1, keepdims=True
        )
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

        channel = self.estimator.from_pilots(segment._replace(samples=calm))
        # A pilot arrives with a power of its own, as its symbols are not random.
        places, strength = Places(self._link, segment), local_power(channel) + channel.noise
        course = (power(received(channel, places.pilots)).sum(axis=0) + channel.noise) / strength
        course += arriving(channel, ~places.is_pilot)
        gain = gain_of_envelope(energies, course * strength, heard)
        if gain.logarithm.std() > _UNSTEADY + np.mean(factors > 1):  # the notches do so too
            gain = gain_of_envelope(energies, course, heard)
            calm *= gain.inverse(count)
            channel = self.estimator.from_pilots(segment._replace(samples=calm))
        else:
            gain = FastGain.steady(count)
        middle = channel.delay + channel.basis.shape[2] // 2
        taps = range(middle - _REACH, middle + _REACH)
        channel = replace(channel, basis=channel.taps(taps), delay=taps.start)
        return Scene(self._link, segment, grid, channel, gain, strong)

    def passes(self, decoder: SoftDecoder) -> Passes:
        """They end by themselves only where the decoder is left guessing."""
        scene, beliefs = self.scene, self._beliefs
        scene.learn_clicks_and_floor(beliefs)
        for _ in range(_MOST_REFITS):
            scene.learn_spectrum(beliefs)
            linear, change = refit_response(scene, beliefs, self.estimator.tracker)
            if change < _SETTLED:
                break
        scene.learn_clicks_and_floor(linear)
        scene.learn_spectrum(beliefs)
        priors, equalized = None, None
        while True:
            equalized = equalize_whitened(scene, beliefs, priors, equalized)
            result = decoder(equalized)
            yield result, scene.channel
            if priors is None and result.expected_errors() > _HOPELESS * self._link.data_bits:
                return
            priors = priors_from(self._link, result)
            beliefs = Beliefs.of_pass(self._link, scene.places, equalized, priors)
            self._learn(beliefs, scene.places.is_pilot)
            scene.learn_spectrum(beliefs)

    def measure(self, result: TurboPass) -> None:
        """Learns the scene from a pass that has succeeded, for the sake of the reports."""
        places = self.scene.places
        equalized = Equalized(result.equalizer_llrs, result.symbols, result.precisions)
        beliefs = Beliefs.of_pass(self._link, places, equalized, result.decoder_llrs)
        self._from_symbols(beliefs)
        for _ in range(_MEASURING_ROUNDS - 1):
            self._learn(beliefs, places.is_pilot | places.is_data)
        self.scene.learn_spectrum(beliefs)

    def _learn(self, beliefs: Beliefs, known: np.ndarray) -> None:
        scene = self.scene
        scene.learn_lines(beliefs)
        scene.learn_spectrum(beliefs)
        beliefs = LinearEqualizer(scene, beliefs.doubts).scored(beliefs, known)
        scene.set_gain(refined_gain(scene.gain, beliefs, scene.places))
        if not self._link.constellation.is_real:
            scene.learn_image(beliefs)
        self._from_symbols(beliefs)
        scene.learn_clicks_and_floor(beliefs)

    def _from_symbols(self, beliefs: Beliefs) -> None:
        scene, variance = self.scene, float(beliefs.variances.mean())
        if variance < _SURE:
            # Under interference the residual is muted, and so the estimate stays as it is.
            samples = scene.grid.weigh(scene.residual(beliefs.means), scene.disturbance.calm)
            samples += scene.through_channel(beliefs.means)
            segment = scene.segment._replace(samples=samples, excess=scene.excess)
            channel = self.estimator.refit(
                segment, scene.channel, beliefs.means, variance, scene.floor
            )
            scene.channel = replace(
                channel, gains=channel.gains[:_MOST_MODES], basis=channel.basis[:_MOST_MODES]
            )

    def channel(self) -> ChannelEstimate:
        """With the fast gain and N0, in the units of the segment that was given."""
        scene, ratio = self.scene, self.scene.segment.scale / self._given.scale
        gains = scene.channel.gains / scene.gain.inverse(scene.places.count)
        basis = scene.channel.basis * np.float32(ratio)
        return replace(scene.channel, gains=gains, basis=basis, noise=scene.floor * ratio**2)

    def signal_to_noise(self) -> tuple[float, float]:
        """A symbol's energy, judged where there is no interference, and N0."""
        signal, noise, *_ = self.scene.disturbance
        clear: Reals = 1 / (1 + noise / (signal.mean() + np.float32(1e-20)))
        energy = np.vdot(signal, clear) / (power(self._shape) @ clear.sum(axis=0) + 1e-30)
        return float(energy), self.scene.floor

    def learned(self) -> Learned:
        scene = self.scene
        signal, noise, distortion, _ = scene.disturbance
        clicks: Reals = self._grid.by_moment(np.minimum(scene.excess, 1))[:, None]
        lines = power(self._grid.analyse(scene.lines)) if scene.lines.any() else 0.0
        return Learned(
            signal, noise + clicks + lines, scene.floor, distortion, scene.gain.logarithm
        )
