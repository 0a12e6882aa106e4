"""Places on the rivers of a saved model: many from a layer, or one from a click."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np
from qgis.core import QgsCoordinateTransformContext, QgsGeometry

from ...core import BasinFlows, Floods, InputError
from ...core.rivers.available import USUAL_TERMS, Available, Terms, water_available
from ...core.rivers.fitted import FittedRivers
from ...core.support.arrays import Array, Indices
from ..framework.inputs import read_layer
from ..framework.job import Job
from ..framework.results import refuse_too_many_rows
from ..io.crs import Crs
from ..io.layers.outlets import (
    areas_on_grid,
    leave_out_wrong_rivers,
    warn_of_missed_areas,
)
from ..io.layers.records import LayerRecords
from ..io.rasters.river_models import PlacedModel
from ..io.series.stations import station_ids
from ..io.settings import Setting
from ..io.tables.columns import Columns
from .columns import node_columns, statistic_columns

_MOST_DONORS = 5
_LEAST_WEIGHT = 0.02
_AIM_PIXELS, _REACH_PIXELS = 5, 12


class Donor(NamedTuple):
    """A gauge that an estimate leans on, counted from 0."""

    gauge: int
    weight: float
    distance_km: float


@dataclass(frozen=True, eq=False)
class Sites:
    """A layer, and the id, the node, the stated km² or NaN and the model of each kept record.

    With several climates, the records come again for each. `scenarios` has any names of theirs.
    """

    records: LayerRecords
    ids: list[str]
    nodes: Indices
    stated_km2: Array
    models: list[PlacedModel]
    scenarios: Sequence[str] = ()

    def by_model(self) -> Iterator[tuple[FittedRivers, Indices]]:
        """Each model, and its rows."""
        for placed, rows in groupby(range(len(self.ids)), self.models.__getitem__):
            yield placed.rivers, np.array(list(rows))


@dataclass(frozen=True, eq=False)
class Site:
    """The whole answer for one place. The outlet and the basin are in the model's CRS.

    Until the user names it, the id is that of the place in the model.
    """

    id: str
    placed: PlacedModel
    node: int
    outlet: Array
    basin: QgsGeometry
    flows: BasinFlows
    columns: Columns
    available: Available

    def floods(self, return_periods: Array) -> Floods | None:
        rivers, nodes = self.placed.rivers, np.array([self.node])
        km2 = self.flows.area_km2
        return rivers.floods_at(nodes, return_periods, km2) if rivers.has_floods else None


def read_sites(job: Job, placed: PlacedModel) -> Sites:
    """The sites that lie on a river of the model. The others are left out."""
    records, rivers = read_layer(job, "SITES"), placed.rivers
    ids = station_ids(records, job.setting("ID_FIELD"))
    nodes, stated_km2 = on_rivers(job, records, placed, job.setting("AREA_FIELD"))
    records.require_some()
    rows = records.rows
    refuse_too_many_rows(
        job, "OUTPUT_FLOWS", len(rows) * len(rivers.regional.timeline), "fewer sites"
    )
    warn_of_missed_areas(records, rivers.land.area[nodes[rows]], stated_km2[rows], job.log)
    ids = [ids[row] for row in rows]
    return Sites(records, ids, nodes[rows], stated_km2[rows], [placed] * len(rows))


def on_rivers(
    job: Job, records: LayerRecords, placed: PlacedModel, area_field: Setting
) -> tuple[Indices, Array]:
    """Each record's node and stated km². One that has no river in the model is left out."""
    network, area = placed.rivers.network, placed.rivers.land.area
    radius = job.optional_number("SNAP")
    radius = placed.usual_radius if radius is None else radius
    records.leave_out(np.isnan(records.own_points).any(axis=1), "it has no geometry")
    pixels, context = np.full((len(records), 2), np.nan), job.context.transformContext()
    for row in records.rows:
        job.log.check()
        if (pixel := placed.pixel(records.own_points[row], records.crs, context)) is not None:
            pixels[row] = pixel
    records.leave_out(np.isnan(pixels[:, 0]), f"it lies off the grid of '{placed.name}'")
    rows = records.rows
    around = (network.surroundings(area, pixel, radius) for pixel in pixels[rows])
    stated_km2 = areas_on_grid(records, area_field, around, job.log)
    nodes, on_brook = np.full(len(records), -1), np.zeros(len(records), dtype=bool)
    for row in rows:
        job.log.check()
        nodes[row] = network.snapped(area, pixels[row], radius, stated_km2[row])
        on_brook[row] = np.isnan(stated_km2[row]) and network.is_on_brook(pixels[row])
    records.leave_out(
        on_brook,
        "its stream is smaller than the model's rivers, so it needs a model with a smaller "
        "STREAM_AREA, or a place on the river that was meant",
    )
    records.leave_out(
        nodes < 0, f"it is far from any river: none lies within SNAP, {radius:,.0f} m"
    )
    leave_out_wrong_rivers(records, area[nodes], stated_km2)
    return nodes, stated_km2


