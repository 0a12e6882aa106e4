"""The steps of `ungaugedfloods`: the basins, the fit to the gauges, and the estimates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import Floods, InputError, UngaugedFloods
from ...core.support import Array
from ..framework.basins import read_whole_basins, target_ids
from ..framework.inputs import read_layer, read_raster, working_frame
from ..framework.job import Job
from ..framework.peaks import describe_flood_gauges, peaks_by_row, read_peaks
from ..io.crs import Frame
from ..io.layers import climate
from ..io.layers.basins import BasinLayer
from ..io.layers.records import LayerRecords
from ..io.log import blaming
from ..io.series.stations import station_ids
from .inputs import read_return_periods


@dataclass(frozen=True, eq=False)
class FloodRegion:
    stations: list[str]
    frame: Frame
    model: UngaugedFloods


def fit_region(job: Job) -> FloodRegion:
    job.step("Reading", 15)
    records, table = read_layer(job, "GAUGED"), read_peaks(job)
    read_return_periods(job)  # Refuses a slip before the long work starts.
    frame, ids = working_frame(job, records), station_ids(records, job.setting("ID_FIELD"))
    peaks = peaks_by_row(job, table, records, ids)
    given = _described(job, records, frame, is_gauged=True)
    with blaming(records.name):
        progress = job.step("Fitting and validating", 80)
        model = UngaugedFloods().fit(
            peaks=[peaks[row] for row in records.rows], **given, progress=progress
        )
    stations = [ids[row] for row in records.rows]
    describe_flood_gauges(stations, model.regional, model.validation, job.log)
    return FloodRegion(stations, frame, model)


def estimate_targets(job: Job, region: FloodRegion) -> tuple[list[str], Floods]:
    job.step("Estimating", 90)
    records = read_layer(job, "TARGETS")
    ids, given = target_ids(job, records), _described(job, records, region.frame, is_gauged=False)
    floods = region.model.predict(return_periods=read_return_periods(job), **given)
    return [ids[row] for row in records.rows], floods


def _described(job: Job, records: LayerRecords, frame: Frame, *, is_gauged: bool) -> dict[str, Any]:
    """The kept records, as the arguments of `UngaugedFloods`."""
    layer = None
    if records.has_polygons:
        layer, area_km2 = read_whole_basins(job, records, frame, is_gauged=is_gauged)
    else:
        points, area_km2 = records.points(frame), _areas_of_points(job, records)
    records.require_some()
    rain, rows = _precipitation(job, records, layer, frame), records.rows
    covariates = climate.covariate_values(records, job.fields("COVARIATES"), job.log, may_lack=True)
    places = layer.kept_outlines() if layer else points[rows]
    return {
        "basins": places,
        "area_km2": area_km2[rows],
        "precipitation": rain[rows],
        "covariates": covariates[rows],
    }


def _areas_of_points(job: Job, records: LayerRecords) -> Array:
    field = records.find(job.text("AREA_FIELD")) or (
        not job.given("AREA_FIELD") and records.area_field()
    )
    if not field:
        raise InputError(
            f"The points of '{records.name}' need their basins' areas; add a field "
            f"{job.text('AREA_FIELD') or 'area_km2'}, or give the basins as polygons."
        )
    records.tell_of_default(job.setting("AREA_FIELD"), field)
    area_km2 = records.areas_km2(field, least=0)
    records.leave_out(~(area_km2 > 0), "it has no area")
    return area_km2


def _precipitation(
    job: Job, records: LayerRecords, layer: BasinLayer | None, frame: Frame
) -> Array:
    variable = climate.PRECIPITATION
    if job.given("P_RASTER") and layer:
        return climate.raster_means(
            layer, variable, read_raster(job, "P_RASTER"), job.log, may_lack=True
        )
    if job.given("P_RASTER"):
        job.log.note(
            f"The precipitation of '{records.name}' is that at its points, and no mean over a "
            "basin."
        )
        rain, raster = (
            np.full(len(records), np.nan),
            climate.annual_raster(read_raster(job, "P_RASTER"), variable, job.log),
        )
        rain[records.rows] = raster.sample(records.points(frame)[records.rows], frame)
        return np.where(rain >= 0, rain, np.nan)
    if job.given("P_FIELD") or records.find(*variable.usual_fields):
        return climate.field_values(
            records, variable, job.setting("P_FIELD"), job.log, may_lack=True
        )
    return np.full(len(records), np.nan)
