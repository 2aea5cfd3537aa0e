# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording as samples that can be mixed into another signal."""

import math
import os
from functools import lru_cache

import numpy as np

from ..design.resampling import rate_change_plan
from ..design.types import Samples, frozen
from ..modem.waveform import resampler
from .baseband import Mixer, Placement, baseband, placements
from .reading import open_recording
from .recording import Recording
from .survey import active_power, stereo_is_iq

_MOST_SAMPLES = 1 << 23  # 64 MB; the rest of a longer recording is not used
_MOST_RATIO = 4096  # between the two sample rates
_TRANSITION = 0.1  # of the lower rate
_LEVEL_WINDOW = 0.002  # seconds


def read_interference(name: str, rate: float, carrier: float, shift: float) -> Samples:
    """Baseband at `rate`, of unit power while it is on.

    Audio at `carrier` Hz, or the centre of IQ, comes to lie at `shift` Hz. A file that states no
    sample rate is taken to have this one.
    """
    return _read(os.path.abspath(name), file_version(name), rate, carrier, shift)


def file_version(name: str) -> tuple[int, int]:
    """Changes when the recording does."""
    if not os.path.isfile(name):
        raise ValueError(f"the interference must be a recording, and {name} is not a file")
    status = os.stat(name)
    return status.st_mtime_ns, status.st_size


@lru_cache(maxsize=2)
def _read(name: str, version: object, rate: float, carrier: float, shift: float) -> Samples:
    with open_recording(name) as recording:
        own_rate, found = recording.layout.rate or rate, placements(recording.layout)
    if not 1 / _MOST_RATIO <= own_rate / rate <= _MOST_RATIO:
        raise ValueError(
            f"{name} has {own_rate:g} samples a second, and the signal {rate:g}: "
            f"they may differ by a factor of {_MOST_RATIO} at most"
        )
    with open_recording(name, rate=own_rate) as recording:
        iq = found[0].iq and (
            found[-1].iq or (recording.layout.columns == 2 and bool(stereo_is_iq(recording)))
        )
        window = int(np.clip(_LEVEL_WINDOW * own_rate, 8, 1 << 16))
        level = active_power(recording, Placement(iq), window) * (1 if iq else 2)
        if not level:
            raise ValueError(f"the interference, {name}, is silent")
        centre = (0 if iq else carrier) - shift
        return frozen(_at_rate(recording, Placement(iq), centre, rate) / math.sqrt(level))


def _at_rate(recording: Recording, placement: Placement, centre: float, rate: float) -> Samples:
    """What lies within rate / 2 of `centre`. The shift is made at the higher rate, not to alias."""
    own_rate = recording.layout.rate
    if abs(centre) >= max(rate, own_rate) / 2:
        raise ValueError(f"interference_shift puts the interference outside {rate:g} Hz of samples")
    share = min(rate / own_rate, 1)
    change = resampler(rate_change_plan(own_rate / rate, share / 2, share * _TRANSITION))
    before = Mixer(-centre if own_rate >= rate else 0, own_rate)
    after = Mixer(0 if own_rate >= rate else -centre, rate)
    pieces, count = [], 0
    for block in baseband(recording, placement):
        for piece in np.array_split(block, math.ceil(rate / own_rate)):
            pieces.append(change.process(before.process(piece)))
            if (count := count + pieces[-1].size) >= _MOST_SAMPLES:
                return after.process(np.concatenate(pieces))
    pieces.append(change.process(np.zeros(0, np.complex64), last=True))
    return after.process(np.concatenate(pieces))
