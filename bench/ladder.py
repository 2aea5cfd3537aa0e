# SPDX-License-Identifier: GPL-3.0-or-later
"""The tables and the plot of docs/operate/ladder.md.

scripts/run python bench/ladder.py TABLE [MODE ...] [--minutes M] [--draws N] [--seed N]
"""

import argparse
import math
import time
from collections.abc import Iterator, Sequence
from typing import Any

import ladder_thresholds
import numpy as np
from band import station
from doc_tables import print_table
from gnuradio import ftn
from gnuradio.ftn import air, modem
from gnuradio.ftn.air import packets
from gnuradio.ftn.air.formats.format2_layouts import full_load
from gnuradio.ftn.air.formats.measured import MEASURED
from gnuradio.ftn.air.formats.modcods import CODE_RATES, REPETITIONS
from gnuradio.ftn.air.formats.payload import payload_rate
from gnuradio.ftn.air.pipeline import Pipeline
from gnuradio.ftn.sim.ladder_plot import draw_ladder
from gnuradio.ftn.sim.plots import new_figure
from ladder_runs import RATE, Path, Trial

Row = Sequence[object]
TARGETS = {
    "hf-100": -9.5,
    "hf-270": -6,
    "hf-550": -3.5,
    "hf-1000": -1,
    "hf-2000": 3,
    "hf-4000": 7.5,
    "hf-8000": 14,
    "hf-12000": 19.5,
    "hf-15000": 25,
}
HARD_CHANNELS = (
    ("echo-2000", "mid-nvis", 4),
    ("echo-6000", "mid-nvis", 13),
    ("flutter-600", "flutter", 0),
    ("flutter-600", "low-disturbed", 0),
    ("flutter-2000", "high-moderate", 8),
    ("flutter-4000", "high-moderate", 14),
    ("polar-200", "high-disturbed", 0),
    ("polar-200", "high-disturbed", 20),
)
BURST_MINUTES = 5


def long_trial(name: str, minutes: float, **options: Any) -> Trial:
    count = math.ceil(minutes / BURST_MINUTES)
    return Trial(air.Mode(name), 60 * minutes / count, count, **options)


def targets(args: argparse.Namespace) -> Iterator[Row]:
    yield "Mode", "bit/s", "SNR (dB)", "Minutes", "Bytes lost", "Times real time"
    for name in args.modes or TARGETS:
        trial = long_trial(name, args.minutes or 30)
        lost = trial.lost(TARGETS[name], seed=args.seed)
        speed = trial.seconds / trial.receiver_seconds
        rate = math.floor(payload_rate(trial.mode))
        yield name, rate, TARGETS[name], round(trial.seconds / 60), f"{lost:.1%}", round(speed)


def thresholds(args: argparse.Namespace) -> Iterator[Row]:
    """Also rewrites those modes' rows of air/formats/measured.csv."""
    yield ladder_thresholds.COLUMNS
    for name in args.modes or (*air.LADDER, *air.MODES):
        for code_rate in CODE_RATES if name in air.MODES else [air.Mode.code_rate]:
            row = ladder_thresholds.update(air.Mode(name, code_rate), args.draws)
            yield [row[column] for column in ladder_thresholds.COLUMNS]


def channels(args: argparse.Namespace) -> Iterator[Row]:
    yield "Mode", "Channel", "SNR (dB)", "Bytes lost"
    for name, profile, snr_db in HARD_CHANNELS:
        if name in (args.modes or [name]):
            trial = Trial(air.Mode(name), 30, round(2 * (args.minutes or 1)))
            yield (
                name,
                profile,
                snr_db,
                f"{trial.lost(snr_db, profile=profile, seed=args.seed):.0%}",
            )


def rigs(args: argparse.Namespace) -> Iterator[Row]:
    """Bytes lost on poor, some dB above each mode's SNR."""
    ordinary = ftn.Rig.named("ordinary", carrier=air.BANDWIDTHS[2300].carrier)
    conditions = {
        "2750 Hz": (2750, 1, None),
        "2300 Hz": (2300, 1, None),
        "Ordinary rig": (2300, 3, ordinary),
        "Teletype": (2300, 3, ftn.Rig(interference=station("teletype"), interference_db=0)),
        "Crashes": (2300, 3, ftn.Rig(crashes=5, crash_db=25)),
    }
    yield "Mode", *(f"{label}, +{margin} dB" for label, (_, margin, _) in conditions.items())
    for name in args.modes or air.LADDER:
        seconds = 60 * (args.minutes or 0.5)
        trials = {each: Trial(air.Mode(name), seconds, 1, each, 9600) for each in (2750, 2300)}
        losses = (
            trials[width].lost(MEASURED[name].snr_db + margin, rig=rig, seed=args.seed)
            for width, margin, rig in conditions.values()
        )
        yield name, *(f"{each:.0%}" for each in losses)


