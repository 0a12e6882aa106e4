"""Kriging of what does not change from day to day, such as a basin's mean runoff."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..geostat.likelihood import compact_groups
from ..geostat.solver import KrigingSystem
from ..runoff.budyko import fu_runoff
from ..support.arrays import Array, Indices
from ..support.progress import Progress
from .catchments import Catchments
from .likeness import Evidence, Likeness, Separation, fitted_parameters, ordinary_system
from .tuning import Tuning

DRIFTS = ("none", "area", "precipitation", "budyko")
"""What a field follows besides place. The last two follow the area too."""

_GROUP = 200


@dataclass(frozen=True)
class FieldLikeness(Likeness):
    """With the variances that a gauge's doubts and the slopes add. The defaults are judged."""

    short_record_variance: float = 0.02
    unknown_climate_variance: float = 0.05
    area_slope_variance: float = 0.02
    climate_slope_variance: float = 0.1


def climate_drift(gauges: Catchments, tuning: Tuning) -> str:
    """The best drift that at least three gauges have the climate for; else only the area."""
    for drift in ("budyko", "precipitation"):
        if np.isfinite(wetness(gauges, drift, tuning)).sum() >= 3:
            return drift
    return "area"


def wetness(basins: Catchments, drift: str, tuning: Tuning) -> Array:
    """The logarithm of the runoff that climate alone suggests, but for a constant."""
    if drift in ("none", "area"):
        return np.zeros(len(basins))
    precipitation = np.where(basins.precipitation > 0, basins.precipitation, np.nan)
    if drift == "precipitation":
        return tuning.usual_elasticity * np.log(precipitation)
    return np.log(fu_runoff(precipitation, basins.pet, tuning.usual_omega) + 1)


