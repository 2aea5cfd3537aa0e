# SPDX-License-Identifier: GPL-3.0-or-later
"""The standard bandwidths: a baud and an audio carrier that fit a rig's usual SSB filters."""

from typing import Any, NamedTuple

from .link import HF_BAUD


class Bandwidth(NamedTuple):
    """The signal is 1.35 times the baud wide.

    Attributes:
        carrier: The signal's centre in audio, in Hz.
    """

    baud: float
    carrier: float


# By the most Hz that they take. Receivers look for exactly these, so none may change.
BANDWIDTHS = {
    2300: Bandwidth(1700.0, 1500.0),  # 352 to 2648 Hz, inside a filter of 300 to 2700
    2750: Bandwidth(2000.0, 1550.0),  # 200 to 2900 Hz
    3240: Bandwidth(HF_BAUD, 1800.0),  # 180 to 3420 Hz
}


def check_bandwidth(bandwidth: Any) -> Bandwidth:
    for width, setting in BANDWIDTHS.items():
        if width == bandwidth:
            return setting
    raise ValueError(
        f"bandwidth must be one of {', '.join(map(str, BANDWIDTHS))} Hz, not {bandwidth!r}: "
        "for another width, set the baud"
    )


def chosen_baud(baud: float, bandwidth: float | None) -> float:
    """The baud, for a function that takes either a baud (2400 by default) or a bandwidth."""
    if bandwidth is None:
        return baud
    standard = check_bandwidth(bandwidth).baud
    if baud not in (HF_BAUD, standard):
        raise ValueError(
            f"a bandwidth of {bandwidth:g} Hz means {standard:g} Bd, not {baud!r}: give only one"
        )
    return standard
