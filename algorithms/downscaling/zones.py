"""Rasters and polygons as zones: the areas that they share, and their values step by step."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Callable, Union

import numpy as np
from scipy import sparse

from ...core import Grid, InputError, Outline
from ...core.downscaling.grids import UprightCells, aligned_shares, unit_square
from ...core.downscaling.pieces import Pieces
from ...core.downscaling.predictors import same_steps
from ...core.downscaling.transfer import VALUES_AT_ONCE
from ...core.geometry.coverage import coverage
from ...core.geometry.outline import areas, centroids
from ...core.geometry.overlap import overlaps
from ...core.support.arrays import Array, Indices, spans
from ...core.support.progress import Progress
from ..io.crs import Frame
from ..io.layers.records import LayerRecords
from ..io.log import Log, counted
from ..io.rasters.band_dates import band_labels, label_dates
from ..io.rasters.grids import MOST_CELLS, check_size
from ..io.rasters.raster import Raster

_MOST_OUTLINES = 500_000
_CELLS_AT_ONCE = 4_000_000

Series = Callable[[slice], Array]
"""Gives the values by [step, zone] for some steps, or by [1, zone] if no step differs."""

EVERY_STEP = slice(None)
MOST_VALUES = 150_000_000


class CellZones:
    """A raster's cells as zones, by their row-major `numbers`. The bands are the steps."""

    def __init__(self, raster: Raster, numbers: Indices) -> None:
        self.raster = raster
        self.numbers = numbers
        self.name = raster.name
        self.crs = raster.crs
        self.unit = raster.unit

    def __len__(self) -> int:
        return len(self.numbers)

    @cached_property
    def labels(self) -> list[str]:
        return band_labels(self.raster)

    def values(self, steps: slice) -> Array:
        """The values by [step, cell]."""
        rows, columns, in_window = self._window()
        window_size = (rows.stop - rows.start) * (columns.stop - columns.start)
        bands = range(self.raster.bands)[steps]
        batches = []
        for batch in spans(len(bands), _CELLS_AT_ONCE // window_size):
            window = self.raster.read_bands(bands[batch], rows, columns)
            batches.append(window.reshape(len(window), -1)[:, in_window])
        return np.vstack(batches)

    def centres(self, frame: Frame) -> Array:
        return frame.into(self.raster.located(self._corners() + 0.5), self.crs, self.name)

    def laid_out(self, values: Array) -> Array:
        """A value for each cell as a whole band, with NaN in the raster's other cells."""
        band = np.full(self.raster.shape, np.nan)
        band.flat[self.numbers] = values
        return band

    def km2(self, on_the_ground: bool) -> Array:
        return self.raster.cell_km2(self.numbers, on_the_ground)

    def outlines(self) -> list[Outline]:
        """The cells' outlines in the raster's own plane, with enough vertices to bend elsewhere."""
        if len(self) > _MOST_OUTLINES:
            raise InputError(
                f"'{self.name}' and the other raster are both fine and do not line up; warp one to "
                "the other's CRS first."
            )
        square = unit_square(8 if len(self) < 20_000 else 2)
        rings = self.raster.located(self._corners()[:, None] + square) * self.raster.plane.metres
        return [Outline([ring]) for ring in rings]

    def upright(self) -> UprightCells:
        """The cells by their edges in the raster's CRS, for a raster that is not rotated."""
        rows, columns, in_window = self._window()
        west, width, _, north, _, height = self.raster.placement
        x_edges = west + width * np.arange(columns.start, columns.stop + 1)
        y_edges = north + height * np.arange(rows.start, rows.stop + 1)
        return UprightCells(x_edges, y_edges, in_window)

    def _corners(self) -> Indices:
        """Each cell's (column, row)."""
        row, column = np.divmod(self.numbers, self.raster.shape[1])
        return np.column_stack([column, row])

    def _window(self) -> tuple[slice, slice, Indices]:
        """The rows and the columns that hold the cells, and each cell's number in that window."""
        row, column = np.divmod(self.numbers, self.raster.shape[1])
        rows = slice(int(row.min()), int(row.max()) + 1)
        columns = slice(int(column.min()), int(column.max()) + 1)
        width = columns.stop - columns.start
        return rows, columns, (row - rows.start) * width + column - columns.start


class PolygonZones:
    """A layer's polygons as zones. The fields named in `labels` are the steps."""

    def __init__(self, records: LayerRecords, frame: Frame, labels: Sequence[str] = ()) -> None:
        self.records = records
        self.frame = frame
        self.labels = list(labels)
        self.name = records.name
        self.crs = records.crs
        self.unit = ""
        outline_of_row = records.outlines(frame)
        records.require_some()
        self.rows = records.rows
        if self.labels:  # The order of a source's rows must not decide which a model withholds.
            self.rows = np.array(sorted(self.rows, key=self._place))
        self.shapes = [outline_of_row[row] for row in self.rows]
        self.never_negative: set[str] = set()

    def _place(self, row: int) -> tuple[float, ...]:
        box = self.records.features[row].geometry().boundingBox()
        return -box.yMaximum(), box.xMinimum(), box.yMinimum(), box.xMaximum()

    def __len__(self) -> int:
        return len(self.shapes)

    def values(self, steps: slice) -> Array:
        """The values by [step, polygon]."""
        return np.array([self.field_values(field) for field in self.labels[steps]])

    def field_values(self, field: str) -> Array:
        least = 0 if field in self.never_negative else -np.inf
        return self.records.numbers(field, least)[self.rows]

    def centres(self, frame: Frame) -> Array:
        return centroids(self.shapes)

    def km2(self, on_the_ground: bool) -> Array:
        frame = self.frame.on_the_ground() if on_the_ground else self.frame
        return areas(self.shapes) * frame.ground_area(centroids(self.shapes)) / 1e6


Zones = Union[CellZones, PolygonZones]


def cells_with_values(raster: Raster) -> CellZones:
    """The cells that have a value in any band, as a snowfield has in winter alone."""
    check_size(raster)
    has_value = np.zeros(raster.shape, dtype=bool)
    for batch in spans(raster.bands, _CELLS_AT_ONCE // has_value.size):
        bands = raster.read_bands(range(raster.bands)[batch], *(slice(0, n) for n in raster.shape))
        has_value |= np.isfinite(bands).any(axis=0)
        if has_value.all():
            break
    if not has_value.any():
        raise InputError(f"Raster '{raster.name}' has no cell with a value; choose another.")
    return CellZones(raster, np.flatnonzero(has_value))


def cells_near(raster: Raster, zones: Zones) -> CellZones:
    """The window of a raster around the zones, so that a global raster costs little to read."""
    pixels = raster.pixels(*spanning_points(zones))
    size = raster.shape[::-1]
    margin = 1 + 0.02 * np.ptp(pixels, axis=0)
    left, top = np.clip(np.floor(pixels.min(axis=0) - margin), 0, size).astype(np.intp)
    right, bottom = np.clip(np.ceil(pixels.max(axis=0) + margin), 0, size).astype(np.intp)
    if raster.crs.isGeographic() and np.ptp(pixels[:, 0]) * abs(raster.placement[1]) > 180:
        left, right = 0, size[0]  # The zones straddle the seam of a global raster.
    if (right - left) * (bottom - top) > 2 * MOST_CELLS:
        check_size(raster)
    numbers = np.arange(top, bottom)[:, None] * size[0] + np.arange(left, right)
    return CellZones(raster, numbers.ravel())


def spanning_points(zones: Zones) -> tuple[Array, Frame]:
    """Points that reach as far as the zones do, and the plane that the points are in."""
    if isinstance(zones, PolygonZones):
        return np.concatenate([ring for shape in zones.shapes for ring in shape.rings]), zones.frame
    row, column = np.divmod(zones.numbers, zones.raster.shape[1])
    across = np.linspace(column.min(), column.max() + 1, 60)
    down = np.linspace(row.min(), row.max() + 1, 60)
    lattice = np.reshape(np.meshgrid(across, down), (2, -1)).T
    plane = zones.raster.plane
    return zones.raster.located(lattice) * plane.metres, plane


def measure_pieces(source: Zones, target: Zones, progress: Progress) -> Pieces:
    """The pieces of zones that must overlap."""
    pieces = pieces_of(source, target, progress) if len(source) and len(target) else None
    if pieces is None or not len(pieces.area):
        raise InputError(
            f"Layers '{source.name}' and '{target.name}' do not overlap; check the CRS of both."
        )
    return pieces


def pieces_of(source: Zones, target: Zones, progress: Progress) -> Pieces:
    """The pieces in km²: planar if both share a CRS that is true to scale, else on the ground."""
    if isinstance(source, PolygonZones) and isinstance(target, PolygonZones):
        shared = overlaps(source.shapes, target.shapes, progress) / 1e6
        return Pieces(shared, areas(source.shapes) / 1e6, areas(target.shapes) / 1e6)
    on_the_ground = source.crs != target.crs
    source_km2 = source.km2(on_the_ground)
    target_km2 = target.km2(on_the_ground)
    # Polygons, or else the fewer cells, are laid over the other side's grid.
    if isinstance(target, CellZones) and (
        isinstance(source, PolygonZones) or len(source) <= len(target)
    ):
        shared = shares_of(source, target, progress).multiply(target_km2)
    elif isinstance(source, CellZones):
        shared = shares_of(target, source, progress).multiply(source_km2).T
    return Pieces(shared, source_km2, target_km2)


def shares_of(zones: Zones, cells: CellZones, progress: Progress) -> sparse.csr_matrix:
    """The share of each cell (columns) that each zone (rows) covers."""
    raster = cells.raster
    if isinstance(zones, PolygonZones):
        zone_of_footprint, footprints = raster.footprints(zones.shapes, zones.frame)
    elif zones.crs == cells.crs and raster.is_upright and zones.raster.is_upright:
        return aligned_shares(zones.upright(), cells.upright(), cells.crs.isGeographic())
    else:
        zone_of_footprint, footprints = raster.footprints(zones.outlines(), zones.raster.plane)
    shares = coverage(footprints, Grid(0, 0, 1, 1, *raster.shape), progress).tocoo()
    cell = np.minimum(np.searchsorted(cells.numbers, shares.col), len(cells) - 1)
    kept = cells.numbers[cell] == shares.col
    zone = zone_of_footprint[shares.row[kept]]
    return sparse.csr_matrix((shares.data[kept], (zone, cell[kept])), (len(zones), len(cells)))


def held(values: Array) -> Series:
    """The series of values that are in memory, by [step, zone], or by [zone] for every step."""
    return lambda steps: values[None] if values.ndim == 1 else values[steps]


def zonal_means(
    raster: Raster, zones: Zones, source: Zones, log: Log, *, may_be_static: bool = True
) -> Series:
    """A raster's mean over each zone. The raster's steps must be those of `source`."""
    cells = cells_near(raster, zones)
    if raster.bands > 1 or not may_be_static:
        check_steps(source, cells)
    pieces = measure_pieces(cells, zones, lambda share: log.check())

    def read(steps: slice) -> Array:
        bands = range(raster.bands)[steps]
        batches = (bands[batch] for batch in spans(len(bands), VALUES_AT_ONCE // len(cells)))
        return np.vstack(
            [pieces.by_area(cells.values(slice(batch.start, batch.stop))) for batch in batches]
        )

    return read if raster.bands > 1 else held(read(EVERY_STEP)[0])


def check_values(steps: int, zones: Zones) -> None:
    """Refuses a series that is too large to hold in memory."""
    if steps * len(zones) > MOST_VALUES:
        raise InputError(
            f"{steps:,} steps of {len(zones):,} zones of '{zones.name}' are beyond the limit of "
            f"{MOST_VALUES:,} values; use fewer steps, or a smaller area."
        )


def check_steps(first: Zones, second: Zones) -> None:
    """Refuses two series that differ in length, or in their dates if both have dates."""
    first_dates, second_dates = label_dates(first.labels), label_dates(second.labels)
    same = len(first.labels) == len(second.labels)
    if same and first_dates is not None and second_dates is not None:
        same = same_steps(first_dates, second_dates)
    if not same:
        raise InputError(
            f"{_steps_in_words(first)} and {_steps_in_words(second)}; give series with the same "
            "steps."
        )


def _steps_in_words(zones: Zones) -> str:
    dates = label_dates(zones.labels)
    period = "" if dates is None else f" from {dates[0]} to {dates[-1]}"
    return f"'{zones.name}' has {counted(len(zones.labels), 'step')}{period}"
