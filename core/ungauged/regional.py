"""All that a region's gauges tell: the natural flows, and what local gauges add on their rivers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from ..flows.skill import FlowSkill, skill_of
from ..flows.timeline import Timeline
from ..support.arrays import Array, Indices, Mask
from ..support.errors import InputError
from ..support.progress import Progress
from .catchments import Catchments
from .local_gauges import LocalGauges, completed
from .misfits import influenced_gauges
from .own_river import OwnRivers
from .region import Estimates, Region
from .roles import GaugeRoles, Role, merged_twins, refuse_unusable
from .tuning import Tuning

_MISFIT_VISITS = 3.0
"""Visits that are off by this factor show an influence. Judged."""


@dataclass(frozen=True, eq=False)
class RegionalFlows:
    """Every gauge that was given, with its flows by [gauge, step] and its role.

    `region` is fitted to the gauges that teach. `reasons` says, for each gauge that is not
    natural or is `peculiar`, why.
    """

    gauges: Catchments
    flow: Array
    roles: GaugeRoles
    reasons: list[str]
    region: Region
    local: LocalGauges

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
        found = influenced_gauges(
            gauges[records].beside(records), flow[records], timeline, regulated[records], tuning
        )
        peculiar = np.zeros(len(flow))
        for gauge, finding in zip(records[list(found)], found.values()):
            role[gauge], reasons[gauge], peculiar[gauge] = finding
        teaches = role == Role.NATURAL
        if not (teaches.any() or gauges.has_guess):
            teaches[records] = True
        roles = GaugeRoles(role, teaches, merged_into)
        teachers, is_local = roles.teachers, roles.is_local
        region = Region.fit(
            gauges[teachers].beside(teachers), flow[teachers], peculiar[teachers], timeline, tuning
        )
        progress(0.5)
        above = gauges[is_local].beside(np.flatnonzero(is_local)).gauges_above
        local = completed(region, gauges[is_local].beside(teachers), flow[is_local], above)
        for gauge, factor in zip(np.flatnonzero(is_local), local.mean / local.natural_mean):
            if role[gauge] != Role.SPOT or regulated[gauge] == 0:
                continue
            if regulated[gauge] == 1:
                role[gauge], reasons[gauge] = Role.REGULATED, "it is marked as regulated"
            elif abs(np.log(factor)) > np.log(_MISFIT_VISITS):
                role[gauge] = Role.MISFIT
                reasons[gauge] = f"its visits show {factor:.2g} times what the others suggest"
        return cls(gauges, flow, roles, reasons, region, local)

    @property
    def timeline(self) -> Timeline:
        return self.region.timeline

    @property
    def tuning(self) -> Tuning:
        return self.region.tuning

    @cached_property
    def peculiar(self) -> Array:
        """For each gauge, as in `Field`."""
        peculiar = np.zeros(len(self.gauges))
        peculiar[self.roles.teaches] = self.region.runoff.peculiar
        return peculiar

    @cached_property
    def own_rivers(self) -> OwnRivers:
        return OwnRivers(self.gauges, self.flow, self.roles, self.local, self.tuning)

    @cached_property
    def means(self) -> Array:
        """Each gauge's mean flow over the common period."""
        means = np.zeros(len(self.gauges))
        means[self.roles.teaches], means[self.roles.is_local] = (
            self.region.signatures.mean,
            self.local.mean,
        )
        return means[self.roles.merged_into]

    @property
    def is_scored(self) -> Mask:
        """The gauges that can be estimated without their own record, as a site's would be."""
        roles = self.roles
        is_scored = np.isin(roles.role, (Role.MISFIT, Role.BELOW_INFLUENCE))
        is_scored &= np.isfinite(self.flow).sum(axis=1) >= self.timeline.least_overlap
        return np.where(roles.teaches, roles.teaches.sum() > 1 or self.gauges.has_guess, is_scored)

    @cached_property
    def nearest_skill(self) -> FlowSkill:
        """Each gauge's scores for the nearest gauge that has a flow, scaled by area."""
        return skill_of(self._from_nearest())

    def _from_nearest(self) -> Iterator[tuple[Array, Array]]:
        gauges, teachers = self.gauges, self.roles.teachers
        nearest = np.argsort(cdist(gauges.centre, gauges.centre[teachers]), axis=1, kind="stable")
        tried = self.tuning.nearest_tried * self.is_scored
        for gauge, others in enumerate(teachers[nearest]):
            scaled = np.full(len(self.timeline), np.nan)
            for other in others[others != gauge][: tried[gauge]]:
                ratio = gauges.area[gauge] / gauges.area[other]
                scaled = np.where(np.isnan(scaled), ratio * self.flow[other], scaled)
            yield self.flow[gauge], np.tile(scaled, (3, 1))

    def estimate(
        self, basins: Catchments, mean: Array | None = None
    ) -> Iterator[tuple[Indices, Estimates]]:
        """The basins' flows in groups, with each group's rows. `mean` replaces the kriged mean."""
        basins = basins.with_traits_of(self.gauges)
        courses = self.own_rivers.courses(basins)
        natural_mean = np.full(len(basins), np.nan) if mean is None else mean.copy()
        natural_mean[list(courses)] = np.nan
        for rows, natural in self.region.estimate(basins.beside(self.roles.teachers), natural_mean):
            estimates = self.own_rivers.applied(natural, [courses.get(row) for row in rows])
            if mean is not None and estimates is not natural:
                flow = estimates.flow * (mean[rows] / estimates.levels.mean)[:, None]
                estimates = replace(
                    estimates, flow=flow, levels=estimates.levels.moved_to(mean[rows], self.tuning)
                )
            yield rows, estimates

    def withheld(self, gauge: int) -> Estimates:
        """One gauge's flows from the other gauges alone."""
        basin, teachers = self.gauges[np.array([gauge])], self.roles.teachers
        if self.roles.teaches[gauge]:
            natural = self.region.withheld(int(np.searchsorted(teachers, gauge)))
        else:
            ((_, natural),) = self.region.estimate(basin.beside(teachers))
        return self.own_rivers.applied(natural, [self.own_rivers.courses(basin, gauge).get(0)])
