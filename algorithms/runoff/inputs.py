"""Reads the parameters of the three runoff algorithms into values."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ...core import InputError, Transform, Variogram, variogram_from_json
from ...core.geometry.outline import joint_bounds
from ...core.runoff.diagnostics import far_from
from ...core.runoff.footprint import footprint
from ...core.support.arrays import Array
from ..framework.basins import read_annual_raster, read_climate
from ..framework.grid import read_grid
from ..framework.inputs import read_layer, working_frame
from ..framework.job import Job
from ..io.crs import Frame
from ..io.documents import read_document
from ..io.layers import climate
from ..io.layers.basins import BasinLayer, basin_layer
from ..io.layers.catchments import warn_of_catchments
from ..io.layers.records import LayerRecords
from ..io.layers.water_fields import field_unit, mm_in_one
from ..io.layers.whole_basins import stated_areas, whole_basins
from ..io.log import Log
from ..io.rasters.grids import OutputGrid
from .basins import (
    GaugedRunoff,
    GaugeFields,
    JoinedGauges,
    TargetBasins,
    join_gauges,
    leave_out_regulated,
    leave_out_repeats,
    runoff_from_flows,
    stated_flows,
)
from .measured import MM_A_YEAR, MeasuredRunoff, in_balance, runoff_from_field
from .messages import warn_of_empty_targets, warn_of_far_cells

_MOST_CELLS = 20_000_000


@dataclass(frozen=True, eq=False)
class Inputs:
    """The data of one run. Whatever the user did not give or ask for is None.

    `precipitation` and `pet` are the climate rasters on the output grid, in mm a year.
    """

    gauged: GaugedRunoff
    targets: TargetBasins | None
    output_grid: OutputGrid | None
    precipitation: Array | None
    pet: Array | None
    variogram: Variogram | None
    transform: Transform | None


def omega_mistake(job: Job) -> str:
    """The message for a fixed ω that is too small; empty if all is well."""
    if job.given("OMEGA") and job.number("OMEGA") <= 1:
        return f"{job.label('OMEGA')} must be above 1; typical values are 1.5 to 4."
    return ""


def read_inputs(job: Job, *, with_climate: bool, with_kriging: bool) -> Inputs:
    """The inputs of a method. Only a method that kriges needs its basins to be polygons."""
    gauged = _read_gauged(job, with_climate, with_kriging)
    targets = None
    if job.given("TARGETS"):
        targets = _read_targets(job, gauged, with_climate, with_kriging)
    output_grid = None
    if job.wants("SURFACE", "SURFACE_SE"):
        output_grid = _read_output_grid(job, gauged, targets)
    variogram, transform = None, None
    if with_kriging and job.given("VARIOGRAM"):
        variogram, transform = read_document(job.path("VARIOGRAM"), variogram_from_json)
    precipitation, pet = None, None
    if with_climate and output_grid is not None:
        precipitation = _read_on_grid(job, climate.PRECIPITATION, output_grid)
        pet = _read_on_grid(job, climate.PET, output_grid)
    return Inputs(gauged, targets, output_grid, precipitation, pet, variogram, transform)


def _read_gauged(job: Job, with_climate: bool, with_kriging: bool) -> GaugedRunoff:
    layer = _read_basin_layer(job, "GAUGED", needs_polygons=with_kriging)
    records = layer.records
    gauges = _read_gauges(job, records)
    layer = _made_whole(layer, gauges, job.log)
    leave_out_regulated(records, job.setting("REGULATED_FIELD"), has_gauges=gauges is not None)
    measured = _read_runoff(job, layer, gauges, with_climate)
    errors, error_unit = None, None
    asked = job.setting("ERROR_FIELD")
    if with_kriging and (field := records.optional_field(asked, "runoff_se", "runoff_error")):
        errors, error_unit = records.required_numbers(field, least=0), field_unit(records, field)
    if with_climate:
        basin_climate = read_climate(job, layer, may_lack=False)
    else:
        basin_climate = climate.unknown_climate(records)
    records.require_some()
    known = [measured.values, basin_climate.precipitation, basin_climate.pet]
    leave_out_repeats(layer, *known, *([] if errors is None else [errors]))
    is_settled = job.choice("RUNOFF_UNIT") == MM_A_YEAR
    measured = in_balance(measured, layer, basin_climate, job.log, is_settled=is_settled)
    # Top-kriging alone keeps a depth in its own unit, which is also that of a saved variogram.
    is_converted = bool(measured.unit) and (with_climate or measured.is_flow)
    mm_a_year = measured.mm_a_year(layer.area_km2)
    factor = mm_a_year if is_converted else 1.0
    if errors is not None and error_unit and measured.unit:
        errors = errors * mm_in_one(error_unit, layer.area_km2) / mm_a_year
    kept = records.rows
    return GaugedRunoff(
        records=records,
        outlines=layer.kept_outlines(),
        climate=basin_climate[kept],
        area_km2=layer.area_km2[kept],
        frame=layer.frame,
        runoff=(factor * measured.values)[kept],
        unit=MM_A_YEAR if is_converted else measured.unit_name,
        errors=None if errors is None else (factor * errors)[kept],
        covariates=job.fields("COVARIATES") if with_climate else [],
        measured=measured,
    )


def _read_targets(
    job: Job, gauged: GaugedRunoff, with_climate: bool, with_kriging: bool
) -> TargetBasins:
    layer = _read_basin_layer(job, "TARGETS", needs_polygons=with_kriging, frame=gauged.frame)
    records = layer.records
    warn_of_catchments(records, layer.outlines, layer.area_km2, job.log)
    if gauged.measured.is_flow:
        records.leave_out(~(layer.area_km2 > 0), "it has no area to turn its runoff into a flow")
    if with_climate:
        kept_before = records.kept.copy()
        basin_climate = read_climate(job, layer, may_lack=with_kriging)
        warn_of_empty_targets(records, kept_before & ~records.kept, job.log)
    else:
        basin_climate = climate.unknown_climate(records)
    records.require_some()
    kept = records.rows
    return TargetBasins(records, layer.kept_outlines(), basin_climate[kept], layer.area_km2[kept])


def _read_basin_layer(
    job: Job, name: str, *, needs_polygons: bool, frame: Frame | None = None
) -> BasinLayer:
    """The layer of a parameter, in `frame` or else in a working plane chosen for the layer."""
    records = read_layer(job, name)
    if needs_polygons or records.has_polygons:
        return basin_layer(records, frame or working_frame(job, records), job.log)
    return basin_layer(records, None, job.log)


def _read_gauges(job: Job, basins: LayerRecords) -> JoinedGauges | None:
    """The basins' gauges, if the runoff is to come from their flows."""
    if not job.given("GAUGES") or job.given("RUNOFF_FIELD"):
        return None
    fields = GaugeFields(
        flow=job.setting("GAUGE_FLOW_FIELD"),
        gauge_id=job.setting("GAUGE_ID_FIELD"),
        basin_id=job.setting("BASIN_ID_FIELD"),
        regulated=job.setting("REGULATED_FIELD"),
    )
    return join_gauges(basins, read_layer(job, "GAUGES"), fields, job.log)


