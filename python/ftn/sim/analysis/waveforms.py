# SPDX-License-Identifier: GPL-3.0-or-later
"""The peaks and the spectrum of a link's waveform, with random data and its pilots."""

import math
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ...design.checks import check_integer, check_seed
from ...design.filters import lead_samples, modulator_plan
from ...design.link import Link
from ...design.pulse import raised_cosine_spectrum
from ...design.resampling import rate_change_plan
from ...design.types import Samples
from ...modem import add_pilots
from ...modem.coding import precode
from ...modem.schemes import scheme_rate, transmit
from ...modem.waveform import resampler
from ..grid import link_settings
from ..running.plan import WaveformFigures
from ..scenario import Scenario
from .chart import Chart, Curve

DEFAULT_SYMBOLS = 250_000
PEAK_PROBABILITY = 1e-4
_SAMPLES_PER_BAUD = 8.1  # not a whole number, so that the samples fall everywhere in a symbol
_SYMBOLS_AT_ONCE = 1 << 15
_LEVELS_DB = np.linspace(-30, 20, 1001)  # about the mean power
_SEGMENT = 2048  # samples in each of Welch's periodograms
_SHAPING = ("tau", "rolloff", "baud", "modulation", "pilot_length", "data_length", "pilot")
_SHAPING_PARTS = ("precoder", "pulse", "transmitter")
_OWN_TRANSITION = 0.1  # of the sample rate


def peak_to_average(
    links: Link | Iterable[Link], *, symbols: int = DEFAULT_SYMBOLS, seed: int = 0
) -> Chart:
    """How often the envelope's power is over each level: `measured`, and `gaussian` for noise.

    The first has the figures `peak_to_average_db`, the level that is exceeded 0.01% of the time,
    and `mean_db`, the mean power, which only the pilots move from 0 dB.
    """
    curves = []
    for link in _checked_links(links):
        counts, energy = np.zeros(_LEVELS_DB.size + 1), 0.0
        for piece in _waveform(link, symbols, seed):
            power = np.abs(piece) ** 2
            counts += np.histogram(power, [0, *10 ** (_LEVELS_DB / 10), np.inf])[0]
            energy += power.sum(dtype=float)
        mean = float(10 * np.log10(energy / counts.sum()))
        levels = _LEVELS_DB - mean
        above = 1 - np.cumsum(counts)[:-1] / counts.sum()
        peak = float(np.interp(-PEAK_PROBABILITY, -above, levels))
        x, settings = np.linspace(-10, 15, 251), _settings(link)
        figures = {"peak_to_average_db": peak, "mean_db": mean}
        curves += [
            Curve("measured", x, np.interp(x, levels, above), settings, figures),
            Curve("gaussian", x.copy(), np.exp(-(10 ** (x / 10))), settings),
        ]
    axes: dict[str, Any] = {"xlabel": "power over its mean (dB)", "xlim": (0, 11)}
    axes |= {"ylabel": "share of the time above it", "yscale": "log", "ylim": (1e-5, 1)}
    return Chart("peaks", curves, f"{symbols} symbols, seed {seed}", axes)


def peak_power_db(link: Link) -> float:
    """The power that 0.01% of the waveform exceeds, over the unit power by which SNR is set."""
    return sum(peak_to_average(link).curves[0].figures.values())


