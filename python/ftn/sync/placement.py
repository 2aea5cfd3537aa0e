# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses the instant to call a symbol's own, so that the paths fall on the estimator's taps.

The paper's estimator fits taps 0 to L_c to the useful part of each whitened pilot. A path outside
them, or between two, is left over in the fit. So this tries every instant, and measures the share
of the pilots' energy that is left over. Offsets are in symbols, from the tracked time.

The paper's (12) is r = T V c + z for the useful samples r of one pilot, and (14) fits the taps c.
If the columns of U span what those of T V do not, the share that is left over is |U^H r|^2 / |r|^2.
Over many pilots that is tr(U U^H S) / tr(S), where S is the sum of r r^H. The S of offsets that are
whole symbols apart lie along the diagonal of one larger matrix, which is all that need be summed.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .. import _kernels
from ..design.filters import tabulate
from ..design.link import Link
from ..design.pilots import pilot_response
from ..design.pulse import pulse_span, root_raised_cosine
from ..design.types import Reals, Samples
from ..design.whitening import whitening_taps
from .rate_change import INTERPOLATOR_REACH, interpolator
from .sounding import windows

_PHASES = 8  # offsets tried in each symbol
_FINE = 64  # points a symbol at which the filter is worked out, and between which it is straight
_SEARCH = 12  # symbols tried beyond the taps' own span, each side
_MOST_PILOTS = 72  # measured in one stretch, since more would cost time and tell little
_REMEMBERED = 200  # of those: about half a minute
_STANDARD_ERRORS = 3  # standard errors, within which two offsets leave as much over
_MODEL_ERROR = 5e-4  # of the energy: what the short ISI model v leaves over at any offset
_PATH_OUTSIDE = 0.02  # of the energy; a path between two taps leaves about half that
_WORTH_MOVING = 0.01  # of what is left over: 0.04 dB
_MOST_SLEW = 0.03  # symbols in a stretch, which even 64-QAM does not notice
_PEAK_WIDTH = 3  # symbols by which a profile looks wider than its paths lie


@lru_cache(maxsize=4)
def _whitened_matched_filter(link: Link, samples_per_chip: float) -> "_kernels.PulseTable":
    taps, fine = whitening_taps(link.tau, link.rolloff, link.isi_floor), _FINE
    half = math.ceil(pulse_span(link.rolloff) / link.tau) * fine
    pulse = root_raised_cosine(np.arange(-half, half + 1) * link.tau / fine, link.rolloff)
    ahead = np.zeros(pulse.size + (taps.size - 1) * fine)
    for number, tap in enumerate(taps):
        ahead[number * fine :][: pulse.size] += tap * pulse
    # The filter only looks ahead, so it is tabulated about its own middle.
    per_symbol = samples_per_chip * link.tau
    times = (np.arange(ahead.size) - (ahead.size - 1) / 2) * per_symbol / fine
    rows = tabulate(lambda time: np.interp(-time, times, ahead, 0, 0), times[-1], per_symbol)
    return _kernels.PulseTable(rows)


