"""A raster series, in one file or many, as means over some outlines. Only their cells are read."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ....core import Grid, InputError, Outline
from ....core.geometry import covered_window
from ....core.support import Array, Mask, Progress, spans
from ..crs import Frame
from .band_dates import band_labels, label_dates
from .raster import Raster

_VALUES_AT_ONCE = 4_000_000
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


def bands_of(raster: Raster, elements: str) -> tuple[Mask, str]:
    """The bands of one variable, and their unit. A GRIB file may mix several variables.

    `elements` is a pattern for the GRIB names that are wanted.
    """
    file = raster.layout.dataset
    facts = [file.GetRasterBand(band + 1).GetMetadata() for band in range(raster.bands)]
    names = [fact.get("GRIB_ELEMENT", "") for fact in facts]
    if len(set(names)) == 1:
        return np.ones(raster.bands, dtype=bool), raster.unit
    chosen = np.array([bool(re.fullmatch(elements, name, re.I)) for name in names])
    if not chosen.any():
        raise InputError(
            f"Raster '{raster.name}' mixes the variables {', '.join(sorted(set(names)))}; download "
            "each in a file of its own."
        )
    return chosen, facts[chosen.argmax()].get("GRIB_UNIT", "").strip("[]")


def band_moments(raster: Raster) -> NDArray[Any]:
    """The moment of each band, from its label or else from the file's name."""
    labels = band_labels(raster)
    dates = label_dates(labels)
    file_name = Path(raster.layout.dataset.GetDescription()).stem
    if dates is None and (first := label_dates([file_name])) is not None:
        is_a_year = str(first[0]).endswith("01-01") and raster.bands in (365, 366)
        if raster.bands == 1 or is_a_year:
            dates = first + np.arange(raster.bands).astype("m8[D]")
    if dates is None:
        raise InputError(
            f"The bands of raster '{raster.name}' have no dates; name each band, or each file of "
            "one band, like 2001-03-31."
        )
    clocks = [re.search(r"\d[T ](\d\d):?(\d\d)?", label) for label in labels]
    minutes = [60 * int(clock[1]) + int(clock[2] or 0) if clock else 0 for clock in clocks]
    return dates.astype("M8[m]") + np.array(minutes, "m8[m]")
