"""Gauged and ungauged basins as arrays, with the runoff from a field or from their gauges."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core import Climate, InputError, Outline
from ...core.geostat.extrapolation import (
    Extrapolation,
    basin_extrapolation,
    beyond_range,
    beyond_sizes,
)
from ...core.runoff.climate import beyond_climate, spread_variables, without_climate
from ...core.scores.estimates import filled
from ...core.support.arrays import Array, Indices, Mask
from ...core.support.units import depth_of, flow_of
from ..io.crs import Frame
from ..io.layers.basins import BasinLayer
from ..io.layers.records import LayerRecords
from ..io.layers.water_fields import field_unit, mm_in_one, usual_names, water_field
from ..io.layers.whole_basins import stated_areas
from ..io.log import Log
from ..io.names import match_ids
from ..io.settings import Setting
from .measured import MM_A_YEAR, YEARLY_MM, MeasuredRunoff

_FLOW_NAMES = ("flow_m3s", "mean_flow_m3s", "q_m3s", "flow", "discharge")
_ID_NAMES = ("gauge_id", "station_id", "basin_id", "id", "station")


@dataclass(frozen=True, eq=False)
class RunoffBasins:
    """The usable basins of a layer. Each array has a row for each kept record.

    A table has no outlines. The climate and the area are NaN where they are not known.
    """

    records: LayerRecords
    outlines: list[Outline]
    climate: Climate
    area_km2: Array

    def doubt(self, chosen: Mask | Indices, reason: str) -> None:
        self.records.doubt(self.records.rows[chosen], reason)

    def labels(self, chosen: Mask | Indices) -> list[str]:
        """What the log and the report call the chosen basins."""
        return self.records.labels(self.records.rows[chosen])


@dataclass(frozen=True, eq=False)
class TargetBasins(RunoffBasins):
    """The basins to estimate."""

    def beyond(self, gauged: GaugedRunoff) -> Extrapolation:
        """Which basins lie beyond the gauged ones: in space, size, climate or a covariate."""
        if gauged.outlines and self.outlines:
            reasons = dict(basin_extrapolation(gauged.outlines, self.outlines).reasons)
        else:
            reasons = {"size": beyond_sizes(gauged.area_km2, self.area_km2)}
        reasons["climate"] = beyond_climate(gauged.climate, self.climate)
        covariates = zip(gauged.covariates, gauged.climate.covariates.T, self.climate.covariates.T)
        for name, at_gauges, at_targets in covariates:
            reasons[name] = reasons.get(name, False) | beyond_range(at_gauges, at_targets)
        return Extrapolation(reasons)

    def coupled_methods(self) -> list[str]:
        """How the coupled model estimates each basin, given the climate that the basin has."""
        coupled = "coupled, climate kriged" if spread_variables(self.climate).any() else "coupled"
        return ["kriging alone" if alone else coupled for alone in without_climate(self.climate)]


@dataclass(frozen=True, eq=False)
class GaugedRunoff(RunoffBasins):
    """Basins with measured runoff.

    `unit` is that of the runoff and of its standard `errors`, or empty if unknown. `measured` has
    the unit of the user's field, and `covariates` names the covariates of the climate.
    """

    frame: Frame | None
    runoff: Array
    unit: str
    errors: Array | None
    covariates: list[str]
    measured: MeasuredRunoff

    def to_field_unit(self, area_km2: Array) -> Array:
        """The factors that turn the runoff of some basins into the unit of the user's field."""
        is_converted = self.unit == MM_A_YEAR
        return 1 / self.measured.mm_a_year(area_km2) if is_converted else np.ones(len(area_km2))


@dataclass(frozen=True)
class GaugeFields:
    """The user's choice of the gauges' flow field, and of the ids that join gauges to basins."""

    flow: Setting
    gauge_id: Setting
    basin_id: Setting
    regulated: Setting


@dataclass(frozen=True, eq=False)
class JoinedGauges:
    """For each basin, its gauge's mean flow in m³/s and the gauge's fields that may be areas."""

    flows: Array
    stated_areas: dict[str, Array]
    subject: str


def leave_out_regulated(basins: LayerRecords, asked: Setting, *, has_gauges: bool) -> None:
    """Leaves out the regulated basins. A field that was asked for may be the gauges' instead."""
    field = _regulated_field(basins, asked) if has_gauges else basins.regulated_field(asked)
    if field:
        basins.leave_out_regulated(field)


def _regulated_field(records: LayerRecords, asked: Setting) -> str | None:
    return records.find(asked.value) if asked.value else records.regulated_field(asked)


