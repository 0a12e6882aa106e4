"""The flows of ungauged basins, their statistics, and how sure both are."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.distance import cdist

from ..flows.records import Days
from ..flows.skill import FlowSkill, median
from ..flows.statistics import EXCEEDANCE, STATISTICS, Summary, mean_and_exceeded
from ..support.arrays import Array, Indices
from .catchments import Catchments
from .change import Scenario, change_of_mean, in_changed_climate
from .regional import RegionalFlows
from .tuning import Tuning
from .uncertainty import Calibration


@dataclass(frozen=True, eq=False)
class BasinFlows:
    """The flows of some ungauged basins, in m³/s.

    Attributes
    ----------
    dates
        Every day, or the first day of every month or ten-day period, of the gauges' records.
    flow, lower, upper
        The series and its 95 % band by [date, basin]. NaN where no gauge has a flow and there is no
        first guess.
    statistics
        For `mean`, `q10`, `q50`, `q95`, `mam7`, `q710` and `bfi`, as `FlowStatistics` explains
        them: three rows with the estimate and its 95 % limits, and a column for each basin.
    weights, distance_km
        By [basin, gauge]: how much the shape of each series leans on each gauge, which sums to 1
        but for what a first guess says,
        and how far apart the centres of the two basins are.
    extrapolated
        For each basin, whether it lies so far beyond the gauges in "space", "size", "climate" or
        "elevation", or so far outside the "weather", that its intervals cannot be trusted; else "".
    area_km2
        The area of each basin.
    influenced_by
        For each basin, the regulated or misfit gauge that shapes its flow, or -1 if it is natural.
    alike_nse
        For each basin, the median NSE of the ten gauges most like it in size, elevation and lakes.
    nearest_nse
        The same, for the usual short cut: the nearest other gauge, scaled by area.
    today
        If the flows are for a changed climate, the series of the observed one; else None.
    tuning
        The model's own numbers, which `flow_members` goes by.
    scenario
        In a changed climate, what bounds the change of each member's mean flow; else None.

    Examples
    --------
    >>> from basinwise.core import UngaugedFlows
    >>> squares = [[(x, 0), (x + 9e3, 0), (x + 9e3, 9e3), (x, 9e3)] for x in (0, 1e4, 2e4, 9e5)]
    >>> days = np.arange("2001-01-01", "2002-01-01", dtype="M8[D]")
    >>> flow = np.outer(2 + np.sin(np.arange(365) / 9), [1, 1.1, 1.2])
    >>> UngaugedFlows().fit(squares[:3], flow, days).predict(squares[2:]).extrapolated
    ['', 'space']
    """

    dates: Days
    flow: Array
    lower: Array
    upper: Array
    statistics: dict[str, Array]
    weights: Array
    distance_km: Array
    extrapolated: list[str]
    area_km2: Array = field(default_factory=lambda: np.empty(0))
    influenced_by: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    alike_nse: Array = field(default_factory=lambda: np.empty(0))
    nearest_nse: Array = field(default_factory=lambda: np.empty(0))
    tuning: Tuning = field(default_factory=Tuning, repr=False)
    today: Array | None = None
    scenario: Scenario | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class ValidatedFlows:
    """A region's model, with the band and the scores that its validation gave."""

    model: RegionalFlows
    calibration: Calibration
    skill: FlowSkill

    def answer(
        self,
        basins: Catchments,
        mean: Array | None = None,
        change: Array | None = None,
        *,
        with_series: bool = True,
    ) -> BasinFlows:
        """`mean` replaces the kriged mean flows, and `change` the factor of a changed climate.

        Without a series, the flows have no rows.
        """
        model, basins = self.model, basins.with_traits_of(self.model.gauges)
        dates = model.timeline.dates[: None if with_series else 0]
        series = np.empty((3, len(basins), len(dates)))
        today = np.empty(series.shape[1:]) if basins.changed.shape[1] else None
        statistics = np.empty((len(STATISTICS), 3, len(basins)))
        weights = np.zeros((len(basins), len(model.gauges)))
        observed = np.empty((3, len(basins)))
        for rows, estimates in model.estimate(basins, mean):
            if today is not None:
                today[rows] = estimates.flow[:, : len(dates)]
                some, before = basins[rows], model.timeline.mean_of(estimates.flow)
                observed[:, rows] = before, *self.calibration.of_mean(before, estimates.levels)
                factor = (
                    change_of_mean(some, before, model.timeline) if change is None else change[rows]
                )
                estimates = in_changed_climate(
                    estimates, some, factor, model.timeline, model.tuning
                )
            values = Summary(estimates.flow, model.timeline).values
            if mean is not None:  # Exactly, so that it adds up along the river.
                values[0] = np.where(np.isnan(values[0]), np.nan, estimates.levels.mean)
            limits = self.calibration.intervals(values, estimates.levels)
            statistics[..., rows] = np.stack([values, *limits], axis=1)
            weights[np.ix_(rows, model.roles.teachers[estimates.shape.donors])] = (
                estimates.shape.weights
            )
            for place, (gauges, shares) in estimates.local_shares.items():
                weights[rows[place]] *= 1 - shares.sum()
                weights[rows[place], gauges] += shares
            if with_series:
                series[:, rows] = estimates.flow, *self.calibration.limits(estimates)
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
            cdist(basins.centre, model.gauges.centre),
            model.region.extrapolation(basins).labels(),
            basins.area,
            model.own_rivers.influences(basins),
            *self._nse_of_alike(basins),
            model.tuning,
            None if today is None else today.T,
            scenario,
        )

    def alike_gauges(self, basins: Catchments) -> Indices:
        """By [basin, rank], the scored gauges that are most like each basin."""
        scored, tuning = np.flatnonzero(np.isfinite(self.skill.nse)), self.model.tuning
        own, gauged = (
            np.nan_to_num(np.column_stack([np.log(x.area), x.traits[:, :2] / tuning.alike_traits]))
            for x in (basins.with_traits_of(self.model.gauges), self.model.gauges[scored])
        )
        return scored[
            np.argsort(cdist(own, gauged), axis=1, kind="stable")[:, : tuning.alike_gauges]
        ]

    def _nse_of_alike(self, basins: Catchments) -> tuple[Array, Array]:
        """That of this model, and that of the nearest gauge."""
        if not np.isfinite(self.skill.nse).any():
            return np.full(len(basins), np.nan), np.full(len(basins), np.nan)
        alike = self.alike_gauges(basins)
        nearest = [median(scores) for scores in self.model.nearest_skill.nse[alike]]
        return np.median(self.skill.nse[alike], axis=1), np.array(nearest)


def duration_band(flows: BasinFlows, basin: int) -> tuple[Array, Array]:
    """Shares of the time, and the rows of one basin's duration curve with its 95 % limits.

    The limits are those of Q10, Q50 and Q95, interpolated on the scale of their errors.
    """
    curve = np.cbrt(mean_and_exceeded(flows.flow[:, basin], flows.dates, EXCEEDANCE)[1:])
    known = np.cbrt([flows.statistics[name][:, basin] for name in ("q10", "q50", "q95")])
    offsets = [np.interp(EXCEEDANCE, [0.1, 0.5, 0.95], side - known[:, 0]) for side in known.T]
    return EXCEEDANCE, np.maximum(curve + offsets, 0) ** 3
