"""The natural flows of any basin, kriged from the gauges that are donors."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Callable

import numpy as np

from ..flows.statistics import QUANTILES
from ..flows.timeline import Timeline
from ..geostat.extrapolation import Extrapolation, beyond_discs, beyond_sizes, outside_range
from ..support.arrays import Array, Indices, Mask, spans
from ..support.ranks import VALUES_IN_CACHE, Ranked, ranks_around
from .catchments import Catchments
from .fields import Field, height_km
from .priors import (
    Q95,
    field_priors,
    guessed_levels,
    log_variability_of,
    low_flow_doubt,
    shape_likeness,
)
from .shapes import Shape, ShapeKriging
from .signatures import (
    LOW_LEVELS,
    CommonPeriod,
    Signatures,
    common_period,
    missing_share,
    unread_months,
)
from .tails import tail_factors, tail_traits
from .tuning import Tuning

_LAG_DAYS = 0.17
"""For each unit of the logarithm of area. The median of least-squares fits to four regions."""

_Predictor = Callable[[Field, Array], tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Levels:
    """The kriged signatures of some basins, with a row for each. Indexing selects rows.

    Attributes
    ----------
    mean, mean_variance
        The mean flow in m³/s, and the variance of its logarithm.
    variability
        The standard deviation of the flow's cube root, over the mean of that root.
    low_flows, low_variance
        The cube roots of the flows at `LOW_LEVELS` over the mean, and their mean variance.
    tails
        By [basin, mean or low flows, below or above]: what that side adds to the variance. It is
        negative on a side that the truth seldom lies far on.
    """

    mean: Array
    mean_variance: Array
    variability: Array
    low_flows: Array
    low_variance: Array
    tails: Array

    def __getitem__(self, rows: Indices | slice) -> Levels:
        return Levels(*(values[rows] for values in vars(self).values()))

    def moved_to(self, mean: Array, tuning: Tuning) -> Levels:
        """With the means of a network, where those are not NaN. The move counts as a doubt."""
        mean = np.where(np.isnan(mean), self.mean, mean)
        doubt = (tuning.balance_doubt * np.log(mean / self.mean)) ** 2
        return replace(self, mean=mean, mean_variance=self.mean_variance + doubt)


def hydrographs(
    shape: Shape, levels: Levels, timeline: Timeline, tuning: Tuning
) -> tuple[Array, Array]:
    """Flows by [basin, step] that rise and fall as the shape does, and have the kriged levels.

    Kriging smooths, so the shape gets its variance back, and its low flows their kriged quantiles.
    The flows take the place of `shape.scores`, which saves passes over much memory. With them
    comes their `Estimates.around`.
    """
    known = np.isfinite(shape.scores[0])
    steps = slice(None) if known.all() else np.flatnonzero(known)
    days = timeline.due_days(known)
    weights = days[steps] / days[steps].sum()
    flow, around = shape.scores, np.empty((len(shape.scores), 2 * len(QUANTILES)))
    for rows in spans(len(flow), VALUES_IN_CACHE // len(days)):
        series = np.ascontiguousarray(flow[rows, steps])
        around[rows] = _into_flows(series, shape.is_dry[rows, steps], levels[rows], weights, tuning)
        flow[rows, steps] = series
    return flow, around


def _into_flows(
    series: Array, is_dry: Mask, levels: Levels, weights: Array, tuning: Tuning
) -> Array:
    """Turns scores without a gap into flows, and returns `Estimates.around`. `weights` sum to 1."""
    count = len(weights)
    series -= np.einsum("ij->i", series)[:, None] / count
    spread = np.sqrt(np.einsum("ij,ij->i", series, series) / count)
    series *= (levels.variability / (spread + 1e-12))[:, None]
    series += 1
    series *= 1 / np.cbrt(np.einsum("ij,j->i", _positive_cubes(series), weights))[:, None]
    low_ranks = np.round(LOW_LEVELS * (count - 1)).astype(np.intp)
    ranked = Ranked(series, np.append(low_ranks, ranks_around(QUANTILES, count)))
    own = ranked.values[:, : len(low_ranks)]
    wanted = _pulled(own, levels.low_flows, tuning)
    # Below the lowest quantile the flows fall as they do just above it.
    slope = (wanted[:, 3] - wanted[:, 0]) / np.maximum(own[:, 3] - own[:, 0], 1e-9)
    ranked.bend(series, wanted, np.minimum(slope, 1))
    cubes = _positive_cubes(series)
    cubes[is_dry] = 0
    factor = levels.mean / np.maximum(np.einsum("ij,j->i", cubes, weights), 1e-12)
    np.multiply(cubes, factor[:, None], out=series)
    is_reordered = is_dry.any(axis=1) | (wanted[:, -1] > own[:, -1])
    return np.where(is_reordered[:, None], np.nan, series.take(ranked.places[:, len(low_ranks) :]))


def _pulled(own: Array, kriged: Array, tuning: Tuning) -> Array:
    """The cube roots at `LOW_LEVELS`, moved towards the kriged ones."""
    pull = np.interp(LOW_LEVELS, [tuning.whole_pull_below, tuning.no_pull_above], [1.0, 0.0])
    return np.minimum.accumulate((own + pull * (kriged - own))[:, ::-1], axis=1)[:, ::-1]


def _positive_cubes(values: Array) -> Array:
    """Several times faster than a power."""
    cubes = values * values
    cubes *= values
    cubes[values < 0] = 0
    return cubes


@dataclass(frozen=True, eq=False)
class Estimates:
    """The flows of some basins by [basin, step], and what they were made from.

    Where local gauges count, the kriging variance of each step counts by `unmeasured`, and
    `doubt` adds to it. `local_shares` has, by row, those gauges and their shares of the flow.
    `around` is as in `quantiles`, for `QUANTILES`. Only `sealed` sets it, and `replace` drops it.
    """

    flow: Array
    levels: Levels
    shape: Shape
    unmeasured: Array | float = 1.0
    doubt: Array | float = 0.0
    local_shares: dict[int, tuple[Indices, Array]] = field(default_factory=dict)
    around: Array | None = field(default=None, init=False)

    def sealed(self, around: Array) -> Estimates:
        """Keeps `around`, and makes the flows read-only so that it stays true of them."""
        self.flow.flags.writeable = False
        object.__setattr__(self, "around", around)
        return self


@dataclass(frozen=True, eq=False)
class NaturalFlows:
    """The donors with their flows by [gauge, step], and the fields fitted to them.

    `runoff` gives the mean where a basin has climate, and `plain_runoff` where it has none.
    """

    timeline: Timeline
    flow: Array
    signatures: Signatures
    shapes: ShapeKriging
    runoff: Field
    plain_runoff: Field
    variability: Field
    low_flows: Field

    @classmethod
    def fit(
        cls,
        gauges: Catchments,
        flow: Array,
        peculiar: Array,
        timeline: Timeline,
        tuning: Tuning,
        period: CommonPeriod | None = None,
    ) -> NaturalFlows:
        """`peculiar` is as in `Field`. `period` is that of these gauges, if it is known."""
        period = period or common_period(gauges, np.cbrt(flow), timeline)
        roots, lag = period.roots, _LAG_DAYS / timeline.days.mean()
        missing = missing_share(flow, timeline, gauges.has_guess)
        # However little a peculiar gauge is read, its neighbours know its river no better.
        missing = np.where(peculiar > 0, missing.clip(max=1), missing)
        shapes = ShapeKriging(gauges, roots, peculiar > 0, shape_likeness(gauges), lag, tuning)
        fields = (
            Field(gauges, missing, peculiar, drift, likeness, tuning)
            for drift, likeness in field_priors(gauges, tuning)
        )
        natural = cls(timeline, flow, period.signatures, shapes, *fields)
        vars(natural)["common_period"] = period  # Only a saved model has to find it again.
        return natural

    @property
    def gauges(self) -> Catchments:
        return self.shapes.gauges

    @property
    def tuning(self) -> Tuning:
        return self.shapes.tuning

    @property
    def is_estimated(self) -> Mask:
        """The steps that get a flow."""
        return np.asarray(np.isfinite(self.flow).any(axis=0) | self.gauges.has_guess)

    @cached_property
    def _unread(self) -> Array:
        """The share of the calendar months that each gauge is never read in."""
        return np.asarray(unread_months(self.flow, self.timeline, self.is_estimated).mean(axis=1))

    @cached_property
    def common_period(self) -> CommonPeriod:
        return common_period(self.gauges, self.shapes.roots, self.timeline)

    @cached_property
    def _guessed(self) -> tuple[Array, Array]:
        return guessed_levels(self.gauges, self.gauges, self.timeline, self.tuning)

    def runoff_fields(self, basins: Catchments) -> Iterator[tuple[Indices, Field]]:
        """The rows of the basins with climate and of those without, each with its field."""
        has_climate = np.isfinite(self.runoff.wetness(basins))
        for chosen, runoff in ((has_climate, self.runoff), (~has_climate, self.plain_runoff)):
            if chosen.any():
                yield np.flatnonzero(chosen), runoff

    def estimate(
        self, basins: Catchments, mean: Array | None = None
    ) -> Iterator[tuple[Indices, Estimates]]:
        """The basins' flows in groups, with each group's rows. `mean` replaces the kriged mean."""
        mean = np.full(len(basins), np.nan) if mean is None else mean
        for rows, runoff in self.runoff_fields(basins):
            some = basins[rows]
            levels = self._levels(some, runoff, self.signatures, _predicting(some), self.gauges)
            levels = levels.moved_to(mean[rows], self.tuning)
            for group, shape in self.shapes.predict(some, self.signatures):
                flow, around = hydrographs(shape, levels[group], self.timeline, self.tuning)
                leaning = self._lean_on_own_gauge(flow, some[group], np.isfinite(mean[rows[group]]))
                around[leaning] = np.nan
                yield rows[group], Estimates(flow, levels[group], shape).sealed(around)

    def withheld(self, gauge: int) -> Estimates:
        """One gauge's flows from the other gauges alone."""
        basin, signatures = self.gauges[np.array([gauge])], self.common_period.without(gauge)
        others = self.gauges.beside(np.arange(0))[np.arange(len(self.gauges)) != gauge]
        ((_, runoff),) = self.runoff_fields(basin)
        levels = self._levels(
            basin, runoff, signatures, lambda field, values: field.withheld(gauge, values), others
        )
        ((_, shape),) = self.shapes.predict(basin, signatures, gauge)
        return Estimates(hydrographs(shape, levels, self.timeline, self.tuning)[0], levels, shape)

    def extrapolation(self, basins: Catchments) -> Extrapolation:
        """The basins that are so unlike every gauge that no interval can be trusted."""
        gauges, tuning, wetness = self.gauges, self.tuning, self.runoff.wetness
        weather = {"weather": basins.weather_km > tuning.weather_margin_km}
        if basins.has_guess:  # The world's gauges vouch for a guess, but none lies in a desert.
            driest = gauges.runoff.min(initial=tuning.world_runoff_mm[0])
            is_desert = basins.runoff * np.exp(tuning.climate_margin) < driest
            return Extrapolation({"climate": is_desert, **weather})
        is_outside = beyond_discs(gauges.centre, gauges.radius, basins.centre, tuning.widest_gap)
        elevation = outside_range(gauges.elevation, basins.elevation)
        return Extrapolation(
            {
                "space": is_outside & (basins.distance_from(gauges) >= tuning.space_margin_km),
                "size": beyond_sizes(gauges.area, basins.area, tuning.size_margin),
                "climate": outside_range(wetness(gauges), wetness(basins)) > tuning.climate_margin,
                "elevation": elevation > tuning.elevation_margin_m,
                **weather,
            }
        )

    def _levels(
        self,
        basins: Catchments,
        runoff: Field,
        signatures: Signatures,
        predict: _Predictor,
        gauges: Catchments,
    ) -> Levels:
        log_runoff, mean_variance = predict(runoff, log_runoff_of(signatures, self.gauges))
        guessed_variability, guessed_low_flows = guessed_levels(
            basins, self.gauges, self.timeline, self.tuning
        )
        log_variability, _ = predict(
            self.variability, log_variability_of(signatures) - self._guessed[0]
        )
        low_flows, low_variance = predict(self.low_flows, signatures.low_flows - self._guessed[1])
        low_flows = low_flows + guessed_low_flows
        tails = np.zeros((len(basins), 2, 2))
        if basins.has_guess:
            low_variance = low_variance * low_flow_doubt(low_flows[:, Q95, None], self.tuning)
            kriged = np.column_stack([mean_variance, low_variance.mean(axis=1)])
            factors = tail_factors(self.tail_traits(basins), self.tuning)
            tails = kriged[..., None] * (factors**2 - 1)
        beyond = _variance_beyond(basins, gauges, self.tuning)
        of_mean, of_low_flows = self._variances_of_unread(basins, runoff, predict)
        return Levels(
            mean=basins.area * np.exp(log_runoff[:, 0]),
            mean_variance=mean_variance[:, 0] + beyond + of_mean,
            variability=np.exp(log_variability + guessed_variability)[:, 0],
            low_flows=low_flows,
            low_variance=low_variance.mean(axis=1)
            + self.tuning.low_flow_doubt**2 * beyond
            + of_low_flows,
            tails=tails,
        )

    def tail_traits(self, basins: Catchments) -> Array:
        """They fade where many gauges have taken the guess's place."""
        height = height_km(basins, self.gauges, self.tuning)
        share = 1 / (1 + (len(self.gauges) / self.tuning.tail_gauges) ** 2)
        return share * tail_traits(basins, height, self.timeline, self.tuning)

    def _variances_of_unread(self, basins: Catchments, runoff: Field, predict: _Predictor) -> Array:
        """Rows for the mean and the low flows. Seasonal gauges err alike, which kriging misses."""
        if not self._unread.any():
            return np.zeros((2, len(basins)))
        kriged, _ = predict(runoff, (runoff.gauge_trend + self._unread)[:, None])
        unread = (kriged[:, 0] - runoff.wetness(basins)).clip(0, self._unread.max())
        shared: Array = self.tuning.unread_together * unread
        return (np.array(self.tuning.unread_doubt)[:, None] * shared) ** 2

    def _lean_on_own_gauge(self, flow: Array, basins: Catchments, keep_mean: Mask) -> Indices:
        """At a gauge the flow is the one observed, and just up or down the river nearly so.

        Returns the rows that it changed.
        """
        if not len(self.gauges):
            return np.arange(0)
        nearest = basins.nesting.argmax(axis=1)
        closeness = basins.nesting.max(axis=1) ** self.tuning.own_gauge_power
        rows = np.flatnonzero(closeness > 0.01)
        for row in rows:
            gauge, series = nearest[row], flow[row]
            scaled = self.flow[gauge] * basins.area[row] / self.gauges.area[gauge]
            volume = self._volume(series)
            leaning = (1 - closeness[row]) * series + closeness[row] * scaled
            np.copyto(series, leaning, where=np.isfinite(scaled))
            if keep_mean[row]:
                series *= volume / self._volume(series)
        return rows

    def _volume(self, series: Array) -> float:
        volumes = series * self.timeline.days
        total = volumes.sum()
        return float(np.nansum(volumes) if np.isnan(total) else total)


def log_runoff_of(signatures: Signatures, gauges: Catchments) -> Array:
    """The logarithm of m³/s for each km², as one column."""
    return np.log(signatures.mean / gauges.area)[:, None]


def _variance_beyond(basins: Catchments, gauges: Catchments, tuning: Tuning) -> Array:
    """What lying beyond the gauges or the weather adds to the variance of log mean flow."""
    distance = basins.distance_from(gauges)
    # A gauge corrects the weather around it, so the nearer of the two counts.
    weather = tuning.weather_doubt**2 * tuning.strangeness(np.minimum(basins.weather_km, distance))
    if basins.has_guess:  # Far from the gauges the guess remains, with its own error.
        return weather
    return (
        (tuning.size_doubt * outside_range(np.log(gauges.area), np.log(basins.area))) ** 2
        + (tuning.elevation_doubt * outside_range(gauges.elevation, basins.elevation) / 1000) ** 2
        + (tuning.distance_doubt * distance / 1000) ** 2
        + weather
    )


def _predicting(basins: Catchments) -> _Predictor:
    return lambda field, values: field.predict(basins, values)
