"""The gauged and the ungauged basins of `ungaugedflows`, and the fit to them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core import Climate, ModelledRunoff, Outline, UngaugedFlows
from ...core.support.arrays import Array, Indices
from ..framework.basins import read_climate, read_whole_basins, target_ids
from ..framework.inputs import read_layer, working_frame
from ..framework.job import Job
from ..io.crs import Frame
from ..io.layers.records import LayerRecords
from ..io.log import blaming
from ..io.series.flows import FlowRecord
from .inputs import MatchedGauges, read_gauges
from .messages import describe_region, left_out_misfits
from .parameters import has_weather
from .traits import BasinTraits, basin_traits
from .weather import read_runoff
from .weather_sources import basin_land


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
    gauged = None
    if "GAUGED" in layers:
        gauges = read_gauges(job, layers["GAUGED"])
        basins["GAUGED"] = _read_basins(job, gauges.records, frame, gauges.ids, is_gauged=True)
        flows, area_km2 = gauged = gauges.kept(), basins["GAUGED"].area_km2[gauges.records.rows]
        flows.check_runoff(area_km2, job.log)
    if "TARGETS" in layers:
        records = layers["TARGETS"]
        basins["TARGETS"] = _read_basins(job, records, frame, target_ids(job, records))
        records.require_some()
    if has_weather(job):
        basins = dict(zip(basins, _with_runoff(job, list(basins.values()), gauged)))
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
        if left_out_misfits(job, model.regional, gauged.basins.records):
            model = _fitted(job, gauged, until=65)
        stations = gauged.gauges.kept().stations
    describe_region(model.regional, stations, model.alignment.offset, job.log)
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


def _with_runoff(
    job: Job, layers: list[FlowBasins], gauged: tuple[FlowRecord, Array] | None
) -> Iterator[FlowBasins]:
    kept = [(layer, row) for layer in layers for row in layer.records.rows]
    outlines, ids = [x.outlines[row] for x, row in kept], [x.ids[row] for x, row in kept]
    elevation = np.array([x.traits.elevation_m[row] for x, row in kept])
    land = basin_land(job, outlines, layers[0].frame, ids, elevation)
    found, first = read_runoff(job, land, gauged, job.step("Running the weather", 40)), 0
    runoff = replace(found.runoff, weather=None)  # Only a river model runs it again.
    for layer in layers:
        records = layer.records
        column = first + np.maximum(np.cumsum(records.kept) - 1, 0)
        first += len(records.rows)
        records.leave_out(found.lacks[column], "the weather does not cover it")
        records.require_some()
        yield replace(layer, runoff=runoff[column])


def _read_basins(
    job: Job, records: LayerRecords, frame: Frame, ids: list[str], *, is_gauged: bool = False
) -> FlowBasins:
    layer, area_km2 = read_whole_basins(job, records, frame, is_gauged=is_gauged)
    climate = read_climate(job, layer, may_lack=True, unasked_is_fine=True)
    traits = basin_traits(job, layer, frame)
    covariates = np.hstack([climate.covariates, traits.covariates])
    climate = Climate(climate.precipitation, climate.pet, covariates)
    return FlowBasins(records, frame, ids, layer.outlines, area_km2, climate, traits)
