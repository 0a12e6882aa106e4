"""A terrain as blocks that share their weather, each in bands of elevation."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..support.arrays import Array, Indices, Mask

_BLOCKS = 400
_BAND_M = 350.0
"""Together these give about 1,000 columns in high mountains, which run in some seconds."""

_BANDED_SPREADS = 1.3
"""The little land beyond so many standard deviations of its block's heights joins the next band.

On the Swiss Rhine that spares a third of the columns, and changes NSE by under 0.005.
"""


@dataclass(frozen=True, eq=False)
class LandUnits:
    """Blocks of a map, and the columns that the model runs for.

    Attributes
    ----------
    corners, elevation
        Each block's four (column, row) corners, and its mean elevation or NaN.
    block, above
        Each column's block, and its metres above that block's mean.
    columns
        The map of each cell's column.
    """

    corners: Array
    elevation: Array
    block: Indices
    above: Array
    columns: Indices


def land_units(elevation: Array, on_land: Mask) -> LandUnits:
    side = max(int(np.ceil(np.sqrt(on_land.sum() / _BLOCKS))), 1)
    row, column = np.nonzero(on_land)
    _, block = np.unique(row // side * on_land.shape[1] + column // side, return_inverse=True)
    heights, count = elevation[on_land], block.max() + 1
    known = np.bincount(block, np.isfinite(heights))
    mean = np.bincount(block, np.nan_to_num(heights)) / np.where(known, known, np.nan)
    above = np.nan_to_num(heights - mean[block])
    reach = _BANDED_SPREADS * np.sqrt(np.bincount(block, above**2) / np.bincount(block))[block]
    band = np.round(above.clip(-reach, reach) / _BAND_M).astype(int)
    keys, unit = np.unique((band - band.min()) * count + block, return_inverse=True)
    low, high = np.full((count, 2), np.inf), np.zeros((count, 2))
    np.minimum.at(low, block, np.column_stack([column, row]))
    np.maximum.at(high, block, np.column_stack([column, row]) + 1)
    corners = np.where(np.array([[0, 0], [1, 0], [1, 1], [0, 1]]), high[:, None], low[:, None])
    # A terrain finer than this map has land in cells that the map takes for sea.
    nearest = ndimage.distance_transform_edt(~on_land, return_distances=False, return_indices=True)
    columns = np.zeros(on_land.shape, np.intp)
    columns[on_land] = unit
    return LandUnits(
        corners,
        mean,
        keys % count,
        np.bincount(unit, above) / np.bincount(unit),
        columns[tuple(nearest)],
    )
