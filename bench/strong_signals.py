# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts the superframes that air.Receiver loses, 9 dB over each mode's threshold on `poor`.

Burst number n has a mode, a bandwidth, data, fading, noise and radios that follow from n alone, so
a run can be split or resumed with --seed, and `--seed n --count 1` repeats a loss.
"""

import argparse
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from gnuradio.ftn import air, modem
from gnuradio.ftn.air.formats.measured import MEASURED
from gnuradio.ftn.air.formats.payload import layout_of

RATE, NOISE_BANDWIDTH = 4800, 3000
BANDWIDTHS = (3240, 2750, 2300)  # the thresholds are those of the first
SUPERFRAMES = 10  # in a burst


def reception(number: int, margin_db: float) -> tuple[air.Mode, int, bytes, np.ndarray]:
    """A burst's mode, bandwidth and payload, and the samples that arrive."""
    random, names = np.random.default_rng(number), sorted(MEASURED)
    mode, bandwidth = air.Mode(names[number % len(names)]), int(random.choice(BANDWIDTHS))
    payload = random.bytes(SUPERFRAMES * layout_of(mode, 10**6).superframe_bytes)
    transmitter = air.Transmitter(RATE, mode=mode, bandwidth=bandwidth)
    sent = np.pad(np.concatenate(list(transmitter.burst(payload))), RATE)
    snr_db = MEASURED[mode.name].snr_db + margin_db + 10 * math.log10(bandwidth / BANDWIDTHS[0])
    channel = modem.Watterson(
        RATE,
        "poor",
        snr_db,
        number,
        noise_bandwidth=NOISE_BANDWIDTH,
        signal_power=transmitter.power,
    )
    offset, clock = random.uniform(-100, 100, 2)
    radios = air.Impairments(RATE, offset, clock_ppm=clock)
    return mode, bandwidth, payload, radios.process(channel.process(sent))


def trial(number: int, margin_db: float) -> tuple[int, int, str]:
    """The superframes sent and lost, and what the receiver said of a loss."""
    mode, bandwidth, payload, samples = reception(number, margin_db)
    receiver, layout = air.Receiver(RATE, bandwidth=bandwidth), layout_of(mode, len(payload))
    bursts = receiver.push(samples) + receiver.finish()
    good = np.zeros(len(payload), bool)
    for offset, block in (each for burst in bursts for each in burst.blocks.items()):
        if not payload.startswith(block, offset):
            raise AssertionError(f"burst {number}: a wrong block was delivered as good")
        good[offset : offset + len(block)] = True
    whole = np.logical_and.reduceat(good, range(0, good.size, layout.superframe_bytes))
    lost, causes = np.flatnonzero(~whole).tolist(), [burst.causes for burst in bursts]
    return whole.size, len(lost), f"{mode.name} in {bandwidth} Hz lost {lost}: {causes}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=20_000, help="of superframes")
    parser.add_argument("--seed", type=int, default=0, help="the first burst's number")
    parser.add_argument("--margin", type=float, default=9, help="in dB over the threshold")
    parser.add_argument("--workers", type=int, default=1, help="processes")
    args = parser.parse_args()
    numbers = range(args.seed, args.seed + math.ceil(args.count / SUPERFRAMES))
    sent = lost = 0
    with ProcessPoolExecutor(args.workers) as pool:
        trials = pool.map(partial(trial, margin_db=args.margin), numbers)
        for number, (count, losses, story) in zip(numbers, trials, strict=True):
            sent, lost = sent + count, lost + losses
            if losses:
                print(f"burst {number}: {story}", flush=True)
            if (number + 1) % 100 == 0 or number == numbers[-1]:
                print(f"up to burst {number}: {lost} of {sent} superframes lost", flush=True)
    return int(lost > 0)


if __name__ == "__main__":
    sys.exit(main())
