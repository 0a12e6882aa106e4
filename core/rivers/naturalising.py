"""The flows that gauges would have measured without the works above them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..flows.records import GAUGE_ERROR
from ..flows.timeline import Timeline, bridged
from ..supply.abstraction import taken
from ..support.arrays import Array, Indices, Mask
from ..support.errors import InputError
from ..support.progress import Progress, part, tracked
from ..support.units import DAY
from ..ungauged.catchments import Catchments
from ..ungauged.regional import RegionalFlows
from ..ungauged.roles import Role
from ..ungauged.signatures import CommonPeriod
from ..ungauged.tuning import Tuning
from .influences import Influence
from .works import Works, as_used

_REGULATING_DAYS = 7
"""Reservoirs reshape a record if they hold so many days of its mean flow, and command the
`influence_share` of its basin. Judged."""

_LEAST_FREE_DAYS = 730
"""A record with so many days from before or after its reservoirs keeps those alone. Judged."""

_WETTER_STREAM = 2.0
"""The stream at a work may carry this many times its share, by area, of a gauge's flow. Judged."""

_NARROW = 0.3
"""Between bounds that are this share apart, the middle is nearer than other gauges tell. Judged."""

_HALVINGS, _ROUNDS = 7, 6


def naturalised_fit(
    gauges: Catchments,
    flow: Array,
    timeline: Timeline,
    regulated: Array,
    records: list[GaugeBelowWorks],
    progress: Progress,
) -> RegionalFlows:
    """`RegionalFlows.fit`, in which some gauges' flows are replaced by their natural ones."""
    _refuse_impossible(records, flow / gauges.area[:, None], timeline)
    regulated, dammed = regulated.copy(), []
    if records:
        flow = _naturalised(flow, timeline, records, part(progress, 0, 0.3))
    for record in records:
        is_reshaped = record.is_reshaped
        is_free = ~is_reshaped & np.isfinite(record.observed)
        if timeline.days[is_free].sum() >= _LEAST_FREE_DAYS:
            flow[record.gauge, is_reshaped] = np.nan
        elif np.isfinite(record.observed[is_reshaped]).any():
            regulated[record.gauge] = 1
            dammed.append(record)
    model = RegionalFlows.fit(gauges, flow, timeline, regulated, part(progress, 0.3, 1))
    if any(model.roles.is_donor[record.gauge] for record in dammed):
        raise InputError(
            "No gauge shows the natural flow from day to day, as each is regulated or lies below a "
            "reservoir; add a gauge on a free river, or weather."
        )
    return _with_means_alone(model, dammed) if dammed else model


def outweighing_gauges(
    works: Works, nodes: Indices, model: RegionalFlows
) -> list[tuple[Influence, int]]:
    """The takes that are over half of the natural mean of a gauge below, each with such a gauge.

    A rate that is too high makes its own river larger, so the river's mean does not show it.
    """
    years, found = model.timeline.month_number // 12, {}
    for work, own in enumerate(works.influences):
        gauges = np.flatnonzero(
            (nodes <= works.nodes[work]) & (works.nodes[work] < nodes + works.sizes[nodes])
        )
        if own.kind != "discharge" and len(gauges):
            asked = own.rates(model.timeline) * own.runs_in(years)
            for gauge in gauges[asked.mean() > model.means[gauges] / 2]:
                found[own] = int(gauge)
    return list(found.items())


def _naturalised(
    flow: Array, timeline: Timeline, records: list[GaugeBelowWorks], progress: Progress
) -> Array:
    """Where a record leaves its natural flow open, the gauges that follow it best decide."""
    flow, clear = flow.copy(), flow.copy()
    bounds = {record.gauge: record.bounds() for record in tracked(records, progress)}
    for record in records:
        least, most = bounds[record.gauge]
        flow[record.gauge] = middle = (least + most) / 2
        is_clear = (most - least <= _NARROW * middle) & ~record.is_reshaped
        clear[record.gauge] = np.where(is_clear, middle, np.nan)
    usable = np.flatnonzero(np.isfinite(clear).sum(axis=1) >= timeline.least_overlap)
    is_open = (np.isnan(clear) & np.isfinite(flow))[usable].any(axis=1)
    if is_open.any():
        period = CommonPeriod(np.cbrt(clear[usable]), timeline)
        for row, gauge in zip(np.flatnonzero(is_open), usable[is_open]):
            likely = np.clip(period.extended(row) ** 3, *bounds[gauge])
            flow[gauge] = np.where(np.isnan(likely), flow[gauge], likely)
    return flow


