# SPDX-License-Identifier: GPL-3.0-or-later
"""The bit rate that a link's constellation and receiver could carry with an ideal code.

Take the bits in a random order. By the chain rule, the information in a superframe is the sum of
what the samples say of each bit, given those before it:

    I / bits = integral over p from 0 to 1 of I(bit; samples | a share p of the others).

The equalizer's LLRs cannot say more than the samples, so the same integral over them is a rate that
decoding in stages achieves. For an exact BCJR with the true channel it is the information rate.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ...channel.snr import HF_NOISE_BANDWIDTH, snr_convention
from ...design.checks import check_choice, check_number
from ...design.link import Link
from ...design.types import Reals
from ...progress import progress_bar
from ..grid import settings_of
from ..scenario import POWERS, Scenario
from ..sweeps import checked_levels
from ..trials.transmission import transmit_scenario
from .chart import Chart, Curve
from .information import Probe, analysable, information, trial_seeds
from .waveforms import peak_power_db

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)  # of the integral, on -1 to 1
_KNOWN = 60  # the LLR of a bit that is given
_FREQUENCIES, _MOMENTS = 256, 128  # at which a superframe's channel is taken for the capacities


def achievable_rate(
    scenarios: Scenario | Iterable[Scenario],
    *,
    snr_db: Any,
    bandwidth: float | None = None,
    power: str = "mean",
    superframes: int = 4,
    seed: int = 0,
    progress: bool = False,
) -> Chart:
    """Bit/s against SNR. Each scenario has up to four curves, on the same channel draws:

    `achievable` with an ideal code in the turbo loop, and `one pass` with no feedback, both after
    the pilots; `gaussian`, the limit for the link's pulse and tau; `capacity`, that of a flat
    spectrum as wide. The last two need a channel that tells its paths.

    Args:
        bandwidth: In Hz. Each link's baud is set to fill it, and SNR is in 3 kHz for them all.
        power: With peak, SNR is that of the power which 0.01% of the waveform exceeds. The two
            limits are then those of a signal that had this much on average.
        superframes: For each point, each a trial of its own.
    """
    chosen, levels = analysable(scenarios), np.sort(checked_levels(None, snr_db))
    seeds, power = trial_seeds(seed, superframes), check_choice("power", power, POWERS)
    if bandwidth is not None:
        width = check_number("bandwidth", bandwidth, 2, 1e9)
        links = [replace(each.link, baud=width / (1 + each.link.rolloff)) for each in chosen]
        chosen = [replace(each, link=link) for each, link in zip(chosen, links, strict=True)]
    curves = []
    with progress_bar("achievable rate", progress) as report:
        for index, scenario in enumerate(chosen):
            link, settings = scenario.link, settings_of(scenario)
            for unused in ("code", "code_rate", "generators", "iterations"):
                del settings[unused]
            snrs = levels + 0.0  # in the link's own noise bandwidth
            if bandwidth is not None:
                snrs += 10 * np.log10(HF_NOISE_BANDWIDTH / link.noise_bandwidth)
            back_off = peak_power_db(link) if power == "peak" else 0
            probe, rates = Probe(scenario, _reveal, _NODES.size), []
            for step, snr in enumerate(snrs):
                report((index + step / snrs.size) / len(chosen), "")
                rates.append(np.mean([_shares(probe, snr - back_off, s) for s in seeds], axis=0))
            coded_rate = link.coded_bits / link.superframe_length * link.symbol_rate
            named = dict(
                zip(("achievable", "one pass"), coded_rate * np.transpose(rates), strict=True)
            )
            named |= _limits(scenario, snrs, seeds)
            curves += [Curve(name, levels.copy(), y, settings) for name, y in named.items()]
    widths = [HF_NOISE_BANDWIDTH if bandwidth else each.link.noise_bandwidth for each in chosen]
    axes = {
        "xlabel": f"SNR {snr_convention(*widths, power=power)} (dB)",
        "ylabel": "bit/s",
        "ylim": (0, None),
    }
    return Chart("rate", curves, f"superframes {len(seeds)} a point, seed {seed}", axes)


def _reveal(signs: Reals, random: np.random.Generator) -> list[Reals]:
    order = random.uniform(-1, 1, signs.size)
    return [_KNOWN * signs * (order < node) for node in _NODES]


def _shares(probe: Probe, snr_db: float, seed: int) -> tuple[float, float]:
    """Returns the information in a coded bit: the integral, and the integrand at p = 0."""
    probe.run(snr_db, seed)
    first = information(probe.passes[0][0], probe.bits)
    heights = []
    for (_, given), (llrs, _) in zip(probe.passes, probe.passes[1:], strict=False):
        hidden = given == 0
        heights.append(information(llrs[hidden], probe.bits[hidden]) if hidden.any() else first)
    return float(_WEIGHTS @ heights / 2), first


def _limits(scenario: Scenario, snrs_db: Reals, seeds: list[int]) -> dict[str, Reals]:
    """The mean over time of the integral over frequency of log2(1 + SNR(t, f))."""
    link = scenario.link
    cycles = (np.arange(_FREQUENCIES) + 0.5) / _FREQUENCIES - 0.5
    # In cycles a symbol: the flat band, and the two aliases that fold onto each frequency.
    band = cycles * link.bandwidth / link.symbol_rate
    aliases = np.stack([cycles, cycles - np.sign(cycles)])
    pulse = link.pulse_shape.energy_spectrum(aliases / link.tau) / link.tau
    flat, shaped = [], []
    for seed in seeds:
        sent = transmit_scenario(Scenario(link, scenario.channel, csi="perfect"), 0, seed, 1)
        if sent.delays is None:
            return {}
        gains = sent.gains[: link.superframe_length : -(-link.superframe_length // _MOMENTS)]
        response = np.exp(-2j * np.pi * np.multiply.outer(sent.delays, [band, *aliases]))
        powers = np.abs(np.tensordot(gains, response, 1)) ** 2
        flat.append(_mean_bits(link, powers[:, 0] * link.symbol_rate / link.bandwidth, snrs_db))
        shaped.append(_mean_bits(link, np.sum(powers[:, 1:] * pulse, axis=1), snrs_db))
    return {
        "gaussian": link.symbol_rate * np.mean(shaped, axis=0),
        "capacity": link.bandwidth * np.mean(flat, axis=0),
    }


def _mean_bits(link: Link, powers: Reals, snrs_db: Reals) -> list[float]:
    return [np.mean(np.log2(1 + powers / link.noise_variance(snr))) for snr in snrs_db]
