"""Hands what a parameter names to the right reader of `io`, with the user's choices."""

from __future__ import annotations

import os
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import qgis.core as qgs

from ...core import InputError
from ...core.support.arrays import Array
from ...core.support.progress import Progress
from ..io.crs import Frame, choose_frame
from ..io.layers.months import refuse_misnamed, values_by_month
from ..io.layers.records import LayerRecords, read_records
from ..io.rasters.band_dates import summary
from ..io.rasters.dem import Terrain, terrain_from_dem, terrain_from_directions
from ..io.rasters.raster import Raster
from ..io.rasters.sources import RasterSource, raster_source, variables_of
from ..io.settings import TableOptions
from ..io.sources import Source, file_and_layer, is_whole_layer
from .job import Job
from .parameters import GAUGE_LAYERS

if TYPE_CHECKING:
    from ...core.rivers.placing import PlacedGauges
    from ..io.series.station_series import StationSeries

_CLIMATE_RASTERS = {
    "DAILY_P": "PRECIPITATION",
    "P_RASTER": "PRECIPITATION",
    "DAILY_T": "TEMPERATURE",
    "DAILY_PET": "PET",
    "PET_RASTER": "PET",
    "RUNOFF": "RUNOFF",
}
"""The parameters that take their own quantity from a NetCDF file of several variables."""


def read_layer(job: Job, name: str, *, may_be_empty: bool = False) -> LayerRecords:
    """The features that a parameter gives: selected, filtered and edited as the user sees them."""
    source, options = source_of(job, name), table_options(job)
    records = read_records(source, options, job.context, job.log, may_be_empty=may_be_empty)
    records.chosen_ids = [
        job.text(field.name())
        for field in job.algorithm.parameterDefinitions()
        if field.name().endswith("ID_FIELD") and name in field.dependsOnOtherParameters()
        if job.given(field.name())
    ]
    if name in GAUGE_LAYERS:
        job.gauge_layers.append(records)
    return records


def read_flows(job: Job) -> StationSeries:
    """The flows in the table FLOWS."""
    from ..io.series.flows import in_one_unit
    from ..io.series.quantities import FLOW
    from ..io.series.reader import read_series  # Loads pandas, which is slow.

    table = read_series(source_of(job, "FLOWS"), FLOW, table_options(job), job.log)
    return in_one_unit(table, job.log)


def read_by_month(job: Job, name: str, fields: dict[str, float | None]) -> dict[str, Array]:
    """Twelve values from January for each field of a table; nothing if it is not given.

    A field that the table lacks takes its value in `fields`, unless that is None.
    """
    if not job.given(name):
        return {}
    records = read_layer(job, name)
    refuse_misnamed(records, fields)
    return values_by_month(records, records.rows, fields)


def is_raster(job: Job, name: str) -> bool:
    return bool(_raster_sources(job, name))


def read_rasters(job: Job, name: str) -> list[Raster]:
    """The rasters that a parameter gives; none if the parameter is empty."""
    rasters = list(each_raster(job, name)[1]) if job.given(name) else []
    for raster in rasters:
        job.log.note(summary(raster))
    return rasters


def each_raster(job: Job, name: str) -> tuple[int, Iterator[Raster]]:
    """How many rasters a parameter gives, and each in turn, as there may be thousands."""
    sources, context = _raster_sources(job, name), job.context.transformContext()
    if not sources:
        raise InputError(f"{job.label(name)} could not be opened; choose a raster layer.")
    if name in _CLIMATE_RASTERS:
        from ..io.series import gridded, quantities  # Loads pandas, which is slow.

        choose = partial(gridded.variables_for, getattr(quantities, _CLIMATE_RASTERS[name]))
        sources = [variable for source in sources for variable in variables_of(source, choose)]
    return len(sources), (Raster(source, context, job.log) for source in sources)


def _raster_sources(job: Job, name: str) -> list[RasterSource]:
    """A parameter's rasters, with the NetCDF files and variables that QGIS cannot open as such."""
    value = job.parameters.get(name)
    values = value if isinstance(value, list) else [value]
    layers = iter(job.layers(name))
    if len(values) > 1 and len(job.layers(name)) < len(values):
        # QGIS drops from a list what it cannot open, so each entry is looked up by itself.
        layers = iter([job.raster_layer(entry) for entry in values])
    sources = [raster_source(next(layers, None), entry) for entry in values]
    sources += [raster_source(layer, None) for layer in layers]
    found = [source for source in sources if source]
    if found and len(found) < len(sources):
        raise InputError(f"A layer of {job.label(name)} could not be opened; choose rasters.")
    return found


