"""Kriging of what does not change from day to day, such as a basin's mean runoff."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ..geostat.likelihood import compact_groups
from ..runoff.budyko import fu_runoff
from ..support.arrays import Array, Indices
from ..support.products import product
from ..support.progress import Progress
from .catchments import Catchments
from .likeness import USUAL, Evidence, Separation, contrast_precision, fitted_parameters, steadied

DRIFTS = ("none", "area", "precipitation", "budyko")
"""What a field follows besides place. The last two follow the area too."""

_USUAL_OMEGA = 2.6
_USUAL_ELASTICITY = 1.5
"""The per cent by which runoff rises with one per cent more precipitation."""

_USUAL_EXTRAS = np.array([0.02, 0.05, 0.02, 0.1])
"""The variances that a short record, unknown climate, the area and the climate add."""

_GROUP = 200


def climate_drift(gauges: Catchments) -> str:
    """The best drift that at least three gauges have the climate for; else only the area."""
    usable = (drift for drift in DRIFTS[:1:-1] if np.isfinite(wetness(gauges, drift)).sum() >= 3)
    return next(usable, "area")


def wetness(basins: Catchments, drift: str) -> Array:
    """The logarithm of the runoff that climate alone suggests, but for a constant."""
    if drift not in DRIFTS[2:]:
        return np.zeros(len(basins))
    precipitation = np.where(basins.precipitation > 0, basins.precipitation, np.nan)
    if drift == "precipitation":
        return _USUAL_ELASTICITY * np.log(precipitation)
    return np.log(fu_runoff(precipitation, basins.pet, _USUAL_OMEGA) + 1)


@dataclass(frozen=True, eq=False)
class Field:
    """The covariance of one or more values of the gauges, and the weights that follow from it.

    The slopes on area and climate are random effects, so that few gauges cannot make them wild.
    `missing` is the share of the common period that each gauge did not measure.
    """

    gauges: Catchments
    missing: Array
    drift: str
    parameters: Array

    @classmethod
    def fit(
        cls, gauges: Catchments, missing: Array, drift: str, values: Array, progress: Progress
    ) -> Field:
        """From values by [gauge, column], whose columns share one covariance."""
        usual = np.append(USUAL, _USUAL_EXTRAS)
        field = cls(gauges, missing, drift, usual)
        anomalies = values - field.gauge_trend[:, None]
        anomalies = (anomalies - anomalies.mean(axis=0)) / (anomalies.std(axis=0) + 1e-9)
        evidence = []
        for group in compact_groups(gauges.centre, _GROUP):
            separation = Separation.between(gauges[group], gauges, group)
            covariance = partial(field._among, group, separation)
            evidence.append(Evidence(anomalies[group] @ anomalies[group].T, covariance))
        return cls(gauges, missing, drift, fitted_parameters(evidence, usual, 1.0, progress))

    @cached_property
    def gauge_trend(self) -> Array:
        """The `wetness` of the gauges. One without climate takes that of its neighbours."""
        trend = wetness(self.gauges, self.drift)
        known = np.isfinite(trend)
        weights = Separation.between(self.gauges, self.gauges, np.flatnonzero(known)).distance ** -2
        return np.where(known, trend, weights @ trend[known] / weights.sum(axis=1))

    @cached_property
    def precision(self) -> Array:
        return contrast_precision(self._covariance)[0]

    def predict(self, basins: Catchments, values: Array) -> tuple[Array, Array]:
        """The basins' values and their variances, each by [basin, column]."""
        anomalies = values - self.gauge_trend[:, None]
        weights, variance = self.weights(basins)
        estimates = weights @ anomalies + wetness(basins, self.drift)[:, None]
        return estimates, np.outer(variance, self._scale(anomalies))

    def weights(self, basins: Catchments) -> tuple[Array, Array]:
        """By [basin, gauge], and each basin's kriging variance on the covariance's own scale."""
        terms = self._terms(basins, wetness(basins, self.drift))
        weighted = terms * self._slope_variances(self.parameters)
        covariance = Separation.between(basins, self.gauges, slice(None)).covariance(
            self.parameters
        )
        covariance += weighted @ self._gauge_terms.T
        own = Separation.from_themselves(basins).covariance(self.parameters)
        own += (weighted * terms).sum(axis=1)
        solved = product(
            np.column_stack([covariance, np.ones(len(basins))]), self._bordered_inverse
        )
        weights = solved[:, :-1]
        return weights, np.maximum(own - (weights * covariance).sum(axis=1) - solved[:, -1], 0)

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
        margin = (high - low) / 2
        margin[0] = 0  # A trend with area is the least safe to carry beyond the gauges.
        scale = at_gauges.std(axis=0) + 1e-12
        scale[:2] = np.maximum(scale[:2], (0.5, 0.1))
        values = np.column_stack([np.log(basins.area), trend, basins.covariates])
        terms = (np.clip(values, low - margin, high + margin) - at_gauges.mean(axis=0)) / scale
        return np.nan_to_num(np.ma.filled(terms, 0.0)) * (self.drift != "none")

    def _slope_variances(self, parameters: Array) -> Array:
        return np.repeat(parameters[-2:], [1, 1 + self.gauges.covariates.shape[1]])

    @cached_property
    def _gauge_terms(self) -> Array:
        return self._terms(self.gauges, self.gauge_trend)

    @cached_property
    def _doubts(self) -> Array:
        return np.column_stack([self.missing**2, np.isnan(wetness(self.gauges, self.drift))])

    def _among(self, group: Indices, separation: Separation, parameters: Array) -> Array:
        terms = self._gauge_terms[group]
        noise = np.diag(self._doubts[group] @ parameters[-4:-2])
        drift = terms * self._slope_variances(parameters) @ terms.T
        return separation.covariance(parameters) + drift + noise

    @cached_property
    def _covariance(self) -> Array:
        everyone = np.arange(len(self.gauges))
        separation = Separation.between(self.gauges, self.gauges, everyone)
        return self._among(everyone, separation, self.parameters)

    @cached_property
    def _bordered_inverse(self) -> Array:
        bordered = np.pad(steadied(self._covariance), (0, 1), constant_values=1)
        bordered[-1, -1] = 0
        return np.linalg.inv(bordered)
