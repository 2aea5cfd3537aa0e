# SPDX-License-Identifier: GPL-3.0-or-later
"""How long air.Receiver takes over a long burst on `poor`: clean, and through two radios.

It uses only names that 1.1 has, so that release can run it too. The CPU time leaves out a second
process, so for that figure hold it to one core with taskset.
"""

import argparse
import time

import numpy as np
from doc_tables import print_table
from gnuradio import ftn
from gnuradio.ftn import air, modem

RATE, BANDWIDTH, SECONDS = 4800, 2300, 150
RIGS = {
    "Clean": ftn.Rig(),
    "Two SSB filters": ftn.Rig(filter="crystal"),
    "Ordinary rigs": ftn.Rig.named("ordinary"),
}
# Bytes a second, and an SNR in 3 kHz that is about 6 dB over the mode's threshold.
MODES = {"hf-2600": (230, 8), "ftn-qpsk": (390, 15), "hf-8000": (700, 17), "hf-12000": (1060, 23)}


def reception(mode: str, rig: ftn.Rig) -> tuple[bytes, np.ndarray]:
    byte_rate, snr_db = MODES[mode]
    payload = np.random.default_rng(0).bytes(byte_rate * SECONDS)
    transmitter = air.Transmitter(RATE, mode=air.Mode(mode), bandwidth=BANDWIDTH)
    samples, power = (
        np.pad(np.concatenate(list(transmitter.burst(payload))), RATE),
        transmitter.power,
    )
    for stage in (
        air.SendingRig(RATE, rig, signal_power=power),
        modem.Watterson(RATE, "poor", snr_db, noise_bandwidth=3000, signal_power=power),
        air.Impairments(RATE, offset=23, clock_ppm=20),
        air.ReceivingRig(RATE, rig, signal_power=power),
    ):
        samples = stage.process(samples)
    return payload, samples


def timed(payload: bytes, samples: np.ndarray) -> tuple[float, float]:
    """Seconds by the clock, and of CPU time."""
    wall, cpu = time.perf_counter(), time.process_time()
    receiver = air.Receiver(RATE, bandwidth=BANDWIDTH)
    bursts = receiver.push(samples) + receiver.finish()
    seconds = time.perf_counter() - wall, time.process_time() - cpu
    assert [burst.data for burst in bursts] == [payload], "the burst came back wrong"
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("modes", nargs="*", choices=[*MODES, []])
    parser.add_argument("--repeats", type=int, default=3, help="of which the fastest counts")
    args = parser.parse_args()
    rows = [["Mode", *(f"{name}: clock / CPU (s)" for name in RIGS)]]
    for mode in args.modes or MODES:
        receptions = (reception(mode, rig) for rig in RIGS.values())
        best = (min(timed(*each) for _ in range(args.repeats)) for each in receptions)
        rows.append([mode, *(f"{wall:.2f} / {cpu:.2f}" for wall, cpu in best)])
    print_table(rows)


if __name__ == "__main__":
    main()