def read_raster(job: Job, name: str) -> Raster:
    rasters = read_rasters(job, name)
    if not rasters:
        raise InputError(f"{job.label(name)} is missing; choose a raster layer.")
    return rasters[0]


def read_terrain(job: Job, progress: Progress) -> Terrain:
    """The drainage of FLOW_DIRECTION if that is given, and else of DEM."""
    if not job.given("FLOW_DIRECTION"):
        return terrain_from_dem(read_raster(job, "DEM"), progress)
    if job.given("DEM"):
        job.log.note("Water follows the flow directions, and not the DEM.")
    raster = read_raster(job, "FLOW_DIRECTION")
    terrain = terrain_from_directions(raster, job.setting("DIRECTION_CODES"), job.log)
    progress(1.0)
    return terrain


def read_outlets(job: Job, records: LayerRecords, terrain: Terrain) -> tuple[PlacedGauges, Array]:
    """The records on their streams by AREA_FIELD and SNAP, and their stated km² or NaN."""
    from ..io.layers.outlets import place_outlets

    radius = job.optional_number("SNAP")
    return place_outlets(records, terrain, job.setting("AREA_FIELD"), radius, job.log)


def working_frame(job: Job, records: LayerRecords) -> Frame:
    """The plane to compute in, with these records as the main input: CRS if that is given."""
    if not len(records.corners):
        raise InputError(f"Layer '{records.name}' has no geometry; choose a layer that has.")
    asked = None
    if job.given("CRS"):
        asked = job.algorithm.parameterAsCrs(job.parameters, "CRS", job.context)
    context = job.context.transformContext()
    return choose_frame(records.crs, records.corners, records.name, asked, context, job.log)


def table_options(job: Job) -> TableOptions:
    return TableOptions(
        encoding=job.setting("ENCODING"),
        decimal=job.setting("DECIMAL"),
        date_order=job.setting("DATE_ORDER"),
        utc_offset=job.setting("UTC_OFFSET"),
        flow_unit=job.setting("FLOW_UNIT"),
        flow_area=job.setting("FLOW_AREA"),
        station_column=job.setting("FLOW_STATION_FIELD"),
        date_column=job.setting("FLOW_DATE_FIELD"),
        year_column=job.setting("FLOW_YEAR_FIELD"),
        month_column=job.setting("FLOW_MONTH_FIELD"),
        flow_column=job.setting("FLOW_FIELD"),
        only_stations=job.setting("ONLY"),
        true_unit=job.setting("TRUE_UNIT"),
        p_unit=job.setting("P_UNIT"),
        t_unit=job.setting("T_UNIT"),
        station_id=job.setting("STATION_ID"),
    )


def source_of(job: Job, name: str) -> Source:
    """The layer or the file that a parameter names."""
    layer = next(iter(job.layers(name)), None)
    features = None
    if job.algorithm.parameterDefinition(name).type() == "source":
        features = job.features(name)
    elif isinstance(layer, qgs.QgsVectorLayer):
        features = qgs.QgsProcessingFeatureSource(layer, job.context)
    path, layer_in_file = file_and_layer(job.text(name) if layer is None else layer.source())
    is_changed = _is_narrowed(job.parameters.get(name)) or _differs_from_file(layer)
    if is_changed or not os.path.isfile(path):
        return Source(job.label(name), layer, features)
    return Source(job.label(name), layer, features, path, layer_in_file)


def _is_narrowed(value: object) -> bool:
    """Whether the user chose only some of the features in the form."""
    if not isinstance(value, qgs.QgsProcessingFeatureSourceDefinition):
        return False
    expression = getattr(value, "filterExpression", "")  # From QGIS 3.32.
    return bool(value.selectedFeaturesOnly or value.featureLimit >= 0 or expression)


def _differs_from_file(layer: qgs.QgsMapLayer | None) -> bool:
    """Whether the layer has a filter, unsaved edits, or joined or virtual fields."""
    if not isinstance(layer, qgs.QgsVectorLayer):
        return False
    has_added_fields = len(layer.fields()) != len(layer.dataProvider().fields())
    is_filtered = layer.subsetString() or not is_whole_layer(layer.source())
    return bool(is_filtered or layer.isModified() or has_added_fields)
