"""Operators on a grid that are sums of products of one along its columns and one along its rows.

Only those small factors are kept, where a sparse matrix would hold a row for every cell.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...support.arrays import Array

Factors = tuple[sparse.spmatrix, sparse.spmatrix]


@dataclass(frozen=True, eq=False)
class Separable:
    """The sum of the Kronecker products of pairs: a factor that acts down, and one across."""

    terms: Sequence[Factors]

    def __matmul__(self, values: Array) -> Array:
        """Applies the operator to a flat array of the cells, row by row."""
        grid = values.reshape(self.terms[0][0].shape[1], -1)
        return np.ravel(sum(down @ (across @ grid.T).T for down, across in self.terms))

    def transposed(self) -> Separable:
        return Separable([(down.T, across.T) for down, across in self.terms])

    def after(self, first: Separable) -> Separable:
        """The product of this operator and one that is applied first."""
        return Separable([(a @ c, b @ d) for a, b in self.terms for c, d in first.terms])

    def within(self, window: slice) -> Separable:
        """The operator among the cells that one slice keeps of the rows and of the columns."""
        return Separable(
            [(a.tocsr()[window, window], b.tocsr()[window, window]) for a, b in self.terms]
        )

    def banded(self) -> sparse.dia_matrix:
        """A square operator as a matrix, stored by its diagonals, which needs no indices."""
        rows, columns = (factor.shape[0] for factor in self.terms[0])
        products: dict[int, list[tuple[Array, Array]]] = {}
        for down, across in self.terms:
            for row_offset, along_column in _diagonals(down):
                for column_offset, along_row in _diagonals(across):
                    offset = row_offset * columns + column_offset
                    products.setdefault(offset, []).append((along_column, along_row))
        data = np.zeros((len(products), rows, columns))
        for diagonal, pairs in zip(data, products.values()):
            for along_column, along_row in pairs:
                diagonal += np.outer(along_column, along_row)
        shape = (rows * columns,) * 2
        return sparse.dia_matrix((data.reshape(len(data), -1), list(products)), shape)


def _diagonals(factor: sparse.spmatrix) -> list[tuple[int, Array]]:
    """Each diagonal that is not zero, with its entries placed by their columns."""
    stored = factor.todia()
    data = np.pad(stored.data, ((0, 0), (0, factor.shape[1] - stored.data.shape[1])))
    return [
        (int(offset), entries) for offset, entries in zip(stored.offsets, data) if entries.any()
    ]
