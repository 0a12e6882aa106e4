"""Values at points, with the rasters that serve as their drift."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core import InputError
from ...core.geostat import suited_transform
from ...core.interpolation import Study
from ...core.support import Array, Indices, Progress
from ..framework.inputs import read_layer, read_rasters, working_frame
from ..framework.job import Job
from ..io.crs import Frame
from ..io.layers import Records
from ..io.log import blaming
from ..io.rasters import Raster


@dataclass(frozen=True, eq=False)
class Samples:
    """`rows` gives each sample's record, as a multipoint holds several."""

    records: Records
    frame: Frame
    field: str
    points: Array
    values: Array
    rows: Indices
    rasters: list[Raster]
    drift: Array

    @property
    def unit(self) -> str:
        """The unit, where the field's name states it."""
        ending = self.field.lower().rpartition("_")[2]
        return {"mm": "mm", "m": "m", "m3s": "m³/s"}.get(ending, "") if "_" in self.field else ""

    @property
    def firsts(self) -> Indices:
        """The first sample of each kept record."""
        return np.flatnonzero(np.diff(self.rows, prepend=-1))

    def drift_at(self, points: Array) -> Array:
        return _sampled(self.rasters, points, self.frame)


def read_samples(job: Job) -> Samples:
    records = read_layer(job, "INPUT")
    field, frame = records.field(job.setting("FIELD")), working_frame(job, records)
    values = records.required_numbers(field)
    points, rows = records.vertices(frame)
    rasters = read_rasters(job, "DRIFT")
    drift = _sampled(rasters, points, frame)
    for raster, column in zip(rasters, drift.T):
        if len(column) and np.isnan(column).all():
            raise InputError(
                f"Raster '{raster.name}' does not cover the points of layer '{records.name}'; "
                "choose one that does, or check the CRS of both."
            )
        uncovered = np.isin(np.arange(len(records)), rows[np.isnan(column)])
        records.leave_out(uncovered, f"'{raster.name}' has no value there")
    records.require_some()
    kept = records.kept[rows]
    return Samples(
        records, frame, field, points[kept], values[rows[kept]], rows[kept], rasters, drift[kept]
    )


def read_study(job: Job, progress: Progress) -> tuple[Samples, Study]:
    """The points or basins that `fitvariogram` and the dialog work on."""
    samples = read_samples(job)
    records = samples.records
    outlines = records.outlines(samples.frame) if records.has_polygons else None
    where = [outlines[row] for row in samples.rows] if outlines else samples.points
    transform = suited_transform(
        job.choice("TRANSFORM"), samples.values, job.optional_number("OFFSET")
    )
    lags = job.optional_number("LAG"), job.optional_integer("LAGS")
    with blaming(records.name):
        return samples, Study(where, samples.values, transform, *lags, progress)


def _sampled(rasters: Sequence[Raster], points: Array, frame: Frame) -> Array:
    columns = [raster.sample(points, frame) for raster in rasters]
    return np.reshape(columns, (len(rasters), len(points))).T
