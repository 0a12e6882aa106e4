"""The gauged and the ungauged basins of `ungaugedflows`, and the fit to them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core import Climate, InputError, ModelledRunoff, Outline, UngaugedFlows
from ...core.support import Array, Indices
from ...core.ungauged import fitted_parts, offset_of
from ..framework.climate import read_climate
from ..framework.inputs import read_layer, working_frame
from ..framework.job import Job
from ..io.crs import Frame
from ..io.layers.basins import basin_layer
from ..io.layers.records import LayerRecords
from ..io.layers.whole_basins import stated_areas, whole_basins
from ..io.log import blaming, listed
from ..io.series.stations import station_ids
from .inputs import MatchedGauges, read_gauges
from .messages import describe_region, left_out_misfits
from .parameters import has_weather
from .traits import BasinTraits, basin_traits
from .weather import read_runoff
from .weather_land import basin_land

_TARGET_IDS = ("target_id", "station_id", "basin_id", "site_id", "id", "name")
_AREA_FACTOR = 1.5
"""A stated area that differs from its polygon's by more than this is in doubt."""


@dataclass(frozen=True, eq=False)
class FlowBasins:
    """A layer, with an id, an outline, an area in km² or NaN, and a climate for each record."""

    records: LayerRecords
    frame: Frame
    ids: list[str]
    outlines: dict[int, Outline]
    area_km2: Array
    climate: Climate
    traits: BasinTraits
    runoff: ModelledRunoff | None = None

    def described(self, rows: Indices) -> dict[str, Any]:
        """Some basins, as the arguments of `UngaugedFlows`."""
        return {
            "basins": [self.outlines[row] for row in rows],
            "area_km2": self.area_km2[rows],
            "climate": self.climate[rows],
            "elevation_m": self.traits.elevation_m[rows],
            "lake_share": self.traits.lake_share[rows],
            "runoff": self.runoff and self.runoff[rows],
        }


@dataclass(frozen=True, eq=False)
class GaugedFlows:
    basins: FlowBasins
    gauges: MatchedGauges


def read_basins(job: Job) -> tuple[GaugedFlows | None, FlowBasins | None]:
    """The gauged and the ungauged basins, each with its first guess if there is weather."""
    layers = {name: read_layer(job, name) for name in ("GAUGED", "TARGETS") if job.given(name)}
    frame, basins, gauges = working_frame(job, next(iter(layers.values()))), {}, None
    if "GAUGED" in layers:
        gauges = read_gauges(job, layers["GAUGED"])
        basins["GAUGED"] = _read_basins(job, gauges.records, frame, gauges.ids, is_gauged=True)
        gauges.kept().warn_of_runoff(basins["GAUGED"].area_km2[gauges.records.rows], job.log)
    if "TARGETS" in layers:
        records = layers["TARGETS"]
        basins["TARGETS"] = _read_basins(job, records, frame, _target_ids(job, records))
        records.require_some()
    if has_weather(job):
        basins = dict(zip(basins, _with_runoff(job, list(basins.values()))))
    if gauges is None:
        return None, basins["TARGETS"]
    gauges = gauges.within(basins["GAUGED"].runoff, job.log)
    return GaugedFlows(basins["GAUGED"], gauges), basins.get("TARGETS")


def fit_to_basins(
    job: Job, gauged: GaugedFlows | None, targets: FlowBasins | None
) -> tuple[list[str], UngaugedFlows]:
    """The gauges that the model was in the end fitted to, and the model."""
    if gauged is None:
        stations, model = (
            [],
            UngaugedFlows().fit([], None, None, runoff=targets.runoff if targets else None),
        )
    else:
        model = _fitted(job, gauged, until=55)
        if left_out_misfits(job, fitted_parts(model)[0], gauged.basins.records):
            model = _fitted(job, gauged, until=65)
        stations = gauged.gauges.kept().stations
    describe_region(fitted_parts(model)[0], stations, offset_of(model), job.log)
    return stations, model


