"""Where the cells of a raster file lie, and regular cells for a grid that has none."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem
from scipy.spatial import cKDTree

from ....core.support import Array, Indices

Placement = tuple[float, ...]

_MOST_MISFIT = 0.05
"""The share of a cell by which a centre may lie off a regular grid, as rounded coordinates do."""
_MOST_RESAMPLED_CELLS = 1_000_000


@dataclass(frozen=True, eq=False)
class Layout:
    """An open raster file, with what is known of its cells and its steps.

    Attributes
    ----------
    placement
        GDAL's geotransform.
    stored_cells
        For an irregular grid: the row-major number of the file's cell under each regular cell,
        or -1 where there is none.
    labels, days
        Each band's date from a time axis, and the days between its time bounds.
    years
        The years that each band's bounds span. In a climatology, `days` are those of one year.
    variable, fill_values
        The name of a NetCDF variable, and each value that it declares as missing.
    valid_range
        The least and the greatest stored value that is no void.
    """

    dataset: gdal.Dataset
    placement: Placement
    crs: QgsCoordinateReferenceSystem
    stored_cells: Indices | None = None
    labels: list[str] | None = None
    days: Array | None = None
    years: Array | None = None
    variable: str = ""
    fill_values: tuple[float, ...] = ()
    valid_range: tuple[float, float] | None = None
    cell_methods: str = ""

    @property
    def shape(self) -> tuple[int, int]:
        if self.stored_cells is not None:
            return self.stored_cells.shape[0], self.stored_cells.shape[1]
        return self.dataset.RasterYSize, self.dataset.RasterXSize


def regular_placement(x: Array, y: Array) -> Placement | None:
    """The geotransform of centres by [row, column]; None if they are not evenly spaced.

    `x` may be a single row and `y` a single column.
    """
    rows, columns = np.broadcast_shapes(x.shape, y.shape)
    terms, misfit = [], 0.0
    for values in (x, y):
        across = (values[0, -1] - values[0, 0]) / max(columns - 1, 1)
        down = (values[-1, 0] - values[0, 0]) / max(rows - 1, 1)
        row, column = np.indices(values.shape, sparse=True)
        even = values[0, 0] + across * column + down * row
        misfit += np.abs(values - even).max()
        terms += [values[0, 0] - (across + down) / 2, across, down]
    cell = np.sqrt(abs(terms[1] * terms[5] - terms[2] * terms[4]))
    return tuple(map(float, terms)) if misfit < _MOST_MISFIT * cell else None


def resampled(longitudes: Array, latitudes: Array) -> tuple[Placement, Indices]:
    """A finer grid in degrees over an irregular one, and the nearest stored cell to each cell."""
    longitudes, latitudes = np.broadcast_arrays(longitudes, latitudes)
    is_placed = (np.abs(latitudes) <= 90) & (np.abs(longitudes) <= 720)
    centres = np.where(is_placed[..., None], _on_sphere(longitudes, latitudes), np.nan)
    spacings = [np.linalg.norm(np.diff(centres, axis=axis), axis=2) for axis in (0, 1)]
    cell = np.degrees(min(np.nanmedian(spacing) for spacing in spacings))
    reach = max(np.nanmax(spacing) for spacing in spacings)

    middle_x, middle_y, _ = np.nanmean(centres, axis=(0, 1))
    middle = np.degrees(np.arctan2(middle_y, middle_x))
    eastings = (longitudes[is_placed] - middle + 180) % 360 - 180
    margin = np.degrees(reach)
    south = max(latitudes[is_placed].min() - margin, -90)
    north = min(latitudes[is_placed].max() + margin, 90)
    margin /= max(np.cos(np.radians(max(-south, north))), 0.1)
    west = middle + max(eastings.min() - margin, -180)
    east = middle + min(eastings.max() + margin, 180)
    affordable = np.sqrt((east - west) * (north - south) / _MOST_RESAMPLED_CELLS)
    size = np.clip(affordable, cell / 8, cell)
    x, width = _centres_between(west, east, size)
    y, height = _centres_between(north, south, size)

    # A ring of cells beyond the edge catches the points that lie outside the grid.
    ringed = np.pad(centres, ((1, 1), (1, 1), (0, 0)), "reflect", reflect_type="odd")
    numbers = np.pad(np.arange(is_placed.size).reshape(is_placed.shape), 1, constant_values=-1)
    usable = np.isfinite(ringed).all(axis=2)
    if np.linalg.norm(centres[:, 0] - centres[:, -1], axis=1).max() < 1.5 * reach:
        usable[:, [0, -1]] = False  # The grid closes round the globe.
    points = _on_sphere(*np.meshgrid(x, y))
    _, nearest = cKDTree(ringed[usable]).query(points, distance_upper_bound=reach)
    return (west, width, 0.0, north, 0.0, height), np.append(numbers[usable], -1)[nearest]


def unrotated(x: Array, y: Array, pole_longitude: float, pole_latitude: float) -> list[Array]:
    """The true longitudes and latitudes of positions on a grid with a rotated north pole."""
    ahead, east, up = np.moveaxis(_on_sphere(*np.broadcast_arrays(x, y)), -1, 0)
    sine, cosine = np.sin(np.radians(pole_latitude)), np.cos(np.radians(pole_latitude))
    longitudes = np.degrees(np.arctan2(east, sine * ahead - cosine * up)) + pole_longitude + 180
    latitudes = np.degrees(np.arcsin(np.clip(cosine * ahead + sine * up, -1, 1)))
    return [(longitudes + 180) % 360 - 180, latitudes]


def _centres_between(start: float, end: float, size: float) -> tuple[Array, float]:
    count = int(np.ceil(abs(end - start) / size))
    step = (end - start) / count
    return start + step * (np.arange(count) + 0.5), step


def _on_sphere(longitudes: Array, latitudes: Array) -> Array:
    lon, lat = np.radians(longitudes), np.radians(latitudes)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
