# SPDX-License-Identifier: GPL-3.0-or-later
"""The SNR that each mode needs with the ordinary rig and without, for docs/operate/rigs.md.

scripts/run python bench/rig_snr.py [--bursts N]
"""

import argparse
from collections.abc import Iterator

from band import Band
from doc_tables import print_table
from gnuradio import ftn
from gnuradio.ftn import air
from gnuradio.ftn.air.diagnosis.best_mode import family_of

BANDWIDTH = 2300
STEP_DB, HIGHEST_DB = 0.5, 40
BELOW_DB = 1.5  # a search starts so far below the answer that it expects at least


def least_snr(mode: air.Mode, rig: str, seeds: list[int], snr_db: float) -> float:
    """At which every burst arrives whole. It climbs, and tries first the draw that failed last."""

    def arrives(seed: int, snr_db: float) -> bool:
        burst, _ = Band("poor", snr_db, seed, ftn.Rig.named(rig), BANDWIDTH).receive(mode)
        return burst is not None and burst.complete

    def first_failure(snr_db: float) -> int | None:
        return next((seed for seed in seeds if not arrives(seed, snr_db)), None)

    while (failed := first_failure(snr_db)) is None:
        snr_db -= BELOW_DB
    while failed is not None and snr_db < HIGHEST_DB:
        seeds.sort(key=lambda seed: seed != failed)
        snr_db += STEP_DB
        failed = first_failure(snr_db)
    return snr_db if failed is None else float("inf")


def rows(bursts: int) -> Iterator[list[object]]:
    yield ["Mode", "bit/s", "Ideal rig (dB)", "Ordinary rig (dB)"]
    seeds, ideal = list(range(bursts)), 4.0
    for rung in reversed(family_of(air.Mode())):
        mode = air.Mode(rung.name)
        ideal = least_snr(mode, "ideal", seeds, ideal)
        ordinary = least_snr(mode, "ordinary", seeds, ideal)
        bit_rate = mode.link(air.BANDWIDTHS[BANDWIDTH].baud).bit_rate
        yield [mode.name, round(bit_rate), f"{ideal:.1f}", f"{ordinary:.1f}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bursts", type=int, default=10)
    print_table(rows(parser.parse_args().bursts))
