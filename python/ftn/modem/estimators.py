# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel estimators: f(link, whitened) -> ChannelEstimate, or the paper's (taps, N0).

`whitened` is one superframe and its closing pilot, one sample a symbol. An estimator that also has
a method refine(link, whitened, means, variances) is asked again before each later pass, with the
soft value of every symbol, pilots included.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..design.checks import check_integer
from ..design.link import Link
from ..design.parts import Part, check_part
from ..design.types import Reals, Samples
from .framing import add_pilots, data_blocks, erase_invalid
from .lsse import estimate_lsse
from .results import ChannelEstimate, check_estimate

ESTIMATORS = ("default", "lsse")  # the default is the receiver's own
_MOST_MODES, _MOST_TAPS = 256, 257  # the equalizer kernel's


class WhitenedEstimator:
    """LSSE, or the user's own with all that it returns checked."""

    def __init__(self, choice: Any, interpolation: str) -> None:
        part = check_part("estimator", choice, ESTIMATORS)
        self._part = None if isinstance(part, str) else part.started()
        self._lsse = partial(estimate_lsse, interpolation=interpolation)
        self.refines = self._part is not None and hasattr(self._part.function, "refine")

    def estimate(self, link: Link, whitened: Samples) -> ChannelEstimate:
        if self._part is None:
            return ChannelEstimate.from_taps(link, *self._lsse(link, whitened))
        return _checked(self._part, link, self._part(link, _valid_copy(whitened)))

    def refine(
        self, link: Link, whitened: Samples, soft: Samples, soft_variances: Reals
    ) -> ChannelEstimate:
        """From the data symbols' posterior means and variances."""
        assert self._part is not None
        part = self._part
        means, variances = add_pilots(link, soft), np.zeros(whitened.size, np.float32)
        data_blocks(link, variances)[:] = soft_variances.reshape(link.frames, -1)
        refine = replace(part, function=getattr(part.function, "refine"))  # noqa: B009
        return _checked(part, link, refine(link, _valid_copy(whitened), means, variances))


def _valid_copy(samples: Samples) -> Samples:
    copy = samples.copy()
    erase_invalid(copy)
    return copy


def _checked(part: Part, link: Link, result: Any) -> ChannelEstimate:
    if isinstance(result, tuple) and len(result) == 2:
        taps = part.checked("taps", result[0], (None, None), np.complex64)
        if taps.shape[1] > _MOST_MODES:
            raise part.error(f"must return taps as (samples, channel taps), not {taps.shape}")
        result = replace(ChannelEstimate.from_taps(link, taps, 0), noise=result[1])
    if not isinstance(result, ChannelEstimate):
        raise part.error(
            f"must return a ChannelEstimate or (taps, noise), not {type(result).__name__}"
        )
    gains = part.checked("gains", result.gains, (None, None), np.complex64)
    basis = part.checked("a basis", result.basis, (len(gains), 1, None), np.complex64)
    is_number = np.isscalar(result.noise) or getattr(result.noise, "shape", None) == ()
    shape = () if is_number else gains.shape[1:]
    noise = part.checked("the noise variance", result.noise, shape, np.float32)
    try:
        delay = check_integer("the estimate's delay", result.delay, -_MOST_TAPS, _MOST_TAPS)
        first = check_integer("the estimate's first", result.first, -(2**30), 2**30)
        estimate = replace(result, gains=gains, basis=basis, noise=noise, delay=delay, first=first)
        check_estimate(estimate, link, phases=1, whitened=True)
    except ValueError as error:
        raise part.error(f"failed: {error}") from None
    if len(gains) > _MOST_MODES or basis.shape[2] > _MOST_TAPS:
        raise part.error(f"must return at most {_MOST_MODES} modes of {_MOST_TAPS} taps")
    return estimate
