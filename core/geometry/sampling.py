"""Values between the centres of cells."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array, Indices


def bilinear_terms(shape: tuple[int, ...], positions: Array) -> tuple[Indices, Array]:
    """The four cells around each fractional (column, row), and their weights."""
    rows, columns = shape
    size = np.array([columns, rows])
    centred = np.clip(positions - 0.5, 0, size - 1)
    north_west = np.minimum(centred.astype(np.intp), np.maximum(size - 2, 0))
    left, top = north_west.T
    right, bottom = np.minimum(north_west + 1, size - 1).T
    cells = [row * columns + column for row in (top, bottom) for column in (left, right)]
    u, v = (centred - north_west).T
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
    nearest_is_known = known[np.arange(len(cells)), weights.argmax(axis=1)]
    known_weight = np.where(nearest_is_known, (weights * known).sum(axis=1), np.nan)
    return (np.where(known, around, 0) * weights).sum(axis=1) / known_weight
