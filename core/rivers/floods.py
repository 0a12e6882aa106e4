"""The floods of a river network, and their part of the saved file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..floods.components import FloodTuning, usual_variances
from ..floods.daily import with_daily_maxima
from ..floods.peaks import PeakRecord
from ..floods.regional import Floods, RegionalFloods, can_be_pooled
from ..floods.validation import MOST_FLOOD_GAUGES, FloodValidation, fit_floods
from ..flows.timeline import Timeline
from ..support import documents
from ..support.arrays import Array, Indices
from ..support.progress import Progress
from ..terrain.network import RiverNetwork
from ..ungauged.roles import GaugeRoles, Role
from .land import Land, node_catchments
from .soundness import LARGEST, Arrays, Stored, check_arrays, check_numbers, damaged

FLOOD_LAYOUT = {
    "floods.nodes": Stored("i", ("peaks",), 0),
    "floods.levels": Stored("f", ("peaks", 3), -50, 50),
    "floods.noise": Stored("f", ("peaks", 3), 0),
    "floods.role": Stored("i", ("peaks",), 0, max(Role)),
    "floods.teaches": Stored("b", ("peaks",)),
    "floods.variances": Stored("f", (3, "parts"), 1 / LARGEST, 1e3),
    "floods.reach": Stored("f", (2,), 0.1, 20),
    "floods.shared_error": Stored("f", ("peaks",), 0, 50),
    "floods.errors": Stored("f", (2,), 1, has_gaps=True),
}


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

    def parts(self) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
        """The header's entry, and the arrays."""
        fit = self.regional
        arrays: Sequence[NDArray[Any]] = (
            self.nodes,
            fit.levels,
            fit.noise,
            fit.roles.role,
            fit.roles.is_donor,
            fit.variances,
            fit.half_widths,
            fit.shared_error,
            self.errors,
        )
        return {"stations": self.stations, "tuning": asdict(fit.tuning)}, dict(
            zip(FLOOD_LAYOUT, arrays)
        )

    @classmethod
    def from_parts(
        cls, header: Any, arrays: Arrays, network: RiverNetwork, land: Land
    ) -> NetworkFloods:
        if not (isinstance(header, dict) and isinstance(header.get("stations"), list)):
            raise damaged("floods")
        check_arrays(arrays, FLOOD_LAYOUT, {"peaks": len(header["stations"])})
        nodes, levels, noise, role, is_donor, variances, half_widths, shared_error, errors = (
            arrays[x] for x in FLOOD_LAYOUT
        )
        tuning = documents.record(header, "tuning", FloodTuning)
        check_numbers("floods", tuning)
        if not is_donor.any() or nodes.max() >= len(network):
            raise damaged("floods")
        gauges, roles = (
            node_catchments(network, land, nodes, nodes),
            GaugeRoles(role, is_donor, np.arange(len(role))),
        )
        regional = RegionalFloods(
            gauges.with_traits_of(gauges),
            levels,
            noise,
            roles,
            variances,
            half_widths,
            shared_error,
            tuning,
        )
        if variances.shape[1] != len(usual_variances(regional.parts.traits)):
            raise damaged("floods.variances")
        return cls([str(name) for name in header["stations"]], nodes, regional, errors)
