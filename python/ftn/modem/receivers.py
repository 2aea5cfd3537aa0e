# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver by name, with the filters that feed it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..design.checks import check_choice
from ..design.filters import FilterPlan, front_end_plan, matched_filter_plan, whitening_plan
from ..design.link import Link
from ..design.types import Reals, Samples
from .adaptive import AdaptiveReceiver
from .framing import as_samples
from .interpolation import INTERPOLATIONS
from .paper_receiver import PaperReceiver
from .results import Decoded
from .turbo import DEFAULT_ITERATIONS
from .waveform import run_filter

AnyReceiver = PaperReceiver | AdaptiveReceiver


def make_receiver(
    link: Link,
    name: str,
    iterations: int | None = None,
    interpolation: str = "linear",
    *,
    whitened: bool = False,
    **parts: Any,
) -> AnyReceiver:
    """`parts` are an estimator and an equalizer. `whitened` insists on whitened input."""
    name = check_choice("receiver", name, DEFAULT_ITERATIONS)
    iterations = DEFAULT_ITERATIONS[name] if iterations is None else iterations
    interpolation = check_choice("interpolation", interpolation, INTERPOLATIONS)
    if name == "paper" or not link.pilot_length:  # the adaptive one learns from pilots
        return PaperReceiver(link, iterations, interpolation, **parts)
    return AdaptiveReceiver(link, iterations, interpolation == "hold", whitened, **parts)


def input_filters(receiver: AnyReceiver, sample_rate: float) -> list[FilterPlan]:
    """From a waveform to the samples that the receiver decodes."""
    if receiver.whitened:
        return [matched_filter_plan(receiver.link, sample_rate), whitening_plan(receiver.link)]
    return [front_end_plan(receiver.link, sample_rate)]


def receiver_input(receiver: AnyReceiver, waveform: ArrayLike, sample_rate: float) -> Samples:
    """A whole waveform, timed as modulate() made it, through those filters."""
    samples = as_samples(waveform)
    for plan in input_filters(receiver, sample_rate):
        samples = run_filter(plan, samples)
    return samples


def delay_profile(link: Link, decoded: Decoded) -> tuple[Reals, Reals]:
    """Delays in seconds, and the share of the power at each. The paper's receiver has its taps."""
    if decoded.delays.size:
        return decoded.delays, decoded.delay_profile
    powers = np.nan_to_num(np.abs(decoded.channel.gains).astype(float) ** 2, posinf=0).sum(axis=1)
    return np.arange(powers.size) / link.symbol_rate, powers / (powers.sum() or 1)
