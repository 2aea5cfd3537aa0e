# SPDX-License-Identifier: GPL-3.0-or-later
"""The tables of docs/operate/link.md. Every byte that arrives is checked.

scripts/run python bench/link.py TABLE [CHANNEL ...] [--seeds N] [--snr DB ...]
"""

import argparse
import resource
import time
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from doc_tables import print_table
from gnuradio import ftn
from gnuradio.ftn.arq.rate_control import LONGEST_PACKET
from gnuradio.ftn.arq.timers import ROUND_TRIP
from gnuradio.ftn.sim.two_way import RATE, TwoWay

Row = Sequence[object]
SECONDS, TRIAL_SECONDS = 300, 120
SNRS = (-5, 0, 5, 10, 15, 20, 25, 30)
PROMPT = 0.2  # seconds, after which an answer is late
SLOWNESS = 8
MISTUNED = {"offset": 40, "clock_ppm": 50}
CHANNELS: dict[str, dict[str, Any]] = {
    "poor": {"profile": "poor"},
    "good": {"profile": "good"},
    "awgn": {"profile": "awgn"},
    "rig": {"profile": "poor", "rig": "ordinary", **MISTUNED},
}
HARDER: dict[str, dict[str, Any]] = {
    **{
        name: {"profile": name}
        for name in ("mid-nvis", "flutter", "high-moderate", "high-disturbed")
    },
    "static": {"profile": "poor", "rig": ftn.Rig.named("ordinary", crashes=5, crash_db=25)},
    "slow": {"profile": "poor", "delay": 0.6},
}


class Transfer(TwoWay):
    """A call, a random file, and a close."""

    def __init__(self, channel: str, snr_db: float, seed: int, size: int, block: int = 400) -> None:
        super().__init__(snr_db=snr_db, seed=seed, block=block, **(CHANNELS | HARDER)[channel])
        self.sender, self.receiver = self.stations
        self._file, self.arrived = np.random.default_rng(seed).bytes(size), 0
        self.sender.write(self._file)
        self.sender.connect("N0CALL-2")
        self.sender.close()

    def step(self) -> list[np.ndarray]:
        sent, news = super().step(), self.receiver.read()
        if not self._file.startswith(news, self.arrived):
            raise SystemExit("wrong bytes were delivered")
        self.arrived += len(news)
        return sent

    def deliver(self, limit: float = 1800) -> float:
        """Returns the goodput to the last byte; if the link failed, of what did arrive."""
        self.run(limit, lambda: self.arrived == len(self._file) or self.sender.is_quiet)
        return 8 * self.arrived / self.seconds

    @property
    def is_whole(self) -> bool:
        return self.arrived == len(self._file)


def five_minute_size(channel: str, snr_db: float) -> int:
    """From a trial with a seed of its own, which loses half a packet at its end on average."""
    trial = Transfer(channel, snr_db, 1000, 10**6)
    trial.deliver(SECONDS + LONGEST_PACKET / 2)
    return max(trial.arrived, 1000)


def goodput(args: argparse.Namespace) -> Iterator[Row]:
    """In bit/s: the mean, and in brackets the worst seed."""
    yield "SNR (dB)", *args.snr
    durations = []
    for channel in args.channels or CHANNELS:
        cells = []
        for snr_db in args.snr:
            size = five_minute_size(channel, snr_db)
            runs = (Transfer(channel, snr_db, seed, size) for seed in range(args.seeds))
            rates, whole, seconds = zip(
                *((r.deliver(), r.is_whole, r.seconds) for r in runs), strict=True
            )
            failed = "" if all(whole) else f", {whole.count(False)} gave up"
            cells.append(f"{np.mean(rates):.0f} ({min(rates):.0f}{failed})")
            durations.append(np.mean(seconds))
        yield channel, *cells
    yield "Mean seconds", f"{min(durations):.0f} to {max(durations):.0f}"


def message(args: argparse.Namespace) -> Iterator[Row]:
    """Seconds for 1000 bytes, from connect() until both ends have closed."""
    yield "Channel", "SNR (dB)", "Median", "Mean", "Longest", "Under 15 s"
    for channel in args.channels or CHANNELS:
        for snr_db in args.snr:
            times = []
            for seed in range(args.seeds):
                run = Transfer(channel, snr_db, seed, 1000)
                run.run(1800, lambda run=run: run.sender.is_quiet and run.receiver.is_quiet)
                times.append(run.seconds if run.is_whole else np.inf)
            figures = (f"{how(times):.1f}" for how in (np.median, np.mean, max))
            yield channel, snr_db, *figures, f"{sum(each < 15 for each in times)} of {len(times)}"


def upsets(args: argparse.Namespace) -> Iterator[Row]:
    """Both ways at once, 20 to 60 s into a file, on poor."""
    yield "Upset", "SNR before (dB)", "Whole files", "Longest time without a byte (s)"
    for name, gain, seconds in (("30 s of nothing", 0, 30), ("20 dB down, for good", 0.1, 1800)):
        for snr_db in args.snr:
            whole, longest = 0, 0.0
            size = five_minute_size("poor", snr_db) // 5 + 2000
            for seed in range(args.seeds):
                run = Transfer("poor", snr_db, seed, size)
                begins, last = 20 + 40 * seed / args.seeds, (0, 0.0)
                while not (run.is_whole or run.sender.is_quiet):
                    for path in run.paths:
                        path.gain = gain if 0 < run.seconds - begins < seconds else 1
                    run.step()
                    longest = max(longest, run.seconds - last[1])
                    last = last if run.arrived == last[0] else (run.arrived, run.seconds)
                whole += run.is_whole
            yield name, snr_db, f"{whole} of {args.seeds}", f"{longest:.0f}"


