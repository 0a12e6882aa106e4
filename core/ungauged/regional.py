"""All that a region's gauges tell: the natural flows, and what local gauges add on their rivers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from ..flows.skill import FlowSkill, skill_of
from ..flows.statistics import STATISTICS, Summary
from ..flows.timeline import Timeline
from ..support.arrays import Array, Indices, Mask
from ..support.errors import InputError
from ..support.progress import Progress
from ..support.ranks import known_medians
from .answers import BasinFlows
from .catchments import Catchments
from .change import Scenario, change_of_mean, in_changed_climate
from .misfits import influenced_gauges
from .natural import Estimates, NaturalFlows
from .own_river import LocalGauges, OwnRivers, completed
from .roles import GaugeRoles, Role, merged_twins, refuse_unusable
from .signatures import common_period
from .tuning import Tuning
from .uncertainty import Calibration, calibrated, expected_of

_MISFIT_VISITS = 3.0
"""Visits that are off by this factor show an influence. Set on twelve visits in four regions
(`misfit_visits`): it names 13 sites in 323, and 12 rightly. A factor of 2 names 7 wrongly."""


@dataclass(frozen=True, eq=False)
class RegionalFlows:
    """Every gauge that was given, with its flows by [gauge, step] and its role.

    Attributes
    ----------
    reasons
        For each gauge that is not natural or is `peculiar`, why.
    natural, local
        What was fitted to the donors, and the series of the gauges that set only their own river.
    calibration, skill
        The width of the intervals, and each gauge's scores without its own record. Until the model
        is `cross_validated` they are the usual width and no scores.
    """

    gauges: Catchments
    flow: Array
    roles: GaugeRoles
    reasons: list[str]
    natural: NaturalFlows
    local: LocalGauges
    calibration: Calibration
    skill: FlowSkill

    @classmethod
    def fit(
        cls,
        gauges: Catchments,
        flow: Array,
        timeline: Timeline,
        regulated: Array,
        progress: Progress,
    ) -> RegionalFlows:
        """`regulated` is the user's word on each gauge: 1, 0 for natural, or NaN for none."""
        refuse_unusable(flow, timeline)
        gauges, tuning = gauges.with_traits_of(gauges), Tuning()
        flow, merged_into, reasons = merged_twins(gauges, flow, timeline)
        regulated, of_twins = regulated.copy(), regulated
        np.fmax.at(regulated, merged_into, of_twins)
        role = np.where(
            np.isfinite(flow).sum(axis=1) < timeline.least_overlap, Role.SPOT, Role.NATURAL
        )
        role[merged_into != np.arange(len(flow))] = Role.TWIN
        records = np.flatnonzero(role == Role.NATURAL)
        if not (len(records) or gauges.has_guess):
            raise InputError(
                f"No gauge has {timeline.least_overlap} flows or more, and spot gaugings alone are "
                "too few; add a gauge with a record, or weather."
            )
        recorded = gauges[records].beside(records)
        period = common_period(recorded, np.cbrt(flow[records]), timeline)
        found = influenced_gauges(
            recorded, flow[records], period, timeline, regulated[records], tuning
        )
        peculiar = np.zeros(len(flow))
        for gauge, finding in zip(records[list(found)], found.values()):
            role[gauge], reasons[gauge], peculiar[gauge] = finding
        is_donor = role == Role.NATURAL
        if not (is_donor.any() or gauges.has_guess):
            is_donor[records] = True
        roles = GaugeRoles(role, is_donor, merged_into)
        donors, is_local = roles.donors, roles.is_local
        natural = NaturalFlows.fit(
            gauges[donors].beside(donors),
            flow[donors],
            peculiar[donors],
            timeline,
            tuning,
            period if len(donors) == len(records) else None,
        )
        progress(0.5)
        above = gauges[is_local].beside(np.flatnonzero(is_local)).gauges_above
        local = completed(natural, gauges[is_local].beside(donors), flow[is_local], above)
        for gauge, factor in zip(np.flatnonzero(is_local), local.mean / local.natural_mean):
            if role[gauge] != Role.SPOT or regulated[gauge] == 0:
                continue
            if regulated[gauge] == 1:
                role[gauge], reasons[gauge] = Role.REGULATED, "it is marked as regulated"
            elif abs(np.log(factor)) > np.log(_MISFIT_VISITS):
                role[gauge] = Role.MISFIT
                reasons[gauge] = f"its visits show {factor:.2g} times what the others suggest"
        usual = calibrated([], [], tuning, has_guess=gauges.has_guess)
        return cls(gauges, flow, roles, reasons, natural, local, usual, skill_of([]))

    @property
    def timeline(self) -> Timeline:
        return self.natural.timeline

    @property
    def tuning(self) -> Tuning:
        return self.natural.tuning

    @cached_property
    def peculiar(self) -> Array:
        """For each gauge, as in `Field`."""
        peculiar = np.zeros(len(self.gauges))
        peculiar[self.roles.is_donor] = self.natural.runoff.peculiar
        return peculiar

    @cached_property
    def own_rivers(self) -> OwnRivers:
        observed, is_hidden = self.flow, self.roles.role == Role.BELOW_RESERVOIR
        if is_hidden.any():  # No step of such a record shows the natural flow.
            observed = np.where(is_hidden[:, None], np.nan, observed)
        return OwnRivers(self.gauges, observed, self.roles, self.local, self.tuning)

    @cached_property
    def means(self) -> Array:
        """Each gauge's mean flow over the common period."""
        means = np.zeros(len(self.gauges))
        means[self.roles.is_donor], means[self.roles.is_local] = (
            self.natural.signatures.mean,
            self.local.mean,
        )
        return means[self.roles.merged_into]

    @property
    def is_scored(self) -> Mask:
        """The gauges that can be estimated without their own record, as a site's would be."""
        roles = self.roles
        is_scored = np.isin(roles.role, (Role.MISFIT, Role.BELOW_INFLUENCE))
        is_scored &= np.isfinite(self.flow).sum(axis=1) >= self.timeline.least_overlap
        return np.where(
            roles.is_donor, roles.is_donor.sum() > 1 or self.gauges.has_guess, is_scored
        )

    @cached_property
    def nearest_skill(self) -> FlowSkill:
        """Each gauge's scores for the nearest gauge that has a flow, scaled by area."""
        return skill_of(self._from_nearest())

    def _from_nearest(self) -> Iterator[tuple[Array, Array]]:
        gauges, donors = self.gauges, self.roles.donors
        nearest = np.argsort(cdist(gauges.centre, gauges.centre[donors]), axis=1, kind="stable")
        tried = self.tuning.nearest_tried * self.is_scored
        for gauge, others in enumerate(donors[nearest]):
            scaled = np.full(len(self.timeline), np.nan)
            for other in others[others != gauge][: tried[gauge]]:
                ratio = gauges.area[gauge] / gauges.area[other]
                scaled = np.where(np.isnan(scaled), ratio * self.flow[other], scaled)
            yield self.flow[gauge], np.tile(scaled, (3, 1))

    def predict(
        self,
        basins: Catchments,
        mean: Array | None = None,
        change: Array | None = None,
        *,
        with_series: bool = True,
        with_band: bool = True,
    ) -> BasinFlows:
        """`mean` replaces the kriged mean flows, and `change` the factor of a changed climate.

        Without a series, the flows have no rows. Without a band, its limits are not filled in.
        """
        basins = basins.with_traits_of(self.gauges)
        dates = self.timeline.dates[: None if with_series else 0]
        series = np.empty((3, len(basins), len(dates)))
        today = np.empty(series.shape[1:]) if basins.changed.shape[1] else None
        statistics = np.empty((len(STATISTICS), 3, len(basins)))
        weights = np.zeros((len(basins), len(self.gauges)))
        observed = np.empty((3, len(basins)))
        for rows, estimates in self._estimate(basins, mean):
            if today is not None:
                today[rows] = estimates.flow[:, : len(dates)]
                some, before = basins[rows], self.timeline.mean_of(estimates.flow)
                observed[:, rows] = before, *self.calibration.of_mean(before, estimates.levels)
                factor = (
                    change_of_mean(some, before, self.timeline) if change is None else change[rows]
                )
                estimates = in_changed_climate(estimates, some, factor, self.timeline, self.tuning)
            values = Summary(estimates.flow, self.timeline, around=estimates.around).values
            if mean is not None:  # Exactly, so that it adds up along the river.
                values[0] = np.where(np.isnan(values[0]), np.nan, estimates.levels.mean)
            limits = self.calibration.intervals(values, estimates.levels)
            statistics[..., rows] = np.stack([values, *limits], axis=1)
            weights[np.ix_(rows, self.roles.donors[estimates.shape.donors])] = (
                estimates.shape.weights
            )
            for place, (gauges, shares) in estimates.local_shares.items():
                weights[rows[place]] *= 1 - shares.sum()
                weights[rows[place], gauges] += shares
            if with_series:
                series[0, rows] = estimates.flow
            if with_series and with_band:
                series[1:, rows] = self.calibration.limits(expected_of(estimates, self.tuning))
        scenario = None
        if today is not None and basins.forcing.shape[1]:
            scenario = Scenario(basins.area, basins.forcing, observed)
            statistics[0, 1:] = scenario.limits(statistics[0])
        flow, lower, upper = series.transpose(0, 2, 1)
        return BasinFlows(
            dates,
            flow,
            lower,
            upper,
            dict(zip(STATISTICS, statistics)),
            weights,
            cdist(basins.centre, self.gauges.centre),
            self.natural.extrapolation(basins).labels(),
            basins.area,
            self.own_rivers.influences(basins),
            *self._nse_of_alike(basins),
            self.tuning,
            None if today is None else today.T,
            scenario,
            basins.nesting,
        )

    def alike_gauges(self, basins: Catchments) -> Indices:
        """By [basin, rank], the scored gauges that are most like each basin."""
        scored, tuning = np.flatnonzero(np.isfinite(self.skill.nse)), self.tuning
        own, gauged = (
            np.nan_to_num(np.column_stack([np.log(x.area), x.traits[:, :2] / tuning.alike_traits]))
            for x in (basins.with_traits_of(self.gauges), self.gauges[scored])
        )
        return scored[
            np.argsort(cdist(own, gauged), axis=1, kind="stable")[:, : tuning.alike_gauges]
        ]

    def _nse_of_alike(self, basins: Catchments) -> tuple[Array, Array]:
        """That of this model, and that of the nearest gauge."""
        if not np.isfinite(self.skill.nse).any():
            return np.full(len(basins), np.nan), np.full(len(basins), np.nan)
        alike = self.alike_gauges(basins)
        return known_medians(self.skill.nse[alike]), known_medians(self.nearest_skill.nse[alike])

    def _estimate(
        self, basins: Catchments, mean: Array | None = None
    ) -> Iterator[tuple[Indices, Estimates]]:
        """The basins' flows in groups, with each group's rows. `mean` replaces the kriged mean."""
        courses = self.own_rivers.courses(basins)
        natural_mean = np.full(len(basins), np.nan) if mean is None else mean.copy()
        natural_mean[list(courses)] = np.nan
        for rows, uninfluenced in self.natural.estimate(
            basins.beside(self.roles.donors), natural_mean
        ):
            estimates = self.own_rivers.applied(uninfluenced, [courses.get(row) for row in rows])
            if mean is not None and estimates is not uninfluenced:
                flow = estimates.flow * (mean[rows] / estimates.levels.mean)[:, None]
                estimates = replace(
                    estimates, flow=flow, levels=estimates.levels.moved_to(mean[rows], self.tuning)
                )
            yield rows, estimates

    def withheld(self, gauge: int) -> Estimates:
        """One gauge's flows from the other gauges alone."""
        basin, donors = self.gauges[np.array([gauge])], self.roles.donors
        if self.roles.is_donor[gauge]:
            uninfluenced = self.natural.withheld(int(np.searchsorted(donors, gauge)))
        else:
            ((_, uninfluenced),) = self.natural.estimate(basin.beside(donors))
        return self.own_rivers.applied(uninfluenced, [self.own_rivers.courses(basin, gauge).get(0)])