class SymbolPlacement:
    """Remembers what each offset has left over.

    Attributes:
        offset: The one in use.
    """

    def __init__(self, link: Link, samples_per_chip: float) -> None:
        self._link, self._samples_per_chip = link, samples_per_chip
        self._reach = link.tap_count + _SEARCH
        self._offsets = np.arange(-self._reach * _PHASES, (_SEARCH + 1) * _PHASES) / _PHASES
        response = pilot_response(link.pilot_symbols.astype(complex), link.isi, link.tap_count)
        unexplained = np.linalg.svd(response)[0][:, link.tap_count :]  # U
        self._projection = (unexplained @ unexplained.conj().T).astype(np.complex64)
        self._freedom = unexplained.shape[1]
        self._coarse = math.ceil(samples_per_chip * link.tau - 1e-9)  # samples a symbol
        self._left_over, self._count = np.zeros(self._offsets.size), 0.0
        self.offset = math.nan

    def update(
        self, samples: Samples, starts: Reals, symbol: float, paths: tuple[float, float]
    ) -> bool:
        """Moves the offset a little, or returns False if a path now lies outside the taps.

        Args:
            starts: Of the pilots, in samples.
            symbol: In samples.
            paths: The offsets of the first and the last strong one.
        """
        starts = starts[:: math.ceil(starts.size / _MOST_PILOTS)]
        latest, kept = self._measure(samples, starts, symbol), 1 - starts.size / _REMEMBERED
        self._count = kept * self._count + starts.size
        self._left_over += (latest - self._left_over) * starts.size / self._count
        taps = self._link.tap_count
        if paths[1] - paths[0] > taps + _PEAK_WIDTH:
            # No offset will do for the paper's estimator. The adaptive one reaches both ways.
            middle = (sum(paths) - (taps - 1)) / 2
            self.offset = middle if math.isnan(self.offset) else self.offset
            return abs(self.offset - middle) < _PEAK_WIDTH
        best = self._earliest_good_offset()
        if math.isnan(self.offset):
            self.offset = best
        in_use, at_best = np.interp([self.offset, best], self._offsets, latest)
        if in_use > at_best * (1 + self._uncertainty(starts.size)) + _PATH_OUTSIDE:
            return False
        self._slew()
        return True

    def _measure(self, samples: Samples, starts: Reals, symbol: float) -> Reals:
        """The share of the energy that the fit leaves over, at each offset."""
        link, rows = self._link, len(self._projection)
        middle = (whitening_taps(link.tau, link.rolloff, link.isi_floor).size - 1) / 2
        symbols = self._offsets.size // _PHASES + rows - 1
        # The whitening filter is long, so it takes few samples, and a short one fills in the rest.
        steps = np.arange(-INTERPOLATOR_REACH, symbols * self._coarse + INTERPOLATOR_REACH)
        times = self._offsets[0] + link.effective_taps - 1 + middle + steps / self._coarse
        whitening = _whitened_matched_filter(link, self._samples_per_chip)
        coarse = whitening.sample(samples, (starts[:, None] + symbol * times).ravel())
        places = np.add.outer(np.arange(_PHASES) / _PHASES, np.arange(symbols)) * self._coarse
        firsts = INTERPOLATOR_REACH + steps.size * np.arange(starts.size)
        whitened = interpolator().sample(coarse, (places[:, None] + firsts[:, None]).ravel())
        whitened = whitened.reshape(_PHASES, starts.size, symbols)

        sums = whitened.conj().swapaxes(1, 2) @ whitened  # (phases, symbols, symbols)
        blocks = sliding_window_view(sums, (1, rows, rows))[:, :, :, 0].diagonal(0, 1, 2)
        left = np.einsum("pijo,ij->po", blocks, self._projection).real
        left_over = np.abs(left) / self._freedom  # without noise, rounding can make it negative
        energy = windows(sums.diagonal(0, 1, 2).real, rows).mean(axis=2)
        return (left_over / (energy + 1e-37)).T.ravel()

    def _uncertainty(self, pilots: float) -> float:
        return _STANDARD_ERRORS / math.sqrt(pilots * self._freedom)

    def _minima(self) -> tuple[Reals, Reals]:
        """Where the left-over has its dips, by a parabola through each, and how deep they are."""
        before, at, after = windows(self._left_over, 3).T
        dips = np.flatnonzero((at <= before) & (at < after))
        if not dips.size:
            return np.zeros(1), np.ones(1)
        slope, curvature = (after - before)[dips] / 2, (after + before - 2 * at)[dips]
        places = self._offsets[dips + 1] - slope / curvature / _PHASES
        return places, np.maximum(at[dips] - slope**2 / (2 * curvature), at[dips] / 2)

    def _earliest_good_offset(self) -> float:
        """Of those that are as good as the best, the one that puts the first path nearest tap 0."""
        places, depths = self._minima()
        good = depths <= depths.min() * (1 + self._uncertainty(self._count)) + _MODEL_ERROR
        return float(places[good][-1])

    def _slew(self) -> None:
        places, depths = self._minima()
        nearest = np.abs(places - self.offset).argmin()
        if np.interp(self.offset, self._offsets, self._left_over) > depths[nearest] * (
            1 + _WORTH_MOVING
        ):
            self.offset += float(np.clip(places[nearest] - self.offset, -_MOST_SLEW, _MOST_SLEW))
