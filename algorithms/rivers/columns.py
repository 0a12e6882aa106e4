"""The family's results as columns, for the algorithms and for the map tool alike."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core import BasinFlows
from ...core.flows.timeline import VALUES_AT_ONCE
from ...core.geostat.extrapolation import Extrapolation
from ...core.rivers.fitted import FittedRivers
from ...core.support.arrays import Array, Indices, spans
from ...core.ungauged.regional import RegionalFlows
from ..io.log import listed
from ..io.series.written import CENTRAL_FLOW, TODAYS_FLOW, field_of, rounded, series_columns
from ..io.tables.columns import Columns, texts

_FLOOD_PERIODS = np.array([2.0, 10.0, 100.0])


def statistic_columns(flows: BasinFlows, stations: Sequence[str]) -> dict[str, NDArray[Any]]:
    columns = {}
    for name, (value, lower, upper) in flows.statistics.items():
        columns.update({field_of(name): value, f"{name}_lower": lower, f"{name}_upper": upper})
    if flows.natural is not None:
        for name in ("mean", "q95"):
            fields = (f"natural_{name}_{end}" for end in ("m3s", "lower", "upper"))
            columns.update(zip(fields, flows.natural.statistics[name]))
        columns["q95_change_percent"] = q95_change(flows)
    return {
        **columns,
        "extrapolated": texts(flows.extrapolated),
        "flow_type": texts(["natural" if g < 0 else "influenced" for g in flows.influenced_by]),
        "influenced_by": texts(["" if g < 0 else stations[g] for g in flows.influenced_by]),
        "alike_nse": flows.alike_nse,
        "nearest_nse": flows.nearest_nse,
        **({} if flows.today is None else {"climate": texts(["changed"] * len(flows.area_km2))}),
    }


def q95_change(flows: BasinFlows) -> Array:
    """The per cent by which Q95 as used exceeds the natural one; NaN where that is dry."""
    used, natural = (own.statistics["q95"][0] for own in (flows, flows.natural or flows))
    return 100 * (used / np.where(natural > 0, natural, np.nan) - 1)


def role_columns(model: RegionalFlows) -> dict[str, NDArray[Any]]:
    return {
        "flowing_coverage": np.asarray(model.skill.flowing_coverage),
        "role": texts(model.roles.names),
        "reason": texts(model.reasons),
    }


def node_columns(
    rivers: FittedRivers, nodes: Indices, statistics: Columns, stated_km2: Array | float = np.nan
) -> dict[str, NDArray[Any]]:
    """The fields of places on a network. They add the marks `edge` and `conflict`."""
    on_network = {
        "edge": rivers.network.is_cut[nodes],
        "conflict": rivers.conflicts_at(nodes).any(axis=1),
    }
    marks = [
        ", ".join(filter(None, reasons))
        for reasons in zip(statistics["extrapolated"], Extrapolation(on_network).labels())
    ]
    reach_ids = rivers.reaches.ids[rivers.reaches.of_nodes(nodes)]
    km2 = rivers.areas(nodes, stated_km2)
    return {
        "reach_id": nullable(reach_ids),
        "area_km2": km2,
        **statistics,
        "extrapolated": texts(marks),
        **_flood_columns(rivers, nodes, km2),
        **_works_columns(rivers, nodes, statistics["flow_type"]),
    }


def _works_columns(rivers: FittedRivers, nodes: Indices, flow_type: NDArray[Any]) -> Columns:
    works = rivers.works
    if not len(works):
        return {}
    above = [works.above(node) for node in nodes]
    count = np.array(list(map(len, above)), int)
    columns = {
        "flow_type": texts(np.where(count, "influenced", flow_type).tolist()),
        "works_above": count,
    }
    if rivers.has_floods:
        kinds = np.array([work.kind for work in works.influences])
        dams = {
            own: listed([works.influences[n].id for n in own if kinds[n] == "reservoir"], 3)
            for own in set(above)
        }
        columns["flood_ignores"] = texts([dams[own] for own in above])
    return columns


def _flood_columns(rivers: FittedRivers, nodes: Indices, km2: Array) -> Columns:
    if not rivers.has_floods:
        return {}
    at_once = VALUES_AT_ONCE // (365 * rivers.flood_guess.years) if rivers.flood_guess else 2000
    batches = [
        rivers.floods_at(nodes[some], _FLOOD_PERIODS, km2[some])
        for some in spans(len(nodes), at_once)
    ]
    flow, lower, upper = np.concatenate(
        [(own.flow, own.lower, own.upper) for own in batches], axis=2
    )
    columns = {
        f"flood{years:g}_{name}": values[row]
        for row, years in enumerate(_FLOOD_PERIODS)
        for name, values in (("m3s", flow), ("lower", lower), ("upper", upper))
    }
    stations = [*(rivers.floods.stations if rivers.floods else ()), ""]
    return {
        **columns,
        "flood_extrapolated": texts([marks for own in batches for marks in own.extrapolated]),
        "flood_influenced_by": texts([stations[g] for own in batches for g in own.influenced_by]),
    }


def reach_columns(rivers: FittedRivers, ends: Indices, statistics: Columns) -> Columns:
    """The fields of the reaches that end at some nodes, from their statistics."""
    columns = node_columns(rivers, ends, statistics)
    half_interval = (columns["mean_upper"] - columns["mean_lower"]) / 2
    return {
        "reach_id": columns.pop("reach_id"),
        "next_id": nullable(rivers.reaches.next_ids(rivers.network, ends)),
        **columns,
        "mean_error": half_interval / columns["mean_m3s"],
    }


def nullable(ids: Indices) -> NDArray[Any]:
    """Ids that count from 1, with NULL for 0."""
    return np.ma.masked_equal(ids, 0)


def joined(batches: Sequence[Columns]) -> dict[str, NDArray[Any]]:
    return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}


def estimated_series(ids: Sequence[str], flows: BasinFlows) -> Columns:
    flow, lower, upper = map(rounded, (flows.flow, flows.lower, flows.upper))
    return series_columns(
        ids, flows.dates, flow_m3s=flow, lower=lower, upper=upper, **_today(flows)
    )


def beside_members(flows: BasinFlows) -> dict[str, Array]:
    """The series that members need beside them, so that no seed decides a licence."""
    return {CENTRAL_FLOW: rounded(flows.flow), **_today(flows)}


def _today(flows: BasinFlows) -> dict[str, Array]:
    return {} if flows.today is None else {TODAYS_FLOW: rounded(flows.today)}
