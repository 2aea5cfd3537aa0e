# SPDX-License-Identifier: GPL-3.0-or-later
"""Pilot design, the paper's (16): the sequence that gives LSSE its least noise gain J."""

from dataclasses import dataclass, field

from ...progress import progress_bar
from ..checks import check_choice, check_integer, check_seed, job_count
from ..link import Link
from ..pilot_optimal import optimal_bits
from ..pilots import format_pilot, pilot_symbols
from ..types import Samples
from .exhaustive import exhaustive_search
from .local import local_search
from .problem import Problem
from .relaxed import relaxed_search

METHODS = ("local", "exhaustive", "relaxed")
PILOT_MODULATIONS = {"bpsk": 1, "qpsk": 2}  # bits a symbol
DEFAULT_STARTS = 10
MOST_STARTS = 10_000


@dataclass(frozen=True)
class PilotDesign:
    """A designed pilot.

    Attributes:
        pilot: In the notation that Link(pilot=...) takes.
        noise_gain: J; the estimate's MSE is N0 J.
        channel_taps: That it was designed for.
        proven: Whether no pilot of this length and modulation is better.
    """

    pilot: str
    noise_gain: float
    channel_taps: int
    proven: bool
    symbols: Samples = field(repr=False, compare=False)


def design_pilot(
    tau: float = Link.tau,
    rolloff: float = Link.rolloff,
    length: int = Link.pilot_length,
    *,
    isi_taps: int = Link.isi_taps,
    channel_taps: int = 0,
    isi_floor: float = Link.isi_floor,
    method: str = "local",
    modulation: str = "bpsk",
    starts: int = DEFAULT_STARTS,
    seed: int = 0,
    jobs: int | None = None,
    progress: bool = False,
) -> PilotDesign:
    """Designs a pilot of `length` symbols. The link's settings are as in Link.

    Args:
        method: local is a tabu search. exhaustive proves the optimum, or refuses if that would
            take over a day. relaxed is the paper's interior-point method, with rounding.
        modulation: Of the pilot: bpsk, or qpsk with the local method.
        starts: How many random starts the local and relaxed methods get; the paper's m.
        jobs: Threads; by default one for each core. The result does not depend on it.
        progress: Show a progress bar on standard error.
    """
    method = check_choice("method", method, METHODS)
    axes = PILOT_MODULATIONS[check_choice("modulation", modulation, PILOT_MODULATIONS)]
    if axes == 2 and method != "local":
        raise ValueError(f"the {method} method designs BPSK pilots only: use method local for QPSK")
    starts, seed = check_integer("starts", starts, 1, MOST_STARTS), check_seed(seed)
    threads = job_count(jobs)
    link = Link(
        tau,
        rolloff,
        pilot_length=check_integer("pilot_length", length, 2, 256),
        isi_taps=isi_taps,
        isi_floor=isi_floor,
        channel_taps=channel_taps,
    )
    problem = Problem(link.isi, link.pilot_length, link.tap_count)
    with progress_bar("searching", progress) as report:
        if method == "exhaustive":
            bits = exhaustive_search(problem, threads, report)
        elif method == "relaxed":
            bits = relaxed_search(problem, starts, seed, report)
        else:
            bits = local_search(problem, axes, starts, seed, threads, report)
    gain = problem.noise_gain(bits)
    # Of pilots that tie, name the one that the link would use anyway.
    usual = optimal_bits(link.tau, link.rolloff, problem.length, link.isi, problem.taps, axes)
    if abs(problem.noise_gain(usual) / gain - 1) < 1e-9:
        bits = usual
    symbols = pilot_symbols(bits).astype(complex)
    return PilotDesign(format_pilot(bits), gain, problem.taps, method == "exhaustive", symbols)
