# SPDX-License-Identifier: GPL-3.0-or-later
"""Designs beside their alternatives, at the same payload rate: docs/operate/ladder.md's choices.

scripts/run python bench/ladder_design.py [RATE ...] [--draws N]

A superframe goes through the limiter and the poor channel, with ideal timing. Its threshold is
found by bisection, and averaged over draws of fading and noise that all the alternatives share.
"""

import argparse
from dataclasses import replace
from typing import Any

import numpy as np
from gnuradio.ftn import modem
from gnuradio.ftn.air.formats.modcods import Modcod, Pulse
from gnuradio.ftn.modem.peak_limiter import PeakLimiter

BAUD, RATE, CHIPS = 2400, 9600, 18240
NYQUIST, MILD = Pulse(100, 35), Pulse(86, 16)
# By bit rate: about the mean threshold, a starting design, and the changes to try.
TRIALS: dict[int, tuple[float, Modcod, list[dict[str, Any]]]] = {
    270: (
        -8.5,
        Modcod("", 0, NYQUIST, 2, 0, 80, 48, 208, 0, 1),
        [{"pulse": Pulse(74, 35), "limit_db": 2}, {"bits": 1}, {"data_length": 336}],
    ),
    1000: (
        -3,
        Modcod("", 0, MILD, 2, 0, 184, 32, 288, 0, 2),
        [{"pulse": NYQUIST, "limit_db": 1}, {"data_length": 416}],
    ),
    2000: (
        1,
        Modcod("", 0, MILD, 2, 0, 346, 32, 384, 0, 2.8),
        [{"pulse": NYQUIST, "limit_db": 1.5}, {"bits": 4, "shaping": 15, "limit_db": 3.6}],
    ),
    4000: (
        5.5,
        Modcod("", 0, MILD, 4, 15, 341, 32, 480, 0, 4.4),
        [{"pulse": Pulse(100, 16)}, {"bits": 2, "shaping": 0, "limit_db": 3.4}, {"shaping": 30}],
    ),
    8000: (
        12,
        Modcod("", 0, MILD, 6, 25, 450, 32, 512, 0, 5.8),
        [
            *(
                {"pulse": Pulse(*each)}
                for each in ((100, 35), (100, 16), (74, 35), (92, 8), (80, 16))
            ),
            {"shaping": 0},
            {"shaping": 50},
            {"data_length": 384},
            {"limit_db": 5},
            {"limit_db": 12},
        ],
    ),
    15000: (
        21.5,
        Modcod("", 0, MILD, 8, 20, 633, 32, 512, 0, 7.3),
        [{"bits": 6, "shaping": 0}, {"shaping": 40}, {"data_length": 384}],
    ),
}
RANGE_DB, STEPS = 1.6, 5


def information(modcod: Modcod) -> float:
    """Coded bits a chip."""
    return float(modcod.bits * modcod.data_length / modcod.frame_chips)


def thresholds(modcod: Modcod, guesses: np.ndarray) -> tuple[np.ndarray, float]:
    """For each draw, by mean power; and the peaks' height over the mean, in dB."""
    link = modcod.link(BAUD, round(CHIPS / modcod.frame_chips))
    bits = np.random.default_rng(0).integers(0, 2, link.data_bits, np.uint8)
    plain = modem.modulate(link, modem.add_pilots(link, modem.encode(link, bits)), RATE)

    def waveform(times: np.ndarray) -> np.ndarray:
        return plain.take(np.rint(times * RATE / BAUD).astype(int), mode="clip")

    assert modcod.limit_db is not None
    sent = PeakLimiter(waveform, 10 ** (-modcod.limit_db / 20), 0)(np.arange(plain.size) / 4)
    power = float(np.mean(np.abs(sent) ** 2))

    def arrives(snr_db: float, seed: int) -> bool:
        channel = modem.Watterson(RATE, "poor", snr_db, seed, signal_power=power)
        samples = modem.front_end(link, channel.process(np.pad(sent, (0, 200))), RATE)
        receiver = modem.AdaptiveReceiver(link, robust=False)
        decoded = receiver.decode(samples, accept=lambda heard: np.array_equal(heard, bits))
        return bool(np.array_equal(decoded.bits, bits))

    found = guesses.astype(float)
    for seed in range(found.size):
        for step in range(STEPS):
            found[seed] += RANGE_DB / 2**step * (-1 if arrives(found[seed], seed) else 1)
    return found, 10 * np.log10(np.abs(sent).max() ** 2 / power)


def compare(bit_rate: int, draws: int) -> None:
    guess, chosen, trials = TRIALS[bit_rate]
    base, base_crest = thresholds(chosen, np.full(draws, guess))
    print(f"| {bit_rate} | To start | {base.mean():.1f} | {base.mean() + base_crest:.1f} |")
    for number, changes in enumerate(trials):
        other = replace(chosen, **changes)
        rate = round(chosen.code_rate * information(chosen) / information(other))
        # Offsets keep the steps of the bisection from hiding small differences.
        offsets = np.random.default_rng(number).uniform(-0.1, 0.1, draws)
        found, crest = thresholds(replace(other, code_rate=rate), base + offsets)
        loss = float(np.mean(found - base))
        print(f"| | {changes} | {loss:+.2f} | {loss + crest - base_crest:+.2f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rates", nargs="*", type=int, default=list(TRIALS))
    parser.add_argument("--draws", type=int, default=3)
    args = parser.parse_args()
    print("| bit/s | Change | By mean power (dB) | By peak power (dB) |\n|---|---|---|---|")
    for bit_rate in args.rates:
        compare(bit_rate, args.draws)


if __name__ == "__main__":
    main()
