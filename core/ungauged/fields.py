"""Kriging of what does not change from day to day, such as a basin's mean runoff."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..geostat.solver import KrigingSystem
from ..runoff.budyko import fu_runoff
from ..support.arrays import Array, Indices
from ..support.products import product
from ..support.units import depth_of, flow_of
from .catchments import Catchments
from .likeness import Likeness, Separation, ordinary_system, steadied
from .tuning import Tuning

DRIFTS = ("none", "area", "precipitation", "budyko", "guess", "residual")
"""What a field follows besides place. The three of climate follow the area too.

With the last two, the values are known but for a finite error even without a gauge.
"""


@dataclass(frozen=True)
class FieldLikeness(Likeness):
    """With the variances that a gauge's doubts and the slopes add, and the numbers of `doubt`.

    Fitting these to a region's gauges measured no gain. Of the defaults, the range and the
    climate's slope were set on draws of a few gauges in four regions, and the rest are judged.
    """

    far_range_km: float = 80.0
    far_size_decay: float = 0.05
    near_weight: float = 0.1
    own_weight: float = 0.02
    elevation_range_m: float = 10_000.0
    lake_decay: float = 0.3
    covariate_decay: float = 0.02
    short_record_variance: float = 0.02
    unknown_climate_variance: float = 0.05
    area_slope_variance: float = 0.06
    climate_slope_variance: float = 0.05
    usual_doubt: float = 1.0
    dry_doubt: float = 0.0
    height_doubt: float = 0.0
    small_doubt: float = 0.0

    def doubt(self, runoff_mm: Array, height_km: Array, area: Array, tuning: Tuning) -> Array:
        """What multiplies a basin's variance: a guess errs most in dry, high and small basins."""
        (desert, humid), (small, usual, large) = tuning.world_runoff_mm, tuning.world_km2
        dryness = np.nan_to_num(np.log(humid / np.clip(runoff_mm, desert, humid)))
        smallness = np.log(usual / np.clip(area, small, large))
        return self.usual_doubt * np.exp(
            self.dry_doubt * dryness + self.height_doubt * height_km + self.small_doubt * smallness
        )


def height_km(basins: Catchments, gauges: Catchments, tuning: Tuning) -> Array:
    """How far the basins lie above a usual one; zero if that is unknown of them or the gauges."""
    usual, highest = tuning.world_heights_m
    above = np.nan_to_num(np.clip(basins.elevation, 0, highest) - usual) / 1000
    return above * np.isfinite(gauges.elevation).all()


def climate_drift(gauges: Catchments, tuning: Tuning) -> str:
    """The best drift that three gauges, or all, have the climate for; else only the area."""
    if gauges.has_guess or np.isfinite(gauges.runoff).all():
        return "guess"
    for drift in ("budyko", "precipitation"):
        if np.isfinite(wetness(gauges, drift, tuning)).sum() >= min(3, len(gauges)):
            return drift
    return "area"


def wetness(basins: Catchments, drift: str, tuning: Tuning) -> Array:
    """The logarithm of the runoff that climate alone suggests, but for a constant."""
    if drift in ("none", "area", "residual"):
        return np.zeros(len(basins))
    if drift == "guess":
        return np.log(flow_of(basins.runoff + 1, np.ones(1)))
    precipitation = np.where(basins.precipitation > 0, basins.precipitation, np.nan)
    if drift == "precipitation":
        return tuning.usual_elasticity * np.log(precipitation)
    return np.log(fu_runoff(precipitation, basins.pet, tuning.usual_omega) + 1)


