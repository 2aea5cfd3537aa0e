# SPDX-License-Identifier: GPL-3.0-or-later
"""Times the pilot searches, and measures how far each falls short of the best pilot known.

It exits with 1 if, at length 32, the exhaustive search takes over 15 s or the local search is over
0.05 dB from its optimum.
"""

import math
import os
import sys
import time

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from gnuradio.ftn import Link, design_pilot

MOST_SECONDS = 15
MOST_LOSS_DB = 0.05
# tau, roll-off, length, channel taps
CASES = [
    (0.72, 0.35, 32, 8),
    (0.84, 0.35, 32, 7),
    (0.80, 0.50, 32, 9),
    (1.00, 0.35, 32, 8),
    (0.50, 0.35, 32, 11),
    (0.60, 0.25, 32, 6),
    (0.90, 0.20, 32, 5),
    (0.72, 0.35, 64, 16),
    (0.72, 0.35, 128, 32),
    (0.72, 0.35, 256, 8),
    (0.72, 0.35, 256, 64),
]
SEARCHES = {
    "exhaustive": {"method": "exhaustive"},
    "local": {},
    "local, QPSK": {"modulation": "qpsk"},
    "relaxed": {"method": "relaxed"},
}


def main() -> int:
    print(f'| τ, β, length, taps | Least J, BPSK | "optimal" | {" | ".join(SEARCHES)} |')
    print("|---" * (3 + len(SEARCHES)) + "|")
    passed = True
    for tau, rolloff, length, taps in CASES:
        gains, cpu, clock = {}, {}, {}
        start = time.process_time()
        gains["optimal"] = Link(tau, rolloff, pilot_length=length, channel_taps=taps).noise_gain
        cpu["optimal"] = time.process_time() - start
        for name, options in SEARCHES.items():
            if length <= 32 or name != "exhaustive":
                start, began = time.process_time(), time.perf_counter()
                design = design_pilot(tau, rolloff, length, channel_taps=taps, **options)
                cpu[name], clock[name] = time.process_time() - start, time.perf_counter() - began
                gains[name] = design.noise_gain
        least = min(gain for name, gain in gains.items() if "QPSK" not in name)
        losses = {name: round(10 * math.log10(gain / least), 2) + 0 for name, gain in gains.items()}
        cells = [
            f"{losses[name]:.2f} dB, {cpu[name]:.1f} s" if name in gains else ""
            for name in ("optimal", *SEARCHES)
        ]
        print(f"| {tau}, {rolloff}, {length}, {taps} | {least:.5g} | {' | '.join(cells)} |")
        if length == 32:
            passed &= clock["exhaustive"] < MOST_SECONDS and losses["local"] <= MOST_LOSS_DB
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
