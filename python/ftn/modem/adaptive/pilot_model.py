# SPDX-License-Identifier: GPL-3.0-or-later
"""The statistics of the samples around a pilot, on a channel with any delay profile.

They are y = sum over delays d of h_d (a_d + data through d) + noise, where a_d, an atom, is the
pilot delayed by d. With independent h_d of power P_d, their covariance is linear in P and N0. The
data count as noise of known colour, so the samples that they reach are used too.
"""

from functools import lru_cache

import numpy as np

from ...design.link import Link
from ...design.types import Reals
from .symbol_shape import symbol_shape

STEP = 0.25  # between candidate delays, in symbols
_EDGE_NOISE = 4  # times N0


class PilotModel:
    """The fixed matrices of the model, over `rows` (symbols from a pilot's start) and `taps`."""

    def __init__(self, link: Link, whitened: bool, hold: bool) -> None:
        shape = symbol_shape(link, whitened)
        self.phases = phases = shape.phases
        if hold:  # the channel may jump where the useful part begins
            self.reach = link.tap_count
            earliest, self.rows = -1, range(link.effective_taps - 1, link.pilot_length + self.reach)
        else:
            self.reach = min(max(3 * link.pilot_length // 4, link.tap_count), 40)
            beyond = 2 * self.reach // 3  # the farthest paths are seen by part of their pilot
            earliest, self.rows = -self.reach, range(-beyond, link.pilot_length + beyond)
        self.delays = np.arange(earliest, self.reach + STEP / 2, STEP)
        self.taps = range(earliest - shape.span, self.reach + shape.span + 1)
        responses = shape.responses(self.delays, self.taps)
        self.responses = responses.transpose(0, 2, 1).reshape(self.delays.size, -1)

        row = np.arange(self.rows.start * phases, self.rows.stop * phases)
        tap = np.arange(self.taps.start * phases, self.taps.stop * phases)
        symbol, off_grid = np.divmod(np.subtract.outer(row, tap), phases)
        in_pilot = (symbol >= 0) & (symbol < link.pilot_length)
        pilot = link.pilot_symbols.astype(complex)
        pilot = pilot if pilot.imag.any() else pilot.real
        pilot_matrix = pilot.take(symbol, mode="clip") * (in_pilot & (off_grid == 0))
        self.atoms = pilot_matrix @ self.responses.T
        # A radio's filter may have emptied the band's edges, and the fit would then find no noise
        # anywhere. So both the model and the pilots are given some more there.
        self.edge_noise = _EDGE_NOISE * shape.edge_covariance(row.size)
        self.noise = shape.noise_covariance(row.size) + self.edge_noise
        self._from_data = (~in_pilot & (off_grid == 0)).astype(float)
        index = np.arange(row.size)
        self._lags = np.abs(np.subtract.outer(index, index))
        self._lags += np.minimum.outer(index, index) * row.size

    def disturbance(self, powers: Reals, noise: float) -> Reals:
        """The covariance of data and noise, summed along the diagonals of that of the taps."""
        rows, taps = self._from_data.shape
        covariance = np.zeros((taps + 1, taps + rows))
        present = self.responses[powers > 0]
        covariance[:taps, :taps] = (present.T * powers[powers > 0]) @ present
        diagonals = covariance.ravel()[: taps * (taps + rows + 1)].reshape(taps, -1)[:, :rows]
        return (self._from_data @ diagonals).take(self._lags) + noise * self.noise


pilot_model = lru_cache(maxsize=4)(PilotModel)
