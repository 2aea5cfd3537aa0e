# SPDX-License-Identifier: GPL-3.0-or-later
"""The tables of docs/simulate/adaptive-receiver.md on rigs and interference.

scripts/run python bench/robustness.py [faults] [filters] [clean] [--draws N]
"""

import argparse
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from doc_tables import print_table
from gnuradio import ftn
from gnuradio.ftn import air, modem
from gnuradio.ftn.air.formats.format1_layout import full_capacity
from gnuradio.ftn.air.stream.stream_format import MarkerInserter
from gnuradio.ftn.air.stream.stream_receiver import StreamReceiver
from gnuradio.ftn.design.bandwidths import BANDWIDTHS
from gnuradio.ftn.sim.trials.transmission import transmit

RATE = 12000
SNR_DB = 35
Row = tuple[object, ...]
Random = np.random.Generator
Source = Callable[[np.ndarray, Random], np.ndarray]  # from times, of unit power while it is on


def keying(times: np.ndarray, rng: Random, baud: float) -> np.ndarray:
    return rng.integers(0, 2, int(times[-1] * baud) + 1)[(times * baud).astype(int)]


def teleprinter(times: np.ndarray, rng: Random) -> np.ndarray:
    hertz = rng.uniform(-1000, 800) + 170 * keying(times, rng, 45.45)
    return np.exp(2j * np.pi * np.cumsum(hertz) / RATE)


