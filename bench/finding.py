# SPDX-License-Identifier: GPL-3.0-or-later
"""What it costs rx to find a signal: CPU time and memory, and bursts missed.

The peer is a Receiver that is told the baud and the carrier.

  scripts/run python bench/finding.py [cost] [sensitivity]
"""

import argparse
import mmap
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import scipy.fft
from gnuradio.ftn import air, modem
from gnuradio.ftn.air.scanner.channels import Place
from gnuradio.ftn.air.scanner.search import BurstSearch
from gnuradio.ftn.recordings.baseband import Placement

STANDARD = sorted(air.BANDWIDTHS.values(), reverse=True)
AUDIO = [Place(Placement(False, 0, carrier), baud) for baud, carrier in STANDARD]
IQ = [Place(Placement(True), baud) for baud, _ in STANDARD]
LOOP = 3  # seconds of a wide band, which are played over and over


def noise(random: np.random.Generator, count: int) -> np.ndarray:
    return random.standard_normal(2 * count, np.float32).view(np.complex64) * np.float32(0.5**0.5)


def frames_of(samples: np.ndarray) -> np.ndarray:
    return samples.view(np.float32).reshape(-1, 2)


def pieces(frames: np.ndarray, size: int, times: int = 1) -> Iterator[np.ndarray]:
    return (frames[k : k + size] for _ in range(times) for k in range(0, len(frames), size))


def wide_band(rate: int, bursts: int, stations: int) -> np.ndarray:
    """Bursts at 15 dB that overlap in time, and stations 2.4 to 9 kHz wide at 10 to 50 dB."""
    random, narrow = np.random.default_rng(0), 12000
    spectrum = noise(random, LOOP * rate)
    slots = random.permutation(np.arange(narrow - rate // 2, rate // 2 - narrow, narrow))
    for number, slot in enumerate(slots[: bursts + stations]):
        signal = np.zeros(LOOP * narrow, np.complex64)
        if number < bursts:
            transmitter = air.Transmitter(narrow, STANDARD[number % 3].baud)
            burst = np.concatenate(list(transmitter.burst(random.bytes(200))))
            signal[: burst.size] = burst / np.sqrt(transmitter.power)
            signal = np.roll(signal, random.integers(signal.size - burst.size))
            part = scipy.fft.fft(signal, norm="ortho") * np.sqrt(10**1.5 * 3000 / narrow)
        else:
            inside = (
                np.abs(np.fft.fftfreq(signal.size, 1 / narrow)) < (1200, 1200, 4500)[number % 3]
            )
            part = noise(random, signal.size) * inside * 10 ** random.uniform(0.5, 2.5)
        centre = LOOP * (slot + random.integers(-1000, 1000))
        spectrum[centre + np.arange(-part.size // 2, part.size // 2)] += np.fft.fftshift(part)
    return frames_of(scipy.fft.ifft(spectrum, norm="ortho", overwrite_x=True))


def resident_mb() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE >> 20


def timed(label: str, search: BurstSearch, items: Iterable[np.ndarray], sent: int = 0) -> None:
    """Memory is the process's, the input included, half way and at the end."""
    began, found, sizes = time.process_time(), [], []
    for number, item in enumerate(items):
        found += search.take(item)
        sizes += [resident_mb()] if number % 32 == 0 else []
    found += search.finish()
    share = (time.process_time() - began) / search.seconds
    whole, memory = sum(each.burst.complete for each in found), (sizes[len(sizes) // 2], sizes[-1])
    print(f"{label:42} {share:6.1%} of a core, {whole} of {sent} bursts, MB: {memory}", flush=True)


def cost() -> None:
    idle = noise(np.random.default_rng(0), 48000 * 30)
    receiver, began = air.Receiver(48000), time.process_time()
    for piece in pieces(idle, 4800):
        receiver.push(piece)
    print(f"{'idle Receiver, 48 kHz':42} {(time.process_time() - began) / 30:6.1%} of a core")
    timed("idle rx, 48 kHz audio", BurstSearch(AUDIO, 48000), pieces(frames_of(idle)[:, :1], 4800))
    for bursts, stations, times in ((0, 0, 2), (10, 0, 6), (3, 20, 4), (3, 150, 4)):
        band = pieces(wide_band(2_400_000, bursts, stations), 1 << 14, times)
        label = f"scan, 2.4 MS/s, {bursts} bursts, {stations} stations"
        timed(label, BurstSearch(IQ, 2.4e6, scan=True), band, bursts * times)
    idle = frames_of(noise(np.random.default_rng(0), 1 << 22))
    timed("idle rx, 25 MS/s", BurstSearch(IQ, 25e6), pieces(idle, 1 << 14, 12))
    timed("idle scan, 25 MS/s", BurstSearch(IQ, 25e6, scan=True), pieces(idle, 1 << 14, 9))


def sensitivity(trials: int) -> None:
    """Short bursts in the most robust mode, at SNRs where many are lost, on the same draws."""
    rate, mode = 12000, air.Mode("nyquist-bpsk", "1/2")
    print(f"headers read/bursts whole, of {trials}: told | rx, 600 Hz off | rx --scan")
    for profile, snr_db in (("awgn", -6), ("poor", 0)):
        for baud, carrier in STANDARD[::2]:
            counts = np.zeros((3, 2), int)
            transmitter = air.Transmitter(rate, baud, mode)
            sent = np.pad(np.concatenate(list(transmitter.burst(bytes(50)))), rate // 2)
            for seed in range(trials):
                channel = modem.Watterson(
                    rate,
                    profile,
                    snr_db,
                    seed,
                    noise_bandwidth=1.25 * baud,
                    signal_power=transmitter.power,
                )
                samples, receiver = channel.process(sent), air.Receiver(rate, baud)
                outcomes = [receiver.push(samples) + receiver.finish()]
                turns = np.exp(2j * np.pi * (carrier + 600) / rate * np.arange(samples.size))
                frames = frames_of((samples * turns).astype(np.complex64))
                place = Place(Placement(True, 0, carrier), baud)
                for search in (BurstSearch([place], rate), BurstSearch([place], rate, scan=True)):
                    outcomes.append([h.burst for h in search.take(frames) + search.finish()])
                counts += [(bool(each), any(b.complete for b in each)) for each in outcomes]
            cells = " | ".join(f"{heard}/{whole}" for heard, whole in counts)
            print(f"{profile} at {snr_db} dB, {baud:g} Bd: {cells}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["cost", "sensitivity"])
    parser.add_argument("--trials", type=int, default=20)
    args = parser.parse_args()
    if "cost" in args.parts:
        cost()
    if "sensitivity" in args.parts:
        sensitivity(args.trials)


if __name__ == "__main__":
    main()
