# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel that was measured: its file, and its replay."""

import math
import os
from fractions import Fraction
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from ..design.checks import check_number
from ..design.types import Reals, Samples
from ..files import replacing

FORMAT, FORMAT_VERSION = "gr-ftn channel", 1
MOST_SNAPSHOTS, MOST_TAPS = 1 << 15, 256
_LONGEST_FILTER = 1 << 18  # samples
_BYTES_PER_GAIN = 17  # a complex double, and room for the file's other arrays
_NEGLECTED = 1e-6  # of the power: the weakest modes are not replayed
_GOLDEN = Fraction(6180339887498949, 10**16)  # its multiples spread evenly over [0, 1)


class MeasuredChannel:
    """A tapped delay line, y(t) = sum over d of gains[t, d] x(t - delays[d]), to use as a profile.

    It is replayed at its own level, forwards and then backwards, so that it never jumps. The seed
    chooses where to begin, and 0 is the beginning.

    Args:
        delays: In seconds; they may be negative.
        gains: (snapshots, delays), which are joined by straight lines.
        snapshot_rate: In Hz.
    """

    def __init__(
        self, delays: ArrayLike, gains: ArrayLike, snapshot_rate: float, name: str = "measured"
    ) -> None:
        if np.iscomplexobj(delays):
            raise ValueError("delays must be real")
        with np.errstate(over="ignore"):  # what becomes infinite is refused below
            self.delays, self.gains = np.array(delays, float), np.array(gains, np.complex64)
        self.snapshot_rate = check_number("snapshot_rate", snapshot_rate, 1e-6, 1e12)
        self.__name__ = name
        count = len(self.gains) if self.gains.ndim else 0
        if self.gains.shape != (count, *self.delays.shape) or not (
            self.delays.ndim == 1 and 2 <= count <= MOST_SNAPSHOTS and self.delays.size <= MOST_TAPS
        ):
            raise ValueError(
                f"gains must have 2 to {MOST_SNAPSHOTS} rows, and a column for each of at most "
                f"{MOST_TAPS} delays, not shape {self.gains.shape} for {self.delays.size} delays"
            )
        if not (np.all(abs(self.delays) <= 10) and 0 < np.abs(self.gains).max(initial=0) < 1e6):
            raise ValueError("delays must be within 10 s, and gains below 1e6 and not all zero")
        # A few fixed responses with changing weights hold nearly all of it, and are quick to apply.
        covariance = self.gains.T.astype(complex) @ self.gains.conj()
        powers, modes = np.linalg.eigh(covariance)
        self._modes = modes[:, np.cumsum(powers) > _NEGLECTED * powers.sum()].T

    @property
    def seconds(self) -> float:
        return (len(self.gains) - 1) / self.snapshot_rate

    def __call__(self, sample_rate: float, seed: int) -> "_Replay":
        return _Replay(self, self._modes, sample_rate, seed)

    def save(self, file: str | os.PathLike[str]) -> None:
        """Writes a NumPy .npz file."""
        with replacing(file) as draft, draft.open("wb") as output:
            np.savez(
                output,
                format=FORMAT,
                format_version=FORMAT_VERSION,
                delays=self.delays,
                gains=self.gains,
                snapshot_rate=self.snapshot_rate,
            )

    @classmethod
    def load(cls, file: str | os.PathLike[str]) -> "MeasuredChannel":
        """Reads what save() wrote, in this or an earlier release. It runs no code."""
        problem = "does not hold a measured channel"
        with open(file, "rb") as source:
            try:
                with np.lib.npyio.NpzFile(cast(Any, source), allow_pickle=False) as stored:
                    size = sum(each.file_size for each in stored.zip.infolist())
                    if size > _BYTES_PER_GAIN * MOST_SNAPSHOTS * MOST_TAPS:
                        problem = f"is larger than {MOST_SNAPSHOTS} snapshots of {MOST_TAPS} taps"
                    elif str(stored["format"]) == FORMAT:
                        if stored["format_version"].item() <= FORMAT_VERSION:
                            rate = stored["snapshot_rate"].item()
                            return cls(stored["delays"], stored["gains"], rate, Path(file).name)
                        problem = "needs a newer gr-ftn"
            except ValueError as error:
                problem += f": {error}"
            except Exception:  # zipfile and NumPy's header parser have a dozen kinds for damage
                pass
        raise ValueError(f"{file} {problem}")


class _Replay:
    """One stream's way through a measured channel, with the methods of Watterson."""

    def __init__(
        self, measured: MeasuredChannel, modes: Samples, sample_rate: float, seed: int
    ) -> None:
        if measured.snapshot_rate > sample_rate:
            raise ValueError(
                f"it has {measured.snapshot_rate:g} snapshots a second, which is more than the "
                f"{sample_rate:g} samples: use a higher rate"
            )
        self._measured, self._modes, self.delays = measured, modes, measured.delays
        self._filters, self._ahead = _mode_filters(modes, self.delays, sample_rate)
        self._pace = measured.snapshot_rate / sample_rate
        self._period = 2 * (len(measured.gains) - 1)
        self._start = float(seed * _GOLDEN % 1) * self._period
        self._done = 0  # samples
        self._input = np.zeros(self._filters.shape[1] - 1 - self._ahead, np.complex64)

    def process(self, samples: Samples, last: bool = True) -> Samples:
        from scipy.signal import oaconvolve  # slow to import

        held = np.concatenate([self._input, samples])
        padded = np.pad(held, (0, self._ahead if last else 0))
        count = max(padded.size - self._filters.shape[1] + 1, 0)
        out = np.zeros(count, np.complex64)
        if count:
            modes = self._modes.conj().T
            for weights, taps in zip(self._at(count, modes).T, self._filters, strict=True):
                out += weights * oaconvolve(padded, taps, "valid")
        self._input, self._done = held[count:], self._done + count
        return out

    def process_with_gains(self, samples: Samples, last: bool = True) -> tuple[Samples, Samples]:
        done, out = self._done, self.process(samples, last)
        return out, self._at(out.size, np.eye(self.delays.size), done)

    def _at(self, count: int, onto: np.ndarray, done: int | None = None) -> Samples:
        """The gains at the next samples, times a matrix."""
        first = self._done if done is None else done
        places = self._start + (first + np.arange(count)) * self._pace
        before = places.astype(np.intp)
        rows = np.arange(before[0], before[-1] + 2) if count else np.arange(2)
        half = self._period // 2
        knots = self._measured.gains[half - abs(rows % self._period - half)] @ onto
        knots, index = knots.astype(np.complex64), before - rows[0]
        gains = np.diff(knots, axis=0)[index] * (places - before).astype(np.float32)[:, None]
        return np.add(gains, knots[index], out=gains)


def _mode_filters(modes: Samples, seconds: Reals, sample_rate: float) -> tuple[Samples, int]:
    """Each mode's impulse response at a sample rate, and how many of its taps precede delay 0."""
    delays = np.round(seconds * sample_rate, 6)
    width = len(_kernels.fractional_delay(0))
    ahead = max(0, width // 2 - 1 - math.floor(delays.min()))
    length = ahead + max(0, math.floor(delays.max()) + width // 2) + 1
    if length > _LONGEST_FILTER:
        raise ValueError(f"its delays span over {_LONGEST_FILTER} samples: use a lower rate")
    filters = np.zeros((len(modes), length), np.complex64)
    for weights, delay in zip(modes.T, delays, strict=True):
        end = ahead + math.floor(delay) + width // 2 + 1
        filters[:, end - width : end] += np.outer(
            weights, _kernels.fractional_delay(delay % 1)[::-1]
        )
    return filters, ahead
