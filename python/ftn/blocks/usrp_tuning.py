# SPDX-License-Identifier: GPL-3.0-or-later
"""Sets a USRP block, and checks the result: UHD takes the nearest that it can, and says nothing."""

from collections.abc import Sequence
from typing import Any

_TOLERANCE = 1.0  # Hz; a USRP's digital mixer has steps of 0.1 Hz or less


def megahertz(frequency: float) -> str:
    return f"{frequency / 1e6:.9g} MHz"


def check_antenna(name: str, antennas: Sequence[str]) -> str:
    """Returns the antenna's name as the driver spells it."""
    by_lower_case = {antenna.lower(): antenna for antenna in antennas}
    if antennas and name.lower() not in by_lower_case:
        raise ValueError(f"the antenna must be one of {', '.join(antennas)}, not {name!r}")
    return by_lower_case.get(name.lower(), name)


def choose_port(usrp: Any, subdev: str | None, antenna: str | None) -> None:
    """Comes before tuning: each daughterboard has its own range, and its own antennas."""
    if subdev:
        usrp.set_subdev_spec(subdev, 0)
    if antenna:
        usrp.set_antenna(check_antenna(antenna, usrp.get_antennas(0)), 0)


def tune(usrp: Any, frequency: float, lo_offset: float | None) -> float:
    """Returns the frequency that it took. One beyond its range leaves it as it was."""
    from gnuradio import uhd

    refusal, reach = f"it cannot tune to {megahertz(frequency)}", usrp.get_freq_range(0)
    if not reach.start() <= frequency <= reach.stop():
        lowest, highest = megahertz(max(reach.start(), 0)), megahertz(reach.stop())
        raise ValueError(f"{refusal}, only from {lowest} to {highest}")
    # Without an offset, nearly all daughterboards put their oscillator on the signal.
    usrp.set_center_freq(uhd.tune_request(frequency, *([lo_offset] if lo_offset else [])), 0)
    tuned = float(usrp.get_center_freq(0))
    if abs(tuned - frequency) > _TOLERANCE:
        cause = f" with an LO offset of {megahertz(lo_offset)}" if lo_offset else ""
        raise ValueError(f"{refusal}{cause}, only to {megahertz(tuned)}")
    return tuned
