"""A DEM's drainage, and streams and basins on its cells."""

from __future__ import annotations

import numpy as np

from ...core import Drainage, InputError
from ...core.geometry import densified, metres_per_degree
from ...core.support import Array, Mask
from ..downscaling.overlay import check_size
from ..framework.job import Job
from .geometry import lines_of
from .layers import read_layer
from .rasters import Raster, is_raster, read_raster

_FOOT = 0.3048


class Terrain:
    """`widths` and `heights` are those of each row's cells, in metres on the ground."""

    def __init__(self, job: Job, until: float) -> None:
        self.raster = raster = read_raster(job, "DEM")
        check_size(raster)
        self.widths, self.heights = _cell_sizes(raster)
        elevation = raster.read()
        if raster.unit.lower() in ("ft", "foot", "feet", "us survey foot"):
            elevation *= _FOOT
        with job.blaming(raster.name):
            self.drainage = Drainage(
                elevation, self.widths, self.heights, progress=job.step("Routing the flow", until)
            )

    @property
    def cell_km2(self) -> float:
        return float(np.mean(self.widths * self.heights)) / 1e6


def read_streams(job: Job, dem: Raster) -> Mask:
    """The cells that lines cross, or where a raster is above zero."""
    streams = np.zeros(dem.shape, dtype=bool)
    if is_raster(job, "STREAMS"):
        raster = read_raster(job, "STREAMS")
        row, column = np.nonzero(raster.read() > 0)
        name, crs, lines = (
            raster.name,
            raster.crs,
            [raster.located(np.column_stack([column, row]) + 0.5)],
        )
    else:
        records = read_layer(job, "STREAMS")
        name, crs = records.name, records.crs
        lines = [line for feature in records.features for line in lines_of(feature.geometry())]
    ends = np.cumsum([len(line) for line in lines])[:-1]
    pixels = dem.pixels(
        dem.plane.into(np.concatenate([np.empty((0, 2)), *lines]), crs, name), dem.plane
    )
    if not is_raster(job, "STREAMS"):
        near = np.clip(pixels, -np.array(dem.shape[::-1]), 2 * np.array(dem.shape[::-1]))
        pixels = np.concatenate([densified(line, 0.25) for line in np.split(near, ends)])
    column, row = pixels[((pixels >= 0) & (pixels < dem.shape[::-1])).all(axis=1)].astype(int).T
    streams[row, column] = True
    if not streams.any():
        raise InputError(f"No stream of '{name}' lies on '{dem.name}'; check the CRS of both.")
    return streams


def _cell_sizes(raster: Raster) -> tuple[Array, Array]:
    _, xx, xy, _, yx, yy = raster.placement
    rows, columns = raster.shape
    middles = raster.located(np.column_stack([np.full(rows, columns / 2), np.arange(rows) + 0.5]))
    if raster.crs.isGeographic():
        east, north = metres_per_degree(np.clip(middles[:, 1], -89.99, 89.99))
    else:
        metres = raster.plane.metres
        east = north = metres * np.sqrt(raster.plane.ground_area(middles * metres))
    return np.hypot(xx * east, yx * north), np.hypot(xy * east, yy * north)
