"""The streams that the user gives, on the cells of a DEM."""

from __future__ import annotations

import numpy as np

from ...core import InputError
from ...core.geometry import densified
from ...core.support import Mask
from ..framework.inputs import is_raster, read_layer, read_raster
from ..framework.job import Job
from ..io.geometry import lines_of
from ..io.rasters import Raster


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
