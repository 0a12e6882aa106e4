"""The gauges of a region, fitted to a river network."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property, partial
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from ..floods.guessed import annual_maxima
from ..floods.peaks import PeakRecord
from ..floods.regional import LEAST_FOR_A_REGION, Floods, guessed_floods
from ..floods.validation import FloodValidation
from ..flows.timeline import VALUES_AT_ONCE, checked_record
from ..geostat.basin_set import refuse_too_many_gauges
from ..support.arrays import Array, Indices, Mask, spans
from ..support.batches import in_order
from ..support.errors import InputError
from ..support.progress import Progress, part, silent
from ..terrain.drainage import Drainage
from ..terrain.network import RiverNetwork, river_network
from ..terrain.outlets import cells_draining
from ..ungauged.answers import BasinFlows
from ..ungauged.catchments import Catchments, no_guess
from ..ungauged.change import change_of_mean
from ..ungauged.guess import Guess, aligned
from ..ungauged.regional import RegionalFlows
from ..ungauged.roles import Role
from ..ungauged.validation import CrossValidation, cross_validated
from ..weather.runoff import KeptWeather, ModelledRunoff
from .balance import change_of_means, network_means
from .floods import FloodGuess, GaugedFloods, NetworkFloods
from .influences import Influence
from .land import Land, NetworkRunoff, RunoffPieces, local_sums, node_catchments, thinned_heights
from .naturalising import GaugeBelowWorks, naturalised_fit
from .reaches import Reaches
from .used import Effect, Passed, RiverInUse
from .works import Works, refuse_too_many_works

MOST_REACHES = 1_000_000


@dataclass(frozen=True, eq=False)
class NetworkGauges:
    """Gauges on a grid: their (row, column), stated km² or NaN, and m³/s by [date, gauge].

    `peak_outlets` are the cells of the gauges that have peaks, which the network must reach too,
    as it must the `influences`.
    """

    stations: Sequence[str]
    outlets: Indices
    stated_km2: Array
    flow: ArrayLike | None
    dates: ArrayLike | None
    regulated: Array
    peak_outlets: Indices
    influences: Sequence[Influence] = ()


@dataclass(frozen=True, eq=False)
class FittedRivers:
    """A river network, the basin and the mean flow in m³/s of each node, and the fitted gauges.

    This answers for nodes. `RiverModel` checks a caller's places, and finds their nodes.

    `change` is the factor that a changed climate has put on each mean. It is empty without one,
    and in formats 1 and 2, whose flows change as the guess does. The floods come from the
    gauges that have some, `floods`; from the weather, `flood_guess`; or from both.

    `mean` and `regional` are natural. `existing` is this model without the `proposed` works.

    Other climates need the `weather`, and the m³/s from a km² of each reach's land, `land_runoff`.
    `heights` is a map in metres that covers the grid. Formats 1 and 2 have none of the three.
    """

    network: RiverNetwork
    reaches: Reaches
    land: Land
    mean: Array
    change: Array
    stations: list[str]
    gauge_nodes: Indices
    regional: RegionalFlows
    runoff: NetworkRunoff
    works: Works
    offset: int = 0
    floods: NetworkFloods | None = None
    flood_guess: FloodGuess | None = None
    weather: KeptWeather | None = None
    land_runoff: Array = field(default_factory=lambda: np.empty(0))
    heights: Array | None = None
    existing: FittedRivers | None = field(default=None, repr=False)
    proposed: Sequence[Influence] = ()

    @property
    def has_floods(self) -> bool:
        return bool(self.floods or self.flood_guess)

    @property
    def is_changed(self) -> bool:
        """Whether the model answers for a changed climate."""
        return self.runoff.guess.changed.shape[1] > 0

    def areas(self, nodes: Indices, stated_km2: Array | float = np.nan) -> Array:
        """The km² that the nodes' flows are for: the grid's, unless it misses a stated area."""
        grid_km2 = self.land.area[nodes]
        is_missed = np.abs(grid_km2 / stated_km2 - 1) > self.regional.tuning.area_tolerance
        return np.where(is_missed, stated_km2, grid_km2)

    def basins(
        self, nodes: Indices, stated_km2: Array | float = np.nan
    ) -> tuple[Catchments, Array]:
        """The nodes' basins, and their mean flows in the observed climate."""
        basins = node_catchments(self.network, self.land, nodes, self.gauge_nodes)
        basins = self.runoff.of_nodes(self.network, nodes).of(basins)
        basins = replace(basins, area=self.areas(nodes, stated_km2))
        mean = self.mean[nodes] * (basins.area / self.land.area[nodes])
        if len(self.change):
            return basins, mean / self.change[nodes]
        return basins, mean / change_of_mean(basins, mean, self.regional.timeline)

    def flows(
        self,
        nodes: Indices,
        stated_km2: Array | float = np.nan,
        *,
        with_series: bool = True,
        as_observed: bool = False,
        natural: bool = False,
    ) -> BasinFlows:
        """`as_observed` leaves out any change of climate, and `natural` the works."""
        if natural or not len(self.works):
            return self._natural(nodes, stated_km2, as_observed, with_series=with_series)
        as_observed = as_observed and self.is_changed
        flows = self._natural(nodes, stated_km2, as_observed, with_band=with_series)
        flows = self._in_use[as_observed, with_series].flows(flows, nodes)
        if with_series and flows.today is not None:
            return replace(flows, today=self.flows(nodes, stated_km2, as_observed=True).flow)
        return flows

    def with_proposed(self, works: Sequence[Influence]) -> FittedRivers:
        """The same fit, with more works. Each acts on the first river that its cell drains to."""
        existing, proposed = self.existing or self, [*self.proposed, *works]
        refuse_too_many_works(len(existing.works) + len(proposed), len(self.regional.timeline))
        placed = Works.on(self.network, existing.works.given, existing.works.year, proposed)
        return replace(existing, works=placed, existing=existing, proposed=proposed)

    def with_guess(self, guess: Guess) -> FittedRivers:
        """The same fit and works, in the climate of a guess that differs only in its change."""
        base, runoff = self.existing or self, replace(self.runoff, guess=guess)
        mean, change = self.mean / (self.change if len(self.change) else 1), np.empty(0)
        if guess.changed.shape[1]:
            of_land = self.land_runoff[self.reaches.of_nodes(np.arange(len(mean)))]
            change = change_of_means(self.network, runoff, self.regional.timeline, mean, of_land)
            mean *= change
        base = replace(base, mean=mean, change=change, runoff=runoff)
        return base.with_proposed(self.proposed) if self.proposed else base

    def passed(self, works: Iterable[int], *, with_series: bool = True) -> list[Passed]:
        """The flows at some of the `works`. Those above them are passed first, and all are kept
        for the calls of `flows` that have the same `with_series`.
        """
        return self._in_use[False, with_series].passed(works)

    def effects(self, node: int) -> list[Effect]:
        """Those of the works above a node, the largest at its low flows first."""
        if not self.works.above(node):
            return []
        natural = self._natural(np.array([node]), with_band=False).flow[:, 0]
        return self._in_use[False, True].effects(node, natural)

    def oversized(self, works: Iterable[int]) -> list[Influence]:
        """The takes among some `works` that are larger than their river ever is."""
        return self._in_use[False, False].oversized(works)

    @cached_property
    def _in_use(self) -> dict[tuple[bool, bool], RiverInUse]:
        """By whether it is `as_observed`, and whether it is for series."""
        works, timeline = self.works, self.regional.timeline
        if self.existing is None:
            return {
                (past, band): RiverInUse(
                    works, timeline, band, partial(self._natural, as_observed=past, with_band=band)
                )
                for past, band in product((False, True), repeat=2)
            }
        nodes = (int(self.network.labels[own.place]) for own in self.proposed)
        altered = frozenset(works.influences[x].id for node in nodes for x in works.below(node))
        return {
            x: replace(river, works=works, altered=altered, own={})
            for x, river in self.existing._in_use.items()
        }

    def __getstate__(self) -> dict[str, object]:
        """A worker passes the works that it needs anew, which is quicker than to send them."""
        return {name: value for name, value in vars(self).items() if name != "_in_use"}

    def _natural(
        self,
        nodes: Indices,
        stated_km2: Array | float = np.nan,
        as_observed: bool = False,
        **parts: bool,
    ) -> BasinFlows:
        basins, mean = self.basins(nodes, stated_km2)
        if as_observed:
            basins = replace(basins, changed=basins.changed[:, :0])
        change = self.change[nodes] if len(self.change) else None
        return self.regional.predict(basins, mean, change, **parts)

    def flows_in_batches(
        self,
        nodes: Indices,
        stated_km2: Array | float = np.nan,
        *,
        series: bool,
        natural: bool = False,
        executor: Executor | None = None,
        progress: Progress = silent,
    ) -> Iterator[BasinFlows]:
        """The flows of many nodes, so few at a time that memory does not grow with their number."""
        stated = np.broadcast_to(stated_km2, len(nodes))
        # With neither series, guess nor works, a node takes under half the memory.
        values = VALUES_AT_ONCE * (1 if series or len(self.runoff) or len(self.works) else 2)
        batches = spans(len(nodes), values // len(self.regional.timeline))
        places = [(nodes[batch], stated[batch]) for batch in batches]
        if isinstance(executor, ThreadPoolExecutor) and not natural:
            # Or each thread would pass them for itself.
            self._in_use[False, series].passed(range(len(self.works)), executor)
        estimate = partial(_flows_at, series=series, natural=natural)
        return in_order(estimate, self, places, executor, progress)

    def floods_at(
        self, nodes: Indices, periods: Array, stated_km2: Array | float = np.nan
    ) -> Floods:
        """Those of the observed climate."""
        km2 = self.areas(nodes, stated_km2)
        gauges, guess = self.floods.nodes if self.floods else nodes[:0], self.flood_guess
        basins = node_catchments(self.network, self.land, nodes, gauges)
        if guess:
            basins = guess.given_to(basins, self.network, nodes)
        if self.floods:
            return self.floods.at(basins, km2, periods)
        if not guess:
            raise InputError(
                f"The model has no floods; fit it with peaks, or with {LEAST_FOR_A_REGION} years "
                "of daily flows or of daily weather."
            )
        # Records that are too short or too coarse for floods still correct the mean flow.
        mean = self.mean[nodes] / (self.change[nodes] if len(self.change) else 1)
        factor = mean / (basins.area * basins.runoff / 365.25 / 86.4)
        maxima = basins.guess * factor[:, None]
        own_maxima = maxima * km2[:, None] / 86.4
        if self.stations:
            series = self.flows(nodes, km2, as_observed=True, natural=True).flow.T
            own_maxima = annual_maxima(series, guess.years)
        basins = replace(basins, area=km2, guess=maxima, runoff=basins.runoff * factor)
        return guessed_floods(
            basins, own_maxima, periods, guess.tuning, guess.flood_tuning, self.regional.tuning
        )

    @cached_property
    def conflicts(self) -> Array:
        """The share by which the network's mean flow exceeds what each gauge calls for.

        It is zero but for the gauges that contradict others on their river.
        """
        wanted = _wanted(self.regional, self.land.area[self.gauge_nodes])
        is_record = ~np.isin(self.regional.roles.role, (Role.TWIN, Role.SPOT))
        excess = self.basins(self.gauge_nodes)[1] / wanted - 1
        return excess * is_record * (np.abs(excess) > self.regional.tuning.conflict_share)

    def conflicts_at(self, nodes: Indices) -> Mask:
        """By [node, gauge], whether a gauge of the `conflicts` is near on the node's own river."""
        near, gauges = np.zeros((len(nodes), len(self.stations)), bool), self.conflicts != 0
        basins = node_catchments(self.network, self.land, nodes, self.gauge_nodes[gauges])
        near[:, gauges] = basins.nesting**2 > self.regional.tuning.main_stem_share
        return near


def _flows_at(
    rivers: FittedRivers, places: tuple[Indices, Array], *, series: bool, natural: bool
) -> BasinFlows:
    flows = rivers.flows(*places, with_series=series, natural=natural)
    return replace(flows, through_works=None)  # It holds the whole model.


def fit_rivers(
    drainage: Drainage,
    gauges: NetworkGauges,
    stream_km2: float,
    maps: Sequence[Array | None],
    runoff: tuple[ModelledRunoff, Indices] | None,
    progress: Progress,
) -> tuple[FittedRivers, CrossValidation]:
    """The model of the rivers that drain `stream_km2` or more, and its scores.

    The `maps` are those of `Land`. They cover the grid, in cells of any size, as does the map of
    the columns of `runoff`.
    """
    refuse_too_many_gauges(len(gauges.outlets))
    at_works = np.array([own.place for own in gauges.influences], np.intp).reshape(-1, 2)
    outlets = np.vstack([gauges.outlets, gauges.peak_outlets, at_works])
    network = river_network(drainage, stream_km2, outlets, gauges.stated_km2)
    progress(0.15)
    local = local_sums(network, maps)
    land = Land.of(np.array([network.upstream(x) if x.any() else x for x in local]))
    nodes = network.labels[gauges.outlets[:, 0], gauges.outlets[:, 1]].astype(np.intp)
    reaches = Reaches.of(network, cells_draining(land.area, stream_km2), nodes)
    if len(reaches.ends) > MOST_REACHES:
        raise InputError(
            f"The network would have {len(reaches.ends):,} reaches and the limit is "
            f"{MOST_REACHES:,}; give a larger stream area."
        )
    pieces, at_gauges = RunoffPieces.none(), None
    if runoff is not None:
        modelled, pieces = runoff[0], RunoffPieces.of(network, runoff[1])
        shares = pieces.shares(network, nodes, modelled.runoff_mm.shape[1])
        at_gauges = ModelledRunoff(modelled.dates, (shares @ modelled.runoff_mm.T).T)
    alignment, flow = aligned(gauges.flow, gauges.dates, at_gauges, land.area[nodes])
    guess = Guess(*no_guess(0)) if runoff is None else alignment.guess(runoff[0])
    guessed, timeline = NetworkRunoff(pieces, guess), alignment.timeline
    basins = guessed.of_nodes(network, nodes).of(node_catchments(network, land, nodes, nodes))
    basins = replace(basins, area=np.where(gauges.stated_km2 > 0, gauges.stated_km2, basins.area))
    ever = Works.on(network, gauges.influences)
    refuse_too_many_works(len(ever), len(timeline))
    records = GaugeBelowWorks.all_of(ever, nodes, flow, timeline, land.area)
    model = naturalised_fit(
        basins, flow, timeline, gauges.regulated, records, part(progress, 0.3, 0.5)
    )
    wanted = _wanted(model, land.area[nodes])
    mean, land_runoff = network_means(
        model, network, reaches, local, guessed, nodes, wanted, part(progress, 0.5, 0.6)
    )
    model, validation = cross_validated(model, part(progress, 0.6, 1))
    rivers = FittedRivers(
        network,
        reaches,
        land,
        mean,
        np.empty(0),
        list(gauges.stations),
        nodes,
        model,
        guessed,
        Works.on(network, gauges.influences, date.today().year),
        alignment.offset,
        flood_guess=FloodGuess.from_weather(guessed, runoff[0] if runoff else None, timeline),
        weather=runoff[0].weather if runoff else None,
        land_runoff=land_runoff,
        heights=thinned_heights(maps[2]),
    )
    return rivers.with_guess(guess), validation


def with_floods(
    rivers: FittedRivers,
    gauges: NetworkGauges,
    peaks: Mapping[str, PeakRecord],
    daily_maxima: bool,
    progress: Progress,
) -> tuple[FittedRivers, FloodValidation | None]:
    """The rivers with floods, and their scores, if any gauge has peaks or enough daily flows."""
    nodes = rivers.network.labels[tuple(gauges.peak_outlets.T)].tolist()
    gauged = GaugedFloods(list(peaks), nodes, list(peaks.values()))
    if daily_maxima and gauges.flow is not None and gauges.dates is not None and rivers.stations:
        record = checked_record(gauges.flow, gauges.dates)
        gauged = gauged.with_flows(rivers.stations, rivers.gauge_nodes, gauges.regulated, *record)
    if not gauged.stations:
        return rivers, None
    own = rivers.regional.roles.role
    own = np.where(own == Role.BELOW_RESERVOIR, Role.BELOW_INFLUENCE, own)
    roles = zip(rivers.gauge_nodes.tolist(), own.tolist())
    flow_roles = {node: role for node, role in roles if role != Role.TWIN}
    floods, validation = NetworkFloods.fit(
        rivers.network, rivers.land, gauged, flow_roles, rivers.flood_guess, progress
    )
    return replace(rivers, floods=floods), validation


def _wanted(model: RegionalFlows, grid_km2: Array) -> Array:
    """The gauges' mean flows. Where the grid gets a basin wrong, only its runoff is kept."""
    ratio = grid_km2 / model.gauges.area
    return model.means * np.where(np.abs(ratio - 1) > model.tuning.area_tolerance, ratio, 1)
