# SPDX-License-Identifier: GPL-3.0-or-later
"""Settles the whole cycles a frame that the phase increments between pilots leave open.

Probes between the pilots give increments over other spans of time, which only the true carrier
undoes, as the lags of a multi-lag estimator do (Luise and Reggiannini, IEEE Trans. Commun. 43,
1995). Around each probe there are four soundings h: a pilot, the probe's two halves, and the next
pilot. Of the offsets f, in whole cycles a frame, this takes the one with the highest

    Re sum over pairs of soundings of h[later] conj(h[earlier]) exp(-2 pi i f (the time between)).
"""

from itertools import pairwise

import numpy as np

from ..design.types import Reals, Samples
from ..modem.phasors import power, rotors
from .carrier import Fix, fit_carrier
from .sounding import REACH, Landmarks, path_weights, sound
from .tracking import Track

_WIDEST = 0.75  # cycles over a probe; beyond it the probe is not heard


def settle_carrier(stream: Samples, track: Track, probes: Landmarks, pilots: Landmarks) -> Track:
    """Each probe must have a pilot before it and after it."""

    def sounded(template: np.ndarray, positions: Reals) -> tuple[Reals, Samples]:
        starts = np.rint(positions).astype(np.intp)
        middles = starts + template.size // 2
        soundings = sound(stream, starts, template, track.carrier.at(middles), REACH)
        return middles, soundings * rotors(-track.carrier.phase(middles))[:, None]

    following = pilots.times.searchsorted(probes.times)
    starts, half = track.positions(probes.times), probes.template.size // 2
    chain = [
        sounded(pilots.template, track.positions(pilots.times[following - 1])),
        sounded(probes.template[:half], starts),
        sounded(probes.template[half:], starts + half),
        sounded(pilots.template, track.positions(pilots.times[following])),
    ]
    weights = path_weights(np.mean([power(soundings) for _, soundings in chain], axis=(0, 1)))
    step = 1 / (track.rate * np.diff(pilots.times).min())
    most = int(_WIDEST / probes.template.size / step)
    # Nearest first, so that a tie changes nothing.
    offsets = step * np.array(sorted(range(-most, most + 1), key=abs))
    agreement = np.zeros(offsets.size)
    for (earlier, before), (later, after) in (*pairwise(chain), (chain[0], chain[-1])):
        increments = (after * before.conj()) @ weights
        agreement += (rotors(-np.outer(offsets, later - earlier)) @ increments).real
    frequencies = track.carrier.frequencies + offsets[agreement.argmax()]
    settled = track.carrier._replace(frequencies=frequencies)
    # Now the increments across the probes count too, and the errors of neighbouring ones cancel.
    middles = track.positions(pilots.times) + pilots.template.size / 2
    fix = Fix(middles.mean(), float(settled.at(middles.mean())), rough=True)
    left = track.increments * settled.increments(middles).conj()
    return track._replace(carrier=fit_carrier(middles, left, settled, fix, stream.size))
