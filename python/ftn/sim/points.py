# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep measured, as plain data."""

from dataclasses import asdict, dataclass
from typing import Any

from .. import __version__
from .running.plan import Plan
from .statistics import Totals

MEASURED = ("occupied_hz", "peak_to_average_db")  # of the waveform


@dataclass(frozen=True)
class Point:
    """One scenario at one SNR. The lists hold one value for each turbo pass.

    Attributes:
        ber_low: With ber_high, a 95% confidence interval over trials.
        mse: Of the last pass's channel estimate; None where it cannot be measured.
        bad_superframes: Those with errors after the last pass.
        consecutive: Superframes in a trial.
        bit_rate: Data bits a second.
        settings: Of the link and the scenario.
        sfer_low: With sfer_high, a 95% interval of sfer. None in the files of release 1.0.
        mse_by_pass: The first is from the pilots alone. None with mse, and in older files.
        group_errors: Of the last pass, in up to 32 groups of trials, of group_bits each. A group
            has the same draws at every point. None in the files of release 1.1 and earlier.
        occupied_hz: The band that holds 99% of the power that was sent. It is measured, as is
            peak_to_average_db, in sweeps that compare schemes or go by peak power.
    """

    ebn0_db: float
    snr_db: float
    bits: int
    errors: list[int]
    ber: list[float]
    ber_low: list[float]
    ber_high: list[float]
    mse: float | None
    superframes: int
    bad_superframes: int
    consecutive: int
    bit_rate: float
    settings: dict[str, Any]
    sfer_low: float | None = None
    sfer_high: float | None = None
    mse_by_pass: list[float] | None = None
    group_errors: list[int] | None = None
    group_bits: list[int] | None = None
    occupied_hz: float | None = None
    peak_to_average_db: float | None = None

    @property
    def sfer(self) -> float:
        """The superframe error rate, after the last pass."""
        return self.bad_superframes / self.superframes

    def as_dict(self) -> dict[str, Any]:
        """For JSON. A point from an older file gains no keys."""
        values = asdict(self)
        for name in ("mse_by_pass", "group_errors", "group_bits", *MEASURED):
            if values[name] is None:
                del values[name]
        limits = {name: values.pop(name) for name in ("sfer_low", "sfer_high")}
        return values if self.sfer_low is None else values | {"sfer": self.sfer} | limits

    @classmethod
    def from_totals(cls, plan: Plan, totals: Totals) -> "Point":
        errors = totals.errors.tolist()
        low, high = zip(*map(totals.interval, range(len(errors))), strict=True)
        sfer_low, sfer_high = totals.superframe_interval()
        return cls(
            ebn0_db=plan.ebn0_db,
            snr_db=plan.snr_db,
            bits=totals.bits,
            errors=errors,
            ber=[count / totals.bits for count in errors],
            ber_low=list(low),
            ber_high=list(high),
            mse=totals.mse[-1] if totals.mse else None,
            mse_by_pass=totals.mse,
            superframes=totals.superframes,
            bad_superframes=totals.bad_superframes,
            consecutive=plan.trial_size(0),
            bit_rate=plan.scenario.link.bit_rate,
            settings=plan.settings,
            sfer_low=sfer_low,
            sfer_high=sfer_high,
            group_errors=totals.groups[0, : totals.trials].tolist(),
            group_bits=totals.groups[1, : totals.trials].tolist(),
            occupied_hz=plan.waveform.occupied_hz if plan.waveform else None,
            peak_to_average_db=plan.waveform.peak_to_average_db if plan.waveform else None,
        )


@dataclass(frozen=True)
class SweepData:
    """The points of a sweep, in the order asked for.

    Attributes:
        stop: The limits on superframes, bits and errors.
        axis: ebn0_db or snr_db, whichever was asked for.
        version: Of the gr-ftn that measured them.
    """

    points: list[Point]
    seed: int
    stop: dict[str, int | None]
    axis: str = "ebn0_db"
    version: str = __version__
