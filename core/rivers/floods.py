"""The floods of a river network, and their part of the saved file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..floods.components import FloodTuning, usual_variances
from ..floods.peaks import PeakRecord
from ..floods.regional import Floods, RegionalFloods
from ..floods.validation import FloodValidation, fit_floods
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
    "floods.errors": Stored("f", (2,), 1, has_gaps=True),
}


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
        nodes: Indices,
        peaks: dict[str, PeakRecord],
        progress: Progress,
    ) -> tuple[NetworkFloods, FloodValidation]:
        gauges = node_catchments(network, land, nodes, nodes)
        regional, validation = fit_floods(gauges, list(peaks.values()), progress)
        return cls(list(peaks), nodes, regional, validation.factorial_errors), validation

    def at(
        self, network: RiverNetwork, land: Land, nodes: Indices, return_periods: Array
    ) -> Floods:
        return self.regional.floods(
            node_catchments(network, land, nodes, self.nodes), return_periods
        )

    def parts(self) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
        """The header's entry, and the arrays."""
        fit = self.regional
        arrays: Sequence[NDArray[Any]] = (
            self.nodes,
            fit.levels,
            fit.noise,
            fit.roles.role,
            fit.roles.teaches,
            fit.variances,
            fit.reach,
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
        nodes, levels, noise, role, teaches, variances, reach, errors = (
            arrays[x] for x in FLOOD_LAYOUT
        )
        tuning = documents.record(header, "tuning", FloodTuning)
        check_numbers("floods", tuning)
        if not teaches.any() or nodes.max() >= len(network):
            raise damaged("floods")
        gauges, roles = (
            node_catchments(network, land, nodes, nodes),
            GaugeRoles(role, teaches, np.arange(len(role))),
        )
        regional = RegionalFloods(
            gauges.with_traits_of(gauges), levels, noise, roles, variances, reach, tuning
        )
        if variances.shape[1] != len(usual_variances(regional.parts.traits)):
            raise damaged("floods.variances")
        return cls([str(name) for name in header["stations"]], nodes, regional, errors)
