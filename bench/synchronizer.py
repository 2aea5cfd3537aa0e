#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""The measurements of docs/testbed/synchronizer.md.

loss      what it costs each receiver against ideal timing, on the same draws
hour      an hour at 100 ppm with a drifting carrier: slips, and memory
recovery  superframes lost to a late start, dropouts, lost samples and a restart
noise     false locks
"""

import argparse
import resource
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from gnuradio import ftn
from gnuradio.ftn import air, modem
from gnuradio.ftn.air.stream.splicer import VOID
from gnuradio.ftn.air.stream.stream_format import MarkerInserter, stream_format
from gnuradio.ftn.air.stream.stream_receiver import StreamReceiver
from gnuradio.ftn.air.stream.synchronizer import Synchronizer
from gnuradio.ftn.channel.profiles import profile_paths
from gnuradio.ftn.design.filters import lead_samples, modulator_plan
from gnuradio.ftn.modem.receivers import make_receiver, receiver_input
from gnuradio.ftn.modem.waveform import resampler

PHASES = 3  # samples a symbol: whole, so that the noise can be cut as the markers are
STEP = 0.5  # dB, over which the slope of the BER is taken
RATE = 9600
FAULTS = ("late start", "dropout", "lost samples", "restart")


def white(count: int, seed: int) -> np.ndarray:
    return np.random.default_rng(seed).standard_normal(2 * count, np.float32).view("c8") * 0.5**0.5


class Draws:
    """One stream with and without markers, under the same fading and the same noise.

    The plain stream is shorter, so its fading is run faster by as much: 3% at the default link.
    """

    def __init__(self, link: ftn.Link, channel: str, superframes: int, seed: int) -> None:
        self.link, self.rate, self.seed = link, PHASES * link.symbol_rate, seed
        self.bits = np.random.default_rng(seed).integers(0, 2, (superframes, link.data_bits))
        plain = np.pad(modem.add_pilots(link, modem.encode(link, self.bits.ravel())), (0, 64))
        layout, paths = stream_format(link), profile_paths(channel, link)
        pace = layout.chips / link.tau / layout.plain_length
        self.marked, self.plain = (
            modem.Watterson(self.rate, profile, None, seed).process(
                modem.modulate(link, symbols, self.rate)
            )
            for symbols, profile in (
                (MarkerInserter(link).process(plain), paths),
                (plain, [replace(path, spread=path.spread * pace) for path in paths]),
            )
        )
        self.noise = white(self.marked.size, seed)
        samples = np.arange(self.plain.size)
        symbols = np.maximum(samples - lead_samples(link, self.rate), 0) // PHASES
        kept = samples + PHASES * layout.inserted * layout.markers_before(symbols)
        self.plain_noise = self.noise.take(kept, mode="clip")

    def _deviation(self, snr_db: float) -> np.float32:
        return np.float32((PHASES * self.link.noise_variance(snr_db)) ** 0.5)

    def ideal_errors(self, receiver: str, snr_db: float) -> int:
        made, length = make_receiver(self.link, receiver), self.link.superframe_length
        noisy = self.plain + self._deviation(snr_db) * self.plain_noise
        samples = receiver_input(made, noisy, self.rate)
        decoded = [made.decode(samples, index * length) for index in range(len(self.bits))]
        return int(np.count_nonzero([each.bits for each in decoded] != self.bits))

    def synchronised_errors(self, receiver: str, snr_db: float) -> tuple[int, int]:
        """Bit errors, and lost superframes."""
        offset, clock, late = np.random.default_rng(self.seed).uniform(-1, 1, 3)
        radios = air.Impairments(self.rate, 200 * offset, clock_ppm=100 * clock, delay=1 + late)
        samples = radios.process(np.pad(self.marked + self._deviation(snr_db) * self.noise, 20000))
        makers = [partial(make_receiver, self.link, receiver)]
        stream = StreamReceiver(self.link, self.rate, makers)
        received = stream.push(samples) + stream.finish()
        errors = sum(np.sum(d[0].bits != self.bits[number]) for number, d, _ in received)
        return int(errors), len(self.bits) - len(received)


def threshold(draws: list[Draws], receiver: str) -> tuple[float, int, int]:
    """The first SNR with a BER under 5e-3 and ideal timing, and the errors below it and at it."""
    snr, bits = 3.0 * draws[0].link.bits_per_symbol, draws[0].bits.size
    while draws[0].ideal_errors(receiver, snr + 1) > 0.05 * bits:
        snr += 1
    errors = [sum(each.ideal_errors(receiver, snr) for each in draws)]
    while len(errors) < 2 or (errors[-1] > 5e-3 * bits * len(draws) and snr < 30):
        snr += STEP
        errors.append(sum(each.ideal_errors(receiver, snr) for each in draws))
    return snr, errors[-2], errors[-1]


def loss(args: argparse.Namespace) -> None:
    print("channel  tau   receiver  SNR   ideal BER  synchronised  lost  loss (dB)")
    for channel in args.channels:
        for tau in args.taus:
            link = ftn.Link(tau=tau, modulation=args.modulation, frames=args.frames)
            draws = [Draws(link, channel, 6, seed) for seed in range(args.superframes // 6)]
            bits = sum(each.bits.size for each in draws)
            for receiver in args.receivers:
                snr, lower, ideal = threshold(draws, receiver)
                errors, lost = np.sum(
                    [each.synchronised_errors(receiver, snr) for each in draws], 0
                )
                cost = STEP * np.log(errors / ideal) / np.log(lower / ideal)
                print(
                    f"{channel:8} {tau:<5} {receiver:9} {snr:<5g} {ideal / bits:<10.2e} "
                    f"{errors / bits:<13.2e} {lost:<5} {cost:+.2f}",
                    flush=True,
                )


def endless(link: ftn.Link, channel: str, snr_db: float, seed: int) -> Iterator[np.ndarray]:
    """A superframe at a time, always of the same bits."""
    symbols = modem.add_pilots(link, modem.encode(link, reference(link)), closing=False)
    inserter, modulator = MarkerInserter(link), resampler(modulator_plan(link, RATE))
    fading = modem.Watterson(RATE, channel, snr_db, seed, link=link)
    while True:
        yield fading.process(modulator.process(inserter.process(symbols)), last=False)


def reference(link: ftn.Link) -> np.ndarray:
    return np.random.default_rng(0).integers(0, 2, link.data_bits)


def hour(args: argparse.Namespace) -> None:
    link = ftn.Link(frames=args.frames)
    for channel in args.channels:
        stream = StreamReceiver(link, RATE, [partial(make_receiver, link, "paper")])
        radios = air.Impairments(RATE, 0, drift=3.5, sweep=75, clock_ppm=100)
        numbers, errors, memory, seconds = [], 0, [], 0.0
        for samples in endless(link, channel, 14, 0):
            for number, decoded, _ in stream.push(radios.process(samples, last=False)):
                numbers.append(number)
                errors += np.count_nonzero(decoded[0].bits != reference(link))
            memory.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
            if (seconds := seconds + samples.size / RATE) > 3600:
                break
        breaks = stream.synchronizer.splicer.slots - len(numbers)
        print(
            f"{channel}: {len(numbers)} superframes of {numbers[-1] + 1}, {breaks} breaks, "
            f"BER {errors / len(numbers) / link.data_bits:.1e}; {memory[len(memory) // 10]:.0f} MB "
            f"after 6 minutes, and {memory[-1]:.0f} MB after 60"
        )


def recovery(args: argparse.Namespace) -> None:
    link, count = ftn.Link(frames=args.frames), 6
    for fault in args.faults:
        lost: Counter[int] = Counter()
        spoilt = 0
        for seed in range(args.superframes):
            source, random = endless(link, "poor", 14, seed), np.random.default_rng(seed)
            pieces = [next(source) for _ in range(count + 1)]
            samples, length = np.concatenate(pieces), pieces[1].size
            at, whole = int(length * random.uniform(1, 3)), count
            if fault == "late start":
                samples, whole = samples[at:], count - at // length
            elif fault == "dropout":
                gap = samples[at : at + int(random.uniform(0.5, 1) * RATE)]
                gap[:] = 0.36 * white(gap.size, seed)
            elif fault == "lost samples":
                samples = np.delete(samples, at + np.arange(int(10 ** random.uniform(0.7, 3.7))))
            else:
                samples, whole = np.append(samples[:at], samples), count + at // length
            stream = StreamReceiver(link, RATE, [partial(make_receiver, link, "adaptive")])
            samples = air.Impairments(RATE, -60, clock_ppm=100).process(samples)
            received = stream.push(samples) + stream.finish()
            lost[whole - len(received)] += 1
            spoilt += sum(np.mean(d[0].bits != reference(link)) > 1e-3 for _, d, _ in received)
        print(f"{fault}: trials by superframes lost {dict(sorted(lost.items()))}; {spoilt} spoilt")


def noise(args: argparse.Namespace) -> None:
    synchronizer, start = Synchronizer(ftn.Link(frames=args.frames), RATE), time.process_time()
    pieces = [p for minute in range(60) for p in synchronizer.push(white(60 * RATE, minute))]
    found = sum(number != VOID for piece in pieces for number in piece.superframes.values())
    print(f"{found} superframes in an hour of noise, in {time.process_time() - start:.0f} CPU s")
    print(synchronizer.status)


if __name__ == "__main__":
    parts = {each.__name__: each for each in (loss, hour, recovery, noise)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("--superframes", type=int, default=24, help="or trials, for recovery")
    parser.add_argument("--frames", type=int, default=144)
    parser.add_argument("--modulation", default="bpsk")
    parser.add_argument("--taus", type=float, nargs="+", default=[0.6, 0.72, 0.84, 1])
    parser.add_argument("--channels", nargs="+", default=["model1", "poor"])
    parser.add_argument("--faults", nargs="+", choices=FAULTS, default=FAULTS)
    parser.add_argument("--receivers", nargs="+", default=["paper", "adaptive"])
    arguments = parser.parse_args()
    parts[arguments.part](arguments)
