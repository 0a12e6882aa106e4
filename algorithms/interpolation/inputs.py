"""Reading the interpolators' parameters."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...core import Outline, Transform, Variogram, variogram_from_json
from ...core.geometry.grid import bounds_of
from ...core.geostat.places import Places
from ...core.geostat.transform import suited_transform
from ...core.interpolation.study import Study
from ...core.support.arrays import Array
from ...core.support.progress import Progress
from ..framework.grid import read_grid
from ..framework.inputs import read_layer, read_rasters, working_frame
from ..framework.job import Job
from ..io.crs import Frame
from ..io.documents import read_document
from ..io.layers.records import LayerRecords
from ..io.log import blaming
from ..io.rasters.grids import MOST_CELLS, OutputGrid
from .minimum import read_with_minimum
from .samples import Samples, leave_out_uncovered, sample_rasters

_VARIOGRAM_PARAMETERS = ("NUGGET", "SILL", "RANGE", "AZIMUTH", "RATIO")


@dataclass(frozen=True, eq=False)
class Targets:
    """The records to estimate at, with a point for each kept one, and its outline for a mean."""

    records: LayerRecords
    points: Array
    outlines: list[Outline] | None = None


@dataclass(frozen=True, eq=False)
class SurfaceInputs:
    """The samples, with the targets and the grid if they are wanted."""

    samples: Samples
    targets: Targets | None
    output_grid: OutputGrid | None


@dataclass(frozen=True)
class VariogramSettings:
    """What the user fixed: a whole `variogram`, or only the parameters in `held`."""

    variogram: Variogram | None
    held: dict[str, float]
    transform: Transform

    @property
    def nugget(self) -> float:
        """The nugget asked for; infinite if the fit is free to choose."""
        return self.variogram.nugget if self.variogram else self.held.get("nugget", math.inf)


def read_surface_inputs(job: Job, most_cells: int = MOST_CELLS) -> SurfaceInputs:
    samples = read_point_samples(job)
    targets = None
    if job.given("TARGETS") and job.wants("OUTPUT_TARGETS"):
        targets = _read_targets(job, samples.frame)
    output_grid = None
    if job.wants("OUTPUT", "OUTPUT_SE"):
        output_grid = read_grid(job, samples.frame, bounds_of(samples.points), most=most_cells)
    return SurfaceInputs(samples, targets, output_grid)


def _read_targets(job: Job, frame: Frame) -> Targets:
    records = read_layer(job, "TARGETS")
    points = records.points(frame)[records.rows]
    if not records.has_polygons or job.choice("SUPPORT") == "point" or not len(points):
        return Targets(records, points)
    job.log.note(f"Each polygon of '{records.name}' gets the mean over its area.")
    return Targets(records, points, list(records.outlines(frame).values()))


def read_point_samples(job: Job) -> Samples:
    """Samples at enough places to interpolate, with a note on any that share a place."""
    samples = _read_samples(job, read_layer(job, "INPUT"))
    with blaming(samples.records.name):
        counts = Places(samples.points, samples.values).counts
    sharing_count = int(counts[counts > 1].sum())
    if sharing_count:
        job.log.note(
            f"{sharing_count:,} points share their place with another; each such place counts "
            "once, with their mean."
        )
    return samples


def read_study(
    job: Job, progress: Progress, records: LayerRecords | None = None
) -> tuple[Samples, Study]:
    """The points or basins that `fitvariogram` works on. The dialog brings its own `records`."""
    samples = _read_samples(job, read_layer(job, "INPUT") if records is None else records)
    records = samples.records
    outlines = records.outlines(samples.frame) if records.has_polygons else None
    locations = [outlines[row] for row in samples.rows] if outlines else samples.points
    transform = _read_transform(job, samples.values)
    lag = job.optional_number("LAG")
    lag_count = job.optional_integer("LAGS")
    with blaming(records.name):
        study = Study(
            locations, samples.values, transform, lag, lag_count, progress, samples.minimum
        )
    return samples, study


def read_variogram_settings(job: Job, values: Array) -> VariogramSettings:
    """The saved variogram if there is one, or else whatever the form gives."""
    model = job.choice("MODEL")
    held = {name.lower(): job.number(name) for name in _VARIOGRAM_PARAMETERS if job.given(name)}
    if job.given("VARIOGRAM"):
        variogram, transform = read_document(job.path("VARIOGRAM"), variogram_from_json)
        overridden = _overridden_by_file(job, variogram, transform)
        if overridden:
            labels = ", ".join(map(job.label, overridden))
            job.log.warn(
                f"The variogram file is used, and not the form's {labels}. Remove the file to use "
                "the form."
            )
        return VariogramSettings(variogram, {}, transform)

    transform = _read_transform(job, values)
    if model == "linear" and "sill" in held and not held.get("range"):
        held["range"] = 1.0  # As in gstat, the sill is then the slope.
    is_complete = model != "auto" and "sill" in held and "range" in held
    return VariogramSettings(Variogram(model, **held) if is_complete else None, held, transform)


def _overridden_by_file(job: Job, variogram: Variogram, transform: Transform) -> list[str]:
    """The parameters that the user set to something other than the saved variogram says."""
    differs = {
        "MODEL": job.choice("MODEL") not in ("auto", variogram.model),
        **{
            name: job.optional_number(name) not in (None, getattr(variogram, name.lower()))
            for name in _VARIOGRAM_PARAMETERS
        },
        "TRANSFORM": job.choice("TRANSFORM") not in ("none", transform.name),
        "OFFSET": job.optional_number("OFFSET") not in (None, transform.offset),
    }
    return [name for name in differs if differs[name]]


def _read_transform(job: Job, values: Array) -> Transform:
    if job.choice("TRANSFORM") == "none" and job.optional_number("OFFSET"):
        job.log.warn("OFFSET is not used, as there is no TRANSFORM.")
    return suited_transform(job.choice("TRANSFORM"), values, job.optional_number("OFFSET"))


def _read_samples(job: Job, records: LayerRecords) -> Samples:
    field = records.field(job.setting("FIELD"))
    frame = working_frame(job, records)
    record_values, minimum = read_with_minimum(
        records, field, job.optional_number("MINIMUM"), job.log
    )
    points, rows = records.vertices(frame)
    rasters = read_rasters(job, "DRIFT")
    drift = sample_rasters(rasters, points, frame)
    leave_out_uncovered(records, rows, rasters, drift)
    records.require_some()
    kept = records.kept[rows]
    values = record_values[rows[kept]]
    return Samples(
        records, frame, field, points[kept], values, rows[kept], rasters, drift[kept], minimum
    )
