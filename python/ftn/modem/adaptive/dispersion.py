# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the group delay of the radios' filters, and undoes it with an all-pass filter.

Two SSB filters delay the band's edges by several symbols, which smears every path alike. Mode k of
the channel then has the response

    H_k(f) = exp(i phi(f)) P(f) (sum over a few paths p of c_kp exp(-2 pi i f d_p)),

where P is the pulse. Least squares takes turns between the delays, given phi, and phi, which is the
angle by which the modes differ from those paths. Enough paths could imitate any filter, but no
phase can imitate the ripple that an echo gives the magnitude. So the fewest paths that fit are the
true ones.

An all-pass filter loses nothing and leaves the noise white, so after it the plain passes do nearly
as well as without the radios.
"""

from dataclasses import replace

import numpy as np
import scipy.fft

from ...design.link import Link
from ...design.types import Reals, Samples
from ..phasors import power, rotors
from ..priors import Dispersion
from ..results import ChannelEstimate
from .response import spectra, with_taps
from .segment import Segment

_BINS = 128  # across the symbol rate; twice the longest response that the pilots can show
_FINE = 16  # a path's delay is found to so small a share of a sample
_UNEXPLAINED = 0.03  # of the energy, in a fit: the ripple of real filters leaves a tenth of that
_MOST_PATHS = 6
_REACH = 16  # symbols each way, beyond which the filters' response is taken for noise
_ROUNDS = 4  # for each number of paths
_LEAST_SMEARED = 0.03  # of a path's energy; so little could be a weak echo that does not fade


def fit_dispersion(
    link: Link, pulse: Reals, channel: ChannelEstimate, earlier: Dispersion | None
) -> Dispersion | None:
    """From the estimate of samples from which the `earlier` one has been removed.

    None if it is too slight to matter.
    """
    phases = channel.basis.shape[1]
    size = _BINS * phases
    strengths = np.sqrt(power(channel.gains).mean(axis=1, keepdims=True))
    modes, shape = spectra(channel.basis, size) * strengths, np.abs(spectra(pulse, size)[0])
    common = _common_phase(modes, shape, _REACH * phases, earlier is not None)
    hertz = scipy.fft.fftshift(scipy.fft.fftfreq(size, 1 / (phases * link.symbol_rate)))
    cycles = np.unwrap(np.angle(scipy.fft.fftshift(common))) / (2 * np.pi)
    cycles += np.interp(hertz, *earlier) if earlier else 0
    weights = scipy.fft.fftshift(power(modes).sum(axis=0))
    kept = abs(weights @ rotors(cycles) / (weights.sum() + 1e-30)) ** 2
    return Dispersion(hertz, cycles) if 0 < kept < 1 - _LEAST_SMEARED else None


def _common_phase(modes: Samples, shape: Reals, reach: int, is_filtered: bool) -> Samples:
    """exp(i phi), for the fewest paths that fit with it; or 1 if none do.

    Unless the radios are known to have filters, it is also 1 if those paths fit without it.
    """
    ones, enough = np.ones(shape.size, complex), _UNEXPLAINED * power(modes).sum()
    window = np.clip(1.5 - np.abs(scipy.fft.fftfreq(shape.size, 1 / shape.size)) / reach, 0, 1)
    plain: list[float] = []  # the delays that fit best without a filter
    while len(plain) < _MOST_PATHS:
        plain, paths = _better_paths(modes, shape, plain, add=True)
        if power(modes - paths).sum() < enough and not is_filtered:
            break
        delays = plain
        for _ in range(_ROUNDS):
            common = scipy.fft.fft(scipy.fft.ifft((modes * paths.conj()).sum(axis=0)) * window)
            common /= np.abs(common) + 1e-30
            delays, paths = _better_paths(modes * common.conj(), shape, delays)
        if power(modes - paths * common).sum() < enough:
            return common
    return ones


def _better_paths(
    modes: Samples, shape: Reals, delays: list[float], add: bool = False
) -> tuple[list[float], Samples]:
    """Picks each delay anew to fit what the others leave, after any new one (Li and Stoica's RELAX,
    1996). Returns the delays in samples, and the responses that those paths make."""
    frequencies = scipy.fft.fftfreq(shape.size)
    bins, padded = (
        np.rint(frequencies * shape.size).astype(int),
        np.zeros((len(modes), shape.size * _FINE), np.complex64),
    )

    def atoms_at(each: list[float]) -> np.ndarray:
        return shape * np.exp(-2j * np.pi * np.outer(each, frequencies))

    def gains_of(atoms: Samples) -> np.ndarray:
        gram = atoms.conj() @ atoms.T + 1e-6 * (shape @ shape) * np.eye(len(atoms))
        return np.linalg.solve(gram, atoms.conj() @ modes.T).T

    def strongest(left: Samples) -> float:
        padded[:, bins] = left * shape
        return float(power(scipy.fft.ifft(padded)).sum(axis=0).argmax()) / _FINE

    delays, atoms = list(delays), atoms_at(delays)
    if add:
        delays.append(strongest(modes - gains_of(atoms) @ atoms if delays else modes))
        atoms = atoms_at(delays)
    for index in range(len(delays)):
        gains = gains_of(atoms)
        gains[:, index] = 0
        delays[index] = strongest(modes - gains @ atoms)
        atoms[index] = atoms_at(delays[index : index + 1])[0]
    return delays, gains_of(atoms) @ atoms


def _all_pass(link: Link, dispersion: Dispersion, samples: Samples, sign: float = -1) -> Samples:
    """Removes the dispersion from (..., phases, symbols); or with a sign of 1, puts it back."""
    *lead, phases, count = samples.shape
    size = scipy.fft.next_fast_len(phases * (count + _REACH))
    hertz = scipy.fft.fftfreq(size, 1 / (phases * link.symbol_rate))
    spectrum = scipy.fft.fft(samples.swapaxes(-1, -2).reshape(*lead, -1), size)
    spectrum *= rotors(sign * np.interp(hertz, *dispersion))
    filtered = scipy.fft.ifft(spectrum, overwrite_x=True)[..., : phases * count]
    return np.ascontiguousarray(filtered.reshape(*lead, count, phases).swapaxes(-1, -2))


def undispersed(link: Link, dispersion: Dispersion | None, segment: Segment) -> Segment:
    """The filter also spreads any excess noise, and the holes that erasures leave."""
    if dispersion is None:
        return segment
    excess = segment.excess
    if excess.any():
        impulse = np.zeros((len(segment.samples), 2 * _REACH + 1), np.complex64)
        impulse[0, _REACH] = 1
        spread = power(_all_pass(link, dispersion, impulse)).sum(axis=0)
        excess = np.maximum(excess, np.convolve(np.minimum(excess, 1), spread, "same"))
    return segment._replace(samples=_all_pass(link, dispersion, segment.samples), excess=excess)


def dispersed(
    link: Link, dispersion: Dispersion | None, channel: ChannelEstimate
) -> ChannelEstimate:
    """From the channel of undispersed samples to that of the samples as they came."""
    if dispersion is None:
        return channel
    stop = channel.delay + channel.basis.shape[2]
    channel = with_taps(channel, range(channel.delay - _REACH, stop + _REACH))
    return replace(channel, basis=_all_pass(link, dispersion, channel.basis, 1))