def _made_whole(layer: BasinLayer, gauges: JoinedGauges | None, log: Log) -> BasinLayer:
    """The layer with whole basins in place of any pieces between gauges."""
    records = layer.records
    stated, flows = stated_areas(records), stated_flows(records)
    if gauges is not None:
        flows = gauges.flows
        for field, areas in gauges.stated_areas.items():
            stated[f"{field} (of the gauges)"] = areas
    whole = whole_basins(records, layer.outlines, layer.area_km2, log, stated=stated, flows=flows)
    return BasinLayer(records, layer.frame, whole.outlines, whole.area_km2)


def _read_runoff(
    job: Job, layer: BasinLayer, gauges: JoinedGauges | None, with_climate: bool
) -> MeasuredRunoff:
    if gauges is not None:
        return runoff_from_flows(layer, gauges)
    field = job.setting("RUNOFF_FIELD")
    unit = job.choice("RUNOFF_UNIT")
    return runoff_from_field(layer, field, unit, job.log, with_climate=with_climate)


def _read_output_grid(job: Job, gauged: GaugedRunoff, targets: TargetBasins | None) -> OutputGrid:
    """The grid of the surfaces. By default they cover the land around the basins."""
    if gauged.frame is None:
        raise InputError(
            f"Layer '{gauged.records.name}' has no polygons to place a surface by; choose a "
            "polygon layer, or skip the SURFACE output."
        )
    target_outlines = targets.outlines if targets else []
    is_far = far_from(gauged.outlines, target_outlines)
    nearby = [outline for outline, far in zip(target_outlines, is_far) if not far]
    bounds = joint_bounds(gauged.outlines + nearby)
    output_grid = read_grid(job, gauged.frame, bounds, most=_MOST_CELLS)
    if not (job.given("MASK") or job.given("EXTENT")):
        job.log.note(
            "The surface covers the basins and the land around them. For another area, give "
            f"{job.label('MASK')} or {job.label('EXTENT')}."
        )
        output_grid = replace(
            output_grid, mask=footprint(gauged.outlines, nearby, output_grid.grid)
        )
    warn_of_far_cells(gauged, output_grid, job.log)
    return output_grid


def _read_on_grid(job: Job, variable: climate.Variable, output_grid: OutputGrid) -> Array | None:
    raster = read_annual_raster(job, variable)
    return raster.on_grid(output_grid.grid, output_grid.frame) if raster else None
