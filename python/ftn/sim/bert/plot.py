# SPDX-License-Identifier: GPL-3.0-or-later
"""A bit error rate test's picture: measured points over the simulated curve, and the channel."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...channel.snr import snr_convention
from ...units import unit_for
from ..plots import MARKERS, literal, log_axes, new_figure, positive
from ..scenario import Scenario
from ..trials.trial import run_trial
from .totals import ChannelSurvey

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SIMULATED_BITS = 100_000  # at each SNR, or fewer once there are enough errors
_ENOUGH_ERRORS, _TOO_FEW_ERRORS = 1000, 10  # to end a simulated point, and the curve
_STEEP = 3  # a fall in BER, after which the next step is half a dB rather than one
_WIDEST = 35  # dB of SNR, after which a curve with an error floor is ended
_RANGE_DB = 40  # of the delay profile and the Doppler spectrum


def simulated_curve(scenario: Scenario) -> tuple[list[float], list[float]]:
    """SNRs and their BERs with ideal timing, from an Eb/N0 of 0 dB until errors are few."""
    scenario, link = replace(scenario, level="waveform"), scenario.link
    snrs, bers = [float(math.floor(link.snr_db(0)))], []
    while True:
        bits = errors = seed = 0
        while bits < _SIMULATED_BITS and errors < _ENOUGH_ERRORS:
            tally = run_trial(scenario, snrs[-1], seed, math.ceil(10_000 / link.data_bits))
            bits, errors = bits + tally.bits.sum(), errors + tally.errors[:, -1].sum()
            seed += 1
        bers.append(float(errors / bits))
        if errors < _TOO_FEW_ERRORS or snrs[-1] - snrs[0] >= _WIDEST:
            return snrs, bers
        snrs.append(snrs[-1] + (0.5 if bers[-2:][0] > _STEEP * bers[-1] else 1))


def bert_figure(
    scenarios: Mapping[str, Scenario],
    points: Mapping[str, list[dict[str, Any]]],
    survey: ChannelSurvey,
) -> "Figure":
    """Both mappings have the receivers' names as their keys."""
    figure = new_figure(12, 5.6)
    grid = figure.add_gridspec(2, 2, width_ratios=(3, 2))
    curves = figure.add_subplot(grid[:, 0])
    for number, (name, scenario) in enumerate(scenarios.items()):
        _draw_receiver(curves, number, literal(name), scenario, points[name])
    log_axes(curves, "snr_db", "BER after the last pass")
    width = next(iter(scenarios.values())).link.noise_bandwidth
    curves.set_xlabel(f"SNR {snr_convention(width)}, measured (dB)")
    curves.set_title("An open triangle had no errors, and stands at 1 / bits", fontsize=9)
    curves.legend(fontsize=8)

    profile = figure.add_subplot(grid[0, 1])
    scale, unit = unit_for(np.abs(survey.delays).max(initial=0), "s")
    profile.vlines(survey.delays / scale, -_RANGE_DB, _relative_db(survey.delay_profile))
    profile.set(xlabel=f"Delay from tap 0 ({unit})", title="Delay profile")
    doppler = figure.add_subplot(grid[1, 1])
    scale, unit = unit_for(np.abs(survey.frequencies).max(initial=0), "Hz")
    doppler.plot(survey.frequencies / scale, _relative_db(survey.doppler_spectrum))
    doppler.set(xlabel=f"Frequency ({unit})", title="Doppler spectrum of the channel estimate")
    for axes in (profile, doppler):
        axes.set(ylabel="Power (dB)", ylim=(-_RANGE_DB, 3))
        axes.grid(color="0.9")
    return figure


def _draw_receiver(
    axes: Any, number: int, name: str, scenario: Scenario, points: list[dict[str, Any]]
) -> None:
    colour, (snrs, bers) = f"C{number}", simulated_curve(scenario)
    channel = literal(str(getattr(scenario.channel, "name", scenario.channel)))
    axes.plot(
        snrs, positive(bers), color=colour, linewidth=1, label=f"{name}, simulated on {channel}"
    )
    snr, ber, bits = (
        np.array([point[key] for point in points]) for key in ("snr_db", "ber", "bits")
    )
    marker = MARKERS[number % 3]
    axes.plot(snr, positive(ber.tolist()), marker, color=colour, label=f"{name}, measured")
    axes.plot(snr[ber == 0], 1 / bits[ber == 0], "v", color=colour, markerfacecolor="none")


def _relative_db(powers: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.maximum(powers / (powers.max() or 1), 10 ** (-_RANGE_DB / 10)))
