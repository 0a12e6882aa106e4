"""The river as it is used: natural estimates and their limits, passed through the works."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Callable, NamedTuple

import numpy as np

from ..flows.statistics import STATISTICS, Summary
from ..flows.timeline import VALUES_AT_ONCE, Timeline, distinct_columns
from ..support.arrays import Array, Indices, spans
from ..support.batches import stop_check
from ..ungauged.answers import BasinFlows
from .influences import Influence
from .works import Outflow, Works, as_used

_MEAN, _BFI = STATISTICS.index("mean"), STATISTICS.index("bfi")
_LEVELS = slice(_MEAN + 1, _BFI)
"""The statistics that are flows on a duration curve."""

_LOW_DAYS = 0.1
"""A work's effect at low flow is its mean on this share of the days, whose middle is Q95."""


@dataclass(frozen=True, eq=False)
class Passed:
    """The m³/s at one work, by step: without any work, as they reach it, and what it supplies.

    `outflow` is by [version, step], as `_versions` makes them.
    """

    influence: Influence
    timeline: Timeline
    outflow: Outflow
    natural: Array
    arriving: Array
    supplied: Array

    @property
    def rate(self) -> Array:
        return self.influence.rates(self.timeline)

    @property
    def leaving(self) -> Array:
        return as_used(self.natural, _first_versions([self.outflow], 0))


class Effect(NamedTuple):
    """The m³/s that a work adds, on average and at a place's low flows; a take's are negative.

    `supplied_share` is the share of its rate that it gets.
    """

    influence: Influence
    mean_m3s: float
    low_m3s: float
    supplied_share: float


