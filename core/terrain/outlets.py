"""Placing outlets on streams."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array

_STREAM_CELLS = 200


def snapped_outlet(
    area: Array, position: Array, cell: tuple[float, float], radius: float, stated: float = np.nan
) -> tuple[int, int] | None:
    """The (row, column) on a stream near a fractional (column, row); None if the DEM has none.

    With a `stated` area it is the best match. Otherwise it is the nearest stream cell, and not
    the largest, which would slide downstream and past confluences.
    """
    reach = radius / np.array(cell)
    low = np.clip(np.floor(position - reach), 0, area.shape[::-1]).astype(int)
    high = np.clip(np.floor(position + reach) + 1, 0, area.shape[::-1]).astype(int)
    row, column = np.mgrid[low[1] : high[1], low[0] : high[0]].reshape(2, -1)
    distance = np.hypot((column + 0.5 - position[0]) * cell[0], (row + 0.5 - position[1]) * cell[1])
    own = (column == np.floor(position[0])) & (row == np.floor(position[1]))
    near = ((distance <= radius) | own) & np.isfinite(area[row, column])
    if not near.any():
        return None
    row, column, distance = row[near], column[near], distance[near]
    drained = area[row, column]
    if stated > 0:
        best = np.argmin(np.abs(np.log(drained / stated)) + 0.02 * distance / max(radius, *cell))
    else:
        stream = drained >= min(drained.max() / 2, _STREAM_CELLS * cell[0] * cell[1] / 1e6)
        best = np.argmin(np.where(stream, distance, np.inf))
    return int(row[best]), int(column[best])


def usual_stream_area(area: Array, cell_km2: float) -> float:
    """1 km² or 25 cells, but small enough for a small DEM to have streams."""
    return min(max(1.0, 25 * cell_km2), float(np.nanmax(area)) / 4)
