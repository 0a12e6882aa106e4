"""The grid of an output raster: its size, its extent, and the land within it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.core import QgsApplication, QgsGeometry, QgsRectangle

from ....core import Grid, InputError, Outline
from ....core.geometry.grid import Bounds, bounds_of
from ....core.support.arrays import Array, Mask
from ..crs import Frame, lonlat
from ..gdal_errors import gdal_checked
from ..geometry import as_geometry, from_wkb, outline_of, polygons_of
from .raster import Raster

MOST_CELLS = 50_000_000
_MARGIN_DEGREES = 1.0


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


def land_within(bounds: Bounds, frame: Frame) -> QgsGeometry | None:
    """The land in and around a box of the plane; None if the world map of QGIS cannot tell."""
    path = Path(QgsApplication.pkgDataPath()) / "resources" / "data" / "world_map.gpkg"
    if not (path.is_file() and frame.crs.isValid()):
        return None
    try:
        windows = _windows(frame.out_of(points_across(bounds), lonlat(), "the area"))
        pieces = [piece for window in windows for piece in _countries_in(window, path)]
        land = QgsGeometry.unaryUnion(pieces).densifyByDistance(0.25)
        polygons = [
            [frame.into(ring, lonlat(), "the world map") for ring in rings]
            for rings in polygons_of(land)[0]
        ]
    except InputError:  # A local grid has no place on the globe.
        return None
    return as_geometry(outline_of(polygons)) if polygons else None


def _windows(degrees: Array) -> list[QgsRectangle]:
    """The box around longitudes and latitudes, in two parts if it crosses the date line."""
    longitude, latitude = degrees.T
    south, north = latitude.min() - _MARGIN_DEGREES, latitude.max() + _MARGIN_DEGREES
    spans = [(longitude.min(), longitude.max())]
    if np.ptp(longitude) > 180:
        spans = [(longitude[longitude >= 0].min(), 180), (-180, longitude[longitude < 0].max())]
    return [
        QgsRectangle(west - _MARGIN_DEGREES, south, east + _MARGIN_DEGREES, north)
        for west, east in spans
    ]


def _countries_in(window: QgsRectangle, path: Path) -> list[QgsGeometry]:
    with gdal_checked():
        world = gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_READONLY)
        countries = world.GetLayerByName("countries")
        countries.SetSpatialFilterRect(
            window.xMinimum(), window.yMinimum(), window.xMaximum(), window.yMaximum()
        )
        shapes = [from_wkb(bytes(row.GetGeometryRef().ExportToWkb())) for row in countries]
    return [shape.clipped(window).makeValid() for shape in shapes]
