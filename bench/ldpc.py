# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC family's long checks: its floor, its decoder beside IT++'s, and its gain on fading."""

import argparse
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import peers
from gnuradio import ftn
from gnuradio.ftn.design.ldpc.family import mother_code
from gnuradio.ftn.design.ldpc.rate_matching import RedundancyVersion
from gnuradio.ftn.modem.coding import demap
from gnuradio.ftn.sim import Scenario
from gnuradio.ftn.sim.trials.trial import run_trial
from scipy.special import ndtri

THRESHOLD_SHARE = 0.05  # of blocks that fail at the threshold
FLOOR_MARGIN_DB, HIGHEST_FLOOR = 2, 1e-4
# Data bits, code rate and constellation.
FLOOR_CASES = (
    *((288, rate, "bpsk") for rate in (0.1, 0.25, 0.5, 0.75, 0.9)),
    *((1920, rate, "bpsk") for rate in (0.18, 0.5, 0.9)),
    *((3072, rate, "bpsk") for rate in (0.18, 0.5, 0.75, 0.9)),
    (12_000, 0.46, "64qam"),
    (12_000, 0.86, "64qam"),
    (27_648, 0.75, "bpsk"),
    (100_000, 0.86, "64qam"),
    (180_000, 0.9, "256qam"),
    *((216, rate, "bpsk") for rate in (0.25, 0.5, 0.9)),
)
_NARROW = {"rolloff": 0.15, "data_length": 512, "frames": 38}
# Links of about 7.6 s; an SNR at which to begin; and whether there is a convolutional code.
FADING_CASES = (
    ({"modulation": "qpsk", "code_rate": "1/2", "frames": 88}, 4, True),
    ({"modulation": "16qam", "code_rate": "3/4", "frames": 88}, 14, True),
    ({"modulation": "64qam", "code_rate": "3/4", "frames": 88}, 21, True),
    ({"modulation": "64qam", "code_rate": "7/8", "tau": 0.87, **_NARROW}, 23, True),
    ({"modulation": "qpsk", "code_rate": 0.18, "tau": 0.85, **_NARROW}, -3, False),
    ({"modulation": "16qam", "code_rate": 0.35, "tau": 0.87, **_NARROW}, 6, False),
    ({"modulation": "64qam", "code_rate": 0.46, "tau": 0.87, **_NARROW}, 12, False),
    ({"modulation": "64qam", "code_rate": 0.69, "tau": 0.87, **_NARROW}, 17.5, False),
    ({"modulation": "64qam", "code_rate": 0.86, "tau": 0.87, **_NARROW}, 22.5, False),
)


def least_db(works: Callable[[float], bool], guess: float, step: float, within: float) -> float:
    """Steps from the guess until the outcome changes, and then bisects."""
    low, high, trial = -np.inf, np.inf, guess
    while high - low > within and abs(trial - guess) < 30:
        low, high = (low, trial) if works(trial) else (trial, high)
        trial = high - step if np.isinf(low) else low + step if np.isinf(high) else (low + high) / 2
    return float(low + high) / 2


def llr_table(modulation: str, esn0_db: float) -> np.ndarray:
    """65,536 quantiles of a bit's LLR on AWGN, signed so that positive is right."""
    noise = 10 ** (-esn0_db / 10)
    if modulation == "bpsk":
        quantiles = ndtri((np.arange(1 << 16) + 0.5) / (1 << 16))
        return (4 / noise + np.sqrt(8 / noise) * quantiles).astype(np.float32)
    link, rng = ftn.Link(modulation=modulation, frames=1024), np.random.default_rng(0)
    bits = link.bits_per_symbol
    patterns = rng.integers(0, 1 << bits, link.frames * link.data_length)
    noises = rng.normal(0, np.sqrt(noise / 2), 2 * patterns.size).view(complex)
    symbols = (link.constellation.points[patterns] + noises).astype(np.complex64)
    llrs = demap(link, symbols, np.full(symbols.size, 1 / noise, np.float32), None)
    signs = 1 - 2 * (patterns[:, None] >> np.arange(bits)[::-1] & 1)
    return np.sort(llrs * signs.ravel()).reshape(1 << 16, -1).mean(axis=1).astype(np.float32)


