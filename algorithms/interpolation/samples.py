"""Values at points with the rasters of their drift, and the places that lie beyond them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core import InputError, Outline
from ...core.geostat.extrapolation import Extrapolation, beyond_points, beyond_range
from ...core.interpolation.means import weighted_points
from ...core.scores.estimates import filled
from ...core.support.arrays import Array, Indices
from ..io.crs import Frame
from ..io.layers.records import LayerRecords
from ..io.rasters.grids import OutputGrid
from ..io.rasters.raster import Raster

_UNIT_BY_SUFFIX = {"_mm": "mm", "_m": "m", "_m3s": "m³/s"}

_MOST_CHECKED_ALONG_A_SIDE = 150
_CHECKED_IN_A_POLYGON = 25


@dataclass(frozen=True, eq=False)
class Samples:
    """The usable samples of a layer, in the working frame.

    `rows` gives each sample's record, as a multipoint holds several samples. `drift` has a column
    for each of the `rasters`. `minimum` is the least value that the quantity can have, if any.
    """

    records: LayerRecords
    frame: Frame
    field: str
    points: Array
    values: Array
    rows: Indices
    rasters: list[Raster]
    drift: Array
    minimum: float | None

    @property
    def unit(self) -> str:
        """The unit, where the field's name ends in one."""
        for suffix, unit in _UNIT_BY_SUFFIX.items():
            if self.field.lower().endswith(suffix):
                return unit
        return ""

    @property
    def first_of_each_record(self) -> Indices:
        return np.flatnonzero(np.diff(self.rows, prepend=-1))

    def drift_at(self, points: Array) -> Array:
        return sample_rasters(self.rasters, points, self.frame)


def sample_rasters(rasters: Sequence[Raster], points: Array, frame: Frame) -> Array:
    """The rasters' values by [point, raster]; NaN where a raster has none."""
    columns = [raster.sample(points, frame) for raster in rasters]
    return np.reshape(columns, (len(rasters), len(points))).T


def leave_out_uncovered(
    records: LayerRecords, rows: Indices, rasters: Sequence[Raster], drift: Array
) -> None:
    """Leave out each record with a point that lacks drift. `rows` gives each point's record."""
    for raster, column in zip(rasters, drift.T):
        missing = np.isnan(column)
        if len(column) and missing.all():
            raise InputError(
                f"Raster '{raster.name}' does not cover the points of layer '{records.name}'; "
                "choose one that does, or check the CRS of both."
            )
        uncovered = np.isin(np.arange(len(records)), rows[missing])
        records.leave_out(uncovered, f"'{raster.name}' has no value there")


@dataclass(frozen=True, eq=False)
class BeyondCells:
    """A coarse copy of the grid: 1 where the surface is an extrapolation, NaN outside the mask."""

    marks: Array

    def summary(self) -> str:
        """A sentence for the log and the report. Empty if under 1 % of the surface is marked."""
        share = np.nansum(self.marks) / max(np.isfinite(self.marks).sum(), 1)
        if share < 0.01:
            return ""
        return (
            f"About {100 * share:.0f} % of the surface is an extrapolation beyond the gauges, and "
            "may be off by more than its standard error says."
        )


def beyond_samples(samples: Samples, points: Array) -> Extrapolation:
    """The points that lie beyond the samples in "space", or in the values of the "drift"."""
    reasons = {"space": beyond_points(samples.points, points)}
    if samples.rasters:
        reasons["drift"] = beyond_range(samples.drift, samples.drift_at(points))
    return Extrapolation(reasons)


def beyond_samples_mostly(samples: Samples, outlines: Sequence[Outline]) -> Extrapolation:
    """As `beyond_samples`, for polygons: those that have most of their area beyond the samples."""
    spread = [weighted_points(outline, _CHECKED_IN_A_POLYGON) for outline in outlines]
    points, weights = (np.concatenate(each) for each in zip(*spread))
    polygon_of = np.repeat(np.arange(len(outlines)), [len(own) for own, _ in spread])
    reasons = beyond_samples(samples, points).reasons
    return Extrapolation(
        {name: np.bincount(polygon_of, weights * marks) > 0.5 for name, marks in reasons.items()}
    )


def beyond_cells(samples: Samples, output_grid: OutputGrid) -> BeyondCells:
    grid = output_grid.grid
    stride = max(grid.shape) // _MOST_CHECKED_ALONG_A_SIDE + 1
    mask = output_grid.mask[::stride, ::stride]
    rows, columns = np.nonzero(mask)
    centres = grid.centres((rows * grid.columns + columns) * stride)
    return BeyondCells(filled(beyond_samples(samples, centres).marked.astype(float), mask))
