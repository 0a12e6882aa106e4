"""The gauges of a region, fitted to a river network."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..flows.timeline import checked_record
from ..geostat.basin_set import refuse_too_many_gauges
from ..support.arrays import Array, Indices, Mask
from ..support.errors import InputError
from ..support.progress import Progress, part
from ..terrain.drainage import Drainage
from ..terrain.network import RiverNetwork, river_network
from ..terrain.outlets import AREA_TOLERANCE
from ..terrain.streams import cells_draining
from ..ungauged.answers import BasinFlows, ValidatedFlows
from ..ungauged.regional import RegionalFlows
from ..ungauged.roles import Role
from ..ungauged.validation import CrossValidation, cross_validated
from .balance import network_means
from .land import Land, local_sums, node_catchments
from .reaches import Reaches

MOST_REACHES = 1_000_000


@dataclass(frozen=True, eq=False)
class NetworkGauges:
    """Gauges on a grid: their (row, column), stated km² or NaN, and m³/s by [date, gauge]."""

    stations: Sequence[str]
    outlets: Indices
    stated_km2: Array
    flow: ArrayLike
    dates: ArrayLike
    regulated: Mask


@dataclass(frozen=True, eq=False)
class FittedRivers:
    """A river network, the basin and the mean flow in m³/s of each node, and the fitted gauges."""

    network: RiverNetwork
    reaches: Reaches
    land: Land
    mean: Array
    stations: list[str]
    gauge_nodes: Indices
    validated: ValidatedFlows

    @property
    def regional(self) -> RegionalFlows:
        return self.validated.model

    def flows(self, nodes: Indices, *, with_series: bool = True) -> BasinFlows:
        basins = node_catchments(self.network, self.land, nodes, self.gauge_nodes)
        return self.validated.answer(basins, self.mean[nodes], with_series=with_series)

    def gauge_misfit(self) -> Array:
        """The share by which the network's mean flow exceeds what each gauge calls for."""
        wanted = _wanted(self.regional, self.land.area[self.gauge_nodes])
        is_record = ~np.isin(self.regional.roles.role, (Role.TWIN, Role.SPOT))
        return (self.mean[self.gauge_nodes] / wanted - 1) * is_record


def fit_rivers(
    drainage: Drainage,
    gauges: NetworkGauges,
    stream_km2: float,
    maps: Sequence[Array | None],
    progress: Progress,
) -> tuple[FittedRivers, CrossValidation]:
    """The model of the rivers that drain `stream_km2` or more, and its scores.

    The `maps` are those of `Land`. They cover the grid, in cells of any size.
    """
    refuse_too_many_gauges(len(gauges.outlets))
    timeline, flow = checked_record(gauges.flow, gauges.dates)
    if len(flow) != len(gauges.outlets):
        raise InputError(
            f"There are {len(gauges.outlets)} gauges and flows for {len(flow)}; give flow by "
            "[date, gauge], with a column for each."
        )
    network = river_network(drainage, stream_km2, gauges.outlets)
    progress(0.15)
    local = local_sums(network, maps)
    land = Land.of(np.array([network.upstream(values) for values in local]))
    nodes = network.labels[gauges.outlets[:, 0], gauges.outlets[:, 1]].astype(np.intp)
    reaches = Reaches.of(network, cells_draining(land.area, stream_km2), nodes)
    if len(reaches.ends) > MOST_REACHES:
        raise InputError(
            f"The network would have {len(reaches.ends):,} reaches and the limit is "
            f"{MOST_REACHES:,}; give a larger stream area."
        )
    basins = node_catchments(network, land, nodes, nodes)
    basins = replace(basins, area=np.where(gauges.stated_km2 > 0, gauges.stated_km2, basins.area))
    model = RegionalFlows.fit(basins, flow, timeline, gauges.regulated, part(progress, 0.3, 0.5))
    wanted = _wanted(model, land.area[nodes])
    mean = network_means(model, network, reaches, local, nodes, wanted, part(progress, 0.5, 0.6))
    validation = cross_validated(model, part(progress, 0.6, 1))
    validated = ValidatedFlows(model, validation.calibration, validation.skill)
    return FittedRivers(
        network, reaches, land, mean, list(gauges.stations), nodes, validated
    ), validation


def _wanted(model: RegionalFlows, grid_km2: Array) -> Array:
    """The gauges' mean flows. Where the grid gets a basin wrong, only its runoff is kept."""
    ratio = grid_km2 / model.gauges.area
    return model.means * np.where(np.abs(ratio - 1) > AREA_TOLERANCE, ratio, 1)
