# SPDX-License-Identifier: GPL-3.0-or-later
"""Soft equalizers: f(link, whitened, channel, priors) -> Equalized, or its LLRs alone.

`whitened` is one superframe and its closing pilot, one sample a symbol. `channel` has a column of
gains for each sample, and a noise that is one number or one for each sample, infinite where it is
erased. `priors` are the decoder's extrinsic LLRs in the order sent, and None in the first pass.
One whose attribute `samples` is "matched" gets the matched filter's samples and their response.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...design.link import Link
from ...design.parts import Part, check_part
from ...design.types import Reals, Samples
from ..coding import soft_symbols
from ..framing import erase_invalid
from ..lsse import check_segment
from ..results import ChannelEstimate, Equalized, check_estimate
from .bcjr import DEFAULT_STATES, bcjr, check_trellis
from .blockwise import overlapped_lmmse, precoded_lmmse
from .fde import fde
from .lmmse import lmmse
from .ungerboeck import unwhitened

Equalizer = Callable[[Link, Samples, ChannelEstimate, Reals | None], Equalized]

EQUALIZERS: dict[str, Equalizer] = {"lmmse": lmmse, "bcjr": bcjr, "fde": fde}
_LEAST_NOISE = 1e-5  # of the signal: below it single precision no longer solves the equalizer


def check_equalizer(choice: Any, link: Link) -> str | Part:
    """Returns a built-in's proper name, or the user's own as a Part. bcjr:N keeps N states."""
    is_usual = link.precoder == "none" and link.pilot_length
    if not is_usual and isinstance(choice, str) and re.match(r"\s*(bcjr|fde)", choice.lower()):
        raise ValueError(f"equalizer {choice} needs pilots and no precoder: use lmmse, or your own")
    if isinstance(choice, str) and (match := re.fullmatch(r"\s*bcjr\s*:(.*)", choice.lower())):
        states = int(match[1]) if re.fullmatch(r"\s*[0-9]{1,30}\s*", match[1]) else 0
        if not states:
            raise ValueError(f"equalizer {choice!r} must give a number of states, as in bcjr:512")
        check_trellis(link, states)
        return f"bcjr:{states}"
    part = check_part("equalizer", choice, EQUALIZERS)
    if part == "bcjr":
        check_trellis(link, DEFAULT_STATES)
    return part


def make_equalizer(choice: Any, link: Link) -> Equalizer:
    """From a built-in's name, or the user's own."""
    part = check_equalizer(choice, link)
    if isinstance(part, Part):
        return partial(_guarded, part.started())
    if link.precoder != "none":
        return precoded_lmmse
    if not link.pilot_length:
        return overlapped_lmmse
    name, _, states = part.partition(":")
    return partial(bcjr, states=int(states)) if states else EQUALIZERS[name]


def _guarded(
    part: Part, link: Link, whitened: Samples, channel: ChannelEstimate, priors: Reals | None
) -> Equalized:
    """The part gets copies, which it may change."""
    model = getattr(part.function, "samples", "whitened")
    if not isinstance(model, str) or model not in ("whitened", "matched"):
        raise part.error(f"must have samples = 'whitened' or 'matched', not {model!r}")
    if model == "matched":
        whitened, channel = unwhitened(link, whitened, channel)
    own = replace(
        channel, gains=channel.gains.copy(), basis=channel.basis.copy(), noise=channel.noise * 1
    )
    result = part(link, whitened.copy(), own, None if priors is None else priors.copy())
    returned = result.llrs if isinstance(result, Equalized) else result
    llrs = part.checked("LLRs", returned, (link.coded_bits,), np.float32)
    if not isinstance(result, Equalized):
        means, variances = soft_symbols(link, llrs)
        return Equalized(llrs, means, 1 / np.maximum(variances, _LEAST_NOISE))
    shape = (link.frames * link.data_length,)
    symbols = part.checked("symbols", result.symbols, shape, np.complex64)
    with part.blamed():
        precisions = np.broadcast_to(np.minimum(result.precisions, 1e30), shape)
    return Equalized(llrs, symbols, part.checked("precisions", precisions, shape, np.float32))


def aligned(
    link: Link, samples: ArrayLike, channel: ChannelEstimate
) -> tuple[Samples, ChannelEstimate]:
    """A superframe's samples and its estimate, cut to line up with each other."""
    segment = check_segment(link, samples).copy()
    check_estimate(channel, link, phases=1, whitened=True)
    own = slice(-channel.first, segment.size - channel.first)
    gains = np.ascontiguousarray(channel.gains[:, own], np.complex64)
    noise = channel.noise if np.ndim(channel.noise) == 0 else np.asarray(channel.noise)[own]
    return segment, replace(channel, gains=gains, noise=noise, first=0)


def solvable(segment: Samples, channel: ChannelEstimate) -> tuple[ChannelEstimate, float, float]:
    """Erases invalid samples in place. Returns the channel that an equalizer is told of, its
    power, and its mean noise without the erasures."""
    power = float(np.nan_to_num(channel.tap_powers().sum(), posinf=0))
    noise = np.fmax(channel.noise, max(_LEAST_NOISE * power, 1e-30))
    invalid = erase_invalid(segment)
    told = noise if invalid is None else np.where(invalid, np.inf, noise)
    return replace(channel, noise=told), power, float(np.mean(noise))


def equalize(
    link: Link,
    whitened: ArrayLike,
    channel: ChannelEstimate,
    priors: ArrayLike | None = None,
    equalizer: Any = "lmmse",
) -> Equalized:
    """One pass of a soft equalizer over the superframe with which the whitened samples begin.

    Args:
        priors: LLRs of the coded bits in the order sent, such as decode() returns.
        equalizer: A built-in's name, or your own.
    """
    segment, channel = aligned(link, whitened, channel)
    llrs = None if priors is None else np.asarray(priors, np.float32)
    if llrs is not None and llrs.shape != (link.coded_bits,):
        raise ValueError(f"priors must have shape ({link.coded_bits},), not {llrs.shape}")
    return make_equalizer(equalizer, link)(link, segment, solvable(segment, channel)[0], llrs)
