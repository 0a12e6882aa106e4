"""HydroSHEDS: flow directions and heights, joined from the files of regions and tiles."""

from __future__ import annotations

import math
import zipfile
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from osgeo import gdal
from scipy import ndimage

from ....core import Grid
from ....core.geometry.grid import Bounds
from ....core.support.arrays import Array, Mask
from ....core.terrain.codes import SCHEMES
from ....core.terrain.window import TerrainWindow, degree_grid
from ..gdal_errors import gdal_checked
from .catalog import HYDROSHEDS
from .web import ServiceError, Web

COARSE, FINE = 240, 1200
"""The cells to a degree at 15 s and at 3 s."""

_REGIONS: dict[str, tuple[Bounds, int]] = {
    "af": ((-19, -35, 55, 38), 227),
    "as": ((57, 0, 152, 57), 217),
    "au": ((94, -56, 180, 25), 100),
    "eu": ((-25, 12, 70, 84), 200),
    "na": ((-140, 4, -50, 63), 172),
    "sa": ((-95, -57, -30, 16), 151),
    "ar": ((-180, 50, -55, 84), 99),
    "gr": ((-76, 58, -10, 85), 38),
    "si": ((55, 44, 180, 84), 184),
}
"""Each region's box, and its MB of directions and heights. The last five boxes are generous."""

_TILE_DEGREES = 10
_NORTH_OF_TILES = 60
_SHORE_CELLS = 2
"""The two grids' shores may differ by this many cells of 15 s. Judged."""

_NO_HEIGHT = 9000  # m, up or down


def regions_in(bounds: Bounds) -> list[str]:
    """The regions whose boxes meet a box. The one that holds it most deeply is first."""
    west, south, east, north = bounds
    depth = {
        name: min(east - box[0], north - box[1], box[2] - west, box[3] - south)
        for name, (box, _) in _REGIONS.items()
    }
    return sorted((name for name in depth if depth[name] > 0), key=lambda name: -depth[name])


def megabytes(regions: list[str]) -> int:
    return sum(_REGIONS[region][1] for region in regions)


class HydroSheds:
    """The windows of one study. `missing` holds the error for each region that is not served."""

    def __init__(self, web: Web) -> None:
        self.web = web
        self.missing: dict[str, ServiceError] = {}
        self._regions_with_land: list[str] = []

    def directions(self, bounds: Bounds) -> TerrainWindow:
        """At 15 s. Regions overlap, and each has values for its own land alone."""
        grid = degree_grid(bounds, COARSE)
        codes = _empty(grid)
        unknown, self._regions_with_land = np.zeros(grid.shape, bool), []
        for region in regions_in(bounds):
            if np.isfinite(codes).all():
                break
            url = f"hydrosheds-v1-dir/hyd_{region}_dir_15s.zip"
            if not (archive := self._of_region(region, url)):
                unknown[_overlap(grid, degree_grid(_REGIONS[region][0], COARSE))[0]] = True
            elif self._paste(archive, url, grid, codes):
                self._regions_with_land.append(region)
        return TerrainWindow(grid, codes, unknown & np.isnan(codes))

    def fine_directions(self, coarse: TerrainWindow) -> TerrainWindow | None:
        """The latest window at 3 s; None if the tiles lack any of its land."""
        bounds = west, south, east, north = coarse.grid.bounds
        if north > _NORTH_OF_TILES:
            return None
        grid = degree_grid(bounds, FINE)
        codes = _empty(grid)
        tiles = product(self._regions_with_land, _tile_edges(south, north), _tile_edges(west, east))
        for region, latitude, longitude in tiles:
            name = f"{'ns'[latitude < 0]}{abs(latitude):02}{'ew'[longitude < 0]}{abs(longitude):03}"
            url = f"hydrosheds-v1-dir/{region}_dir_3s/{name}_dir.zip"
            if archive := self.web.get_if_there(HYDROSHEDS, url):
                self._paste(archive, url, grid, codes)
        ratio = FINE // COARSE
        is_inland = ndimage.binary_erosion(coarse.land, iterations=_SHORE_CELLS, border_value=1)
        has_cells = np.isfinite(codes).reshape(-1, ratio, coarse.grid.columns, ratio).any((1, 3))
        if not has_cells.any() or (is_inland & ~has_cells).any():
            return None
        unknown = coarse.unknown.repeat(ratio, axis=0).repeat(ratio, axis=1)
        return TerrainWindow(grid, codes, unknown & np.isnan(codes))

    def heights(self, grid: Grid) -> Array:
        """The metres at 15 s, on the grid of the latest window of 15 s."""
        metres = _empty(grid)
        for region in self._regions_with_land:
            url = f"hydrosheds-v1-dem/hyd_{region}_dem_15s.zip"
            self._paste(self.web.get(HYDROSHEDS, url), url, grid, metres)
        if np.isnan(metres).all():
            raise ServiceError(HYDROSHEDS, "it has no heights for this place")
        return metres

    def _of_region(self, region: str, url: str) -> Path | None:
        """A study that needs nothing of a region can do without it, as in an office's mirror."""
        if region not in self.missing:
            try:
                return self.web.get(HYDROSHEDS, url)
            except ServiceError as error:
                if error.status != 404:
                    raise
                self.missing[region] = error
        return None

    def _paste(self, archive: Path, url: str, grid: Grid, values: Array) -> bool:
        """Fills the gaps of `values` from an archive's raster, and says whether it filled any."""
        try:
            place, own = _read(archive, grid)
            if "_dir" in url:
                own = _as_codes(own)
            else:
                own[np.abs(own) > _NO_HEIGHT] = np.nan
        except (OSError, ValueError, zipfile.BadZipFile):
            self.web.forget(HYDROSHEDS, url)
            name = url.rpartition("/")[2]
            raise ServiceError(HYDROSHEDS, f"{name} does not hold the expected grid") from None
        fills: Mask = np.isnan(values[place]) & np.isfinite(own)
        values[place][fills] = own[fills]
        return bool(fills.any())


