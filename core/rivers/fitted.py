"""The gauges of a region, fitted to a river network."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..flows.timeline import checked_record
from ..geostat.basin_set import refuse_too_many_gauges
from ..support.arrays import Array, Indices
from ..support.errors import InputError
from ..support.progress import Progress, part, silent
from ..terrain.drainage import Drainage
from ..terrain.network import RiverNetwork, river_network
from ..terrain.outlets import AREA_TOLERANCE
from ..terrain.streams import cells_draining
from ..ungauged.answers import BasinFlows, answered
from ..ungauged.catchments import Catchments
from ..ungauged.region import Region
from ..ungauged.uncertainty import Calibration
from ..ungauged.validation import CrossValidation, cross_validated
from .balance import balanced_runoff
from .land import Land, local_sums, nesting_with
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


@dataclass(frozen=True, eq=False)
class FittedRivers:
    """A river network, the basin and the mean flow in m³/s of each node, and the fitted gauges."""

    network: RiverNetwork
    reaches: Reaches
    land: Land
    mean: Array
    stations: list[str]
    gauge_nodes: Indices
    region: Region
    calibration: Calibration

    def catchments(self, nodes: Indices) -> Catchments:
        nesting = nesting_with(self.network, self.land.area, nodes, self.gauge_nodes)
        return self.land.catchments(nodes, nesting)

    def flows(self, nodes: Indices, *, with_series: bool = True) -> BasinFlows:
        basins, mean = self.catchments(nodes), self.mean[nodes]
        return answered(self.region, self.calibration, basins, mean, with_series=with_series)

    def gauge_misfit(self) -> Array:
        """The share by which the network's mean flow exceeds what each gauge calls for."""
        return (
            self.mean[self.gauge_nodes] / _wanted(self.region, self.land.area[self.gauge_nodes]) - 1
        )


def fit_rivers(
    drainage: Drainage,
    gauges: NetworkGauges,
    stream_km2: float,
    climate: tuple[Array | None, Array | None] = (None, None),
    progress: Progress = silent,
) -> tuple[FittedRivers, CrossValidation]:
    """The model of the rivers that drain `stream_km2` or more, and its scores.

    `climate` holds maps of precipitation and PET that cover the grid, in cells of any size. No two
    gauges may share a cell.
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
    local = local_sums(network, *climate)
    land = Land.of(np.array([network.upstream(values) for values in local]))
    nodes = network.labels[gauges.outlets[:, 0], gauges.outlets[:, 1]].astype(np.intp)
    basins = land.catchments(nodes, nesting_with(network, land.area, nodes, nodes))
    basins = replace(basins, area=np.where(gauges.stated_km2 > 0, gauges.stated_km2, basins.area))

    reaches = Reaches.of(network, cells_draining(land.area, stream_km2), nodes)
    if len(reaches.ends) > MOST_REACHES:
        raise InputError(
            f"The network would have {len(reaches.ends):,} reaches and the limit is "
            f"{MOST_REACHES:,}; give a larger stream area."
        )
    region = Region.fit(basins, flow, timeline, part(progress, 0.3, 0.5))
    pieces = Land.of(np.add.reduceat(local, reaches.ends, axis=1))
    wanted = _wanted(region, land.area[nodes])
    runoff, withheld = balanced_runoff(
        region,
        pieces,
        _first_gauges(network, reaches.ends, nodes),
        network.contains(nodes, nodes),
        wanted,
        part(progress, 0.5, 0.7),
    )
    mean = network.upstream(local[0] * runoff[reaches.of_nodes(np.arange(len(network)))])
    withheld *= region.signatures.mean / wanted
    validation = cross_validated(region, part(progress, 0.7, 1), withheld)
    stations = list(gauges.stations)
    model = FittedRivers(
        network, reaches, land, mean, stations, nodes, region, validation.calibration
    )
    return model, validation


def _wanted(region: Region, grid_km2: Array) -> Array:
    """The gauges' mean flows. Where the grid gets a basin wrong, only its runoff is kept."""
    ratio = grid_km2 / region.gauges.area
    return region.signatures.mean * np.where(np.abs(ratio - 1) > AREA_TOLERANCE, ratio, 1)


def _first_gauges(network: RiverNetwork, nodes: Indices, gauges: Indices) -> Indices:
    """The first gauge at or below each of some nodes in rising order, or -1."""
    first = np.full(len(nodes), -1)
    for gauge in np.argsort(gauges):  # From the mouths up, so that the nearest is set last.
        basin = gauges[gauge], gauges[gauge] + network.sizes[gauges[gauge]]
        first[slice(*np.searchsorted(nodes, basin))] = gauge
    return first
