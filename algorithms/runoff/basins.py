"""Gauged and ungauged basins as arrays, with the runoff from a field or from their gauges."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ...core import Climate, InputError, Outline
from ...core.geostat import Extrapolation, basin_extrapolation, beyond_range, beyond_sizes
from ...core.runoff import beyond_climate, spread_variables, without_climate
from ...core.scores import filled
from ...core.support import Array, Indices, Mask, depth_of
from ..io.crs import Frame
from ..io.layers.basins import BasinLayer
from ..io.layers.records import LayerRecords
from ..io.layers.whole_basins import stated_areas
from ..io.log import Log
from ..io.names import match_ids
from ..io.settings import Setting

MM_A_YEAR = "mm/year"

_RUNOFF_NAMES = ("runoff_mm", "runoff", "q_mm")
_FLOW_NAMES = ("flow_m3s", "mean_flow_m3s", "q_m3s", "flow", "discharge")
_ID_NAMES = ("gauge_id", "station_id", "basin_id", "id", "station")
# Matched against a name's words joined by "_", so that "generation" does not hold "ratio".
_NOT_A_DEPTH = re.compile(
    r"m³|km²|km2(?!\d)|m3(?:s|sec|d|day|a|y|yr)(?![a-z])|(?<![a-z])"
    r"(?:(?:m?q|flow|runoff)?(?:[khm]|da)?m3(?!\d)"
    r"|specific[a-z]*|q?cms|q?cfs|l_?s|(?:mm_?)?per_?day|mm_?d(?:ay)?|(?:mm)?(?:per)?month(?:ly)?"
    r"|(?:runoff)?(?:ratio|coef[a-z]*))(?![a-z])"
)
_MILLIMETRES = re.compile(r"(?<![a-z])mm|mm(?:a|y|yr|year)?(?![a-z])")  # Not "summer".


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

    `unit` is empty unless the runoff is in mm a year. `errors` are the gauges' standard errors,
    and `covariates` names the covariates of the climate.
    """

    frame: Frame | None
    runoff: Array
    unit: str
    errors: Array | None
    covariates: list[str]


@dataclass(frozen=True)
class GaugeFields:
    """The user's choice of the gauges' flow field, and of the ids that join gauges to basins."""

    flow: Setting
    gauge_id: Setting
    basin_id: Setting


@dataclass(frozen=True, eq=False)
class JoinedGauges:
    """For each basin, its gauge's mean flow in m³/s and the gauge's fields that may be areas."""

    flows: Array
    stated_areas: dict[str, Array]


def runoff_from_field(
    basins: LayerRecords, asked_field: Setting, asked_unit: str, log: Log, *, with_climate: bool
) -> tuple[Array, str]:
    """Each record's runoff, and the unit: `MM_A_YEAR`, or empty for any other."""
    field = basins.field(asked_field, *_RUNOFF_NAMES)
    runoff = basins.required_numbers(field, least=0)
    if asked_unit == "other":
        return runoff, ""
    # Runoff that is set against precipitation has to be a depth, so there is nothing to guess.
    must_guess = asked_unit == "auto" and not with_climate and basins.kept.any()
    if must_guess and not _looks_like_depth(field, runoff[basins.kept]):
        log.note(
            f"'{field}' does not look like mm a year, so no flow is given; RUNOFF_UNIT settles it."
        )
        return runoff, ""
    return runoff, MM_A_YEAR


def stated_flows(basins: LayerRecords) -> Array | None:
    """Each record's mean flow, if the layer has a field with a usual name for that."""
    field = basins.find(*_FLOW_NAMES)
    return basins.clues(field) if field else None


def join_gauges(
    basins: LayerRecords, gauges: LayerRecords, fields: GaugeFields, log: Log
) -> JoinedGauges:
    """What the gauge with the same id says of each basin. A basin without one is left out."""
    flow_field = gauges.field(fields.flow, *_FLOW_NAMES)
    basin_id_field, gauge_id_field = _id_fields(basins, gauges, fields)
    gauge_flows = gauges.required_numbers(flow_field, least=0)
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
    log.note(f"Runoff is '{flow_field}' of '{gauges.name}', in m³/s, over the area of each basin.")

    areas = {
        field: filled(values[gauge_rows], has_gauge)
        for field, values in stated_areas(gauges).items()
    }
    return JoinedGauges(filled(gauge_flows[gauge_rows], has_gauge), areas)


def runoff_from_flows(layer: BasinLayer, flows: Array) -> Array:
    """Each record's runoff in mm a year, from its mean flow in m³/s."""
    runoff = depth_of(flows, np.where(layer.area_km2 > 0, layer.area_km2, np.nan))
    layer.records.leave_out(np.isnan(runoff), "it has no area to turn its flow into a depth")
    return runoff


def _looks_like_depth(field: str, runoff: Array) -> bool:
    """Whether the field's name, or else the size of its values, suggests mm a year."""
    words = "_".join(re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", field)).lower()
    if _NOT_A_DEPTH.search(words):
        return False
    return bool(_MILLIMETRES.search(words) or runoff.max() > 20)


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
