# SPDX-License-Identifier: GPL-3.0-or-later
"""The RAKE receiver that reads the chips of every header (Price and Green, Proc. IRE 46, 1958).

Header chips come in runs, between probes. Let h[j, l] be the j-th sounding near a run, at the lag l
of a path, and c[j, t] the share of that sounding in the channel at chip t. The chip is read as

    sum over l of conj(sum over j of c[j, t] h[j, l]) r[the chip's place + l].

That is maximal-ratio combining. It leaves each path's echo in the other fingers, which the low code
rate of a header outlasts. The receivers differ only in c, and in how they find the carrier.
"""

import cmath
import math

import numpy as np

from ..design.types import Indices, Reals, Samples
from ..modem.phasors import rotors
from .sounding import REACH, sound


def rake(
    samples: Samples, places: Indices, lags: Indices, soundings: Samples, shares: Reals
) -> Samples:
    """The chips, as (runs, chips).

    Args:
        places: (runs, chips) in samples.
        lags: (paths,) in samples.
        soundings: h, as (runs, j, paths), already weighted by how far each path is trusted.
        shares: c, as (j, chips).
    """
    fingers = samples.take(places[:, None] + lags[:, None])  # (runs, paths, chips)
    return np.einsum("rjt,jt->rt", soundings.conj() @ fingers, shares.astype(np.complex64))


def half_length(template: np.ndarray) -> int:
    """Samples from the first half of a probe to the second."""
    return (template.size + 1) // 2


def sound_halves(
    samples: Samples, starts: Indices, template: np.ndarray, frequencies: Reals
) -> tuple[Samples, Samples]:
    """Soundings by the two halves of each probe. They are equal if its carrier is the one given."""
    half = half_length(template)
    second = np.zeros(half, np.complex64)
    second[: template.size - half] = template[half:]
    early = sound(samples, starts, template[:half], frequencies, REACH)
    late = sound(samples, starts + half, second, frequencies, REACH)
    late *= rotors(-frequencies * half)[:, None]
    return early, late


def phase_increment(before: Samples, after: Samples, weights: Reals) -> float:
    """The phase increment arg(sum of weights conj(before) after), in cycles."""
    return cmath.phase(np.vdot(before * weights, after)) / (2 * math.pi)
