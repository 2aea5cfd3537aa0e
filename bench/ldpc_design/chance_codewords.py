# SPDX-License-Identifier: GPL-3.0-or-later
"""The light codewords that a small lifting has by the chance of its shifts, and their floor.

They have two or three data bits, whose parity in the core nearly cancels. Beyond the core, each of
their bits is taken to set one parity bit for each of its edges.
"""

import numpy as np
from gnuradio.ftn.design.ldpc.family import DATA_COLUMNS, BaseGraph, MotherCode, lifting_set
from thresholds import capacity_snr

_PARITY_COLUMNS = np.array([8 / 3, 3, 3.5, 4, 5, 6, 8, 12, 24, 48, 72, 120, 216])  # from rate 0.9
_MARGIN_DB = 3.2  # above the capacity of BPSK, and so about 2 dB above a short block's threshold
_LARGEST_FOR_TRIPLES = 30  # a lifting; their cost grows with its cube, and their chance falls
_MOST_CORE_PARITY = 12  # of a triple that is counted


class ChanceFloor:
    """For one lifting. It follows changes to the shifts of `base`."""

    def __init__(self, base: BaseGraph, core_rows: int, lifting: int) -> None:
        self._base, self._core_rows, self._lifting = base, core_rows, lifting
        edges = np.flatnonzero((base.rows < core_rows) & (base.columns < DATA_COLUMNS))
        self._edges = edges[np.argsort(base.columns[edges])]
        self._starts = np.searchsorted(base.columns[self._edges], np.arange(DATA_COLUMNS))
        self._responses = _responses(base, core_rows, lifting).view(np.uint64)  # for speed
        self._exponents = np.column_stack(
            [_exponents(base, core_rows, sent) for sent in _PARITY_COLUMNS]
        )

    def of_shift(self, edge: int, shift: int) -> float:
        """Blocks lost to codewords in that edge's column, with that shift; summed over rates."""
        base, size = self._base, self._lifting
        shifts = base.shifts[:, lifting_set(size)].copy()
        shifts[edge] = shift
        checks = (np.arange(size) - shifts[self._edges, None]) % size
        parities = np.bitwise_xor.reduceat(
            self._responses[base.rows[self._edges, None], checks], self._starts
        )
        parities = parities.view(bool).reshape(DATA_COLUMNS * size, -1)
        first = base.columns[edge] * size
        others = np.delete(np.arange(len(parities)), first)
        floor = self._floor(parities, first, others[:, None])
        if size <= _LARGEST_FOR_TRIPLES:
            signs = 1 - 2 * parities[others].astype(np.float32)
            agreements = (signs * (1 - 2 * parities[first].astype(np.float32))) @ signs.T
            light = np.flatnonzero(agreements >= signs.shape[1] - 2 * _MOST_CORE_PARITY)
            pairs = others[np.column_stack(np.divmod(light, others.size))]
            floor += self._floor(parities, first, pairs[pairs[:, 0] < pairs[:, 1]])
        return floor

    def _floor(self, parities: np.ndarray, first: int, others: np.ndarray) -> float:
        """Of the codewords whose data bits are `first` and a row of `others`, in any rotation."""
        size = self._lifting
        words = np.logical_xor.reduce(parities[others], axis=1) ^ parities[first]
        counts = words.reshape(-1, self._core_rows, size).astype(np.float32) @ np.ones(size, "f")
        exponents = counts @ self._exponents[DATA_COLUMNS:] + self._exponents[first // size]
        exponents += self._exponents[others // size].sum(axis=1)
        # Q(sqrt(2 x)) is about e^-x / sqrt(4 pi x).
        return float(size * np.sum(np.exp(-exponents) / np.sqrt(4 * np.pi * exponents)))


def _responses(base: BaseGraph, core_rows: int, lifting: int) -> np.ndarray:
    """[row, check]: the core's parity bits when the data upset only that check."""
    own, rows = (base.columns >= DATA_COLUMNS) & (base.rows < core_rows), np.arange(core_rows)
    probe = BaseGraph(  # in which data column r is only in row r
        base.parents[:core_rows],
        np.append(rows, base.rows[own]),
        np.append(rows, base.columns[own]),
        np.pad(base.shifts[own], ((core_rows, 0), (0, 0))),
    )
    code = MotherCode(DATA_COLUMNS * lifting, probe)
    units = np.eye(core_rows * lifting, code.data_bits, dtype=np.uint8)
    parities = [code.encode(unit, code.length)[code.data_bits :] for unit in units]
    return np.array(parities, bool).reshape(core_rows, lifting, -1)


def _exponents(base: BaseGraph, core_rows: int, sent: float) -> np.ndarray:
    """For a bit of each data and core parity column: -log of what it multiplies the risk by."""
    snr = capacity_snr(DATA_COLUMNS / (DATA_COLUMNS + sent)) * 10 ** (_MARGIN_DB / 10)
    columns = DATA_COLUMNS + core_rows
    shares = np.clip(DATA_COLUMNS + sent - np.arange(columns), 0, 1)  # of its bits that are sent
    beyond = base.columns[(base.rows >= core_rows) & (base.rows < sent)]
    edges = np.bincount(beyond, minlength=columns)[:columns]
    return np.asarray(snr * edges - np.log(1 - shares + shares * np.exp(-snr)))
