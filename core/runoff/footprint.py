"""The land around some basins, over which a map of runoff is worth drawing."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..geometry.coverage import reached
from ..geometry.grid import Grid
from ..geometry.outline import Outline, joint_bounds
from ..support.arrays import Mask

_MARGIN = 0.5
"""The footprint reaches this many gauge spacings beyond the basins. A judgement, not fitted."""

_WIDEST_GAP = 2.0
"""Land that the basins enclose belongs to the footprint up to this many spacings from a basin.
A judgement, not fitted."""

_MOST_CELLS = 1_000_000
"""Distances on a larger grid are measured between blocks of cells, to save memory."""


def footprint(gauged: Sequence[Outline], targets: Sequence[Outline], grid: Grid) -> Mask:
    """The cells in the gauged basins and the targets, near them, or in the gaps between them."""
    inside = reached([*gauged, *targets], grid)
    if not inside.any():
        return inside
    west, south, east, north = joint_bounds(gauged)
    spacing = math.sqrt((east - west) * (north - south) / len(gauged))

    block = math.ceil(math.sqrt(inside.size / _MOST_CELLS))
    rows, columns = (np.arange(count) // block for count in grid.shape)
    blocks = np.logical_or.reduceat(inside, np.arange(0, grid.rows, block), axis=0)
    blocks = np.logical_or.reduceat(blocks, np.arange(0, grid.columns, block), axis=1)
    block_size = (block * grid.cell_height, block * grid.cell_width)
    distance = ndimage.distance_transform_edt(~blocks, sampling=block_size)
    near = ndimage.binary_fill_holes(distance <= _MARGIN * spacing)
    return (near & (distance <= _WIDEST_GAP * spacing))[np.ix_(rows, columns)]
