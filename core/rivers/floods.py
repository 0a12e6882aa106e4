"""The floods of a river network."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from ..floods.daily import with_daily_maxima
from ..floods.peaks import PeakRecord
from ..floods.regional import Floods, RegionalFloods, can_be_pooled
from ..floods.validation import MOST_FLOOD_GAUGES, FloodValidation, fit_floods
from ..flows.timeline import Timeline
from ..support.arrays import Array, Indices
from ..support.progress import Progress
from ..terrain.network import RiverNetwork
from ..ungauged.roles import Role
from .land import Land, node_catchments


@dataclass(frozen=True, eq=False)
class GaugedFloods:
    """The gauges of a network that have annual floods."""

    stations: list[str]
    nodes: list[int]
    records: list[PeakRecord]

    def with_flows(
        self,
        stations: Sequence[str],
        nodes: Indices,
        regulated: Array,
        timeline: Timeline,
        flow: Array,
    ) -> GaugedFloods:
        """With the maxima of other gauges' flows by [gauge, day], where they have enough years."""
        if not timeline.is_daily or len(nodes) > MOST_FLOOD_GAUGES:
            return self
        unmatched = {node: row for row, node in enumerate(self.nodes)}
        rows = [unmatched.pop(node, -1) for node in nodes.tolist()]
        peaks = [None if row < 0 else self.records[row] for row in rows]
        found = with_daily_maxima(peaks, flow, timeline).records
        both = GaugedFloods(list(self.stations), list(self.nodes), list(self.records))
        for gauge in np.flatnonzero(can_be_pooled(found)):
            record = copy(found[gauge])
            if not np.isnan(regulated[gauge]):
                record.regulated = record.regulated or bool(regulated[gauge])
            if rows[gauge] >= 0:
                both.records[rows[gauge]] = record
            else:
                both.stations.append(stations[gauge])
                both.nodes.append(int(nodes[gauge]))
                both.records.append(record)
        return both


@dataclass(frozen=True, eq=False)
class NetworkFloods:
    """The gauges that have peaks, their nodes, the fit, and its `factorial_errors`."""

    stations: list[str]
    nodes: Indices
    regional: RegionalFloods
    errors: Array

    @classmethod
    def fit(
        cls,
        network: RiverNetwork,
        land: Land,
        floods: GaugedFloods,
        flow_roles: Mapping[int, int],
        progress: Progress,
    ) -> tuple[NetworkFloods, FloodValidation]:
        """`flow_roles` are by node. Flows that are set aside take their maxima with them."""
        nodes, records = np.array(floods.nodes), floods.records
        roles = np.array([flow_roles.get(node, Role.NATURAL) for node in floods.nodes])
        is_from_flows = np.array([record.daily_means.mean() > 0.5 for record in records])
        is_set_aside = is_from_flows & np.isin(roles, (Role.MISFIT, Role.BELOW_INFLUENCE))
        regional, validation = fit_floods(
            node_catchments(network, land, nodes, nodes),
            records,
            progress,
            np.where(is_set_aside, roles, Role.NATURAL),
        )
        return cls(floods.stations, nodes, regional, validation.factorial_errors), validation

    def at(
        self,
        network: RiverNetwork,
        land: Land,
        nodes: Indices,
        return_periods: Array,
        km2: Array | None = None,
    ) -> Floods:
        """`km2` are the basins' true areas, if those are not the grid's."""
        basins = node_catchments(network, land, nodes, self.nodes)
        if km2 is not None:
            # A gauge's floods are those of its true basin, whatever the grid makes of it.
            ungauged_share = 1 - basins.nesting.max(axis=1) ** 2
            basins = replace(basins, area=basins.area * (km2 / basins.area) ** ungauged_share)
        return self.regional.floods(basins, return_periods)
