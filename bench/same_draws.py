# SPDX-License-Identifier: GPL-3.0-or-later
"""What a change to the adaptive receiver costs in dB, on the same draws.

Each draw of data, fading and noise has a threshold: the SNR above which it decodes. Save those of
one checkout with --save, and give the file to another with --against.
"""

import argparse
import json
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gnuradio import ftn
from gnuradio.ftn import modem
from gnuradio.ftn.air.formats.modcods import MODCODS
from gnuradio.ftn.channel.rigs import Rig
from gnuradio.ftn.sim.trials.transmission import transmit

GRID_DB = 0.04
FIRST_STRIDE = 32  # grid steps, where nothing is known of a draw
FARTHEST = 400  # grid steps: a draw that does not change within them has no threshold
MOST_LOSS_DB = 0.05
BER = 1e-3  # that counts as decoded; an LDPC codeword has either more errors, or none
SSB_BAUD = 1700  # 2300 Hz wide


class Case(NamedTuple):
    link: Any
    channel: str
    snr_db: float  # where the search begins
    rig: Rig = Rig()
    morse_db: float | None = None  # a keyed carrier, relative to the signal


def format_1(modulation: str, seconds: float, preset: str = "standard", **settings: Any) -> Any:
    link = ftn.Link.from_preset(preset, modulation=modulation, **settings)
    return replace(link, frames=round(seconds * link.symbol_rate / link.frame_length))


def format_2(name: str, seconds: float, baud: float = 2400) -> Any:
    return MODCODS[name].link(baud, round(seconds * baud / MODCODS[name].frame_chips))


def cases() -> dict[str, Case]:
    ordinary, crashes = Rig.named("ordinary"), Rig(crashes=2, agc_decay=0.3)
    return {
        "ftn-bpsk": Case(format_1("bpsk", 4), "poor", 6),
        "ftn-qpsk": Case(format_1("qpsk", 7.6), "poor", 9),
        "ftn-qpsk, short": Case(format_1("qpsk", 0.7), "moderate", 9),
        "ftn-qpsk, fast": Case(format_1("qpsk", 3, preset="fast-fading"), "flutter", 9),
        "ftn-16qam": Case(format_1("16qam", 4), "moderate", 16),
        "ftn-64qam": Case(format_1("64qam", 3), "poor", 23),
        "nyquist-qpsk": Case(format_1("qpsk", 4, tau=1), "mid-nvis", 7),
        "nyquist-16qam": Case(format_1("16qam", 4, tau=1), "good", 13),
        "hf-100": Case(format_2("hf-100", 7.6), "poor", -12),
        "hf-550": Case(format_2("hf-550", 3), "moderate", -6),
        "hf-1400": Case(format_2("hf-1400", 1.5), "poor", -1),
        "hf-2600": Case(format_2("hf-2600", 4), "poor", 2),
        "hf-5200": Case(format_2("hf-5200", 2), "good", 6),
        "hf-9300": Case(format_2("hf-9300", 4), "poor", 12),
        "hf-15000": Case(format_2("hf-15000", 3), "moderate", 19),
        "echo-6000": Case(format_2("echo-6000", 3), "mid-nvis", 9),
        "flutter-2000": Case(format_2("flutter-2000", 3), "high-moderate", 3),
        "polar-200": Case(format_2("polar-200", 3), "high-disturbed", -6),
        "hf-750, rig": Case(format_2("hf-750", 4, SSB_BAUD), "poor", -5, ordinary),
        "hf-8000, rig": Case(format_2("hf-8000", 4, SSB_BAUD), "poor", 11, ordinary),
        "ftn-16qam, rig": Case(format_1("16qam", 4, baud=SSB_BAUD), "poor", 15, ordinary),
        "hf-4000, crashes": Case(format_2("hf-4000", 3), "poor", 6, crashes),
        "hf-2600, Morse": Case(format_2("hf-2600", 3), "poor", 4, morse_db=6),
    }


def decodes(case: Case, seed: int, snr_db: float) -> bool:
    """Every third draw is the second superframe of its receiver; the others are the first."""
    link, count = case.link, 1 + (seed % 3 == 2)
    sent = transmit(link, case.channel, "waveform", snr_db, seed, count, case.rig)
    received = sent.received
    if case.morse_db is not None:
        rng, time = np.random.default_rng(seed), np.arange(received.size) / sent.sample_rate
        dots = np.arange(0, time[-1] + 1, 0.02)
        keying = np.interp(time, dots, rng.integers(0, 2, dots.size).repeat(3)[: dots.size])
        carrier = np.exp(2j * np.pi * rng.uniform(-900, 900) * time)
        received = received + 10 ** (case.morse_db / 20) * keying * carrier
    samples = modem.front_end(link, received, sent.sample_rate)
    receiver = modem.AdaptiveReceiver(link)
    for index in range(count):
        bits = receiver.decode(samples, index * link.superframe_length).bits
    return bool(np.mean(bits != sent.bits[-1]) <= BER)


def threshold(works: Callable[[float], bool], guess_db: float, stride: int) -> float | None:
    """Strides away from the guess, ever further, until the outcome changes; then bisects."""
    outcome = cache(lambda step: works(step * GRID_DB))
    near = round(guess_db / GRID_DB)
    stride *= -1 if outcome(near) else 1
    while outcome(near + stride) == outcome(near):
        near, stride = near + stride, 2 * stride
        if abs(stride) > FARTHEST:
            return None
    fails, passes = sorted((near, near + stride))
    while passes - fails > 1:
        middle = (fails + passes) // 2
        fails, passes = (fails, middle) if outcome(middle) else (middle, passes)
    return round(passes * GRID_DB, 2)


def summary(name: str, losses: list[float]) -> str:
    error = np.std(losses, ddof=1) / len(losses) ** 0.5 if len(losses) > 1 else np.inf
    spread = f"{min(losses):+.2f} to {max(losses):+.2f}"
    return f"| {name} | {len(losses)} | {np.mean(losses):+.3f} ± {error:.3f} | {spread} |"


def compare(every: dict[str, Any], works: Callable[[Any, int, float], bool], about: str) -> int:
    """The command, for any cases that have an `snr_db`."""
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("--save", type=Path, help="write the thresholds to this JSON file")
    parser.add_argument("--against", type=Path, help="compare with those in this one")
    parser.add_argument("--draws", type=int, default=6, help="of each case, without --against")
    parser.add_argument("--only", choices=every, action="append", help="run just this case")
    args = parser.parse_args()
    before = json.loads(args.against.read_text()) if args.against else {}
    found: dict[str, list[float | None]] = {}
    all_losses: list[float] = []
    if before:
        print("| Case | Draws | Mean loss (dB) | Range (dB) |\n|---|---|---|---|")
    for name in args.only or before or every:
        case, old = every[name], before.get(name, [None] * args.draws)
        found[name] = [
            threshold(
                partial(works, case, seed),
                *((case.snr_db, FIRST_STRIDE) if known is None else (known, 1)),
            )
            for seed, known in enumerate(old)
        ]
        # A draw that no longer decodes at all is an infinite loss.
        pairs = zip(old, found[name], strict=True)
        losses = [np.inf if new is None else new - was for was, new in pairs if was is not None]
        all_losses += losses
        print(summary(name, losses) if losses else f"{name}: {found[name]}", flush=True)
        if args.save:
            args.save.write_text(json.dumps(found) + "\n")
    if all_losses:
        print(summary("All", all_losses))
    return int(bool(all_losses) and np.mean(all_losses) > MOST_LOSS_DB)


if __name__ == "__main__":
    sys.exit(compare(cases(), decodes, __doc__))