def morse(times: np.ndarray, rng: Random, hertz: float | None = None) -> np.ndarray:
    edge = np.hanning(RATE // 200)
    envelope = np.convolve(keying(times, rng, 17), edge / edge.sum(), "same")
    return envelope * np.exp(2j * np.pi * (hertz or rng.uniform(-1000, 1000)) * times)


def buzz(times: np.ndarray, rng: Random) -> np.ndarray:
    """Harmonics of a wandering 60 Hz, which fall as 1 / n from the bottom of the audio band."""
    orders = np.arange(1, 56)[:, None]
    cycles = 60 * times + 0.03 * np.cos(0.7 * times)
    lines = np.exp(2j * np.pi * (orders * cycles + rng.random(orders.shape))) / orders
    return lines.sum(axis=0) * np.exp(-2j * np.pi * 1800 * times) / np.linalg.norm(1 / orders)


def band_of_noise(times: np.ndarray, rng: Random, low: float, high: float) -> np.ndarray:
    hertz = np.fft.fftfreq(times.size, 1 / RATE)
    phases = np.exp(2j * np.pi * rng.random(times.size))
    noise = np.fft.ifft(phases * ((low < hertz) & (hertz < high)))
    return noise / noise.std()


def bursts_of_data(times: np.ndarray, rng: Random) -> np.ndarray:
    """A modem 500 Hz wide, on for half of the time."""
    low = rng.uniform(-1200, 700)
    return band_of_noise(times, rng, low, low + 500) * keying(times, rng, 2)


class Fault(NamedTuple):
    name: str
    mode: str
    rig: ftn.Rig = ftn.Rig()
    source: Source | None = None
    level_db: float = 0


def fault_list() -> Iterator[Fault]:
    for name, source in (("RTTY", teleprinter), ("Morse", morse), ("500 Hz data", bursts_of_data)):
        for mode, level in (("qpsk", 20), ("16qam", 0), ("64qam", -10)):
            yield Fault(f"{name} at {level} dB", mode, source=source, level_db=level)
    yield Fault("Mains buzz at 0 dB", "16qam", source=buzz)
    neighbour = partial(band_of_noise, low=1800, high=4200)
    yield Fault("A neighbour 180 Hz away at 50 dB", "64qam", source=neighbour, level_db=50)
    for kind in ("crystal", "elliptic", "dsp"):
        rig = ftn.Rig(filter=kind, passband=(200, 2900), carrier=1800)
        yield Fault(f"200-2900 Hz, {kind}, at 2400 Bd", "16qam", rig)
    for decay in (0.1, 0.5):
        yield Fault(
            f"2 crashes a second, {decay} s AGC", "64qam", ftn.Rig(crashes=2, agc_decay=decay)
        )
    pump = partial(morse, hertz=2700)
    yield Fault("0.1 s AGC, pumped by Morse at 15 dB", "64qam", ftn.Rig(agc_decay=0.1), pump, 15)
    yield Fault("Phase noise, 0.3 Hz", "64qam", ftn.Rig(phase_noise=0.3))
    yield Fault("IQ imbalance, 2 dB and 10°", "64qam", ftn.Rig(iq_gain_db=2, iq_phase_deg=10))


def spoil(sent: np.ndarray, fault: Fault, profile: str, snr_db: float, seed: int) -> np.ndarray:
    """The signal has unit power."""
    samples = air.SendingRig(RATE, fault.rig, seed).process(np.pad(sent, RATE // 2))
    samples = modem.Watterson(RATE, profile, snr_db, seed).process(samples)
    samples = air.Impairments(RATE, offset=23, clock_ppm=20).process(samples)
    if fault.source:
        other = fault.source(np.arange(samples.size) / RATE, np.random.default_rng(seed))
        samples = samples + 10 ** (fault.level_db / 20) * other
    return air.ReceivingRig(RATE, fault.rig, seed).process(samples)


def burst(
    fault: Fault, seed: int, profile: str = "awgn", snr_db: float = SNR_DB, baud: float = 2400
) -> tuple[float, float]:
    """The share of one superframe's bytes that arrives, and the SNR shown."""
    mode = air.Mode(f"ftn-{fault.mode}")
    transmitter, size = air.Transmitter(RATE, baud, mode), full_capacity(mode)
    sent = np.concatenate(list(transmitter.burst(np.random.default_rng(seed).bytes(size))))
    receiver = air.Receiver(RATE, baud)
    samples = spoil(sent / transmitter.power**0.5, fault, profile, snr_db, seed)
    for found in receiver.push(samples) + receiver.finish():
        return 1 - sum(stop - start for start, stop in found.missing) / size, found.snr_db or -99
    return 0, -99


def stream(fault: Fault, seed: int) -> tuple[float, float]:
    """The bit errors in a stream of one superframe, and the SNR shown."""
    link = ftn.Link(modulation=fault.mode, frames=88)
    bits, inserter = (
        np.random.default_rng(seed).integers(0, 2, link.data_bits),
        MarkerInserter(link),
    )
    symbols = inserter.process(modem.add_pilots(link, modem.encode(link, bits)))
    sent = modem.modulate(link, np.append(symbols, inserter.finish()), RATE)
    receiver = StreamReceiver(link, RATE, [partial(modem.AdaptiveReceiver, link)])
    for found in receiver.push(spoil(sent, fault, "awgn", SNR_DB, seed)) + receiver.finish():
        return np.count_nonzero(found.decoded[0].bits != bits), found.decoded[0].snr_db
    return bits.size, -99


def faults(draws: int) -> Iterator[Row]:
    """One superframe a draw, without fading, at 35 dB SNR."""
    yield "Fault", "Mode", "Bursts: bytes", "Streams: bit errors", "Highest SNR shown (dB)"
    for fault in fault_list():
        bursts, streams = (
            np.array([way(fault, n) for n in range(draws)]) for way in (burst, stream)
        )
        shown = max(bursts[:, 1].max(), streams[:, 1].max())
        share = np.floor(100 * bursts[:, 0].mean())
        yield fault.name, fault.mode, f"{share:.0f}%", int(streams[:, 0].sum()), f"{shown:.1f}"


def filters(draws: int) -> Iterator[Row]:
    """Bytes that arrive on poor: without filters, and through two at 1.5 dB more."""
    yield "Mode", "Bandwidth", "Filter", "SNR (dB)", "Unfiltered", "Filtered, at 1.5 dB more"
    rigs = ((2300, "elliptic", (300, 2700)), (2750, "crystal", (200, 2900)))
    for mode, at_2400 in (("bpsk", 6), ("qpsk", 9), ("16qam", 15.5), ("64qam", 22)):
        for width, kind, passband in rigs:
            baud, carrier = BANDWIDTHS[width].baud, BANDWIDTHS[width].carrier
            snr_db, bare = round(at_2400 + 10 * np.log10(baud / 2400), 1), Fault("", mode)
            rig = ftn.Rig(filter=kind, passband=passband, carrier=carrier)
            shares = (
                np.mean([burst(fault, n, "poor", snr, baud)[0] for n in range(draws)])
                for fault, snr in ((bare, snr_db), (bare._replace(rig=rig), snr_db + 1.5))
            )
            name = f"{kind}, {passband[0]}-{passband[1]} Hz"
            yield mode, width, name, snr_db, *(f"{share:.0%}" for share in shares)


def clean(draws: int) -> Iterator[Row]:
    """The same superframes on poor, with robust=False and with the default."""
    yield (
        "Mode",
        "SNR (dB)",
        "Errors, plain",
        "Errors, default",
        "Robust passes counted in",
        "CPU time",
    )
    for mode, snrs in (
        ("bpsk", (6, 10)),
        ("qpsk", (9, 13.5)),
        ("16qam", (15, 20.5)),
        ("64qam", (22, 28.5)),
    ):
        link = ftn.Link(modulation=mode, frames=88)
        for snr_db in snrs:
            errors, seconds, alarms = [0, 0], [0.0, 0.0], 0
            for seed in range(draws):
                sent = transmit(link, "poor", "waveform", snr_db, seed, 1)
                samples = modem.front_end(link, sent.received, sent.sample_rate)
                for robust in (seed % 2, 1 - seed % 2):  # neither always finds the caches warm
                    receiver, began = (
                        modem.AdaptiveReceiver(link, robust=bool(robust)),
                        time.process_time(),
                    )
                    decoded = receiver.decode(samples)
                    seconds[robust] += time.process_time() - began
                    errors[robust] += np.count_nonzero(decoded.bits != sent.bits[0])
                    alarms += bool(decoded.conditions and decoded.conditions.learned)
            yield (
                mode,
                snr_db,
                *errors,
                f"{alarms} of {draws}",
                f"{seconds[1] / seconds[0] - 1:+.0%}",
            )


def main() -> None:
    tables = {table.__name__: table for table in (faults, filters, clean)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", choices=[*tables, []])
    parser.add_argument("--draws", type=int, default=3)
    args = parser.parse_args()
    for name in args.tables or tables:
        print(f"\n{tables[name].__doc__}\n")
        print_table(tables[name](args.draws))


if __name__ == "__main__":
    main()
