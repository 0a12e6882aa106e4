"""Gauged and ungauged basins, as arrays for the core."""

from __future__ import annotations

from dataclasses import dataclass

from ...core import Climate, Outline
from ...core.geostat import Extrapolation, basin_extrapolation, beyond_range, beyond_sizes
from ...core.runoff import beyond_climate, spread_variables, without_climate
from ...core.support import Array, Indices, Mask
from ..io.crs import Frame
from ..io.layers.records import LayerRecords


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
