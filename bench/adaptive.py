# SPDX-License-Identifier: GPL-3.0-or-later
"""The adaptive receiver's long runs, as Markdown tables for docs/simulate/adaptive-receiver.md."""

import argparse
import sys
from collections.abc import Iterator
from unittest.mock import patch

import numpy as np
import rate_against_snr
from doc_tables import print_table
from gnuradio import ftn
from gnuradio.ftn import sim
from gnuradio.ftn.channel.profiles import ITU_PROFILES
from gnuradio.ftn.modem.adaptive import attempt, delay_profile, plain_passes
from gnuradio.ftn.sim.statistics import crossing
from gnuradio.ftn.sim.trials.trial import run_trial
from thresholds import CONSECUTIVE, Row, link_for, required_snr, superframes_in

TARGET_SNRS = {"bpsk": 10, "qpsk": 13.5, "16qam": 20.5, "64qam": 28.5}


def gap(jobs: int | None) -> Iterator[Row]:
    """Eb/N0 for BER 1e-3 on model 1, after 2 iterations, on the same draws."""
    yield "Receiver", "Channel", "Eb/N0 (dB)", "Bits a point"
    for name, csi, first in (
        ("paper", "estimated", 9.0),
        ("paper", "perfect", 7.0),
        ("adaptive", "estimated", 6.0),
        ("adaptive", "perfect", 6.0),
    ):
        levels = [first + 0.5 * step for step in range(4)]
        scenario = sim.Scenario(receiver=name, csi=csi, iterations=2)
        points = sim.sweep(scenario, ebn0_db=levels, superframes=250, jobs=jobs).points
        needed = crossing(levels, [point.ber[-1] for point in points], 1e-3)
        yield name, csi, f"{needed:.2f}", f"{points[0].bits:,}"


def measure(
    modulation: str, channel: object, snr_db: float, minutes: float, jobs: int | None
) -> sim.Point:
    link = link_for(modulation)
    (scenario,) = sim.scenarios(
        channel=channel, level="waveform", modulation=modulation, frames=link.frames
    )
    count = superframes_in(link, minutes)
    return sim.sweep(
        scenario, snr_db=snr_db, superframes=count, consecutive=CONSECUTIVE, jobs=jobs
    ).points[0]


def poor(jobs: int | None) -> Iterator[Row]:
    """An hour of each mode on the poor channel."""
    yield "Mode", "bit/s", "SNR (dB)", "Errors", "Bits"
    for modulation, snr_db in TARGET_SNRS.items():
        point = measure(modulation, "poor", snr_db, 60, jobs)
        yield modulation, f"{point.bit_rate:.0f}", snr_db, point.errors[-1], f"{point.bits:,}"


def floor(jobs: int | None) -> Iterator[Row]:
    """Bit errors as the SNR rises, in 4 minutes of signal a cell (AWGN: 1 at each of 4 delays)."""
    yield "Mode", "Channel", "Bits a cell", "At its SNR above", "+5 dB", "+10 dB", "At 50 dB"
    period = 1 / ftn.Link().symbol_rate
    static = [[ftn.Path(quarter * period / 4)] for quarter in range(4)]
    for modulation, snr_db in TARGET_SNRS.items():
        for name, channels in (("poor", ["poor"]), ("good", ["good"]), ("AWGN", static)):
            cells = [
                [measure(modulation, each, level, 4 / len(channels), jobs) for each in channels]
                for level in (snr_db, snr_db + 5, snr_db + 10, 50)
            ]
            errors = [sum(point.errors[-1] for point in cell) for cell in cells]
            yield modulation, name, f"{sum(point.bits for point in cells[0]):,}", *errors


def itu(_: int | None) -> Iterator[Row]:
    """SNR for BER 1e-5 on each ITU-R F.1487 profile, over 20 minutes of signal."""
    yield "Profile", "ms / Hz", "Frame", "BPSK", "QPSK"
    for profile, (delay, spread) in ITU_PROFILES.items():
        presets = ["standard"] + ["long-delay"] * (profile == "mid-nvis")
        presets += ["fast-fading", "disturbed"] * (spread >= 10)
        for preset in presets:
            cells = []
            for modulation in ("bpsk", "qpsk"):
                link = link_for(modulation, preset=preset)
                needed = required_snr(link, profile, 20)
                cells.append(
                    "fails" if needed is None else f"{needed:g} dB, {link.bit_rate:.0f} bit/s"
                )
            yield profile, f"{delay:g} / {spread:g}", preset, *cells


def shortcuts(_: int | None) -> Iterator[Row]:
    """SNR for BER 1e-3 on poor, with and without the savings of time, on the same draws."""
    yield "Mode", "As shipped (dB)", "Without the savings (dB)", "Bits a point"

    def needed(scenario: sim.Scenario, levels: list[float]) -> str:
        errors = [
            np.mean([run_trial(scenario, level, seed).errors[0, -1] for seed in range(60)])
            for level in levels
        ]
        return f"{crossing(levels, errors, 1e-3 * scenario.link.data_bits):.2f}"

    for modulation, levels in (("qpsk", [8.5, 9.5, 10.5]), ("16qam", [16.0, 17.0, 18.0])):
        scenario = sim.Scenario(link_for(modulation), "poor", "waveform")
        shipped = needed(scenario, levels)
        with (
            patch.multiple(plain_passes, TAIL_TO_NOISE=0.004, _HASTY_PASSES=0),
            patch.multiple(delay_profile, _SETTLED=0.002, _UNCHANGED=0.002),
            patch.multiple(attempt, _CONVERGED=0, _PATIENCE=100, _STALLED=np.inf),
        ):
            careful = needed(scenario, levels)
        yield modulation, shipped, careful, f"{60 * scenario.link.data_bits:,}"


STUDIES = {"gap": gap, "poor": poor, "floor": floor, "itu": itu, "shortcuts": shortcuts}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=[*STUDIES, "compare"])
    parser.add_argument("--jobs", type=int, help="worker processes, for gap, poor and floor")
    parser.add_argument("--picture", default="rate-against-snr.png", help="where compare draws")
    args = parser.parse_args()
    if args.study == "compare":
        rows = rate_against_snr.compare(args.picture)
    else:
        rows = STUDIES[args.study](args.jobs)
    print_table(rows)
    return 0


if __name__ == "__main__":
    sys.exit(main())
