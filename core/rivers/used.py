"""The river as it is used: natural estimates and their limits, passed through the works."""

from __future__ import annotations

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import Any, Callable, NamedTuple

import numpy as np

from ..flows.statistics import STATISTICS, Summary
from ..flows.timeline import VALUES_AT_ONCE, Timeline
from ..support.arrays import Array, Indices, spans
from ..support.batches import in_order, stop_check
from ..ungauged.answers import BasinFlows
from .influences import Influence
from .works import ROUNDING, Outflow, Works, as_used, released_by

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
        return as_used(self.natural, _some([self.outflow], 0))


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
    one are kept in `shared`, with the model that lacks it. Only series need a band.
    """

    works: Works
    timeline: Timeline
    with_band: bool
    estimate: Callable[[Indices], BasinFlows]
    shared: dict[str, Passed] = field(default_factory=dict)
    altered: frozenset[str] = frozenset()
    own: dict[str, Passed] = field(default_factory=dict)

    def passed(self, works: Iterable[int], threads: Executor | None = None) -> list[Passed]:
        """The `threads` estimate the natural flows, while this one passes them down."""
        works, needed = list(works), np.zeros(len(self.works), bool)
        for work in works:
            if self._kept(work) is None:
                needed[work : self.works.above_work(work).stop] = True
        lacking = np.array([x for x in np.flatnonzero(needed)[::-1] if self._kept(x) is None])
        batches = [lacking[x] for x in spans(len(lacking), VALUES_AT_ONCE // len(self.timeline))]
        estimates = in_order(RiverInUse._natural_versions, self, batches, threads, stop_check())
        for work, natural in zip(lacking, chain.from_iterable(estimates)):
            self._pass(work, natural)
        return [own for work in works if (own := self._kept(work))]

    def flows(self, natural: BasinFlows, nodes: Indices) -> BasinFlows:
        """The flows as used, from the natural ones. They keep their series only `with_band`."""
        basins = [list(self.works.lowest(self.works.above(node))) for node in nodes]
        self.passed(work for basin in basins for work in basin)
        rows = np.flatnonzero([len(basin) for basin in basins])
        above = [[own.outflow for own in self.passed(basins[row])] for row in rows]
        table = np.array([natural.statistics[name] for name in STATISTICS])
        used = natural.flow.T[rows]
        steps = np.s_[:: len(self.timeline) // natural.tuning.sampled_steps + 1]
        for series, outflows in zip(used, above):
            series[:] = as_used(series, _some(outflows, 0))
        for row, outflows, values in zip(rows, above, _statistics(used, self.timeline).T):
            own = table[..., row]
            own[:] = _with_limits(values, own, natural.flow[:, row], outflows, steps)
        flows = replace(natural, statistics=dict(zip(STATISTICS, table)))
        if not self.with_band:
            return replace(_without_series(flows), natural=_without_series(natural))
        flow, lower, upper = (x.copy() for x in (natural.flow, natural.lower, natural.upper))
        for row, outflows, series in zip(rows, above, used):
            band = as_used(np.array([lower[:, row], upper[:, row]]), _some(outflows, np.s_[3:]))
            flow[:, row] = series
            lower[:, row], upper[:, row] = np.minimum(band[0], series), np.maximum(band[1], series)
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
            noise = ROUNDING * np.nanmean(own.natural)
            mean, low = (x * (abs(x) > noise) + 0.0 for x in (mean, np.nanmean(added[is_low])))
            effects.append(Effect(own.influence, float(mean), float(low), share))
        return sorted(effects, key=lambda own: (-abs(own.low_m3s), -abs(own.mean_m3s)))

    def oversized(self, works: Iterable[int]) -> list[Influence]:
        """The takes and drafts whose mean rate is above the highest flow that reaches them."""
        return [
            own.influence
            for own in self.passed(works)
            if own.influence.kind != "discharge"
            and own.rate.mean() > np.nanmax(np.fmax(own.natural, own.arriving))
        ]

    def _natural_versions(self, works: Indices) -> list[Array]:
        flows = self.estimate(self.works.nodes[works])
        return [_versions(flows, basin, with_band=self.with_band) for basin in range(len(works))]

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


def _statistics(flow: Array, timeline: Timeline) -> Array:
    """By [statistic, place], of flows by [place, step] whose gaps may differ."""
    found = np.empty((len(STATISTICS), len(flow)))
    groups = [np.packbits(known).tobytes() for known in np.isfinite(flow)]
    for group in set(groups):
        rows = np.array([own == group for own in groups])
        found[:, rows] = Summary(flow[rows], timeline).values
    return found


def _with_limits(
    values: Array, natural: Array, flow: Array, above: list[Outflow], steps: slice
) -> Array:
    """One place's statistics as used, by [statistic, estimate or limit] as the `natural` ones are.

    A limit moves with its estimate, and by what the works do differently to the low or the high
    version of the natural `flow`, at that rank of the duration curve of some `steps`.
    """
    order = np.argsort(flow[steps])
    curve = flow[steps][order]
    before = np.array([curve, *_to_limits(curve, natural[_LEVELS].T)])
    after = as_used(before, [_joined(_some(above, np.s_[:3, steps]), order)])
    is_known = np.isfinite(after).all(axis=0)
    before, after = before[:, is_known], np.sort(after[:, is_known], kind="stable")
    if np.isnan(values[_MEAN]) or not before.size:
        return np.full_like(natural, np.nan)
    found, shifts = natural + (values - natural[:, 0])[:, None], after - before
    found[_MEAN] += shifts.mean(axis=1) - shifts[0].mean()
    at_levels, left = (
        np.transpose([np.interp(natural[_LEVELS, 0], before[0], own) for own in curves])
        for curves in (shifts, after)
    )
    found[_LEVELS] = (found[_LEVELS] + at_levels - at_levels[:, :1]) * (left > 0)
    found[_BFI] = np.minimum(found[_BFI], 1)
    return np.column_stack(
        [values, np.clip(found[:, 1], 0, values), np.maximum(found[:, 2], values)]
    )


def _joined(outflows: list[Outflow], order: Indices) -> Outflow:
    """Their sum, with its steps in another order."""
    change, released = sum(own.change for own in outflows), released_by(outflows)
    return Outflow(np.take(change, order, axis=1), None if released is None else released[:, order])


def _some(outflows: Iterable[Outflow], part: Any) -> list[Outflow]:
    """Some of their versions and steps."""
    return [Outflow(x[part], y if y is None else y[part]) for x, y in outflows]


def _without_series(flows: BasinFlows) -> BasinFlows:
    none = np.empty((0, flows.flow.shape[1]))
    today = None if flows.today is None else none
    return replace(flows, dates=flows.dates[:0], flow=none, lower=none, upper=none, today=today)