@dataclass(frozen=True, eq=False)
class Field:
    """The covariance of one or more values of the gauges, and the weights that follow from it.

    The slopes on area and climate are random effects, so that few gauges cannot make them wild.
    `missing` is what each gauge did not measure, as `missing_share` counts it. `peculiar`
    is the variance that is each gauge's river's own: zero, unless it is natural and fits no other.
    """

    gauges: Catchments
    missing: Array
    peculiar: Array
    drift: str
    likeness: FieldLikeness
    tuning: Tuning

    @property
    def is_anchored(self) -> bool:
        return self.drift in ("guess", "residual")

    def wetness(self, basins: Catchments) -> Array:
        return wetness(basins, self.drift, self.tuning)

    @cached_property
    def gauge_trend(self) -> Array:
        """The `wetness` of the gauges. One without climate takes that of its neighbours."""
        trend = self.wetness(self.gauges)
        known = np.isfinite(trend)
        if known.all():
            return trend
        separation = Separation.between(self.gauges, self.gauges, self.tuning.same_basin_power)
        weights = separation.distance[:, known] ** -2
        return np.where(known, trend, weights @ trend[known] / weights.sum(axis=1))

    @cached_property
    def precision(self) -> Array:
        if self.is_anchored:
            return np.linalg.inv(steadied(self._covariance) + self.tuning.guess_variance)
        return self._system.precision()

    def predict(self, basins: Catchments, values: Array) -> tuple[Array, Array]:
        """The basins' values and their variances, each by [basin, column]."""
        covariance, own = self._covariance_with(basins)
        estimates = self._estimates(basins, covariance, values)
        if self.is_anchored:
            explained = np.einsum("ij,ij->i", product(covariance, self.precision), covariance)
            variance = np.maximum(own - explained, 0)
        else:
            _, variance = self._system.predict(covariance, np.ones((len(basins), 1)), own)
        variance = variance * self._doubt(basins)
        if not len(values):
            scale = (1 + self.tuning.unknown_region) * self._usual(estimates)
            return estimates, variance[:, None] * scale
        anomalies = values - self.gauge_trend[:, None]
        return estimates, np.outer(variance, self._scale(anomalies, values, self.precision))

    def estimate(self, basins: Catchments, values: Array) -> Array:
        """As `predict` without the variances, which take most of its time with many gauges."""
        return self._estimates(basins, self._covariance_with(basins)[0], values)

    def _estimates(self, basins: Catchments, covariance: Array, values: Array) -> Array:
        anomalies = values - self.gauge_trend[:, None]
        if self.is_anchored:
            kriged = product(covariance, product(self.precision, anomalies))
        else:
            kriged = self._system.estimates_of(anomalies, covariance, np.ones((len(basins), 1)))
        return kriged + self.wetness(basins)[:, None]

    def _covariance_with(self, basins: Catchments) -> tuple[Array, Array]:
        """By [basin, gauge], and each basin's own variance."""
        terms = self._terms(basins, self.wetness(basins))
        weighted = terms * self._slope_variances
        shared = self.tuning.guess_variance * self.is_anchored
        covariance = self.likeness.covariance(basins, self.gauges, self.tuning)
        covariance += product(weighted, self._gauge_terms.T) + shared
        own = self.likeness.variance(basins)
        return covariance, own + (weighted * terms).sum(axis=1) + shared

    def withheld(self, gauge: int, values: Array) -> tuple[Array, Array]:
        """As `predict`, for one gauge from the others."""
        anomalies = values - self.gauge_trend[:, None]
        if len(values) == 1:
            basin, none = self.gauges.beside(np.arange(0)), np.empty(0)
            unaided = replace(self, gauges=basin[:0], missing=none, peculiar=none)
            return unaided.predict(basin, values[:0])
        precision = self.precision
        if self.peculiar[gauge]:  # Only its own record shows that it is peculiar.
            shared = self._shared(self.gauges, np.array([gauge]))[:, 0]
            pull = precision @ shared
            precision = precision + np.outer(pull, pull) / (
                1 / self.peculiar[gauge] - shared @ pull
            )
        anomalies[gauge] -= precision[gauge] @ anomalies / precision[gauge, gauge]
        scale = self._scale(anomalies, np.delete(values, gauge, axis=0), precision)
        variance = scale * self._gauge_doubt[gauge] / precision[gauge, gauge]
        return (anomalies[gauge] + self.gauge_trend[gauge])[None], variance[None]

    def prior_scale(self, values: Array) -> Array:
        """What other regions show of `_scale`."""
        return self._usual(np.median(values, axis=0))

    def _usual(self, values: Array) -> Array:
        """Runoff varies more from place to place where it is small."""
        tuning = self.tuning
        if self.drift == "residual":
            return np.full(values.shape, tuning.guessed_low_variance)
        if self.drift == "none":
            return np.full(values.shape, tuning.low_flow_variance)
        if self.likeness.dry_doubt:  # Then each basin's own dryness counts, in its `doubt`.
            return np.full(values.shape, tuning.runoff_variance)
        usual = tuning.plain_runoff_variance if self.drift == "area" else tuning.runoff_variance
        return usual * np.clip(
            tuning.dry_runoff_mm / depth_of(np.exp(values), np.ones(1)), 1, tuning.driest
        )

    def _scale(self, anomalies: Array, values: Array, precision: Array) -> Array:
        """What turns the covariance into each column's variance, given the `values` in use."""
        squares = np.maximum((anomalies * product(precision, anomalies)).sum(axis=0), 0)
        squares /= self._gauge_doubt.mean()
        count = self.tuning.prior_gauges
        prior = self.prior_scale(values) * (1 + self.tuning.unknown_region / len(values))
        return (squares + count * prior) / (len(values) - (not self.is_anchored) + count)

    def _doubt(self, basins: Catchments) -> Array:
        height = height_km(basins, self.gauges, self.tuning)
        return self.likeness.doubt(basins.runoff, height, basins.area, self.tuning)

    @cached_property
    def _gauge_doubt(self) -> Array:
        return self._doubt(self.gauges)

    def _terms(self, basins: Catchments, trend: Array) -> Array:
        """Area, climate and traits in the gauges' standard deviations, near their range.

        A term for each peculiar gauge follows.
        """
        if not len(self.gauges):
            return np.zeros((len(basins), len(self._slope_variances)))
        low, high, middle, scale = self._term_ranges
        values = np.column_stack([np.log(basins.area), trend, basins.traits])
        trends = np.nan_to_num((np.clip(values, low, high) - middle) / scale)
        shared = self._shared(basins, np.flatnonzero(self.peculiar))
        return np.hstack([trends * (self.drift != "none"), shared])

    def _shared(self, basins: Catchments, gauges: Indices) -> Array:
        """By [basin, gauge], how much of what is peculiar to the gauge's river the basin has."""
        return basins.beside(gauges).nesting ** self.tuning.same_basin_power

    @cached_property
    def _term_ranges(self) -> Array:
        """The rows of each term's least and most value, its mean and its spread; NaN if unknown."""
        gauges, tuning = self.gauges, self.tuning
        at_gauges = np.ma.masked_invalid(
            np.column_stack([np.log(gauges.area), self.gauge_trend, gauges.traits])
        )
        low, high = at_gauges.min(axis=0), at_gauges.max(axis=0)
        margin = (high - low) * tuning.trend_margin
        margin[0] = 0  # A trend with area is the least safe to carry beyond the gauges.
        scale = at_gauges.std(axis=0) + 1e-12
        least = (tuning.least_size_spread, tuning.least_wetness_spread, *tuning.least_trait_spreads)
        scale[: len(least)] = np.maximum(scale[: len(least)], least)
        ranges = np.ma.vstack([low - margin, high + margin, at_gauges.mean(axis=0), scale])
        return np.asarray(ranges.filled(np.nan))

    @property
    def _slope_variances(self) -> Array:
        likeness = self.likeness
        slopes = np.repeat(
            [likeness.area_slope_variance, likeness.climate_slope_variance],
            [1, 1 + self.gauges.traits.shape[1]],
        )
        return np.append(slopes, self.peculiar[self.peculiar > 0])

    @cached_property
    def _gauge_terms(self) -> Array:
        return self._terms(self.gauges, self.gauge_trend)

    @cached_property
    def _system(self) -> KrigingSystem:
        return ordinary_system(self._covariance)

    @cached_property
    def _covariance(self) -> Array:
        likeness, terms = self.likeness, self._gauge_terms
        noise = likeness.short_record_variance * self.missing**2
        noise += likeness.unknown_climate_variance * np.isnan(self.wetness(self.gauges))
        covariance = likeness.covariance(self.gauges, self.gauges, self.tuning)
        covariance += terms * self._slope_variances @ terms.T
        return covariance + np.diag(noise)
