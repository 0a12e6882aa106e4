"""Values between the centres of cells."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array, Indices


def bilinear_terms(shape: tuple[int, ...], positions: Array) -> tuple[Indices, Array]:
    """The four cells around each fractional (column, row), and their weights."""
    size = np.array(shape[::-1])
    centred = np.clip(positions - 0.5, 0, size - 1)
    low = np.minimum(centred.astype(np.intp), np.maximum(size - 2, 0))
    high, (u, v) = np.minimum(low + 1, size - 1), (centred - low).T
    cells = [row[:, 1] * size[0] + column[:, 0] for row in (low, high) for column in (low, high)]
    weights = [(1 - v) * (1 - u), (1 - v) * u, v * (1 - u), v * u]
    return np.column_stack(cells), np.column_stack(weights)


def bilinear(values: Array, positions: Array) -> Array:
    """The values at fractional (column, row). Gaps do not spread beyond their own cells.

    >>> bilinear(np.array([[0.0, 10.0, np.nan]]), np.array([(1, 0.5), (1.9, 0.5), (2.1, 0.5)]))
    array([ 5., 10., nan])
    """
    cells, weights = bilinear_terms(values.shape, positions)
    around = values.ravel()[cells]
    known = np.isfinite(around)
    own = known[np.arange(len(cells)), weights.argmax(axis=1)]
    total = np.where(own, (weights * known).sum(axis=1), np.nan)
    return (np.where(known, around, 0) * weights).sum(axis=1) / total
