"""Placing outlets on streams."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array, Indices, Mask

AREA_TOLERANCE = 0.1
"""Within this share of its stated area, a gauge's basin on the grid is taken to be the true one."""

_WRONG_RIVER = 2.0
"""A basin that misses its stated area by this factor is not the one that was meant."""

_STREAM_CELLS = 200
"""A cell that drains this many cells is a stream, however large the rivers nearby."""

_COST_OF_MOVING = 0.02
"""Moving an outlet by the whole radius is as bad as missing its area by this share."""


def snapped_outlet(
    area: Array,
    position: Array,
    cell: tuple[float, float],
    radius: float,
    stated: float = np.nan,
    stream_cells: int = _STREAM_CELLS,
) -> tuple[int, int] | None:
    """The (row, column) of a stream cell near a point; None if the DEM has no cell there.

    With a stated area, the cell is the one that matches best. Otherwise it is the nearest stream
    cell, and not the largest, which would slide downstream and past confluences.

    Parameters
    ----------
    area
        The upstream area of each cell, in km².
    position
        The point, as a fractional (column, row).
    cell
        The width and the height of a cell, in metres.
    radius
        How far the outlet may move, in metres.
    stated
        The published area of the basin in km², or NaN.
    stream_cells
        The cells that a stream drains at least, unless nothing so large is near.
    """
    row, column, distance = _cells_near(area, position, cell, radius)
    if not len(row):
        return None
    drained = area[row, column]
    if stated > 0:
        mismatch = np.abs(np.log(drained / stated))
        best = np.argmin(mismatch + _COST_OF_MOVING * distance / max(radius, *cell))
    else:
        width, height = cell
        stream_area = min(drained.max() / 2, stream_cells * width * height / 1e6)
        best = np.argmin(np.where(drained >= stream_area, distance, np.inf))
    return int(row[best]), int(column[best])


def snapped_outlets(
    area: Array,
    positions: Array,
    widths: Array,
    heights: Array,
    radius: float,
    stated: Array,
    stream_cells: int = _STREAM_CELLS,
) -> list[tuple[int, int] | None]:
    """`snapped_outlet` for each position, with the `widths` and `heights` of each row's cells."""
    rows = np.clip(positions[:, 1], 0, len(area) - 1).astype(int)
    return [
        snapped_outlet(
            area, position, (widths[row], heights[row]), radius, stated_area, stream_cells
        )
        for position, row, stated_area in zip(positions, rows, stated)
    ]


def on_wrong_river(drawn_km2: Array, stated_km2: Array) -> Mask:
    return np.asarray(np.abs(np.log(drawn_km2 / stated_km2)) > np.log(_WRONG_RIVER))


def usual_snapping_radius(cell_km2: float) -> float:
    """The metres that an outlet may move by default: 5 cells, and at least 200 m."""
    return float(max(5000 * cell_km2**0.5, 200))


def _cells_near(
    area: Array, position: Array, cell: tuple[float, float], radius: float
) -> tuple[Indices, Indices, Array]:
    """The row, column and distance of the DEM's cells within the radius or under the point."""
    x, y = position
    width, height = cell
    reach = radius / np.array(cell)
    dem_size = area.shape[::-1]
    left, top = np.clip(np.floor(position - reach), 0, dem_size).astype(int)
    right, bottom = np.clip(np.floor(position + reach) + 1, 0, dem_size).astype(int)
    row, column = np.mgrid[top:bottom, left:right].reshape(2, -1)
    distance = np.hypot((column + 0.5 - x) * width, (row + 0.5 - y) * height)
    under_point = (column == np.floor(x)) & (row == np.floor(y))
    near = ((distance <= radius) | under_point) & np.isfinite(area[row, column])
    return row[near], column[near], distance[near]
