"""The floods of a river network."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from ..floods.components import FloodTuning
from ..floods.daily import with_daily_maxima
from ..floods.guessed import GuessTuning, annual_maxima
from ..floods.peaks import PeakRecord
from ..floods.regional import LEAST_FOR_A_REGION, Floods, RegionalFloods, can_be_pooled
from ..floods.validation import MOST_FLOOD_GAUGES, FloodValidation, fit_floods
from ..flows.timeline import Timeline
from ..support.arrays import Array, Indices
from ..support.progress import Progress
from ..terrain.network import RiverNetwork
from ..ungauged.catchments import Catchments
from ..ungauged.guess import aligned
from ..ungauged.roles import Role
from ..weather.runoff import ModelledRunoff
from .land import Land, NetworkRunoff, node_catchments

_LEAST_ERROR_WITHOUT_PEAKS = 0.005
"""Raising daily maxima to peaks gives more shared error than this, even on the smoothest river."""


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
class FloodGuess:
    """The daily runoff of the observed weather, which the floods start from."""

    runoff: NetworkRunoff
    tuning: GuessTuning
    flood_tuning: FloodTuning

    @classmethod
    def of(
        cls,
        runoff: NetworkRunoff,
        timeline: Timeline,
        daily: Array,
        tuning: GuessTuning,
        flood_tuning: FloodTuning,
    ) -> FloodGuess:
        """`daily` is by [column, day]. The steps of `runoff`, on `timeline`, may be longer."""
        travel = runoff.guess.travel * timeline.days.mean()
        guess = replace(runoff.guess, series=daily, changed=daily[:, :0], travel=travel)
        return cls(replace(runoff, guess=guess), tuning, flood_tuning)

    @classmethod
    def from_weather(
        cls, runoff: NetworkRunoff, modelled: ModelledRunoff | None, timeline: Timeline
    ) -> FloodGuess | None:
        """None for a few years, and for another model's runoff, which the tuning does not fit."""
        if modelled is None or modelled.snow_mm is None:
            return None
        daily = runoff.guess.series
        if not timeline.is_daily:
            daily = aligned(None, None, modelled, np.empty(0))[0].guess(modelled).series
        guess = cls.of(runoff, timeline, daily, GuessTuning(), FloodTuning())
        return guess if guess.years >= LEAST_FOR_A_REGION else None

    @property
    def years(self) -> int:
        return int(self.runoff.guess.series.shape[1] // 365)

    def given_to(self, basins: Catchments, network: RiverNetwork, nodes: Indices) -> Catchments:
        """The nodes' basins, with their annual maxima as the guess."""
        guess = self.runoff.of_nodes(network, nodes)
        return replace(guess, series=annual_maxima(guess.series, self.years)).of(basins)


@dataclass(frozen=True, eq=False)
class NetworkFloods:
    """The gauges that have peaks, their nodes, the fit, and its `factorial_errors`."""

    stations: list[str]
    nodes: Indices
    regional: RegionalFloods
    errors: Array

    @property
    def has_measured_peaks(self) -> bool:
        """Whether any gauge's floods rest on peaks, even if daily maxima fill some of its years."""
        return bool(np.any(self.regional.shared_error < _LEAST_ERROR_WITHOUT_PEAKS))

    @classmethod
    def fit(
        cls,
        network: RiverNetwork,
        land: Land,
        floods: GaugedFloods,
        flow_roles: Mapping[int, int],
        guess: FloodGuess | None,
        progress: Progress,
    ) -> tuple[NetworkFloods, FloodValidation]:
        """`flow_roles` are by node. Flows that are set aside take their maxima with them."""
        nodes, records = np.array(floods.nodes), floods.records
        roles = np.array([flow_roles.get(node, Role.NATURAL) for node in floods.nodes])
        is_from_flows = np.array([record.daily_means.mean() > 0.5 for record in records])
        is_set_aside = is_from_flows & np.isin(roles, (Role.MISFIT, Role.BELOW_INFLUENCE))
        gauges = node_catchments(network, land, nodes, nodes)
        regional, validation = fit_floods(
            guess.given_to(gauges, network, nodes) if guess else gauges,
            records,
            progress,
            np.where(is_set_aside, roles, Role.NATURAL),
            guess.tuning if guess else None,
        )
        return cls(floods.stations, nodes, regional, validation.factorial_errors), validation

    def at(self, basins: Catchments, km2: Array, return_periods: Array) -> Floods:
        """`km2` are the basins' true areas, which may not be the grid's."""
        # A gauge's floods are those of its true basin, whatever the grid makes of it.
        ungauged_share = 1 - basins.nesting.max(axis=1) ** 2
        area = basins.area * (km2 / basins.area) ** ungauged_share
        return self.regional.floods(replace(basins, area=area), return_periods)
