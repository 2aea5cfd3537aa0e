# SPDX-License-Identifier: GPL-3.0-or-later
"""Works out from a radio's rx_time tags how many samples it lost."""

import math

import pmt


class GapCounter:
    """A radio stamps its first sample, and the first after each overflow."""

    def __init__(self, sample_rate: float) -> None:
        self._rate = sample_rate
        self._last: tuple[int, int, float] | None = None

    def lost_before(self, offset: int, rx_time: "pmt.pmt_base") -> int:
        """0 for the first stamp, for one that goes back, and for one that is not a time."""
        match pmt.to_python(rx_time):
            case (int() as seconds, float() as fraction) if math.isfinite(fraction):
                last, self._last = self._last, (offset, seconds, fraction)
            case _:
                return 0
        if last is None:
            return 0
        elapsed = (seconds - last[1]) + (fraction - last[2])
        return round(min(max(elapsed * self._rate - (offset - last[0]), 0), 2**62))
