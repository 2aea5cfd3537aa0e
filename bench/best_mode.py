# SPDX-License-Identifier: GPL-3.0-or-later
"""How often best_mode is right, and the needs that it rests on.

scripts/run python bench/best_mode.py [--trials N] [--first-seed N] [--needs]

Each trial draws a channel, a rig, an SNR, a code rate and an interleaver, and sends a superframe in
a random mode. The truth comes from sending other modes through the same fading and noise.
"""

import argparse
from collections import Counter, defaultdict
from functools import cache

import numpy as np
from band import Band, station
from doc_tables import print_table
from gnuradio import ftn
from gnuradio.ftn import air
from gnuradio.ftn.air.diagnosis.best_mode import family_of

PROFILES = ("awgn", "good", "moderate", "poor", "poor", "low-moderate", "high-quiet")
KINDS = ("plain", "plain", "plain", "plain", "ordinary rig", "one fault")


class Trial:
    def __init__(self, seed: int) -> None:
        rng = np.random.default_rng(seed)
        self.kind, profile = KINDS[seed % len(KINDS)], str(rng.choice(PROFILES))
        rig, bandwidth = ftn.Rig(), 3240
        if self.kind == "ordinary rig":
            rig, bandwidth = ftn.Rig.named("ordinary"), 2300
        elif self.kind == "one fault":
            other = station(str(rng.choice(["teletype", "morse", "speech"])))
            rig = (
                ftn.Rig(interference=other, interference_db=rng.uniform(-20, 0)),
                ftn.Rig(crashes=rng.uniform(1, 10), crash_db=rng.uniform(10, 30)),
                ftn.Rig(backoff_db=rng.uniform(0, 6)),
                ftn.Rig(filter="dsp", passband=(200, 2900)),
            )[rng.integers(4)]
        rate, seconds = str(rng.choice(["3/4", "3/4", "1/2"])), float(rng.choice([2, 4, 7.6]))
        snr_db = rng.uniform(0, 22) + 4 * (rate == "3/4") * (profile != "awgn")
        self.band = Band(profile, snr_db, seed, rig, bandwidth)
        self.rungs = family_of(air.Mode(code_rate=rate, interleaver=seconds))
        self.modes = [air.Mode(rung.name, rate, interleaver=seconds) for rung in self.rungs]
        self.sent = int(rng.integers(len(self.modes)))
        self.run = cache(lambda place: self.band.receive(self.modes[place]))

    def arrives(self, place: int) -> bool:
        burst = self.run(place)[0]
        return burst is not None and burst.complete

    def truth(self, failures: int = 2) -> int:
        """The place of the fastest mode that arrives, if so many that are faster still do not."""
        place = int(np.clip((26 - self.band.snr_db) / 3, 0, len(self.modes) - 1))
        while place < len(self.modes) and not self.arrives(place):
            place += 1
        fastest = place
        while place > max(fastest - failures, 0):
            place -= 1
            fastest = place if self.arrives(place) else fastest
        return fastest


def accuracy(seeds: range) -> None:
    outcomes = ("Too fast", "Right", "One step cautious", "More cautious")
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for trial in map(Trial, seeds):
        if burst := trial.run(trial.sent)[0]:
            said = [*(mode.name for mode in trial.modes), None].index(burst.best_mode)
            outcome = outcomes[1 + int(np.clip(said - trial.truth(), -1, 2))]
            for kind in (trial.kind, "all"):
                counts[kind][outcome] += 1
    kinds = (*dict.fromkeys(KINDS), "all")
    rows = (
        [kind, counts[kind].total(), *map(counts[kind].get, outcomes, [0] * 4)] for kind in kinds
    )
    print_table([["Conditions", "Trials", *outcomes], *rows])


def needs(seeds: range) -> None:
    """The cutoff rate, as measured in another mode, that best parts arrivals from failures."""
    seen: dict[air.Mode, list[tuple[float, bool]]] = defaultdict(list)
    for trial in map(Trial, seeds):
        truth = trial.truth(failures=1)
        if quality := trial.run(min(truth + 1, len(trial.modes) - 1))[1]:
            for place, mode in enumerate(trial.modes):
                named = air.Mode(mode.name, mode.code_rate)
                seen[named].append((quality.rate(mode.link()), place >= truth))
    rows: list[list[object]] = [["Code rate", *air.MODES]]
    for code_rate in ("1/2", "3/4"):
        rows.append([code_rate])
        for name in air.MODES:
            rates, arrived = np.array(seen[air.Mode(name, code_rate)]).reshape(-1, 2).T
            choices = np.arange(0.2, 1, 0.01)
            errors = np.sum((rates >= choices[:, None]) != arrived, axis=1)
            need = np.median(choices[errors == errors.min()])
            rows[-1].append(f"{need:.2f}" if 0 < arrived.sum() < arrived.size else "-")
    print_table(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=60)
    parser.add_argument("--first-seed", type=int, default=1000, help="0 to 99 set the needs")
    parser.add_argument("--needs", action="store_true", help="measure each mode's need instead")
    args = parser.parse_args()
    (needs if args.needs else accuracy)(range(args.first_seed, args.first_seed + args.trials))


if __name__ == "__main__":
    main()