class Computer:
    """Runs a station as a sound card would, on a core that is so many times slower than this one.

    What it hears waits until the CPU is free, and so does its answer. It is deaf while it sends.

    Attributes:
        began: For each transmission, when its first sample left.
        ended: And when its last did.
    """

    def __init__(self, station: ftn.arq.Station, slowness: float) -> None:
        self._station, self._process, self._slowness = station, station.process, slowness
        station.process = self.process
        self._unheard: deque[tuple[float, np.ndarray]] = deque()
        self._unsent = np.zeros(0, np.complex64)
        self._now = self._free_at = 0.0
        self.began: list[float] = []
        self.ended: list[float] = []

    def process(self, heard: np.ndarray) -> np.ndarray:
        start, self._now = self._now, self._now + heard.size / RATE
        if not self._unsent.size:
            self._unheard.append((self._now, heard))
        while self._unheard and self._free_at <= self._now:
            arrival, samples = self._unheard.popleft()
            before = time.process_time()
            sent = self._process(samples)
            cost = self._slowness * (time.process_time() - before)
            self._free_at = max(self._free_at, arrival) + cost
            if self._station.keyed:
                self._send(sent, start)
        sent, self._unsent = self._unsent[: heard.size], self._unsent[heard.size :]
        return np.pad(sent, (0, heard.size - sent.size))

    def _send(self, first: np.ndarray, start: float) -> None:
        """The rest of a transmission is made while its beginning is on the air."""
        blocks = [first]
        while self._station.keyed:
            blocks.append(self._process(np.zeros_like(first)))
        signal = np.trim_zeros(np.concatenate(blocks))
        self._unsent = np.pad(signal, (max(round((self._free_at - start) * RATE), 0), 0))
        self._unheard.clear()
        self.began.append(self._free_at)
        self.ended.append(self._free_at + signal.size / RATE)


def on_computers(
    channel: str, snr_db: float, seed: int, slowness: float
) -> tuple[float, list[float]]:
    """The goodput from the call to the last byte that arrives, and each answer's delay."""
    run = Transfer(channel, snr_db, seed, 10**6, block=160)
    a, b = (Computer(each, slowness) for each in run.stations)
    arrived = rate = 0.0
    while run.seconds < TRIAL_SECONDS:
        run.step()
        if run.arrived > arrived:
            arrived, rate = run.arrived, 8 * run.arrived / run.seconds
    path, delays = (CHANNELS | HARDER)[channel].get("delay", 0.1), []
    for one, other in ((a, b), (b, a)):
        waits = np.subtract.outer(other.began, one.ended) - path
        delays += list(np.where(waits > 0, waits, np.inf).min(axis=0))
    return rate, [each for each in delays if each < ROUND_TRIP]  # the others are polls


def answers(args: argparse.Namespace) -> Iterator[Row]:
    """From a burst's last sample to its answer's first, if each block waits for the CPU.

    Set GR_FTN_SIMD=portable for a small computer. 0.08 s of it is left for the other rig's relay.
    The last column has both stations on computers that are eight times slower.
    """
    times = "Median (s)", "Longest (s)"
    yield "Channel", "SNR (dB)", "Answers", "Late", *times, "Goodput (bit/s)", "When slow"
    for channel in args.channels or ("poor", "rig"):
        for snr_db in args.snr:
            quick, slow = (
                [on_computers(channel, snr_db, seed, slowness) for seed in range(args.seeds)]
                for slowness in (1, SLOWNESS)
            )
            delays = np.concatenate([each for _, each in quick])
            rate, slow_rate = (np.mean([each for each, _ in runs]) for runs in (quick, slow))
            counts = delays.size, np.count_nonzero(delays > PROMPT)
            seconds = (f"{each:.2f}" for each in np.quantile(delays, [0.5, 1]))
            yield channel, snr_db, *counts, *seconds, f"{rate:.0f}", f"{slow_rate / rate:.0%}"


def growth(args: argparse.Namespace) -> Iterator[Row]:
    """Both stations and both channels, at 15 dB, in one link that never runs out of bytes."""
    yield "Minutes of link", "CPU seconds", "Peak MB"
    link, began, piece = TwoWay("poor", 15), time.process_time(), bytes(range(256))
    (sender, receiver), arrived = link.stations, 0
    sender.connect("N0CALL-2")
    for minutes in (6, 60, 600):
        while link.seconds < 60 * minutes:
            sender.write(piece * ((10**5 - sender.status.queued) // len(piece)))
            link.run(10)
            news = np.frombuffer(receiver.read(), np.uint8)
            if sender.is_quiet or np.any(news != (arrived + np.arange(news.size)) % len(piece)):
                raise SystemExit("the link ended, or wrong bytes were delivered")
            arrived += news.size
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        yield minutes, f"{time.process_time() - began:.1f}", f"{peak:.0f}"


def main() -> None:
    tables = {each.__name__: each for each in (goodput, message, upsets, answers, growth)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=tables)
    parser.add_argument("channels", nargs="*", help=", ".join(CHANNELS | HARDER))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--snr", type=int, nargs="+", default=SNRS, help="in 3 kHz, by peak power")
    args = parser.parse_args()
    print_table(tables[args.table](args))


if __name__ == "__main__":
    main()