def failures(code: RedundancyVersion, table: np.ndarray, count: int, seed: int) -> Iterator[bool]:
    """The decoder is symmetric, so each block is the codeword of zeros. An LLR of 0 is wrong."""
    random = np.random.SFC64(seed)
    for _ in range(count):
        draws = random.random_raw(code.count // 4 + 1).view(np.uint16)[: code.count]
        yield bool(code.decode(table.take(draws), {})[1].min() <= 0)


def awgn_threshold(code: RedundancyVersion, modulation: str) -> float:
    """Es/N0. A longer block's curve is steeper, and needs fewer blocks."""
    count = int(np.clip(600_000 // code.count, 20, 600))

    def works(esn0_db: float) -> bool:
        lost = 0
        for failed in failures(code, llr_table(modulation, esn0_db), count, 0):
            if (lost := lost + failed) > THRESHOLD_SHARE * count:
                return False
        return True

    bits = max(ftn.Link(modulation=modulation).bits_per_symbol, 2) * code.rate
    return least_db(
        works, 10 * np.log10(2**bits - 1) + (-1.5 if modulation == "bpsk" else 2), 0.8, 0.06
    )


def floor(args: argparse.Namespace) -> bool:
    """Blocks lost on AWGN, 2 dB above the Es/N0 at which 5% are."""
    print(
        "| Data bits | Rate | Symbols | Threshold, Es/N0 (dB) | Lost 2 dB above |\n|" + "---|" * 5
    )
    passed = True
    for data_bits, rate, modulation in chosen(FLOOR_CASES, args):
        code = RedundancyVersion(mother_code(data_bits), 0, round(data_bits / rate))
        threshold, count = awgn_threshold(code, modulation), args.count or 30_000
        lost = sum(failures(code, llr_table(modulation, threshold + FLOOR_MARGIN_DB), count, 1))
        row(f"{data_bits:,}", rate, modulation, f"{threshold:.2f}", f"{lost} of {count:,}")
        passed &= lost <= HIGHEST_FLOOR * count
    return passed


def itpp(args: argparse.Namespace) -> bool:
    """Blocks lost by IT++ and by us, on the same matrix and noise, in the waterfall."""
    print(
        "| Rate | Eb/N0 (dB) | Blocks | IT++ | Ours | Ours, 0.15 dB up | Differ |\n|" + "---|" * 7
    )
    passed = True
    for rate, ebn0_db in chosen((("1/4", -0.3), ("1/2", 1.0), ("6/7", 3.1)), args):
        # Of 1536 data bits, so that the matrix is neither shortened nor punctured.
        frames = round(1536 / 256 / ftn.Link(code="ldpc", code_rate=rate).coder.rate)
        link, count = ftn.Link(code="ldpc", code_rate=rate, frames=frames), args.count or 60
        code, rng = link.coder, np.random.default_rng(0)
        bits = rng.integers(0, 2, (count, code.data_bits), np.uint8)
        signs = 1 - 2.0 * np.array([code.encode(each) for each in bits])
        noise = rng.normal(size=signs.shape)
        snrs = code.rate * 10 ** ((ebn0_db + np.array([0, 0.15])) / 10)
        llrs = [(4 * snr * signs + np.sqrt(8 * snr) * noise).astype(np.float32) for snr in snrs]
        if not (result := peers.itpp_ldpc(link, llrs[0], iterations=120)):
            sys.exit("bench/ldpc.py: install IT++ (Debian's libitpp-dev)")
        ours = [np.array([code.decode(word, {})[1] for word in each]) for each in llrs]
        lost = [
            np.any((each[:, : code.data_bits] < 0) != bits, axis=1) for each in (result[1], *ours)
        ]
        row(rate, ebn0_db, count, *map(np.sum, lost), np.sum(lost[0] != lost[1]))
        passed &= lost[2].sum() <= lost[0].sum()
    return passed


def superframe_thresholds(link: Any, guess_db: float, count: int) -> np.ndarray:
    """For each draw of the channel, the least SNR at which at most 1 bit in 10,000 is wrong."""
    scenario, found = Scenario(link, "poor", "waveform"), []
    for seed in range(count):

        def works(snr_db: float, seed: int = seed) -> bool:
            return bool(run_trial(scenario, snr_db, seed).errors[0, -1] <= 1e-4 * link.data_bits)

        found.append(least_db(works, guess_db, 1, 0.13))
    return np.array(found)


def fading(args: argparse.Namespace) -> bool:
    """The SNR that a superframe needs on the poor channel, beside the convolutional code's."""
    print(
        "| Symbols | Rate | τ | bit/s | LDPC (dB) | Convolutional (dB) | Gain (dB) |\n|"
        + "---|" * 7
    )
    passed, count = True, args.count or 10
    for settings, guess_db, has_peer in chosen(FADING_CASES, args):
        link = ftn.Link(code="ldpc", **settings)
        ours, beside = superframe_thresholds(link, guess_db, count), ("", "")
        if has_peer:
            theirs = superframe_thresholds(replace(link, code="convolutional"), guess_db + 2, count)
            gains = theirs - ours
            beside = (
                f"{theirs.mean():.1f}",
                f"{gains.mean():.1f} ({gains.min():.1f} to {gains.max():.1f})",
            )
            passed &= gains.mean() > 0
        spread = f"{ours.mean():.1f} ± {ours.std(ddof=1):.1f}"
        row(link.modulation, link.code_rate, link.tau, f"{link.bit_rate:.0f}", spread, *beside)
    return passed


def chosen(cases: tuple[Any, ...], args: argparse.Namespace) -> list[Any]:
    return [case for number, case in enumerate(cases, 1) if number in (args.rows or [number])]


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def main() -> int:
    checks = {check.__name__: check for check in (floor, itpp, fading)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", choices=checks)
    parser.add_argument("--count", type=int, help="blocks or superframes for each row")
    parser.add_argument("--rows", type=int, nargs="+", help="only these, counted from 1")
    args = parser.parse_args()
    return 0 if checks[args.check](args) else 1


if __name__ == "__main__":
    sys.exit(main())
