# SPDX-License-Identifier: GPL-3.0-or-later
"""The BCJR equalizer, and the M-BCJR where its trellis is too large; see lib/dsp/bcjr.h.

The algorithm is that of Bahl, Cocke, Jelinek and Raviv (1974).
"""

from ... import _kernels
from ...design.link import Link
from ...design.types import Reals, Samples
from ..results import ChannelEstimate, Equalized
from .lmmse import kernel_arguments

DEFAULT_STATES = 32
# States times points. At this many a superframe takes seconds a pass, and a long frame 270 MB.
_MOST_BRANCHES = 4096


def bcjr(
    link: Link,
    samples: Samples,
    channel: ChannelEstimate,
    priors: Reals | None,
    states: int = DEFAULT_STATES,
) -> Equalized:
    """An Equalizer. It is exact if points^(taps - 1) is at most `states`."""
    return Equalized(
        *_kernels.bcjr(**kernel_arguments(link, samples, channel, priors), states=states)
    )


def check_trellis(link: Link, states: int) -> None:
    """Refuses one that is too large, and says what would work."""
    points = link.constellation.points.size
    if states * points > _MOST_BRANCHES:
        raise ValueError(
            f"a trellis of {states} states and {points} points is too large, being over "
            f"{_MOST_BRANCHES} branches a symbol: use equalizer bcjr:{_MOST_BRANCHES // points}, "
            "which keeps that many states, or lmmse"
        )
