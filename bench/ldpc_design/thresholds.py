# SPDX-License-Identifier: GPL-3.0-or-later
"""The SNR at which a base graph and the equalizer converge together, by threshold.cc."""

import ctypes
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio.ftn.design.ldpc.family import DATA_COLUMNS, BaseGraph
from scipy.interpolate import PchipInterpolator

_STEP_DB = 0.1


@cache
def _library() -> Any:
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_name("threshold.cc"), Path(folder, "threshold.so")
        subprocess.run(["c++", "-O3", "-shared", "-fPIC", source, "-o", built], check=True)
        library = ctypes.CDLL(str(built))
    library.threshold.restype = ctypes.c_double
    return library


@cache
def tables() -> np.ndarray:
    """Es/N0 of BPSK on threshold.cc's grid, the information at each, and the reciprocal SNRs."""
    indices = np.arange(29 << 8, dtype=np.int32) + ((127 - 24) << 8)
    snrs = (indices << 15 | 1 << 14).view(np.float32).astype(float)
    # For LLRs of mean 4 s, the density is e^(L/2) times an even function, which is integrated here.
    spans = np.minimum(np.sqrt(8 * snrs) * 10, 80)[:, None]
    llrs = spans * np.linspace(-1, 1, 401)
    density = np.exp(-((llrs - 4 * snrs[:, None]) ** 2) / (16 * snrs[:, None]))
    weights = density * (spans / 200) / np.sqrt(16 * np.pi * snrs[:, None])
    lost = np.sum(weights * np.logaddexp(0, -llrs), axis=1) / np.log(2)
    odds = np.log((1 - lost) / lost)
    reciprocals = np.exp(np.interp(-odds, odds, np.log(snrs)))
    return np.array([snrs, 1 - lost, reciprocals], np.float32)


def capacity_snr(rate: float) -> float:
    """The Es/N0, as a ratio, at which BPSK carries that many bits."""
    snrs, informations, _ = tables()
    return float(snrs[np.searchsorted(informations, np.float32(rate))])


class _Problem(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_void_p) for name in ("snrs", "informations", "reciprocals", "curves")),
        *((name, ctypes.c_int) for name in ("snr_count", "prior_count")),
        *((name, ctypes.c_double) for name in ("lowest_db", "step_db")),
        *((name, ctypes.c_int) for name in ("passes", "iterations", "data_columns")),
    )


class Equalizer:
    """Measured EXIT curves, one for each SNR, and the effort that the receiver may spend."""

    def __init__(self, snrs_db: list[float], curves: Any, passes: int, iterations: int) -> None:
        self._snrs_db = np.arange(snrs_db[0], snrs_db[-1], _STEP_DB)
        rising = np.maximum.accumulate(curves, axis=1)
        self._curves = np.ascontiguousarray(PchipInterpolator(snrs_db, rising)(self._snrs_db))
        self._problem = _Problem(
            *(array.ctypes.data for array in (*tables(), self._curves)),
            *self._curves.shape,
            snrs_db[0],
            _STEP_DB,
            passes,
            iterations,
            DATA_COLUMNS,
        )

    def limit_db(self, rate: float) -> float:
        """Where the area under the curve equals the rate: no code converges below it."""
        areas = (self._curves[:, 1:] + self._curves[:, :-1]).mean(axis=1) / 2
        return float(np.interp(rate, areas, self._snrs_db))

    def threshold_db(
        self, base: BaseGraph, rows: int, guess_db: float, ceiling_db: float = np.inf
    ) -> float:
        """With that many parity columns. Above the ceiling it is infinity, which is quicker."""
        edge_rows = base.rows_at(rows)
        return float(
            _library().threshold(
                ctypes.byref(self._problem),
                rows,
                edge_rows.size,
                ctypes.c_void_p(edge_rows.ctypes.data),
                ctypes.c_void_p(base.columns.ctypes.data),
                ctypes.c_double(guess_db),
                ctypes.c_double(ceiling_db),
            )
        )