def measure_waveform(link: Link) -> WaveformFigures:
    """Those of spectrum() and peak_to_average(), by which a sweep compares schemes."""
    peaks = peak_to_average(link).curves[0].figures
    occupied = spectrum(link, symbols=DEFAULT_SYMBOLS // 5).curves[0].figures["occupied_hz"]
    return WaveformFigures(occupied, peaks["peak_to_average_db"], peaks["mean_db"])


def spectrum(
    links: Link | Iterable[Link], *, symbols: int = DEFAULT_SYMBOLS, seed: int = 0
) -> Chart:
    """The power density of a waveform of unit power: `measured`, and the ideal `raised cosine`.

    The first has the figures `occupied_hz`, the band about the centre that holds 99% of the power,
    and `outside_db`, the share beyond the link's bandwidth.
    """
    from scipy.signal import welch  # slow to import

    curves = []
    for link in _checked_links(links):
        rate = _SAMPLES_PER_BAUD * link.baud
        pieces = (each for each in _waveform(link, symbols, seed) if each.size >= _SEGMENT)
        periodogram = partial(
            welch, fs=rate, window="blackmanharris", nperseg=_SEGMENT, detrend=False
        )
        estimates = ((periodogram(p, return_onesided=False)[1], p.size) for p in pieces)
        densities, sizes = zip(*estimates, strict=True)
        density = np.fft.fftshift(np.average(densities, axis=0, weights=sizes))
        hertz = (np.arange(_SEGMENT) - _SEGMENT // 2) * rate / _SEGMENT
        outwards = np.argsort(np.abs(hertz))
        inside = np.cumsum(density[outwards], dtype=float) / density.sum(dtype=float)
        outside = density[np.abs(hertz) > link.bandwidth / 2].sum() / density.sum()
        occupied = float(np.interp(0.99, inside, np.arange(1, _SEGMENT + 1))) * rate / _SEGMENT
        figures = {"occupied_hz": occupied, "outside_db": float(10 * np.log10(outside))}
        shown, settings = np.abs(hertz) <= link.bandwidth, _settings(link)
        ideal = raised_cosine_spectrum(hertz[shown] / link.baud, link.rolloff) / link.baud
        curves += [
            Curve("measured", hertz[shown], _decibels(density[shown]), settings, figures),
            Curve("raised cosine", hertz[shown], _decibels(ideal), settings),
        ]
    top = max(curve.y.max() for curve in curves)
    axes = {
        "xlabel": "frequency (Hz)",
        "ylabel": "power density (dB/Hz)",
        "ylim": (top - 80, top + 5),
    }
    return Chart("spectrum", curves, f"{symbols} symbols, seed {seed}", axes)


def _decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.maximum(power, 1e-30), dtype=float)


def _checked_links(given: Any) -> list[Link]:
    """Scenarios stand for their links."""
    listed = list(given) if isinstance(given, Iterable) else [given]
    links = [each.link if isinstance(each, Scenario) else each for each in listed]
    if not links or not all(isinstance(link, Link) for link in links):
        raise ValueError("links must be a Link or a list of them")
    return links


def _settings(link: Link) -> dict[str, Any]:
    stated = link_settings(link).items()
    return {name: value for name, value in stated if name in _SHAPING + _SHAPING_PARTS}


def _waveform(link: Link, symbols: int, seed: int) -> Iterator[Samples]:
    """Yields the waveform in blocks, without the rise of the first pulses."""
    frames = -(-check_integer("symbols", symbols, 10_000, 10**9) // link.frame_length)
    random, rate = np.random.default_rng(check_seed(seed)), _SAMPLES_PER_BAUD * link.baud
    if link.calibration:
        yield from _own_waveform(link, symbols / link.symbol_rate, random, rate)
        return
    modulator, rise = resampler(modulator_plan(link, rate)), 2 * lead_samples(link, rate)
    step = _SYMBOLS_AT_ONCE // link.frame_length
    for first in range(0, frames, step):
        data = random.choice(
            link.constellation.points, min(step, frames - first) * link.data_length
        )
        yield modulator.process(add_pilots(link, precode(link, data), closing=False), last=False)[
            rise:
        ]
        rise = 0


def _own_waveform(
    link: Link, seconds: float, random: np.random.Generator, rate: float
) -> Iterator[Samples]:
    """Nearly all of the transmitter's sample rate passes, so that what it spills is seen."""
    own = scheme_rate(link)
    faster = resampler(rate_change_plan(own / rate, 0.5, _OWN_TRANSITION))
    step = math.ceil(_SYMBOLS_AT_ONCE / link.symbol_rate / link.superframe_seconds)
    for _ in range(math.ceil(seconds / link.superframe_seconds / step)):
        yield faster.process(transmit(link, random.integers(0, 2, step * link.data_bits)))
