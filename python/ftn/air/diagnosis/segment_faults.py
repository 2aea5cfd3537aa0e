# SPDX-License-Identifier: GPL-3.0-or-later
"""What a segment's samples and track show, when its data is lacking: a break, or no signal."""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import find_objects, label

from ...design.types import Samples
from ...modem.diagnosis.absence import explain_absence
from ...modem.diagnosis.causes import Finding
from ...modem.phasors import power
from ...sync.breaks import SlipDetector, present_pilots, silent_samples
from ...sync.front_end import Window
from ...sync.history import SAMPLES_PER_CHIP
from ...sync.sounding import Landmarks
from ...sync.tracking import Track
from ..demodulation.segment import Anchor
from ..formats.modcods import FRAMES

# Samples after which the pilots repeat, in each frame at each symbol spacing.
_PERIODS = [
    (frame.pilot_length + frame.data_length) * tau * SAMPLES_PER_CHIP
    for frame in FRAMES.values()
    for tau in (0.72, 1)
]
BEGINS_LATE = Finding("cut-short", "the signal is missing at the start")
STOPS = Finding("cut-short", "the signal stops before the burst's end")
DROPS_OUT = Finding("lost-samples", "the signal drops out")
_GAP = Finding("lost-samples", "the input has a gap")
_JUMPS = Finding("lost-samples", "the signal jumps in time or in frequency")
_STEPS = Finding("lost-samples", "the frequency steps")
_SLIPS = Finding("lost-samples", "the signal jumps in time")
# A far echo looks like any of these, when it fades in and the main path fades out.
LIKE_AN_ECHO = _SLIPS, _STEPS, _JUMPS, DROPS_OUT
_LEAST_JUMP = 16  # chips: the strongest path is no farther than that from the paths' middle
_LEAST_RETUNE = 2e-3  # in bauds: 5 Hz at 2400 Bd, which fading of a few hertz does not mimic
_STRONG = 6  # a pilot's presence, which fading does not take to nothing within two frames
_SAME_POWER = 0.4, 2.5  # without the pilots, relative to with them
_STEADY = 0.5  # radians; a Doppler spread of 1 Hz gives about 0.2
_INCREMENTS = 6  # each side of a step in frequency
_LEAST_STEP, _UNUSUAL_STEP = 0.8, 6  # in radians a frame, and in median deviations


def why_unheard(samples: Samples, baud: float, is_known: bool = False) -> Finding:
    """Of samples, two to a chip, that gave no burst; or no segment of one that `is_known`."""
    finding = explain_absence(samples, baud, _PERIODS)
    if is_known and finding.cause == "cut-short":  # it is there, but not where it was expected
        return _JUMPS if samples.all() else _GAP
    return finding


def find_jump(expected: Anchor, heard: Anchor, track: Track) -> Finding | None:
    """From where a segment's track put the preamble after it, and where that was heard."""
    late = (heard.position - expected.position) / SAMPLES_PER_CHIP
    step = (heard.frequency - expected.frequency) * SAMPLES_PER_CHIP
    if abs(late) > _LEAST_JUMP:
        return _SLIPS
    return _STEPS if abs(step) > _LEAST_RETUNE and _is_steady(track.increments) else None


def find_breaks(window: Window, pilots: Landmarks, track: Track) -> Iterator[Finding]:
    """The breaks in a segment, the plainest first."""
    _, raw, conditioned, _ = window
    places = np.clip(track.positions(pilots.times), 0, raw.size - 1).astype(np.intp)
    around = np.add.outer(places, np.arange(int(pilots.length * SAMPLES_PER_CHIP)))
    powers = power(raw.take(around, mode="clip")).mean(axis=1)
    present = present_pilots(pilots, track.presence, powers)
    for (gap,) in find_objects(label(~present)[0]):
        beside = np.append(track.presence[: gap.start][-3:], track.presence[gap.stop :][:3])
        if beside.max(initial=0) < _STRONG:
            continue
        ratio = np.median(powers[gap]) / (np.median(powers[present]) + 1e-30)
        if ratio > _SAME_POWER[1]:
            continue  # something stronger covers them
        if gap.start > 0 and gap.stop < present.size:
            if ratio < _SAME_POWER[0]:  # if not, noise may only have covered them
                yield DROPS_OUT
        elif ratio > _SAME_POWER[0]:
            yield _JUMPS
        else:
            yield STOPS if gap.start else BEGINS_LATE
    if silent_samples(raw[places[0] : places[-1]]).size:
        is_first, is_last = (not raw[places[end] :][:2].any() for end in (0, -1))
        yield BEGINS_LATE if is_first else STOPS if is_last else _GAP
    if np.median(track.presence) < _STRONG:
        return
    if SlipDetector().last_before_slip(track.soundings(conditioned, pilots)) is not None:
        yield _SLIPS
    if _has_step(track.increments):
        yield _STEPS


def _is_steady(increments: Samples) -> bool:
    """Whether the carrier could be followed at all: most increments are like the one before."""
    changes = np.abs(np.angle(increments[1:] * increments[:-1].conj()))
    return bool(changes.size and np.median(changes) < _STEADY)


def _has_step(increments: Samples) -> bool:
    """Whether the phase increment between pilots once changes far more than it usually does."""
    if increments.size < 5 * _INCREMENTS or not _is_steady(increments):
        return False
    means = np.convolve(increments, np.ones(_INCREMENTS), "valid")
    changes = means[_INCREMENTS + 1 :] * means[: -_INCREMENTS - 1].conj()
    steps = np.abs(np.angle(changes * changes.sum().conjugate()))  # less the drift
    return bool(steps.max() > max(_LEAST_STEP, _UNUSUAL_STEP * np.median(steps)))
