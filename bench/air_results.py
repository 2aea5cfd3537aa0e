# SPDX-License-Identifier: GPL-3.0-or-later
"""The tables of docs/operate/air-results.md.

scripts/run python bench/air_results.py [targets] [radios] [interference] [headers] [noise]
"""

import argparse
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from doc_tables import print_table
from gnuradio.ftn import air, modem
from gnuradio.ftn.air.formats.format1_layout import full_capacity
from gnuradio.ftn.air.formats.payload import first_header, layout_of, pack_superframe
from gnuradio.ftn.sim import Scenario
from gnuradio.ftn.sim.trials.trial import run_trial
from thresholds import stays_within

RATE = 9600
TARGET_SNR = {"ftn-bpsk": 10, "ftn-qpsk": 13.5, "ftn-16qam": 20.5, "ftn-64qam": 28.5}
TARGET_BER = 1e-5
SUPERFRAME_SECONDS = 7.6032
Row = tuple[object, ...]
Spoil = Callable[[np.ndarray, np.random.Generator], np.ndarray]


def at_unit_power(mode: air.Mode, payload: bytes) -> np.ndarray:
    transmitter = air.Transmitter(RATE, mode=mode)
    return np.concatenate(list(transmitter.burst(payload))) / np.sqrt(transmitter.power)


def over_the_air(sent: np.ndarray, profile: str, snr_db: float, seed: int, **radios: Any) -> Any:
    padded = np.pad(sent, (1000 + 997 * seed % 2000, 500))
    faded = modem.Watterson(RATE, profile, snr_db, seed).process(padded)
    return air.Impairments(RATE, **{"offset": 61, "clock_ppm": 100} | radios).process(faded)


def receive(samples: np.ndarray, **options: Any) -> list[air.Burst]:
    receiver = air.Receiver(RATE, **options)
    return receiver.push(samples) + receiver.finish()


def targets() -> Iterator[Row]:
    """An hour of each mode on poor, in bursts of two superframes."""
    yield "Mode", "SNR (dB)", "Bursts acquired", "Superframes with errors", "Bits", "BER"
    for name, snr_db in TARGET_SNR.items():
        scenario = Scenario(air.Mode(name).link(), "poor", "air")
        seeds = range(math.ceil(1800 / SUPERFRAME_SECONDS))
        errors = np.array([run_trial(scenario, snr_db, seed, 2).errors[:, -1] for seed in seeds])
        acquired = np.count_nonzero((errors < scenario.link.data_bits).all(axis=1))
        bits = errors.size * scenario.link.data_bits
        spoilt = f"{np.count_nonzero(errors)} of {errors.size}"
        ber = f"{errors.sum() / bits:.1e}" if errors.any() else 0
        yield name, snr_db, f"{acquired} of {len(errors)}", spoilt, f"{bits:,}", ber


def radios() -> Iterator[Row]:
    """Bursts that arrive whole on poor, 3 dB above the targets."""

    def whole(
        name: str, count: int, size: int, gain: float = 1, dc: float = 0, **errors: Any
    ) -> str:
        good = 0
        for seed in range(count):
            payload, sign = np.random.default_rng(seed).bytes(size), (-1) ** seed
            signed = {key: abs(v) if key == "sweep" else sign * v for key, v in errors.items()}
            sent = at_unit_power(air.Mode(name), payload)
            samples = over_the_air(sent, "poor", TARGET_SNR[name] + 3, seed, **signed)
            good += [b.data for b in receive(samples * gain**sign + dc)] == [payload]
        return f"{good} of {count}"

    yield "Condition", *TARGET_SNR
    for label, count, superframes, conditions in (
        ("±200 Hz", 10, 2, {"offset": 200}),
        ("±2000 ppm", 10, 2, {"clock_ppm": 2000}),
        ("±75 Hz sweep at 3.5 Hz/s, 96 s", 4, 12, {"drift": 3.5, "sweep": 75}),
        ("Levels 60 dB apart", 10, 2, {"gain": 10**1.5}),
        ("DC 20 dB above the signal", 10, 2, {"dc": 10}),
        ("Ten minutes", 1, 76, {}),
        ("100-byte messages", 200, 0, {}),
    ):
        sizes = {name: superframes * full_capacity(air.Mode(name)) or 100 for name in TARGET_SNR}
        yield label, *(whole(name, count, size, **conditions) for name, size in sizes.items())
    yield "100 back to back, mixed modes, 1 to 3000 bytes", _back_to_back(), "", "", ""