@dataclass(frozen=True, eq=False)
class Field:
    """The covariance of one or more values of the gauges, and the weights that follow from it.

    The slopes on area and climate are random effects, so that few gauges cannot make them wild.
    `missing` is the share of the common period that each gauge did not measure.
    """

    gauges: Catchments
    missing: Array
    drift: str
    likeness: FieldLikeness
    tuning: Tuning

    @classmethod
    def fit(
        cls,
        gauges: Catchments,
        missing: Array,
        drift: str,
        values: Array,
        tuning: Tuning,
        progress: Progress,
    ) -> Field:
        """From values by [gauge, column], whose columns share one covariance."""
        usual = FieldLikeness()
        field = cls(gauges, missing, drift, usual, tuning)
        anomalies = values - field.gauge_trend[:, None]
        anomalies = (anomalies - anomalies.mean(axis=0)) / (anomalies.std(axis=0) + 1e-9)
        evidence = []
        for group in compact_groups(gauges.centre, _GROUP):
            separation = Separation.between(gauges[group], gauges, group, tuning)
            covariance = partial(field._among, group, separation)
            evidence.append(Evidence(anomalies[group] @ anomalies[group].T, covariance))
        return replace(field, likeness=fitted_parameters(evidence, usual, 1.0, progress))

    def wetness(self, basins: Catchments) -> Array:
        return wetness(basins, self.drift, self.tuning)

    @cached_property
    def gauge_trend(self) -> Array:
        """The `wetness` of the gauges. One without climate takes that of its neighbours."""
        trend = self.wetness(self.gauges)
        known = np.isfinite(trend)
        weights = self._separation(self.gauges, np.flatnonzero(known)).distance ** -2
        return np.where(known, trend, weights @ trend[known] / weights.sum(axis=1))

    @cached_property
    def precision(self) -> Array:
        return self._system.precision()

    def predict(self, basins: Catchments, values: Array) -> tuple[Array, Array]:
        """The basins' values and their variances, each by [basin, column]."""
        anomalies = values - self.gauge_trend[:, None]
        weights, variance = self.weights(basins)
        estimates = weights @ anomalies + self.wetness(basins)[:, None]
        return estimates, np.outer(variance, self._scale(anomalies))

    def weights(self, basins: Catchments) -> tuple[Array, Array]:
        """By [basin, gauge], and each basin's kriging variance on the covariance's own scale."""
        terms = self._terms(basins, self.wetness(basins))
        weighted = terms * self._slope_variances(self.likeness)
        covariance = self._separation(basins, slice(None)).covariance(self.likeness)
        covariance += weighted @ self._gauge_terms.T
        own = Separation.from_themselves(basins).covariance(self.likeness)
        own += (weighted * terms).sum(axis=1)
        return self._system.target_weights(covariance, np.ones((len(basins), 1)), own)

    def weights_without(self, gauge: int) -> Array:
        """The weights with which the other gauges estimate one gauge."""
        weights = -self.precision[gauge] / self.precision[gauge, gauge]
        weights[gauge] = 0
        return weights

    def withheld(self, gauge: int, values: Array) -> tuple[Array, Array]:
        """As `predict`, for one gauge from the others."""
        anomalies = values - self.gauge_trend[:, None]
        anomalies[gauge] = self.weights_without(gauge) @ anomalies
        variance = self._scale(anomalies, left_out=1) / self.precision[gauge, gauge]
        return (anomalies[gauge] + self.gauge_trend[gauge])[None], variance[None]

    def _scale(self, anomalies: Array, left_out: int = 0) -> Array:
        """What turns the covariance into each column's variance."""
        squares = (anomalies * (self.precision @ anomalies)).sum(axis=0)
        return np.maximum(squares, 0) / (len(anomalies) - 1 - left_out)

    def _terms(self, basins: Catchments, trend: Array) -> Array:
        """Area, climate and covariates in the gauges' standard deviations, near their range."""
        gauges = self.gauges
        at_gauges = np.ma.masked_invalid(
            np.column_stack([np.log(gauges.area), self.gauge_trend, gauges.covariates])
        )
        low, high = at_gauges.min(axis=0), at_gauges.max(axis=0)
        margin = (high - low) * self.tuning.trend_margin
        margin[0] = 0  # A trend with area is the least safe to carry beyond the gauges.
        scale = at_gauges.std(axis=0) + 1e-12
        scale[:2] = np.maximum(
            scale[:2], (self.tuning.least_size_spread, self.tuning.least_wetness_spread)
        )
        values = np.column_stack([np.log(basins.area), trend, basins.covariates])
        terms = (np.clip(values, low - margin, high + margin) - at_gauges.mean(axis=0)) / scale
        return np.nan_to_num(np.ma.filled(terms, 0.0)) * (self.drift != "none")

    def _slope_variances(self, likeness: FieldLikeness) -> Array:
        return np.repeat(
            [likeness.area_slope_variance, likeness.climate_slope_variance],
            [1, 1 + self.gauges.covariates.shape[1]],
        )

    @cached_property
    def _gauge_terms(self) -> Array:
        return self._terms(self.gauges, self.gauge_trend)

    @cached_property
    def _doubts(self) -> Array:
        return np.column_stack([self.missing**2, np.isnan(self.wetness(self.gauges))])

    def _among(self, group: Indices, separation: Separation, likeness: FieldLikeness) -> Array:
        terms = self._gauge_terms[group]
        variances = likeness.short_record_variance, likeness.unknown_climate_variance
        noise = np.diag(self._doubts[group] @ variances)
        drift = terms * self._slope_variances(likeness) @ terms.T
        return separation.covariance(likeness) + drift + noise

    def _separation(self, basins: Catchments, gauges: Indices | slice) -> Separation:
        return Separation.between(basins, self.gauges, gauges, self.tuning)

    @cached_property
    def _system(self) -> KrigingSystem:
        everyone = np.arange(len(self.gauges))
        return ordinary_system(
            self._among(everyone, self._separation(self.gauges, everyone), self.likeness)
        )
