"""Rasters and polygons as zones, and the exact areas that any two sets of them share."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Union

import numpy as np
from scipy import sparse

from ...core import Grid, InputError, Outline
from ...core.downscaling import Pieces
from ...core.geometry import areas, band_area, centroids, coverage, interval_overlaps, overlaps
from ...core.support import Array, Indices, Progress, silent, spans
from ..framework.inputs import is_raster, read_layer, read_raster, working_frame
from ..framework.job import Job
from ..io.crs import Frame, frame_for
from ..io.grids import MOST_CELLS, check_size
from ..io.layers import Records
from ..io.rasters import Raster
from ..io.series import band_labels

_MOST_OUTLINES = 500_000


class Cells:
    """A raster's cells as zones, by their row-major `numbers`. Its bands are the steps."""

    def __init__(self, raster: Raster, numbers: Indices) -> None:
        self.raster, self.numbers = raster, numbers
        self.name, self.crs, self.unit = raster.name, raster.crs, raster.unit

    def __len__(self) -> int:
        return len(self.numbers)

    @cached_property
    def labels(self) -> list[str]:
        return band_labels(self.raster)

    def values(self, steps: slice) -> Array:
        row, column = np.divmod(self.numbers, self.raster.shape[1])
        top, left = row.min(), column.min()
        window = slice(top, row.max() + 1), slice(left, column.max() + 1)
        inside = (row - top) * (column.max() + 1 - left) + column - left
        bands, size = (
            range(self.raster.bands)[steps],
            (row.max() + 1 - top) * (column.max() + 1 - left),
        )
        batches = [bands[some] for some in spans(len(bands), 4_000_000 // int(size))]
        return np.vstack(
            [self.raster.read_bands(b, *window).reshape(len(b), -1)[:, inside] for b in batches]
        )

    def centres(self, frame: Frame) -> Array:
        places = np.column_stack(np.divmod(self.numbers, self.raster.shape[1])[::-1]) + 0.5
        return frame.into(self.raster.located(places), self.crs, self.name)

    def laid_out(self, values: Array) -> Array:
        band = np.full(self.raster.shape, np.nan)
        band.flat[self.numbers] = values
        return band

    def km2(self, on_the_ground: bool) -> Array:
        return self.raster.cell_km2(self.numbers, on_the_ground)

    def outlines(self) -> list[Outline]:
        """In the raster's own plane, with vertices enough to bend in another."""
        if len(self) > _MOST_OUTLINES:
            raise InputError(
                f"'{self.name}' and the other raster are both fine and do not line up; warp one to "
                "the other's CRS first."
            )
        side = np.linspace(0, 1, 8 if len(self) < 20_000 else 2, endpoint=False)
        ring = np.column_stack(
            [
                np.r_[side, 1 + 0 * side, 1 - side, 0 * side],
                np.r_[0 * side, side, 1 + 0 * side, 1 - side],
            ]
        )
        corners = np.column_stack(np.divmod(self.numbers, self.raster.shape[1])[::-1])
        rings = self.raster.located(corners[:, None] + ring) * self.raster.plane.metres
        return [Outline([points]) for points in rings]


class Polygons:
    """A layer's polygons as zones. The fields named in `labels` are the steps."""

    def __init__(self, records: Records, frame: Frame, labels: Sequence[str] = ()) -> None:
        self.records, self.frame, self.labels = records, frame, list(labels)
        self.name, self.crs, self.unit = records.name, records.crs, ""
        found = records.outlines(frame)
        records.require_some()
        self.shapes = [found[row] for row in records.rows]

    def __len__(self) -> int:
        return len(self.shapes)

    def values(self, steps: slice) -> Array:
        return np.array(
            [self.records.numbers(name)[self.records.rows] for name in self.labels[steps]]
        )

    def centres(self, frame: Frame) -> Array:
        return centroids(self.shapes)

    def km2(self, on_the_ground: bool) -> Array:
        frame = self.frame.on_the_ground() if on_the_ground else self.frame
        return areas(self.shapes) * frame.ground_area(centroids(self.shapes)) / 1e6


Zones = Union[Cells, Polygons]


def read_targets(job: Job, name: str) -> tuple[Zones, Frame]:
    """The targets, and the plane that goes with them."""
    if not is_raster(job, name):
        records = read_layer(job, name)
        frame = working_frame(job, records)
        return Polygons(records, frame), frame
    raster = read_raster(job, name)
    check_size(raster)
    ends = {0, raster.bands // 2, raster.bands - 1}
    valid = np.flatnonzero(np.any([np.isfinite(raster.read(band)) for band in ends], axis=0))
    if not len(valid):
        raise InputError(f"Raster '{raster.name}' has no cell with a value; choose another.")
    return Cells(raster, valid), frame_for(
        raster.crs, raster.corners, job.context.transformContext(), raster.name
    )


def cells_near(raster: Raster, zones: Zones) -> Cells:
    """The window of a raster around some zones, so that a global one costs no more than a local."""
    if isinstance(zones, Polygons):
        points, frame = (
            np.concatenate([ring for shape in zones.shapes for ring in shape.rings]),
            zones.frame,
        )
    else:
        row, column = np.divmod(zones.numbers, zones.raster.shape[1])
        x, y = (np.linspace(axis.min(), axis.max() + 1, 60) for axis in (column, row))
        frame = zones.raster.plane
        points = zones.raster.located(np.reshape(np.meshgrid(x, y), (2, -1)).T) * frame.metres
    pixels, size = raster.pixels(points, frame), raster.shape[::-1]
    margin = 1 + 0.02 * np.ptp(pixels, axis=0)
    low = np.clip(np.floor(pixels.min(axis=0) - margin), 0, size).astype(int)
    high = np.clip(np.ceil(pixels.max(axis=0) + margin), 0, size).astype(int)
    if raster.crs.isGeographic() and np.ptp(pixels[:, 0]) * abs(raster.placement[1]) > 180:
        low[0], high[0] = 0, size[0]  # The zones straddle the seam of a global raster.
    if np.prod(high - low) > 2 * MOST_CELLS:
        check_size(raster)
    return Cells(
        raster, (np.arange(low[1], high[1])[:, None] * size[0] + np.arange(low[0], high[0])).ravel()
    )


def overlay(source: Zones, target: Zones, progress: Progress = silent) -> Pieces:
    """Areas are planar where both share a CRS that is true to scale, and else on the ground."""
    if isinstance(source, Polygons) and isinstance(target, Polygons):
        shared = overlaps(source.shapes, target.shapes, progress) / 1e6
        found = Pieces(shared, areas(source.shapes) / 1e6, areas(target.shapes) / 1e6)
    elif len(source) and len(target):
        on_the_ground = source.crs != target.crs
        whole, target_km2 = source.km2(on_the_ground), target.km2(on_the_ground)
        if isinstance(target, Cells) and (
            isinstance(source, Polygons) or len(source) <= len(target)
        ):
            shared = _shares(source, target, progress).multiply(target_km2)
        else:
            shared = _shares(target, source, progress).multiply(whole).T  # type: ignore[arg-type]
        found = Pieces(shared, whole, target_km2)
    if not (len(source) and len(target) and len(found.area)):
        raise InputError(
            f"Layers '{source.name}' and '{target.name}' do not overlap; check the CRS of both."
        )
    return found


def _shares(zones: Zones, cells: Cells, progress: Progress) -> sparse.csr_matrix:
    """The share of each cell (columns) that each zone (rows) covers."""
    raster = cells.raster
    if (
        isinstance(zones, Cells)
        and zones.crs == cells.crs
        and raster.is_upright
        and zones.raster.is_upright
    ):
        return _aligned_shares(zones, cells)
    shapes, frame = (
        (zones.shapes, zones.frame)
        if isinstance(zones, Polygons)
        else (zones.outlines(), zones.raster.plane)
    )
    owners, footprints = raster.footprints(shapes, frame)
    shares = coverage(footprints, Grid(0, 0, 1, 1, *raster.shape), progress).tocoo()
    column = np.minimum(np.searchsorted(cells.numbers, shares.col), len(cells) - 1)
    kept = cells.numbers[column] == shares.col
    return sparse.csr_matrix(
        (shares.data[kept], (owners[shares.row[kept]], column[kept])), (len(zones), len(cells))
    )


def _aligned_shares(zones: Cells, cells: Cells) -> sparse.csr_matrix:
    """Between upright grids of one CRS, a share is that of the row times that of the column."""
    (rows, columns, xs, ys), spherical = zip(*map(_axes, (zones, cells))), cells.crs.isGeographic()
    down = interval_overlaps(*(band_area(y) if spherical else y for y in ys))
    turns = (-360, 0, 360) if spherical else (0,)
    across = sum(interval_overlaps(xs[0] + turn, xs[1]) for turn in turns)
    own, other = (row * (len(x) - 1) + column for row, column, x in zip(rows, columns, xs))
    return sparse.kron(down, across, format="csr")[own][:, other]


def _axes(cells: Cells) -> tuple[Indices, Indices, Array, Array]:
    """The cells' rows and columns within their window, and the edges of that window's cells."""
    row, column = np.divmod(cells.numbers, cells.raster.shape[1])
    west, width, _, north, _, height = cells.raster.placement
    x = west + width * np.arange(column.min(), column.max() + 2)
    return (
        row - row.min(),
        column - column.min(),
        x,
        north + height * np.arange(row.min(), row.max() + 2),
    )
