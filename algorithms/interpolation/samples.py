"""Values at points, with the rasters that serve as their drift."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core import InputError
from ...core.support import Array, Indices
from ..io.crs import Frame
from ..io.layers.records import LayerRecords
from ..io.rasters.raster import Raster

_UNIT_BY_SUFFIX = {"_mm": "mm", "_m": "m", "_m3s": "m³/s"}


@dataclass(frozen=True, eq=False)
class Samples:
    """The usable samples of a layer, in the working frame.

    `rows` gives each sample's record, as a multipoint holds several samples. `drift` has a column
    for each of the `rasters`.
    """

    records: LayerRecords
    frame: Frame
    field: str
    points: Array
    values: Array
    rows: Indices
    rasters: list[Raster]
    drift: Array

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
