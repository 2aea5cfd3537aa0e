# SPDX-License-Identifier: GPL-3.0-or-later
"""From a receiver's estimates, superframe by superframe, to a channel that can be replayed."""

import math
from dataclasses import replace

import numpy as np

from ..design.types import Samples
from ..modem.adaptive.symbol_shape import symbol_shape
from ..modem.receivers import AnyReceiver
from ..modem.results import ChannelEstimate, Decoded
from .measured import MOST_SNAPSHOTS, MOST_TAPS, MeasuredChannel

_SNAPSHOTS_PER_FRAME = 4  # the pilots follow half a cycle a frame, so 8 a cycle at worst
_RIDGE = 3e-3  # of the strongest direction: outside the signal's band nothing was measured
_NEGLECTED = 1e-4  # of the power: the delays at the two ends that are left out
_REACH = 96  # symbols, either side of the nominal timing


class ChannelRecorder:
    """Keeps the longest unbroken run, since a jump in a replay would cause errors of its own.

    An estimate is of the channel and the pulse together. Least squares turns it into the gains of
    paths one sample of the receiver's input apart.
    """

    def __init__(self, receiver: AnyReceiver) -> None:
        self._link, self._phases = receiver.link, receiver.phases
        self._shape = symbol_shape(receiver.link, receiver.whitened)
        reach = min(_REACH * self._phases, (MOST_TAPS - 1) // 2)
        self._delays = np.arange(-reach, reach + 1) / self._phases
        span = math.ceil(self._delays[-1]) + self._shape.span
        self._window = range(-span, span + 1)
        responses = self._shape.responses(self._delays, self._window).reshape(self._delays.size, -1)
        self._gram = responses @ responses.T
        ridge = _RIDGE * np.linalg.norm(self._gram, 2) * np.eye(self._delays.size)
        self._fit = np.linalg.solve(self._gram + ridge * (not receiver.whitened), responses).T
        self._run: list[tuple[Samples, Samples]] = []  # each superframe's gains and modes
        self._longest = self._run

    def add(self, decoded: Decoded) -> None:
        """The next superframe, whether or not it was decoded right. A full run takes no more."""
        link, estimate = self._link, decoded.channel
        count = _SNAPSHOTS_PER_FRAME * link.frames
        if (len(self._run) + 1) * count > MOST_SNAPSHOTS and self._run:
            return
        places = np.arange(count) * link.frame_length // _SNAPSHOTS_PER_FRAME - estimate.first
        gains = estimate.gains[:, places[:MOST_SNAPSHOTS]].T
        if not (np.isfinite(gains).all() and gains.any()):
            return self.interrupt()
        self._run.append((gains, self._modes(estimate)))
        self._longest = max(self._longest, self._run, key=len)

    def _modes(self, estimate: ChannelEstimate) -> Samples:
        basis = replace(estimate, basis=np.nan_to_num(estimate.basis)).taps(self._window)
        return (basis.reshape(len(basis), -1) @ self._fit).astype(np.complex64)

    def interrupt(self) -> None:
        """The next superframe does not follow on: one was lost, or the level was changed."""
        self._run = []

    def measured(self) -> MeasuredChannel:
        """Scaled so that the link's signal keeps its mean power."""
        if not self._longest:
            raise ValueError("no superframe was received, so there is no channel to keep")
        gains = np.concatenate([weights @ modes for weights, modes in self._longest])
        gains /= np.abs(gains).max()
        powers = np.sum(np.abs(gains) ** 2, axis=0, dtype=float)
        shares = np.cumsum(powers) / powers.sum()
        first, last = np.searchsorted(shares, [_NEGLECTED / 2, 1 - _NEGLECTED / 2])
        kept = slice(first, last + 1)
        gains = gains[:, kept]
        power = np.sum(self._gram[kept, kept] * (gains.T @ gains.conj()).real) / len(gains)
        rate = self._link.symbol_rate
        snapshot_rate = rate * _SNAPSHOTS_PER_FRAME / self._link.frame_length
        return MeasuredChannel(self._delays[kept] / rate, gains / np.sqrt(power), snapshot_rate)
