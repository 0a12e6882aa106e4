"""A raster series, in one file or many, as means over some outlines; and ERA5's depths."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ....core import Grid, InputError, Outline
from ....core.geometry.coverage import covered_window
from ....core.support.arrays import Array, spans
from ....core.support.progress import Progress
from ..crs import Frame
from ..units import Unit, depth_unit
from .raster import Raster

_VALUES_AT_ONCE = 4_000_000
_ERA5_DEPTHS = ("tp", "pev", "e", "ro", "sro", "ssro")
_MOST_RAIN_A_DAY, _MOST_PET_A_DAY, _MOST_MEAN = 600.0, 40.0, 40.0
"""More mm a day than ERA5 gives anywhere, on one day and on average. Judged."""
_WITHIN_A_CELL = (np.indices((4, 4)).reshape(2, -1).T + 0.5) / 4


@dataclass(frozen=True, eq=False)
class Cover:
    """A window of a raster, and by [outline, cell of the window] the part that each one covers."""

    raster: Raster
    rows: slice
    columns: slice
    weights: sparse.csr_matrix

    @classmethod
    def of(cls, raster: Raster, outlines: Sequence[Outline], frame: Frame) -> Cover:
        grid, entries = Grid(0, 0, 1, 1, *raster.shape), [np.empty((4, 0))]
        for owner, footprint in zip(*raster.footprints(outlines, frame)):
            top, left, shares = covered_window(footprint, grid)
            row, column = np.nonzero(shares)
            parts = shares[row, column] / footprint.area
            entries.append(np.array([np.full(len(row), owner), row + top, column + left, parts]))
        *places, shares = np.hstack(entries)
        if not len(shares):
            raise InputError(
                f"Raster '{raster.name}' does not cover the basins; choose one that does, or check "
                "the CRS of both."
            )
        owners, row, column = np.array(places, np.intp)
        rows, columns = slice(row.min(), row.max() + 1), slice(column.min(), column.max() + 1)
        width = columns.stop - columns.start
        cells = (row - rows.start) * width + column - columns.start
        shape = len(outlines), (rows.stop - rows.start) * width
        return cls(raster, rows, columns, sparse.csr_matrix((shares, (owners, cells)), shape))

    @property
    def shares(self) -> Array:
        """The share of each outline that the raster covers."""
        return np.ravel(self.weights.sum(axis=1))

    def fits(self, raster: Raster) -> bool:
        own = self.raster
        return (own.shape, own.placement, own.crs) == (raster.shape, raster.placement, raster.crs)

    def means(self, cells: Array) -> Array:
        """From values by [step, cell] to [step, outline]; NaN where under a quarter has a value."""
        known = np.isfinite(cells.T)
        covered = self.weights @ known
        return np.transpose(
            self.weights @ np.where(known, cells.T, 0) / np.where(covered > 0.25, covered, np.nan)
        )

    def heights(self, dem: Raster) -> Array:
        """The height that the series is for: the DEM's mean over each outline's whole cells."""
        used, plane = np.unique(self.weights.indices), self.raster.plane
        row, column = np.divmod(used, self.columns.stop - self.columns.start)
        corners = np.column_stack([column + self.columns.start, row + self.rows.start])
        within = _WITHIN_A_CELL if len(used) < 50_000 else np.full((1, 2), 0.5)
        points = self.raster.located((corners[:, None] + within).reshape(-1, 2))
        samples = dem.sample(plane.into(points, self.raster.crs, self.raster.name), plane).reshape(
            len(used), -1
        )
        cells, count = np.full((1, self.weights.shape[1]), np.nan), np.isfinite(samples).sum(axis=1)
        cells[0, used] = np.nansum(samples, axis=1) / np.where(count, count, np.nan)
        return self.means(cells)[0]


def series_means(raster: Raster, cover: Cover, progress: Progress) -> Array:
    """By [band, outline]."""
    means: NDArray[Any] = np.empty((raster.bands, cover.weights.shape[0]), np.float32)
    for batch in spans(raster.bands, min(_VALUES_AT_ONCE // cover.weights.shape[1], 500)):
        progress(batch.start / raster.bands)
        window = raster.read_bands(range(raster.bands)[batch], cover.rows, cover.columns)
        means[batch] = cover.means(window.reshape(len(window), -1))
    return means


def holds_instants(raster: Raster, variable: str) -> bool:
    """Whether these are ECMWF's temperatures of single moments, which no tool has averaged."""
    time, history = raster.layout.time, raster.layout.history
    if time is None:
        return variable == "2T"  # As GDAL calls it in a GRIB file.
    is_reduced = re.search(r"\bday|-day|daily|mean|avg", f"{history} {raster.stored.cell_methods}")
    is_from_grib = variable in ("t2m", "2t") and "grib" in history.lower()
    return is_from_grib and not (is_reduced or time.counts_days or time.days is not None)


@dataclass(frozen=True)
class Era5:
    """How a file holds one of ERA5's depths, whose unit is 'm' whatever time a value stands for.

    ERA5 gives the total of the hour before each stamp, and ERA5-Land the total since midnight.
    `reduced_by` is the 'sum' or 'mean' that a tool has made of those, if the file tells.
    """

    is_land: bool
    reduced_by: str
    is_as_downloaded: bool

    @classmethod
    def of(cls, raster: Raster, variable: str, unit: Unit | None) -> Era5 | None:
        if variable.lower() not in _ERA5_DEPTHS or unit is None or unit.name != "m":
            return None
        time, history = raster.layout.time, raster.layout.history
        made = re.search(r"(?:\bday|-day|daily_reduce.*?how=)(sum|mean|avg)", history)
        made = made or re.search(r"time: (sum|mean)", raster.stored.cell_methods)
        is_reworked = time is not None and (time.counts_days or time.days is not None)
        is_land = bool(np.isclose(abs(raster.placement[1]), 0.1, rtol=0.01))
        reduced_by = made[1].replace("avg", "mean") if made else ""
        if is_land and "daysum" in history and not re.search("deltat|selhour|seltime", history):
            reduced_by = "mean"  # Neither a sum nor a mean of running totals is a day's total.
        is_reworked = is_reworked or bool(made or re.search("shifttime|daymax", history))
        return cls(is_land, reduced_by, is_as_downloaded=not is_reworked)

    def daily_unit(self, metres: Array, is_evaporation: bool) -> Unit | None:
        """The unit of one value a day: that of a day's total, or of an hour; None if either."""
        if self.is_land or self.reduced_by == "sum":
            return None if self.reduced_by == "mean" else depth_unit("m")
        if self.reduced_by == "mean":
            return depth_unit("m/h")
        as_hours = 24_000 * np.abs(metres[np.isfinite(metres)])
        most = _MOST_PET_A_DAY if is_evaporation else _MOST_RAIN_A_DAY
        is_too_much = as_hours.size and (as_hours.max() > most or as_hours.mean() > _MOST_MEAN)
        return depth_unit("m") if is_too_much else None
