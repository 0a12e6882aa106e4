"""The grid of an output raster, and the limit on the size of grids."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core import Grid, InputError, Outline
from ....core.geometry import Bounds, bounds_of
from ....core.support import Array, Mask
from ..crs import Frame
from .raster import Raster

MOST_CELLS = 50_000_000


@dataclass(frozen=True, eq=False)
class OutputGrid:
    """A grid of the working plane, the cells wanted on it, and the polygons that chose them."""

    frame: Frame
    grid: Grid
    mask: Mask
    outlines: list[Outline]


def raster_bounds(raster: Raster, frame: Frame) -> Bounds:
    """The box of the working plane that holds the raster."""
    pixels = points_across((0, 0, raster.shape[1], raster.shape[0]))
    return bounds_of(frame.into(raster.located(pixels), raster.crs, raster.name))


def points_across(bounds: Bounds) -> Array:
    """A lattice of points over a box, to follow the box into another CRS."""
    west, south, east, north = bounds
    x, y = np.meshgrid(np.linspace(west, east, 21), np.linspace(south, north, 21))
    return np.column_stack([x.ravel(), y.ravel()])


def check_size(raster: Raster) -> None:
    if raster.shape[0] * raster.shape[1] > MOST_CELLS:
        raise InputError(
            f"Raster '{raster.name}' has {raster.shape[0] * raster.shape[1]:,} cells and the limit "
            f"is {MOST_CELLS:,}; clip it, or make its cells larger."
        )