def controls(args: argparse.Namespace) -> Iterator[Row]:
    """Of 50 control bursts on poor, 2300 Hz wide, by peak power."""
    yield "Repetitions in the preamble", "Seconds", "Heard, at each SNR"
    transmitter = air.Transmitter(RATE, mode="hf-100", bandwidth=2300)
    for repetitions, snrs in zip(REPETITIONS, ((10, 5), (5, 0), (0, -5), (-5, -9)), strict=True):
        burst = np.concatenate(list(transmitter.render(packets.control(bytes(10), repetitions))))
        results = []
        for snr_db in snrs:
            pipeline = Pipeline(RATE, 1700, for_link=True)
            path = Path(snr_db, seed=args.seed, bandwidth=2300)
            pieces = path.carry([np.pad(burst, RATE)] * 50, power=1)
            heard = [event for piece in pieces for event in pipeline.push(piece)]
            results.append(f"{len(heard)} at {snr_db} dB")
        yield repetitions, f"{burst.size / RATE:.2f}", ", ".join(results)


def combining(args: argparse.Namespace) -> Iterator[Row]:
    """Of 20 packets of 3 s on poor, far below the mode's SNR: those whole after each version."""
    yield "Mode", "SNR (dB)", "First version", "Second", "Third"
    transmitter = air.Transmitter(RATE, mode="hf-100")
    for name, below_db in (("hf-550", 4), ("hf-4000", 5), ("hf-12000", 9)):
        snr_db, whole = round(MEASURED[name].snr_db - below_db), np.zeros(3, int)
        receiver = air.Receiver(RATE)
        for number in range(20):
            payload = np.random.default_rng(number).bytes(full_load(air.Mode(name, interleaver=3)))
            header = packets.first_packet(
                name, payload, label=number, repetitions=56 if snr_db < 0 else 24
            )
            for version in range(whole.size):
                sent = np.concatenate(list(transmitter.render(header, payload)))
                path = Path(snr_db, seed=args.seed + 3 * number + version)
                (heard,) = path.carry([np.pad(sent, RATE)], float(np.mean(np.abs(sent) ** 2)))
                bursts = receiver.push(heard)
                if bursts and bursts[0].data == payload:
                    whole[version:] += 1
                    break
                header = packets.more_parity(header, [0]) if bursts else header
        yield name, snr_db, *whole


def noise(args: argparse.Namespace) -> Iterator[Row]:
    yield "Hours of noise", "Headers heard", "Share of a core"
    pipeline = Pipeline(4800, 2400, for_link=True)
    channel = modem.Watterson(4800, "awgn", 0, args.seed)
    minutes, headers, began = round(args.minutes or 1440), 0, time.process_time()
    for _ in range(minutes):
        headers += len(list(pipeline.push(channel.process(np.zeros(60 * 4800), last=False))))
    headers += pipeline.status.unknown_version is not None
    share = (time.process_time() - began) / 60 / minutes
    yield f"{minutes / 60:g}", headers, f"{share:.2%}"


def plot(args: argparse.Namespace) -> Iterator[Row]:
    figure = new_figure(8, 4.8)
    axes = figure.subplots()
    draw_ladder(axes)
    axes.set_title("The poor channel (2 ms, 1 Hz), 3240 Hz wide")
    figure.savefig(args.picture)
    yield (args.picture,)


def main() -> None:
    tables = (targets, thresholds, channels, rigs, controls, combining, noise, plot)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=[each.__name__ for each in tables])
    parser.add_argument("modes", nargs="*")
    parser.add_argument("--minutes", type=float)
    parser.add_argument("--draws", type=int, default=200, help="for thresholds; at least 80")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--picture", default="ladder.png")
    args = parser.parse_args()
    print_table(next(each for each in tables if each.__name__ == args.table)(args))


if __name__ == "__main__":
    main()
