# SPDX-License-Identifier: GPL-3.0-or-later
"""A quasi-cyclic parity-check matrix in the form that the kernels take, and its decoder."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ... import _kernels
from ..types import Bits, Indices, Reals

MOST_BIT_DEGREE = 64  # the kernel's
ITERATIONS = 60  # at most, in one call
# Decoding stops after max(3, 60,000 / bits) iterations without progress. A long codeword converges
# steadily, so once it stalls only the equalizer can help. A short one often recovers by itself.
_LEAST_PATIENCE, _PATIENT_BITS = 3, 60_000


class DecoderOutput(NamedTuple):
    posteriors: Reals
    extrinsic: Reals
    converged: bool  # every check holds
    iterations: int


@dataclass(frozen=True, eq=False)
class Graph:
    """An edge joins check z of its row to bit (z + shift) mod lifting of its column.

    Bit z of column c is number c * lifting + z. With lifting 1, this is any sparse matrix.
    """

    lifting: int
    column_count: int
    starts: Indices  # each row's first edge, and then the number of edges
    columns: Indices  # by edge
    shifts: Indices

    @classmethod
    def of(cls, lifting: int, column_count: int, edges: Indices) -> "Graph":
        """Builds it from (row, column, shift) triples, whose order within a row is kept."""
        rows, columns, shifts = edges[np.argsort(edges[:, 0], kind="stable")].T
        starts = np.append(np.flatnonzero(np.diff(rows, prepend=-1)), rows.size)
        return cls(
            lifting, column_count, *(np.array(a, np.int32) for a in (starts, columns, shifts))
        )

    @property
    def size(self) -> int:
        """The number of bits."""
        return self.column_count * self.lifting

    def ones(self) -> tuple[Indices, Indices]:
        """The check and the bit of each 1 in the matrix."""
        rows = np.repeat(np.arange(self.starts.size - 1), np.diff(self.starts))
        z = np.arange(self.lifting)[:, None]
        bits = self.columns * self.lifting + (z + self.shifts) % self.lifting
        return (rows * self.lifting + z).ravel(), bits.ravel()

    def solve(self, bits: Bits) -> Bits:
        """Row by row, sets the column of the row's first edge so that the row's checks hold."""
        shaped = bits.reshape(self.column_count, self.lifting)
        solved: Bits = _kernels.solve_rows(self.starts, self.columns, self.shifts, shaped)
        return solved.ravel()

    def decode(
        self, llrs: Reals, memory: dict[Any, Any], iterations: int = ITERATIONS
    ) -> DecoderOutput:
        """Decodes, starting from any check-node messages that an earlier call left in `memory`."""
        key = "messages", self.size
        posteriors, extrinsic, memory[key], converged, used = _kernels.ldpc_decode(
            self.starts,
            self.columns,
            self.shifts,
            llrs.reshape(self.column_count, self.lifting),
            memory.get(key),
            iterations,
            max(_LEAST_PATIENCE, _PATIENT_BITS // self.size),
        )
        return DecoderOutput(posteriors.ravel(), extrinsic.ravel(), converged, used)
