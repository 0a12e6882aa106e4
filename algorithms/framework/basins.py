"""The ids, outlines, areas and climate of basins, for the families that take polygons."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core import Climate, InputError
from ...core.support.arrays import Array
from ..io.crs import Frame
from ..io.layers import climate
from ..io.layers.basins import BasinLayer, basin_layer
from ..io.layers.records import LayerRecords
from ..io.layers.stated_areas import areas_in_km2, usual_area_field
from ..io.layers.whole_basins import stated_areas, whole_basins
from ..io.log import listed
from ..io.rasters.raster import Raster
from ..io.series.stations import station_ids
from .inputs import read_raster
from .job import Job

_TARGET_IDS = ("target_id", "station_id", "basin_id", "site_id", "id", "name")
_AREA_FACTOR = 1.5
"""A stated area that differs from its polygon's by more than this is in doubt."""

CLIMATE_PARAMETERS = {
    climate.PRECIPITATION: ("P_FIELD", "P_RASTER"),
    climate.PET: ("PET_FIELD", "PET_RASTER"),
}


def target_ids(job: Job, records: LayerRecords) -> list[str]:
    if job.given("TARGET_ID_FIELD"):
        return station_ids(records, job.setting("TARGET_ID_FIELD"))
    for field in filter(None, map(records.find, (*_TARGET_IDS, job.text("ID_FIELD")))):
        if len(set(ids := records.ids(field)) - {""}) == len(records):
            job.log.note(f"The basins of '{records.name}' go by their '{field}'.")
            return ids
    job.log.note(f"The basins of '{records.name}' are numbered from 1, in the layer's order.")
    return [str(number + 1) for number in range(len(records))]


def read_whole_basins(
    job: Job, records: LayerRecords, frame: Frame, *, is_gauged: bool
) -> tuple[BasinLayer, Array]:
    """Each record's whole basin, and its km²: NaN where a target's outline gives that truly."""
    layer = basin_layer(records, frame, job.log)
    whole = whole_basins(
        records, layer.outlines, layer.area_km2, job.log, stated=stated_areas(records)
    )
    area_km2 = _stated_km2(job, records, whole.area_km2, layer.area_km2, is_gauged)
    if is_gauged or not frame.true_to_scale:
        area_km2 = np.where(np.isnan(area_km2), whole.area_km2, area_km2)
    return replace(layer, outlines=whole.outlines, area_km2=whole.area_km2), area_km2


def _stated_km2(
    job: Job, records: LayerRecords, drawn: Array, own: Array, is_gauged: bool
) -> Array:
    """The areas of the field that was asked for, or else of area_km2, if they fit the polygons.

    `drawn` are the km² of the whole basins, and `own` those of the polygons as they were given.
    """
    asked = job.text("AREA_FIELD")
    measured = {row: np.array([drawn[row], own[row]]) for row in records.rows.tolist()}
    if asked:
        field = records.named(asked) if is_gauged else records.find(asked)
    else:
        field = usual_area_field(records, measured)
    if field is None:
        return np.full(len(records), np.nan)
    stated = areas_in_km2(records, field, measured, job.log, is_chosen=bool(asked))
    is_of_piece = (drawn > own) & (np.abs(stated - own) < np.abs(stated - drawn))
    stated = np.where(is_of_piece, np.nan, stated)
    in_doubt = records.kept & (np.abs(np.log(stated / drawn)) > np.log(_AREA_FACTOR))
    if in_doubt.sum() > len(records.rows) / 2:
        finding = (
            f"'{field}' of layer '{records.name}' is about {np.nanmedian(stated / drawn):.3g} "
            "times the polygons' areas"
        )
        if asked and is_gauged:
            raise InputError(f"{finding}; give areas in km², or leave AREA_FIELD empty.")
        job.log.warn(f"{finding}, so the polygons' own areas are used.")
        return np.full(len(records), np.nan)
    records.tell_of_default(job.setting("AREA_FIELD"), field)
    if in_doubt.any():
        records.doubt(np.flatnonzero(in_doubt), f"'{field}' is far from the polygon's area")
        job.log.warn(
            f"'{field}' is far from the polygon's area for {listed(records.labels(in_doubt))}. It "
            "is used as given; check the field and the polygon."
        )
    return stated


def read_annual_raster(job: Job, variable: climate.Variable) -> Raster | None:
    """The raster of precipitation or of PET in mm a year; None if it is not given."""
    _, name = CLIMATE_PARAMETERS[variable]
    if not job.given(name):
        return None
    return climate.annual_raster(read_raster(job, name), variable, job.log)


def read_climate(
    job: Job, layer: BasinLayer, *, may_lack: bool, unasked_is_fine: bool = False
) -> Climate:
    """The climate of every record of the layer.

    With `unasked_is_fine`, a variable that was neither asked for nor found gets no warning.
    """

    def read(variable: climate.Variable, unit_of_pet: str = "") -> climate.YearlyDepths:
        is_asked = any(map(job.given, CLIMATE_PARAMETERS[variable]))
        if unasked_is_fine and not (is_asked or variable.is_in(layer.records)):
            return climate.YearlyDepths(np.full(len(layer.records), np.nan))
        return _read_variable(job, layer, variable, may_lack, unit_of_pet)

    pet, unit_of_pet = read(climate.PET)
    precipitation = read(climate.PRECIPITATION, unit_of_pet).mm
    precipitation = climate.without(
        layer.records, precipitation, precipitation == 0, "its precipitation is zero", may_lack
    )
    fields = job.fields("COVARIATES")
    covariates = climate.covariate_values(layer.records, fields, job.log, may_lack=may_lack)
    return Climate(precipitation, pet, covariates)


def _read_variable(
    job: Job, layer: BasinLayer, variable: climate.Variable, may_lack: bool, unit_of_pet: str
) -> climate.YearlyDepths:
    """Precipitation or PET. A raster is preferred, unless a field was chosen for a table."""
    field_parameter, raster_parameter = CLIMATE_PARAMETERS[variable]
    is_table_with_field = layer.frame is None and job.given(field_parameter)
    if job.given(raster_parameter) and not is_table_with_field:
        raster = read_raster(job, raster_parameter)
        means = climate.raster_means(layer, variable, raster, job.log, may_lack=may_lack)
        return climate.YearlyDepths(means)
    field = job.setting(field_parameter)
    return climate.field_values(
        layer.records, variable, field, job.log, may_lack=may_lack, unit_of_pet=unit_of_pet
    )