def _back_to_back() -> str:
    """Each arrives 3 dB above its own mode's target, over one noise floor."""
    rng = np.random.default_rng(0)
    sent = [(rng.choice(list(TARGET_SNR)), rng.bytes(rng.integers(1, 3001))) for _ in range(100)]
    pieces = [at_unit_power(air.Mode(n), data) * 10 ** (TARGET_SNR[n] / 20) for n, data in sent]
    bursts = receive(over_the_air(np.concatenate(pieces), "poor", 3, 0))
    return f"{len(set(sent) & {(b.mode.name, b.data) for b in bursts})} of 100"


def _crashes(samples: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    length = round(RATE / 1000)
    for at in rng.integers(0, samples.size - length, 5 * samples.size // RATE):
        samples[at : at + length] += rng.normal(0, 500**0.5, (length, 2)) @ [1, 1j]
    return samples


def _carrier(samples: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return samples + np.exp(2j * np.pi * rng.uniform(-1400, 1400) / RATE * np.arange(samples.size))


def _bit_errors(mode: air.Mode, snr_db: float, superframes: int, spoil: Spoil, seed: int) -> int:
    rng = np.random.default_rng(seed)
    payload = rng.bytes(superframes * full_capacity(mode))
    errors = [layout_of(mode, len(payload)).link.data_bits] * superframes

    def count(superframe: air.Superframe) -> None:
        sent = pack_superframe(first_header(mode, payload), payload, superframe.index)
        errors[superframe.index] = np.count_nonzero(superframe.decoded.bits != sent)

    samples = over_the_air(at_unit_power(mode, payload), "poor", snr_db, seed)
    receive(spoil(samples, rng), on_superframe=count)
    return sum(errors)


def _required_snr(name: str, spoil: Spoil, bursts: int = 30, superframes: int = 4) -> float:
    """Climbs in steps of 0.25 dB, trying first the draws that did worst at the last."""
    mode, snr_db = air.Mode(name), TARGET_SNR[name] - 4
    allowed = TARGET_BER * bursts * superframes * mode.link().data_bits
    errors = dict.fromkeys(range(bursts), 0)
    while not stays_within(allowed, errors, partial(_bit_errors, mode, snr_db, superframes, spoil)):
        snr_db += 0.25
    return snr_db


def interference() -> Iterator[Row]:
    """SNR in dB for BER 1e-5 over the same 15 minutes of poor."""
    yield "Mode", "Clean", "Static crashes", "Steady carrier"
    for name in TARGET_SNR:
        spoils = (lambda samples, _: samples, _crashes, _carrier)
        yield name, *(f"{_required_snr(name, spoil):.2f}" for spoil in spoils)


def headers() -> Iterator[Row]:
    """How often one sync section alone is read, of 400, at offsets up to 240 Hz."""
    section = at_unit_power(air.Mode(), b"")[: 4 * (16 + 888)]
    yield "Channel", "SNR (dB)", "Read"
    for profile, snrs in {
        "awgn": (-5, -3),
        "poor": (0, 5, 10),
        "mid-nvis": (10,),
        "low-disturbed": (10,),
        "high-disturbed": (10,),
    }.items():
        for snr_db in snrs:
            offsets = enumerate(np.linspace(-240, 240, 400))
            read = sum(
                len(receive(over_the_air(section, profile, snr_db, seed, offset=offset)))
                for seed, offset in offsets
            )
            yield profile, snr_db, f"{read / 4:.1f}%"


def noise() -> Iterator[Row]:
    """Bursts reported in an hour of noise."""
    receiver, channel = air.Receiver(RATE), modem.Watterson(RATE, "awgn", 0)
    minutes = (channel.process(np.zeros(60 * RATE), last=False) for _ in range(60))
    yield ("Bursts",)
    yield (sum(len(receiver.push(minute)) for minute in minutes) + len(receiver.finish()),)


def main() -> None:
    tables = {table.__name__: table for table in (targets, radios, interference, headers, noise)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", choices=[*tables, []])
    for name in parser.parse_args().tables or tables:
        print(f"\n{tables[name].__doc__}\n")
        print_table(tables[name]())


if __name__ == "__main__":
    main()