def leave_out_repeats(layer: BasinLayer, *columns: Array) -> None:
    """Leaves out a record with the values and the place of an earlier one, or in a table its name.

    It would weigh twice in the curve and the scores, and predict itself in leave-one-out.
    """
    records, values = layer.records, np.column_stack([layer.area_km2, *columns])
    places = [outline.centroid.tobytes() for outline in layer.kept_outlines()]
    first: dict[object, int] = {}
    for row, basin in zip(records.rows, places or records.labels(records.rows)):
        first.setdefault((basin, values[row].tobytes()), row)
    is_first = np.isin(np.arange(len(records)), list(first.values()))
    records.leave_out(~is_first, "it repeats an earlier basin", is_expected=True)


def stated_flows(basins: LayerRecords) -> Array | None:
    """Each record's mean flow, if the layer has a field with a usual name for that."""
    field = basins.find(*usual_names(basins, *_FLOW_NAMES))
    return basins.clues(field) if field else None


def join_gauges(
    basins: LayerRecords, gauges: LayerRecords, fields: GaugeFields, log: Log
) -> JoinedGauges:
    """What the gauge with the same id says of each basin. A basin without one is left out."""
    flow_field = water_field(gauges, fields.flow, *_FLOW_NAMES)
    basin_id_field, gauge_id_field = _id_fields(basins, gauges, fields)
    unit = field_unit(gauges, flow_field)
    if unit and unit.as_depth():
        raise InputError(
            f"Field '{flow_field}' of layer '{gauges.name}' is in {unit.name}, which is no flow; "
            "choose a flow, or join the field to the basins and give it as RUNOFF_FIELD."
        )
    m3s = float(flow_of(mm_in_one(unit, 1.0), np.ones(()))) if unit else 1.0
    gauge_flows = m3s * gauges.required_numbers(flow_field, least=0)
    gauge_ids = gauges.ids(gauge_id_field)
    gauges.require_some()
    _leave_out_conflicts(gauges, gauge_ids, gauge_flows)

    basin_ids = basins.ids(basin_id_field)
    matches = match_ids(basin_ids, [gauge_ids[row] for row in gauges.rows])
    has_gauge = matches >= 0
    if not has_gauge.any():
        raise InputError(
            f"No '{basin_id_field}' of layer '{basins.name}' (such as '{basin_ids[0]}') matches a "
            f"'{gauge_id_field}' of layer '{gauges.name}' (such as '{gauge_ids[0]}'); choose the "
            "id fields."
        )
    gauge_rows = gauges.rows[matches[has_gauge]]
    basins.leave_out(~has_gauge, "no gauge with a flow has its id")
    lacks_basin = ~np.isin(np.arange(len(gauges)), gauge_rows)
    gauges.leave_out(lacks_basin, "no basin has its id", is_expected=True)
    if field := _regulated_field(gauges, fields.regulated):
        gauges.leave_out_regulated(field)
        is_natural = filled(gauges.kept[gauge_rows] * 1.0, has_gauge) == 1
        basins.leave_out(~is_natural, "its gauge is not known to be natural", is_expected=True)
    log.note(
        f"Runoff is '{flow_field}' of '{gauges.name}', in {unit.name if unit else 'm³/s'}, over "
        "the area of each basin."
    )

    areas = {
        field: filled(values[gauge_rows], has_gauge)
        for field, values in stated_areas(gauges).items()
    }
    subject = f"Field '{flow_field}' of layer '{gauges.name}'"
    return JoinedGauges(filled(gauge_flows[gauge_rows], has_gauge), areas, subject)


def runoff_from_flows(layer: BasinLayer, gauges: JoinedGauges) -> MeasuredRunoff:
    """Each record's runoff in mm a year, from its mean flow."""
    runoff = depth_of(gauges.flows, np.where(layer.area_km2 > 0, layer.area_km2, np.nan))
    layer.records.leave_out(np.isnan(runoff), "it has no area to turn its flow into a depth")
    return MeasuredRunoff(runoff, YEARLY_MM, gauges.subject)


def _id_fields(basins: LayerRecords, gauges: LayerRecords, fields: GaugeFields) -> tuple[str, str]:
    """The id field of the basins and of the gauges. A name that both layers have is preferred."""
    asked_of_gauges = [fields.gauge_id.value] if fields.gauge_id.value else []
    in_both = [name for name in _ID_NAMES if basins.find(name) and gauges.find(name)]
    basin_id_field = basins.field(fields.basin_id, *asked_of_gauges, *in_both, *_ID_NAMES)
    return basin_id_field, gauges.field(fields.gauge_id, basin_id_field, *_ID_NAMES)


def _leave_out_conflicts(gauges: LayerRecords, ids: list[str], flows: Array) -> None:
    """Leaves out the gauges that share an id and differ in flow."""
    flows_by_id: dict[str, set[float]] = {}
    for row in gauges.rows:
        flows_by_id.setdefault(ids[row], set()).add(flows[row])
    conflicting = np.array([len(flows_by_id.get(gauge_id, ())) > 1 for gauge_id in ids])
    gauges.leave_out(conflicting, "its id has several different flows")
