"""The streams on the cells of a DEM: from lines, from a raster, or from the upstream area."""

from __future__ import annotations

import numpy as np

from ...core import InputError
from ...core.downscaling import along_lines, cells_hit
from ...core.support import Array, Mask
from ...core.terrain import cells_draining, usual_stream_area
from ..io.geometry import lines_of
from ..io.layers.records import LayerRecords
from ..io.log import Log
from ..io.rasters.dem import Terrain
from ..io.rasters.raster import Raster


def streams_by_area(terrain: Terrain, least_km2: float | None, log: Log) -> Mask:
    """The cells that drain at least `least_km2`, or by default an area that suits the DEM."""
    upstream_km2 = terrain.drainage.upstream_area()
    least_km2 = least_km2 or usual_stream_area(upstream_km2, terrain.cell_km2)
    streams = cells_draining(upstream_km2, least_km2)
    if not streams.any():
        raise InputError(
            f"No cell of '{terrain.raster.name}' drains {least_km2:,g} km²; give a smaller "
            "STREAM_AREA."
        )
    log.note(f"Streams start where {least_km2:,.4g} km² drain through a cell.")
    return streams


def streams_of_raster(raster: Raster, dem: Raster) -> Mask:
    """The DEM's cells that hold the centre of a cell where the raster is above zero."""
    row, column = np.nonzero(raster.read() > 0)
    centres = raster.located(np.column_stack([column, row]) + 0.5)
    return _stream_cells(_as_pixels(centres, raster, dem), raster.name, dem)


def streams_of_lines(records: LayerRecords, dem: Raster) -> Mask:
    """The DEM's cells that the lines cross."""
    lines = [line for feature in records.features for line in lines_of(feature.geometry())]
    vertices = _as_pixels(np.concatenate([np.empty((0, 2)), *lines]), records, dem)
    line_ends = np.cumsum([len(line) for line in lines])[:-1]
    points = along_lines(np.split(vertices, line_ends), dem.shape)
    return _stream_cells(points, records.name, dem)


def _as_pixels(points: Array, layer: Raster | LayerRecords, dem: Raster) -> Array:
    """Points in a layer's CRS as (column, row) of the DEM."""
    return dem.pixels(dem.plane.into(points, layer.crs, layer.name), dem.plane)


def _stream_cells(pixels: Array, layer_name: str, dem: Raster) -> Mask:
    streams = cells_hit(pixels, dem.shape)
    if not streams.any():
        raise InputError(
            f"No stream of '{layer_name}' lies on '{dem.name}'; check the CRS of both."
        )
    return streams
