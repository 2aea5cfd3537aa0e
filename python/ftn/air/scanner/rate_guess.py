# SPDX-License-Identifier: GPL-3.0-or-later
"""When a file holds no burst at its stated sample rate: would it at another?"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from ...design.types import Reals
from ...recordings.waterfall import MOST_BINS, Waterfall
from .channels import Place
from .search import BurstSearch

Items = Callable[[], Iterator[Reals | int]]  # reads the file again

# Those of sound cards, of GNU Radio's examples and of the common SDRs.
_USUAL_RATES = (
    *(8000, 9600, 11025, 12000, 16000, 19200, 22050, 24000, 32000, 44100, 48000, 64000),
    *(88200, 96000, 100e3, 125e3, 192e3, 200e3, 240e3, 250e3, 256e3, 384e3, 400e3, 500e3, 768e3),
    *(912e3, 960e3, 1e6, 1.024e6, 1.536e6, 1.8e6, 1.92e6, 2e6, 2.048e6, 2.4e6, 2.5e6, 3e6, 4e6),
)
_WIDTH_ERROR = 0.2  # of the measured width: fading and a rig's filter change it
_MOST_TRIALS = 6
_TRIAL_CHIPS = 1 << 18  # about two minutes at 2400 Bd


def true_rate(items: Items, places: Sequence[Place], rate: float) -> tuple[float, float] | None:
    """A usual rate other than that one, and a baud, at which a header passes its CRC.

    Only those are tried that give the strongest signal the width of a burst.
    """
    reading, bauds = places[0].placement, {each.baud for each in places}
    waterfall = Waterfall(MOST_BINS, reading.iq)
    for item in items():
        if not isinstance(item, int):
            waterfall.add(reading.select(item))
    if (signal := waterfall.strongest_signal()) is None:
        return None
    centre, width = signal
    trials = [(each, baud) for each in _USUAL_RATES for baud in bauds if each != rate]
    misfits = {trial: abs(math.log(trial[1] / trial[0] / width)) for trial in trials}
    # 2400 Bd at 9600 Hz is also 2000 Bd at 8000 Hz: the former is likelier.
    trials.sort(key=lambda trial: (round(misfits[trial], 6), -trial[1]))
    for trial_rate, baud in trials[:_MOST_TRIALS]:
        place = Place(replace(reading, carrier=centre * trial_rate), baud)
        if misfits[trial_rate, baud] < _WIDTH_ERROR and _hears_a_header(items, place, trial_rate):
            return trial_rate, baud
    return None


def _hears_a_header(items: Items, place: Place, rate: float) -> bool:
    # A mistuned signal may reach beyond the ends of the band, where no carrier can be asked for.
    edge = place.bandwidth / 2
    lowest, highest = edge - rate / 2 * place.placement.iq, rate / 2 - edge
    if highest < lowest:
        return False
    carrier = min(max(place.placement.carrier, lowest), highest)
    search = BurstSearch([Place(replace(place.placement, carrier=carrier), place.baud)], rate)
    for item in items():
        search.take(item)
        if search.status.mode or search.seconds * place.baud > _TRIAL_CHIPS:
            break
    else:
        search.finish()
    return search.status.mode is not None