def clicked_node(
    placed: PlacedModel,
    point: Array,
    crs: Crs,
    context: QgsCoordinateTransformContext,
    pixel_m: float,
) -> int:
    """The node of the largest river within a few pixels of a point, or else of the nearest."""
    rivers, position = placed.rivers, placed.pixel(point, crs, context)
    if position is None:
        raise InputError(f"That place lies off the grid of '{placed.name}'; click on its rivers.")
    node = rivers.network.on_largest_river(rivers.land.area, position, _AIM_PIXELS * pixel_m)
    radius = max(_REACH_PIXELS * pixel_m, placed.usual_radius)
    if node < 0:
        node = rivers.network.snapped(rivers.land.area, position, radius, np.nan)
    if node < 0:
        raise InputError(
            f"No river lies within {radius:,.0f} m of that place; click nearer to one."
        )
    return node


def node_of_site(
    placed: PlacedModel, point: Array, crs: Crs, context: QgsCoordinateTransformContext, km2: float
) -> int:
    """The node near a point that best fits an area, or without one the nearest; -1 if none."""
    rivers, position = (
        placed.rivers,
        placed.pixel(point, crs, context) if np.isfinite(point).all() else None,
    )
    if position is None or (np.isnan(km2) and rivers.network.is_on_brook(position)):
        return -1
    return rivers.network.snapped(rivers.land.area, position, placed.usual_radius, km2)


def site_at(
    placed: PlacedModel, node: int, stated_km2: float = np.nan, terms: Terms = USUAL_TERMS
) -> Site:
    rivers, nodes = placed.rivers, np.array([node])
    flows = rivers.flows(nodes, stated_km2)
    columns = node_columns(rivers, nodes, statistic_columns(flows, rivers.stations), stated_km2)
    outlet, available = placed.places(nodes)[0], water_available(rivers, node, flows, terms)
    return Site(f"S{node + 1}", placed, node, outlet, placed.basin(node), flows, columns, available)


def gauge_shares(flows: BasinFlows, basin: int) -> Array:
    """Each gauge's share in one basin's series. What they leave of 1 is a first guess's.

    Kriging gives small negative weights to gauges that nearer ones screen. Those have no share.
    """
    weights = flows.weights[basin]
    positive = np.maximum(weights, 0)
    return positive * np.clip(weights.sum(), 0, 1) / (positive.sum() + 1e-30)


def donors_of(flows: BasinFlows, basin: int) -> list[Donor]:
    """The gauges with the largest shares in one basin's series."""
    weights, distances = gauge_shares(flows, basin), flows.distance_km[basin]
    heaviest = np.argsort(-weights, kind="stable")[:_MOST_DONORS].tolist()
    return [Donor(g, weights[g], distances[g]) for g in heaviest if weights[g] >= _LEAST_WEIGHT]