def _empty(grid: Grid) -> NDArray[Any]:
    return np.full(grid.shape, np.nan, np.float32)


def _tile_edges(low: float, high: float) -> range:
    first = math.floor(round(low, 6) / _TILE_DEGREES) * _TILE_DEGREES
    return range(first, math.ceil(round(high, 6)), _TILE_DEGREES)


def _overlap(grid: Grid, other: Grid) -> tuple[tuple[slice, slice], tuple[int, int]]:
    """The part of a grid that another of its lattice covers, and its corner in that other."""
    top = round((grid.north - other.north) / grid.cell_height)
    left = round((other.west - grid.west) / grid.cell_width)
    rows = slice(*np.clip([top, top + other.rows], 0, grid.rows).tolist())
    columns = slice(*np.clip([left, left + other.columns], 0, grid.columns).tolist())
    return (rows, columns), (rows.start - top, columns.start - left)


def _read(archive: Path, grid: Grid) -> tuple[tuple[slice, slice], Array]:
    """The part of a grid that an archive's one GeoTIFF covers, and its values there."""
    with zipfile.ZipFile(archive) as members:
        (name,) = (name for name in members.namelist() if name.lower().endswith(".tif"))
    with gdal_checked():
        file = gdal.OpenEx(f"/vsizip/{archive.as_posix()}/{name}", allowed_drivers=["GTiff"])
        west, width, _, north, _, height = file.GetGeoTransform()
        if not np.allclose([width, -height], grid.cell_width, rtol=1e-5, atol=0):
            raise ValueError("The cells have another size.")
        own = Grid(west, north, width, -height, file.RasterYSize, file.RasterXSize)
        place, (top, left) = _overlap(grid, own)
        rows, columns = (part.stop - part.start for part in place)
        if not rows * columns:
            return place, np.empty((rows, columns), np.float32)
        band = file.GetRasterBand(1)
        raw = band.ReadRaster(left, top, columns, rows, buf_type=gdal.GDT_Float32)
        nodata = band.GetNoDataValue()
    values = np.frombuffer(raw, np.float32).reshape(rows, columns)
    return place, np.where(values == nodata, np.float32("nan"), values)


def _as_codes(values: Array) -> Array:
    """With 0 for an outlet or a sink. The sea is 255, whether or not the file says so."""
    values[values == 255] = np.nan
    values[values == -1] = 0
    if not np.isin(values[np.isfinite(values)], (0, *SCHEMES["esri"])).all():
        raise ValueError("The values are no directions.")
    return values
