# SPDX-License-Identifier: GPL-3.0-or-later
"""Which trials make a point of a sweep, and when it has had enough."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...design.checks import check_integer
from ...design.sequences import random_words
from ..grid import settings_of
from ..scenario import Scenario, Tally
from ..statistics import Totals
from ..trials.trial import run_trial
from .serialised_parts import SerialisedScenario

DEFAULT_ERRORS = 1000
DEFAULT_BITS = 10**7
LEAST_BAD_TRIALS = 10  # one clump of errors is no measurement
_TRIAL_SYMBOLS = 25_000  # or more: a fading channel needs seconds to show what it does
_MOST_TRIAL_SYMBOLS = 1 << 23


class Stop(NamedTuple):
    """A point ends at the first of these that it reaches. None is no limit."""

    superframes: int | None = None
    bits: int | None = None
    errors: int | None = None

    def checked(self) -> "Stop":
        """Fills in the defaults, which make sure that every point ends."""
        superframes, bits, errors = (
            None if value is None else check_integer(name, value, 1, 10**15)
            for name, value in self._asdict().items()
        )
        if superframes is None and bits is None:
            return Stop(None, DEFAULT_BITS, errors or DEFAULT_ERRORS)
        return Stop(superframes, bits, errors)


class WaveformFigures(NamedTuple):
    occupied_hz: float
    peak_to_average_db: float
    mean_db: float  # over the nominal power, which our pilots do not quite have


@dataclass(frozen=True, eq=False)
class Plan:
    """One point. Its trials depend on the seed and their number alone, not on who runs them."""

    scenario: Scenario
    ebn0_db: float
    snr_db: float
    seed: int
    stop: Stop
    consecutive: int | None = None
    serialised: SerialisedScenario | None = None  # the scenario, if it has the user's parts
    waveform: WaveformFigures | None = None  # if they are wanted
    reference_db: float = 0.0  # the power by which snr_db goes, over the nominal
    most_superframes: int = field(init=False)

    def __post_init__(self) -> None:
        link = self.scenario.link  # with a user's transmitter, as long as so many of our symbols
        length = round(link.superframe_seconds * link.symbol_rate)
        count = math.ceil(_TRIAL_SYMBOLS / length) if self.consecutive is None else self.consecutive
        count = check_integer("consecutive", count, 1, _MOST_TRIAL_SYMBOLS // length)
        object.__setattr__(self, "consecutive", count)
        limits = [self.stop.superframes]
        if self.stop.bits:
            limits.append(-(-self.stop.bits // self.scenario.link.data_bits))
        object.__setattr__(self, "most_superframes", min(limit for limit in limits if limit))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"scenario": None} if self.serialised else vars(self)

    @property
    def nominal_snr_db(self) -> float:
        return self.snr_db - self.reference_db

    @property
    def settings(self) -> dict[str, Any]:
        return settings_of(self.scenario) | (self.serialised.names if self.serialised else {})

    @property
    def most_trials(self) -> int:
        return -(-self.most_superframes // self.trial_size(0))

    def trial_size(self, index: int) -> int:
        """Returns a trial's superframes. The last trial takes what is left."""
        size = self.consecutive or 1
        return min(size, self.most_superframes - index * size)

    def trial_seed(self, index: int) -> int:
        return int(random_words(self.seed, 1, index)[0])

    def run(self, index: int) -> Tally:
        scenario = self.serialised.load() if self.serialised else self.scenario
        return run_trial(
            scenario, self.nominal_snr_db, self.trial_seed(index), self.trial_size(index)
        )

    def share_done(self, totals: Totals) -> float:
        """How far the point has come; 1 or more ends it."""
        share = totals.superframes / self.most_superframes
        if not self.stop.errors:
            return share
        clumps = totals.bad_trials / min(LEAST_BAD_TRIALS, self.stop.errors)
        return max(share, min(int(totals.errors[-1]) / self.stop.errors, clumps))
