# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures what each mode needs, for `bench/ladder.py thresholds`, and writes measured.csv.

A draw is a burst of one full superframe through its own fading and noise. Every mode meets the
same draws, numbered from 0, and no search knows the figure that it may replace.
"""

import csv
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from gnuradio.ftn import air
from gnuradio.ftn.air.formats.format1_layout import full_capacity
from gnuradio.ftn.air.formats.format2_layouts import full_load
from gnuradio.ftn.air.formats.measured import DATA_FILE, read_rows
from ladder_runs import RATE, Path

LOST = 0.05  # the share of the bytes that defines a mode's SNR
GRID_DB, RANGE_DB = 0.1, 50
RUN_UP = 4  # seconds before the superframe, which hold any extended preamble
NEED_DRAWS = 16
NEED_MARGIN_DB = 1.0  # a need is reckoned from so far above, as a failure spoils the measurement
COLUMNS = (
    *("mode", "code_rate", "snr_db", "need", "level_db"),
    *("draws", "snr_low", "snr_found", "snr_high"),
    *("need_draws", "need_low", "need_found", "need_high"),
)


class Draws:
    """One mode's draws. SNRs are in steps of GRID_DB."""

    def __init__(self, mode: air.Mode) -> None:
        transmitter = air.Transmitter(RATE, mode=mode)
        size = full_capacity(mode) if mode.version == 1 else full_load(mode)
        self._payload, self.power = np.random.default_rng(0).bytes(size), transmitter.power
        wait = round((RUN_UP - transmitter.symbol_time(size, 0)) * RATE)
        self._sent = np.pad(np.concatenate(list(transmitter.burst(self._payload))), (wait, RATE))
        self._losses: dict[int, dict[int, float]] = defaultdict(dict)

    def receive(self, draw: int, snr_db: float) -> tuple[float, list[air.Superframe]]:
        """The share of the bytes that were lost, and each attempt at the superframe."""
        attempts: list[air.Superframe] = []
        receiver = air.Receiver(RATE, on_superframe=attempts.append)
        (heard,) = Path(snr_db, seed=draw).carry([self._sent], self.power)
        bursts = receiver.push(heard) + receiver.finish()
        blocks = {at: block for burst in bursts for at, block in burst.blocks.items()}
        assert all(self._payload.startswith(block, at) for at, block in blocks.items())
        return 1 - sum(map(len, blocks.values())) / len(self._payload), attempts

    def loss(self, draw: int, snr: int) -> float:
        """Saves most runs, by taking it that more signal never does harm."""
        known = self._losses[draw]
        if any(lost == 0 and other <= snr for other, lost in known.items()):
            return 0
        if any(lost == 1 and other >= snr for other, lost in known.items()):
            return 1
        if snr not in known:
            known[snr] = self.receive(draw, snr * GRID_DB)[0]
        return known[snr]

    def crossing(self, draws: Sequence[int], share: float, start: int, step: int = 4) -> int:
        """The lowest SNR at which at most that share is lost: bracketed, and then bisected."""

        def is_enough(snr: int) -> bool:
            if abs(snr) * GRID_DB > RANGE_DB:
                raise ValueError(f"the loss does not cross {share:.1%} within {RANGE_DB} dB of 0")
            return bool(np.mean([self.loss(draw, snr) for draw in draws]) <= share)

        low = high = start
        while is_enough(low):
            low, high, step = low - step, low, 2 * step
        while not is_enough(high):
            low, high, step = high, high + step, min(2 * step, 50)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if is_enough(middle) else (middle, high)
        return high

    def need(self, draw: int, start: int) -> float:
        """The cutoff rate of the draw's superframe at the SNR at which it just arrives."""
        just_db = (self.crossing([draw], 0, start) - 0.5) * GRID_DB
        attempt = self.receive(draw, just_db + NEED_MARGIN_DB)[1][-1]
        assert attempt.quality
        return attempt.quality.rate(attempt.link, -NEED_MARGIN_DB)


def measure(mode: air.Mode, count: int) -> dict[str, float]:
    """The interval's ends are where the loss is at the binomial 95% limits of LOST (Woodruff)."""
    draws, everyone = Draws(mode), range(count)
    margin = 1.96 * math.sqrt(LOST * (1 - LOST) / count)
    if margin >= LOST:
        raise ValueError(f"{count} draws are too few for an interval: use at least 80")
    # A few draws first find an SNR that is a little too low, so the rest are mostly tried once.
    start = draws.crossing(range(20), 3 * LOST, draws.crossing([0], 0, 0, step=50))
    low = draws.crossing(everyone, LOST + margin, start) - 1
    found = draws.crossing(everyone, LOST, low)
    high = draws.crossing(everyone, LOST - margin, found)
    weakest = [draw for draw in everyone if draws.loss(draw, low)][:NEED_DRAWS]
    needs = np.quantile([draws.need(draw, low) for draw in weakest], [0.05, 0.5, 0.95])
    snrs = (round(each * GRID_DB, 1) for each in (low, found, high))
    level_db = round(10 * math.log10(draws.power), 2)
    figures = level_db, count, *snrs, len(weakest), *needs.round(4).tolist()
    return dict(zip(COLUMNS[4:], figures, strict=True))


def update(mode: air.Mode, count: int) -> dict[str, object]:
    """Rewrites the mode's row. A figure in use stays if it lies within the new interval.

    Stations choose their modes by these figures, and chance alone should not change that. Format
    1's needs stay too: a convolutional code's depends on the channel, and they suit many.
    """
    found, key = measure(mode, count), (mode.name, mode.code_rate)
    rows: dict[tuple[str, str], dict[str, object]] = {k: {**row} for k, row in read_rows().items()}
    row = rows.setdefault(key, {"mode": mode.name, "code_rate": mode.code_rate})
    for column, prefix in [("snr_db", "snr")] + [("need", "need")] * (mode.version == 2):
        in_use = float(str(row.get(column) or "nan"))
        if not found[f"{prefix}_low"] <= in_use <= found[f"{prefix}_high"]:
            row[column] = found[f"{prefix}_found"]
    row |= found
    with DATA_FILE.open("w", newline="") as file:
        writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows.values())
    return row