def _fitted(job: Job, gauged: GaugedFlows, until: float) -> UngaugedFlows:
    basins, record, rows = gauged.basins, gauged.gauges.kept(), gauged.basins.records.rows
    with blaming(basins.records.name):
        return UngaugedFlows().fit(
            **basins.described(rows),
            flow=record.flow,
            dates=record.dates,
            regulated=gauged.gauges.regulated[rows],
            progress=job.step("Fitting and validating", until),
        )


def _with_runoff(job: Job, layers: list[FlowBasins]) -> Iterator[FlowBasins]:
    kept = [(layer, row) for layer in layers for row in layer.records.rows]
    outlines, ids = [x.outlines[row] for x, row in kept], [x.ids[row] for x, row in kept]
    elevation = np.array([x.traits.elevation_m[row] for x, row in kept])
    land = basin_land(job, outlines, layers[0].frame, ids, elevation)
    found, first = read_runoff(job, land, job.step("Running the weather", 40)), 0
    for layer in layers:
        records = layer.records
        column = first + np.maximum(np.cumsum(records.kept) - 1, 0)
        first += len(records.rows)
        records.leave_out(found.lacks[column], "the weather does not cover it")
        records.require_some()
        yield replace(layer, runoff=found.runoff[column])


def _target_ids(job: Job, records: LayerRecords) -> list[str]:
    if job.given("TARGET_ID_FIELD"):
        return station_ids(records, job.setting("TARGET_ID_FIELD"))
    for field in filter(None, map(records.find, (*_TARGET_IDS, job.text("ID_FIELD")))):
        if len(set(ids := records.ids(field)) - {""}) == len(records):
            job.log.note(f"The basins of '{records.name}' go by their '{field}'.")
            return ids
    job.log.note(f"The basins of '{records.name}' are numbered from 1, in the layer's order.")
    return [str(number + 1) for number in range(len(records))]


def _read_basins(
    job: Job, records: LayerRecords, frame: Frame, ids: list[str], *, is_gauged: bool = False
) -> FlowBasins:
    layer = basin_layer(records, frame)
    stated = stated_areas(records)
    whole = whole_basins(records, layer.outlines, layer.area_km2, job.log, stated=stated)
    area_km2 = _stated_km2(job, records, whole.area_km2, layer.area_km2, is_gauged)
    layer = replace(layer, outlines=whole.outlines, area_km2=whole.area_km2)
    if is_gauged or not frame.true_to_scale:
        area_km2 = np.where(np.isnan(area_km2), layer.area_km2, area_km2)
    climate = read_climate(job, layer, may_lack=True, unasked_is_fine=True)
    traits = basin_traits(job, layer, frame)
    covariates = np.hstack([climate.covariates, traits.covariates])
    climate = Climate(climate.precipitation, climate.pet, covariates)
    return FlowBasins(records, frame, ids, layer.outlines, area_km2, climate, traits)


def _stated_km2(
    job: Job, records: LayerRecords, drawn: Array, own: Array, is_gauged: bool
) -> Array:
    """The areas of the field that was asked for, or else of area_km2, if they fit the polygons.

    `drawn` are the km² of the whole basins, and `own` those of the polygons as they were given.
    """
    asked = job.text("AREA_FIELD")
    field = records.area_field()
    if asked:
        field = records.named(asked) if is_gauged else records.find(asked)
    if field is None:
        return np.full(len(records), np.nan)
    stated = records.areas_km2(field, least=0, is_chosen=bool(asked))
    is_of_piece = (drawn > own) & (np.abs(stated - own) < np.abs(stated - drawn))
    stated = np.where((stated > 0) & ~is_of_piece, stated, np.nan)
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
    if in_doubt.any():
        job.log.warn(
            f"'{field}' is far from the polygon's area for {listed(records.labels(in_doubt))}. It "
            "is used as given; check the field and the polygon."
        )
    return stated
