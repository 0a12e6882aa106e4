"""Rasters as arrays: whole, at points, on a grid, or as means over polygons."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from osgeo import gdal
from qgis.core import QgsRasterLayer

from ...core.arrays import Array, Mask, spans
from ...core.errors import InputError
from ...core.estimates import filled
from ...core.geometry.coverage import covered_mean, covered_window
from ...core.geometry.grid import Grid
from ...core.geometry.outline import Outline, mapped
from ...core.geometry.sampling import bilinear
from ...core.geometry.sphere import metres_per_degree
from ..job import Job, layer_name
from .crs import Frame, assumed_crs
from .gdal_errors import gdal_checked

_WINDOW = 4_000_000
"""The most cells to hold at once when only part of a raster is needed."""


def read_rasters(job: Job, name: str) -> list[Raster]:
    layers = job.layers(name)
    if job.given(name) and not layers:
        raise InputError(f"{job.label(name)} could not be opened; choose a raster layer.")
    return [Raster(job, layer) for layer in layers]


def read_raster(job: Job, name: str) -> Raster:
    found = read_rasters(job, name)
    if not found:
        raise InputError(f"{job.label(name)} is missing; choose a raster layer.")
    return found[0]


class Raster:
    """A raster in true values: scale and offset applied, NaN for nodata.

    Positions go through its own pixel space, so rotation and the order of rows need no care.
    """

    def __init__(self, job: Job, layer: QgsRasterLayer) -> None:
        self._job, self.name = job, layer_name(layer)
        if not isinstance(layer, QgsRasterLayer) or layer.providerType() != "gdal":
            raise InputError(
                f"Layer '{self.name}' is no raster file; export it to a GeoTIFF first."
            )
        with gdal_checked():
            self.file = gdal.Open(layer.source())
            self.shape: tuple[int, int] = self.file.RasterYSize, self.file.RasterXSize
        self.bands: int = self.file.RasterCount
        self.placement: tuple[float, ...] = self.file.GetGeoTransform()
        self._matrix = np.reshape(self.placement, (2, 3))
        self._hidden = [(r.min(), r.max()) for r in layer.dataProvider().userNoDataValues(1)]
        rows, columns = self.shape
        # The centres of the corner cells, as the edge of a global raster may lie past the pole.
        centres = [(x, y) for x in (0.5, columns - 0.5) for y in (0.5, rows - 0.5)]
        self.corners = self.located(np.array(centres))
        self.declared_crs = layer.crs()
        self.crs = assumed_crs(job, self.declared_crs, self.corners, self.name)

    @property
    def unit(self) -> str:
        return str(self.file.GetRasterBand(1).GetUnitType())

    def located(self, pixels: Array) -> Array:
        """The coordinates of fractional (column, row) positions."""
        return pixels @ self._matrix[:, 1:].T + self._matrix[:, 0]

    def read(self, band: int = 0, rows: slice | None = None, columns: slice | None = None) -> Array:
        rows, columns = rows or slice(0, self.shape[0]), columns or slice(0, self.shape[1])
        height, width = int(rows.stop - rows.start), int(columns.stop - columns.start)
        window = int(columns.start), int(rows.start), width, height
        self._job.check()
        with gdal_checked():
            source = self.file.GetRasterBand(band + 1)
            raw = source.ReadRaster(*window, buf_type=gdal.GDT_Float64)
            masked = not source.GetMaskFlags() & gdal.GMF_ALL_VALID
            valid = source.GetMaskBand().ReadRaster(*window) if masked else None
        values = np.frombuffer(raw, dtype=float).reshape(height, width)
        missing = ~(np.abs(values) < 1e19)  # NaN, and the fill values that go undeclared.
        if valid is not None:
            missing |= np.frombuffer(valid, dtype=np.uint8).reshape(height, width) == 0
        for low, high in self._hidden:
            missing |= (values >= low) & (values <= high)
        values = np.where(missing, np.nan, values)
        values *= source.GetScale() or 1.0
        values += source.GetOffset() or 0.0
        return values

    def pixels(self, points: Array, frame: Frame, *, joined: bool = False) -> Array:
        """Points of the plane as fractional (column, row). `joined` keeps a shape in one piece."""
        own = frame.out_of(points, self.crs, self.name).copy()
        if self.crs.isGeographic() and len(own):
            middle = self.corners[:, 0].mean()
            own[:, 0] = _within_half_turn(own[:, 0], middle)
            if joined:
                own[:, 0] = _within_half_turn(own[:, 0], own[0, 0])
        return (own - self._matrix[:, 0]) @ np.linalg.inv(self._matrix[:, 1:]).T

    def sample(self, points: Array, frame: Frame, band: int = 0) -> Array:
        """The bilinear value at each point; NaN where the point's own cell has none."""
        pixels, values = self.pixels(points, frame), np.full(len(points), np.nan)
        inside = np.flatnonzero(((pixels >= 0) & (pixels <= self.shape[::-1])).all(axis=1))
        strip = pixels[inside, 1] // max(1, _WINDOW // self.shape[1])
        for chosen in (inside[strip == number] for number in np.unique(strip)):
            low = np.maximum(pixels[chosen].min(axis=0).astype(int) - 1, 0)
            high = np.minimum(pixels[chosen].max(axis=0).astype(int) + 2, self.shape[::-1])
            window = self.read(band, slice(low[1], high[1]), slice(low[0], high[0]))
            values[chosen] = bilinear(window, pixels[chosen] - low)
        return values

    def on_grid(self, grid: Grid, frame: Frame, wanted: Mask | None = None) -> Array:
        """The first band on a grid: interpolated where it is coarser, averaged where finer."""
        wanted = np.ones(grid.shape, dtype=bool) if wanted is None else wanted
        cells, size = np.flatnonzero(wanted), np.array([grid.cell_width, grid.cell_height])
        middle = grid.centres(np.array([grid.rows // 2 * grid.columns + grid.columns // 2]))
        across = np.ptp(self.pixels(middle + [(0, 0), size], frame, joined=True), axis=0).mean()
        steps = min(4, math.ceil(across - 0.25) or 1)
        offsets = (Grid(0, 1, 1 / steps, 1 / steps, steps, steps).centres() - 0.5) * size
        values = np.empty(len(cells))
        for batch in spans(len(cells), 500_000 // len(offsets)):
            points = (grid.centres(cells[batch])[:, None] + offsets).reshape(-1, 2)
            samples = self.sample(points, frame).reshape(-1, len(offsets))
            count = np.isfinite(samples).sum(axis=1)
            values[batch] = np.nansum(samples, axis=1) / np.where(count, count, np.nan)
        return filled(values, wanted)

    def means(self, outlines: Sequence[Outline], frame: Frame) -> tuple[Array, Array]:
        """Each outline's mean, by the covered part of each cell, and its share with data."""
        found = np.reshape([self._mean(outline, frame) for outline in outlines], (-1, 2))
        return found[:, 0], found[:, 1]

    def footprints(self, outline: Outline, frame: Frame) -> list[Outline]:
        """An outline in pixel space (x, -row); twice if it straddles a global raster's seam."""
        own = mapped(outline, lambda points: self.pixels(points, frame, joined=True) * (1, -1))
        if not self.crs.isGeographic() or not self.placement[1]:
            return [own]
        turn = np.array([360 / abs(self.placement[1]), 0.0])
        shifts = [turn] * (own.bounds[0] < 0) + [-turn] * (own.bounds[2] > self.shape[1])
        return [own, *(mapped(own, shift.__add__) for shift in shifts)]

    def row_weights(self, rows: slice) -> Array:
        """How the area of a cell varies from row to row, as a column."""
        numbers = np.arange(rows.start, rows.stop) + 0.5
        if not self.crs.isGeographic():
            return np.ones((len(numbers), 1))
        latitude = self.placement[3] + numbers * self.placement[5]
        east, north = metres_per_degree(np.clip(latitude, -89.99, 89.99))
        return (east * north)[:, None]

    def _mean(self, outline: Outline, frame: Frame) -> tuple[float, float]:
        means, weights, covered = [], [], 0.0
        footprints = self.footprints(outline, frame)
        for footprint in footprints:
            west, south, east, north = footprint.bounds
            first, last = max(0, math.floor(-north)), min(self.shape[0], math.ceil(-south))
            height = max(1, int(_WINDOW // (east - west + 1)))
            for start in range(first, last, height):
                strip = Grid(0, -start, 1, 1, min(height, last - start), self.shape[1])
                top, left, shares = covered_window(footprint, strip)
                if shares.size:
                    rows = slice(start + top, start + top + len(shares))
                    values = self.read(0, rows, slice(left, left + shares.shape[1]))
                    mean, weight = covered_mean(values, shares * self.row_weights(rows))
                    means.append(mean)
                    weights.append(weight)
                    covered += shares[np.isfinite(values)].sum()
        return covered_mean(np.array(means), np.array(weights))[0], covered / footprints[0].area


def _within_half_turn(longitudes: Array, centre: float) -> Array:
    return longitudes - 360 * np.round((longitudes - centre) / 360)
