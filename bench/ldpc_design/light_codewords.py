# SPDX-License-Identifier: GPL-3.0-or-later
"""The codewords that a base graph has whatever its shifts, and the error floor that they set.

Add up the core's rows, and each column is one polynomial in the shift: a(x), b(x)... Putting b(x)
in column a and a(x) in column b satisfies that sum. Each product of two terms then upsets two rows
of the accumulator, and the parity bits between those rows are ones.
"""

import numpy as np
from gnuradio.ftn.design.ldpc.family import DATA_COLUMNS, BaseGraph
from scipy.special import erfc
from thresholds import capacity_snr

_CODED_BITS = 150_000
_MARGIN_DB = 1.5  # above the capacity of BPSK, and so about 0.7 dB above the threshold


def error_floor(base: BaseGraph, core_rows: int, rows: int) -> float:
    """The union bound on the share of blocks lost to them, with `rows` parity columns."""
    core = min(rows, core_rows)
    edge_rows = base.rows_at(rows)
    present = edge_rows >= 0
    matrix = np.zeros((rows, DATA_COLUMNS + rows))
    np.add.at(matrix, (edge_rows[present], base.columns[present]), 1)
    chain = [0]
    for row in range(1, core):
        chain.insert(chain.index(base.parents[row]) + 1, row)
    # A one also sets a parity bit for each edge that it has beyond the core.
    costs = 1 + matrix[core:].sum(axis=0)
    links, own = costs[DATA_COLUMNS + np.array(chain[1:])], costs[: DATA_COLUMNS + 1]
    terms = matrix[chain, : DATA_COLUMNS + 1]
    terms[[0, -1], -1] -= 1  # the first parity column's two that cancel, and cost every link
    own[-1] += links.sum()
    degrees, before = terms.sum(axis=0), np.cumsum(terms, axis=0)[:-1]
    halves = np.outer(own, degrees) + (before.T * links) @ (degrees - before)
    weights = (halves + halves.T)[np.triu_indices(DATA_COLUMNS + 1, 1)]
    columns = DATA_COLUMNS + rows
    snr = capacity_snr(DATA_COLUMNS / columns)
    return float(
        _CODED_BITS / columns * erfc(np.sqrt(weights * snr * 10 ** (_MARGIN_DB / 10))).sum() / 2
    )