@dataclass(frozen=True, eq=False)
class RiverInUse:
    """Passes each work when it is first asked for, and keeps the result by the work's id.

    `estimate` gives the natural flows of nodes. The works that are not `altered` by a proposed
    one are kept in `shared`, with the model that lacks it.
    """

    works: Works
    timeline: Timeline
    estimate: Callable[[Indices], BasinFlows]
    shared: dict[str, Passed] = field(default_factory=dict)
    altered: frozenset[str] = frozenset()
    own: dict[str, Passed] = field(default_factory=dict)

    def passed(self, works: Iterable[int]) -> list[Passed]:
        works, needed = list(works), np.zeros(len(self.works), bool)
        for work in works:
            if self._kept(work) is None:
                needed[work : self.works.above_work(work).stop] = True
        lacking = np.array([x for x in np.flatnonzero(needed)[::-1] if self._kept(x) is None])
        for batch in spans(len(lacking), VALUES_AT_ONCE // len(self.timeline)):
            stop_check()(0)
            flows = self.estimate(self.works.nodes[lacking[batch]])
            for column, work in enumerate(lacking[batch]):
                self._pass(work, _versions(flows, column, with_band=True))
        return [own for work in works if (own := self._kept(work))]

    def flows(self, natural: BasinFlows, nodes: Indices, *, with_series: bool) -> BasinFlows:
        """The flows as used, from the natural ones, which must have their series."""
        basins = [self.works.above(node) for node in nodes]
        self.passed(work for basin in basins for work in self.works.lowest(basin))
        rows = np.flatnonzero([len(basin) for basin in basins])
        count = 5 if with_series else 3
        versions, used = np.empty((2, len(rows), count, len(self.timeline)))
        for place, row in enumerate(rows):
            above = [own.outflow for own in self.passed(self.works.lowest(basins[row]))]
            versions[place] = _versions(natural, row, with_band=with_series)
            used[place] = as_used(versions[place], _first_versions(above, slice(count)))
        table = np.array([natural.statistics[name] for name in STATISTICS])
        table[..., rows] = _statistics(
            table[..., rows], versions[:, :3], used[:, :3], self.timeline
        )
        flows = replace(natural, statistics=dict(zip(STATISTICS, table)))
        if not with_series:
            return replace(_without_series(flows), natural=_without_series(natural))
        flow, lower, upper = (x.copy() for x in (natural.flow, natural.lower, natural.upper))
        flow[:, rows] = used[:, 0].T
        lower[:, rows] = np.minimum(used[:, 3], used[:, 0]).T
        upper[:, rows] = np.maximum(used[:, 4], used[:, 0]).T
        flows = replace(flows, flow=flow, lower=lower, upper=upper, natural=natural)
        if not len(rows):
            return flows
        return replace(flows, through_works=partial(self._members, natural.flow, nodes))

    def effects(self, node: int, natural: Array) -> list[Effect]:
        """Those of the works above a node whose `natural` series is given, the largest first."""
        is_low, effects = natural <= np.nanquantile(natural, _LOW_DAYS), []
        for own in self.passed(self.works.above(node)):
            added = own.leaving - own.arriving
            series = np.array([added, own.supplied, own.rate + 0 * added])
            mean, supplied, asked = self.timeline.mean_of(series).tolist()
            share = min(supplied / asked, 1.0) if asked else 1.0
            effects.append(Effect(own.influence, mean, float(np.nanmean(added[is_low])), share))
        return sorted(effects, key=lambda own: (-abs(own.low_m3s), -abs(own.mean_m3s)))

    def oversized(self) -> list[Influence]:
        """The takes and drafts whose mean rate is above the highest flow that reaches them."""
        return [
            own.influence
            for own in self.passed(range(len(self.works)))
            if own.influence.kind != "discharge"
            and own.rate.mean() > np.nanmax(np.fmax(own.natural, own.arriving))
        ]

    def _store(self, work: int) -> dict[str, Passed]:
        return self.own if self.works.influences[work].id in self.altered else self.shared

    def _kept(self, work: int) -> Passed | None:
        return self._store(work).get(self.works.influences[work].id)

    def _pass(self, work: int, natural: Array) -> None:
        influence, works = self.works.influences[work], self.works
        above = [
            own.outflow for x in works.lowest(works.above_work(work)) if (own := self._kept(x))
        ]
        arriving = as_used(natural, above)
        supplied, leaving = influence.operate(arriving, self.timeline)
        outflow = works.handed_on(work, natural, leaving, above)
        central = (x[0].astype(np.float32) for x in (natural, arriving, supplied))
        self._store(work)[influence.id] = Passed(influence, self.timeline, outflow, *central)

    def _members(self, estimate: Array, nodes: Indices, members: Array) -> Array:
        """Natural members by [member, step, site], as used. A work errs as the next site below."""
        errors = np.divide(members, estimate, out=np.ones_like(members), where=estimate > 0)
        site_of, used = np.zeros(len(self.works), np.intp), members.copy()
        for site in np.argsort(nodes, kind="stable"):
            site_of[self.works.above(nodes[site])] = site

        def natural(work: int) -> Array:
            return np.asarray(self.passed([work])[0].natural * errors[..., site_of[work]])

        def operate(work: int, inflow: Array) -> Array:
            return self.works.influences[work].operate(inflow, self.timeline)[1]

        for site, node in enumerate(nodes):
            above = self.works.pass_down(self.works.above(node), natural, operate)
            used[..., site] = as_used(members[..., site], above)
        return used


def _versions(flows: BasinFlows, basin: int, *, with_band: bool) -> Array:
    """By [version, step]: the estimate; two series that are low and high throughout, whose
    statistics are at their limits; and the band of single steps.
    """
    levels = np.array([flows.statistics[name][:, basin] for name in STATISTICS[_LEVELS]]).T
    flow = np.ascontiguousarray(flows.flow[:, basin])
    band = [flows.lower[:, basin], flows.upper[:, basin]] if with_band else []
    return np.array([flow, *_to_limits(flow, levels), *band])


def _to_limits(flow: Array, levels: Array) -> list[Array]:
    """Flows, moved as some `levels` of their duration curve are to their two limits."""
    levels = levels[:, np.isfinite(levels).all(axis=0)]
    values, lower, upper = np.sort(levels, axis=1)
    if not values.any():
        return [flow, flow + upper.max(initial=0)]
    far = 1e9  # Beyond the highest level, its ratio holds.
    knots = [np.append(x, far * x[-1]) for x in (values, lower, upper)]
    if values[0] > 0:
        knots = [np.append(0, x) for x in knots]
    return [np.interp(flow, knots[0], side) for side in knots[1:]]


def _statistics(natural: Array, versions: Array, used: Array, timeline: Timeline) -> Array:
    """By [statistic, estimate or limit, place], as `natural` is, of three versions by [place,
    version, step] before and after the works.
    """
    found, met = np.empty_like(natural), np.empty_like(natural[:, 1:])
    if not len(used):
        return found
    group = distinct_columns(np.isfinite(used[:, 0]).T)[1]
    for rows in (group == number for number in range(group.max() + 1)):
        found[:, 0, rows] = Summary(used[rows, 0], timeline).values
        for side in (1, 2):
            for values, series in ((found[:, side], used), (met[:, side - 1], versions)):
                values[:, rows] = Summary(series[rows, side], timeline, with_bfi=False).values
    # No one series meets all the natural limits exactly.
    found[:, 1:] *= np.divide(natural[:, 1:], met, out=np.ones_like(met), where=met > 0)
    added = timeline.mean_of((used - versions).reshape(-1, len(timeline))).reshape(-1, 3).T
    found[_MEAN] = np.maximum(natural[_MEAN] + added, 0)
    found[_BFI, 1:] = np.clip(natural[_BFI, 1:] + found[_BFI, 0] - natural[_BFI, 0], 0, 1)
    found[:, 1], found[:, 2] = found.min(axis=1), found.max(axis=1)
    return found


def _first_versions(outflows: Iterable[Outflow], versions: int | slice) -> list[Outflow]:
    return [Outflow(x[versions], y if y is None else y[versions]) for x, y in outflows]


def _without_series(flows: BasinFlows) -> BasinFlows:
    none = np.empty((0, flows.flow.shape[1]))
    today = None if flows.today is None else none
    return replace(flows, dates=flows.dates[:0], flow=none, lower=none, upper=none, today=today)