@dataclass(frozen=True, eq=False)
class GaugeBelowWorks:
    """A gauge's record, the works above it, and the km² of the gauge and of all the works.

    Nothing is fitted yet, so a work's natural flow is taken as its share, by area, of the gauge's.
    """

    gauge: int
    observed: Array
    timeline: Timeline
    works: Works
    above: range
    km2: float
    work_km2: Array

    @classmethod
    def all_of(
        cls, works: Works, nodes: Indices, flow: Array, timeline: Timeline, area: Array
    ) -> list[GaugeBelowWorks]:
        """Of gauges at `nodes`, with flows by [gauge, step]. `area` has every node's km²."""
        work_km2 = area[works.nodes]
        return [
            cls(gauge, flow[gauge], timeline, works, works.above(node), area[node], work_km2)
            for gauge, node in enumerate(nodes)
            if works.above(node) and np.isfinite(flow[gauge]).any()
        ]

    @cached_property
    def is_reshaped(self) -> Mask:
        """The steps in which reservoirs hide the natural flow."""
        held_mcm, share = np.zeros((2, len(self.timeline)))
        dams, mcm_a_day = self._dams, np.nanmean(self.observed) * DAY / 1e6
        commanded_to = np.zeros(len(self.timeline), np.intp)
        for work in dams:
            is_run, capacity = self._is_run(work), self.works.influences[work].capacity_mcm
            if capacity < _REGULATING_DAYS * mcm_a_day * self._share(work):
                continue
            held_mcm += is_run * capacity
            is_lowest = is_run & (work >= commanded_to)
            share += is_lowest * self._share(work)
            commanded_to[is_lowest] = self.works.above_work(work).stop
        return (held_mcm >= _REGULATING_DAYS * mcm_a_day) & (share >= Tuning.influence_share)

    def bounds(self) -> Array:
        """By step, the least and the most natural flow that the works would leave as measured.

        They differ while a take holds the river at its hands-off flow, or may dry its stream.
        """
        steps, asked = np.flatnonzero(np.isfinite(self.observed)), self._asked()
        gained, lost = (sum((sign * x).clip(0) for x in asked.values()) for sign in (-1, 1))
        measured = self.observed * np.array([[1 - GAUGE_ERROR], [1 + GAUGE_ERROR]])
        low, high = np.maximum(measured - gained, 0)[:, steps], (measured + lost)[:, steps]
        change = self._change(np.array([low[0], high[1]]), steps, asked)
        # Where the least and the most natural flow are changed alike, there is nothing to seek.
        is_open = ~np.isclose(*change)
        low, high, sought = low[:, is_open], high[:, is_open], steps[is_open]
        if is_open.any():
            for _ in range(_HALVINGS):
                middle = (low + high) / 2
                excess = middle + self._change(middle, sought, asked) - measured[:, sought]
                is_low = np.array([excess[0] < 0, excess[1] <= 0])
                low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
            change[:, is_open] = self._change((low + high) / 2, sought, asked)
        natural = np.tile(self.observed, (2, 1))
        natural[:, steps] = np.maximum(natural[:, steps] - change, 0)
        return natural

    def factor(self, estimate: Array) -> float:
        """That on an estimate of the natural flows with which the works leave the measured mean."""
        known, factor = np.isfinite(self.observed + estimate), 1.0
        days = self.timeline.days[known]
        for _ in range(_ROUNDS * (known.sum() >= self.timeline.least_overlap)):
            lacking = (self.observed - self._run(factor * estimate)[0])[known] @ days
            step = lacking / (estimate[known] @ days + 1e-30)
            factor = max(factor + step, factor / 2)
            if abs(step) < GAUGE_ERROR:
                break
        return factor

    @cached_property
    def _dams(self) -> list[int]:
        return [work for work in self.above if self.works.influences[work].is_reservoir]

    def _share(self, work: int) -> float:
        return float(self.work_km2[work] / self.km2)

    def _is_run(self, work: int) -> Mask:
        return self.works.influences[work].runs_in(self.timeline.month_number // 12)

    def _asked(self) -> dict[int, Array]:
        """By work and step, the m³/s that it would remove. A reservoir's are what it did remove."""
        asked = {}
        for work in self.above:
            own = self.works.influences[work]
            sign = -1 if own.kind == "discharge" else 1
            asked[work] = sign * own.rates(self.timeline) * self._is_run(work)
        if self._dams:
            rough = np.maximum(bridged(self.observed, len(self.timeline)) + sum(asked.values()), 0)
            asked.update(self._run(np.where(np.isnan(rough), np.nanmean(rough), rough))[1])
        return asked

    def _run(self, natural: Array) -> tuple[Array, dict[int, Array]]:
        """The gauge's flows for a whole natural series, and what each reservoir removes."""
        held = {}

        def operate(work: int, inflow: Array) -> Array:
            own = self.works.influences[work]
            leaving = own.operate(inflow, self.timeline, self._is_run(work))[1]
            if own.is_reservoir:
                held[work] = (inflow - leaving)[0]
            return leaving

        above = self.works.pass_down(self.above, lambda x: natural[None] * self._share(x), operate)
        return as_used(natural[None], above)[0], held

    def _change(self, natural: Array, steps: Indices, asked: dict[int, Array]) -> Array:
        """What the works add to the least and the most natural flows of some separate steps."""
        added: dict[int, Array] = {}
        for work in reversed(self.above):
            own, share = self.works.influences[work], self._share(work)
            above = sum(added.pop(x) for x in self.works.lowest(self.works.above_work(work)))
            least = 0 if own.is_reservoir else own.hands_off_m3s
            shares = [[share], [share if least else min(_WETTER_STREAM * share, 1)]]
            added[work] = above - taken(natural * shares + above, least, asked[work][steps])
        return np.asarray(sum(added.values()))


def _with_means_alone(model: RegionalFlows, dammed: list[GaugeBelowWorks]) -> RegionalFlows:
    """Gives each gauge below a reservoir the natural estimate at its place, at its own mean."""
    dammed = [record for record in dammed if model.roles.is_local[record.gauge]]
    gauges, local = np.array([record.gauge for record in dammed], np.intp), model.local
    rows = np.cumsum(model.roles.is_local)[gauges] - 1
    series, mean = local.flow.copy(), local.mean.copy()
    of_mean, of_lows = local.mean_variance.copy(), local.low_variance.copy()
    flow, role, reasons = model.flow.copy(), model.roles.role.copy(), list(model.reasons)
    for places, estimates in model.natural.estimate(
        model.gauges[gauges].beside(model.roles.donors)
    ):
        of_lows[rows[places]] = estimates.levels.low_variance
        for own, place in enumerate(places):
            record, row = dammed[place], rows[place]
            factor = record.factor(estimates.flow[own])
            series[row], mean[row] = factor * estimates.flow[own], factor * local.natural_mean[row]
            if factor == 1:  # Its few flows tell nothing.
                of_mean[row] = estimates.levels.mean_variance[own]
            flow[record.gauge], role[record.gauge] = record.observed, Role.BELOW_RESERVOIR
            reasons[record.gauge] = "it lies below a reservoir, and gives only its mean flow"
    local = replace(local, flow=series, mean=mean, mean_variance=of_mean, low_variance=of_lows)
    roles = replace(model.roles, role=role)
    return replace(model, flow=flow, roles=roles, reasons=reasons, local=local)


def _refuse_impossible(records: list[GaugeBelowWorks], yields: Array, timeline: Timeline) -> None:
    """A take in the wrong unit, once added to a record, would make a river that can supply it."""
    if not records or np.isfinite(yields).sum(axis=1).max() < timeline.least_overlap:
        return
    highest = np.nanmax(yields)
    for record in records:
        influences = [record.works.influences[work] for work in record.above]
        rates = [own.rates(timeline).mean() for own in influences]
        added = sum(rate for own, rate in zip(influences, rates) if own.kind == "discharge")
        for own, rate in zip(influences, rates):
            if rate > highest * record.km2 + added:
                raise InputError(
                    f"The influence '{own.id}' takes {rate:,.4g} m³/s, more than its river ever "
                    "carries; check its unit and its place."
                )
