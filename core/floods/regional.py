"""Floods anywhere, from the kriged median flood, L-CV and L-skewness of a region's gauges."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..geostat.extrapolation import Extrapolation, beyond_sizes
from ..support.arrays import Array, Indices, Mask
from ..support.products import product
from ..ungauged.catchments import Catchments
from ..ungauged.own_river import stem_share
from ..ungauged.roles import GaugeRoles
from ..ungauged.tuning import Tuning
from .components import CovarianceParts, FloodTuning, inverted
from .frequency import never_falling
from .guessed import GuessTuning, reached_floods
from .lmoments import l_moments, standard_flood
from .peaks import PeakRecord, completed_peaks, factor_of, prepared

LEAST_FOR_A_REGION = 4
"""The peaks that a gauge needs, to count beside others."""


@dataclass(frozen=True, eq=False)
class Floods:
    """The design floods of some basins.

    Attributes
    ----------
    return_periods
        In years.
    flow, lower, upper
        The floods in m³/s and their 95 % limits, by [return period, basin].
    weights
        By [basin, gauge], how much the median flood leans on each gauge.
    influenced_by
        For each basin, the regulated or misfit gauge that shapes its floods, or -1.
    extrapolated
        For each basin, whether it lies so far beyond the gauges in "space", "size", "climate" or
        "covariates", or so far outside the "weather", that its limits cannot be trusted; else "".

    Examples
    --------
    >>> from basinwise.core import UngaugedFloods
    >>> model = UngaugedFloods().fit([(0, 0)], [[42, 55, 61, 38, 90, 47]], area_km2=[100])
    >>> model.predict([(9e3, 0), (9e5, 0)], area_km2=[80, 80]).extrapolated
    ['', 'space']
    """

    return_periods: Array
    flow: Array
    lower: Array
    upper: Array
    weights: Array
    influenced_by: Indices
    extrapolated: list[str]


def sample_levels(records: Sequence[PeakRecord]) -> tuple[Array, Array]:
    """By [gauge, level]: the logs of the median flood and of L-CV, and the L-skewness; and the
    variances that their short records add. NaN for a record that is too short or mostly dry.
    """
    levels, noise = np.full((2, len(records), 3), np.nan)
    for row, record in enumerate(map(prepared, records)):
        peaks, years = completed_peaks(record), len(record.gauged)
        if years >= LEAST_FOR_A_REGION and np.median(peaks) > 0 and np.ptp(peaks):
            mean, scale, skew = l_moments(peaks)
            fitted = mean + scale * standard_flood("gev", skew, np.array(0.5))
            median = np.clip(fitted, *np.quantile(peaks, [0.4, 0.6]).clip(np.median(peaks) / 2))
            levels[row] = np.log(median), np.log(scale / mean), skew
            # Large-sample variances for a GEV of usual shape, rounded up for short records.
            noise[row] = np.array([(1.9 * np.maximum(scale / mean, 0.15)) ** 2, 0.7, 0.55]) / (
                years - 2
            )
            noise[row, 0] += factor_of(record).own_error ** 2
    levels[:, 2] = levels[:, 2].clip(*FloodTuning.skew_range)
    return levels, noise


def can_be_pooled(records: Sequence[PeakRecord]) -> Mask:
    """Whether each record has enough peaks, that differ and are mostly above zero."""
    return np.asarray(np.isfinite(sample_levels(records)[0][:, 0]))


def log_floods(levels: Array, return_periods: Array, tuning: FloodTuning) -> Array:
    """By [period, basin], from levels by [basin, level]. The growth curve is a GEV."""
    variation = np.minimum(np.exp(levels[:, 1]), tuning.most_variation)
    skew = levels[:, 2].clip(tuning.skew_range[0], tuning.skew_range[1])
    chances = np.append(0.5, 1 - 1 / return_periods)[:, None]
    relative = np.maximum(1 + variation * standard_flood("gev", skew, chances), tuning.least_growth)
    return np.asarray(levels[:, 0] + np.log(relative[1:] / relative[0]))


def log_variances(
    levels: Array, variances: Array, return_periods: Array, tuning: FloodTuning
) -> Array:
    """Those of `log_floods`, from the levels' own."""
    shifts = np.sqrt(variances)[None] * np.eye(3)[:, None]
    rises = [
        log_floods(levels + x, return_periods, tuning)
        - log_floods(levels - x, return_periods, tuning)
        for x in shifts
    ]
    return np.asarray((np.square(rises) / 4).sum(axis=0))


def flood_rows(
    levels: Array, variances: Array, half_widths: Array, periods: Array, tuning: FloodTuning
) -> Array:
    """The floods and their limits, by [row, period, basin]."""
    widths = np.interp(np.log(periods), np.log(tuning.reach_periods), half_widths)
    spread = widths[:, None] * np.sqrt(log_variances(levels, variances, periods, tuning))
    middle = log_floods(levels, periods, tuning)
    return np.asarray(np.exp(middle + np.multiply.outer([0, -1, 1], spread)))


def guessed_floods(
    basins: Catchments,
    own_maxima: Array,
    periods: Array,
    guess: GuessTuning,
    tuning: FloodTuning,
    flow_tuning: Tuning,
) -> Floods:
    """Where no gauge has floods. None lies below what the basin's own series reaches as often."""
    variances = guess.variances_at(basins)
    variances[:, 0] += flow_tuning.weather_doubt**2 * flow_tuning.strangeness(basins.weather_km)
    rows = flood_rows(guess.levels(basins), variances, np.array(guess.half_widths), periods, tuning)
    rows *= np.fmax(reached_floods(own_maxima, periods) / rows[0], 1)
    marks = {
        "size": beyond_sizes(np.array(guess.km2_range), basins.area, guess.km2_margin),
        "weather": basins.weather_km > flow_tuning.weather_margin_km,
    }
    return Floods(
        periods,
        *never_falling(rows, periods),
        np.empty((len(basins), 0)),
        np.full(len(basins), -1),
        Extrapolation(marks).labels(),
    )


@dataclass(frozen=True, eq=False)
class RegionalFloods:
    """Gauges with their `sample_levels` and their roles, and what was fitted to the donors.

    `variances` are by [level, part]. `half_widths` are how many standard errors the limits lie
    away, at each of the tuning's `reach_periods`. `shared_error` is each gauge's, of its
    `PeakFactor`. With a `guess`, the gauges correct its floods, and every basin needs its maxima.
    """

    gauges: Catchments
    levels: Array
    noise: Array
    roles: GaugeRoles
    variances: Array
    half_widths: Array
    shared_error: Array
    tuning: FloodTuning
    guess: GuessTuning | None = None

    @cached_property
    def parts(self) -> CovarianceParts:
        donors = self.roles.donors
        return CovarianceParts(self.gauges[donors].beside(donors), self.tuning)

    def trend(self, basins: Catchments) -> Array:
        """The guess's levels, or else those that area and rain suggest, but for a constant."""
        if self.guess:
            return self.guess.levels(basins)
        rain, gauged = np.log(basins.precipitation + 1), np.log(self.parts.gauges.precipitation + 1)
        known = gauged[np.isfinite(gauged)]
        wetter = np.nan_to_num(rain - known.mean()) if len(known) else 0.0
        size = self.tuning.area_power * np.log(basins.area) + self.tuning.rain_power * wetter
        usual = [0, np.log(self.tuning.usual_variation), self.tuning.usual_skew]
        return np.asarray(usual + np.outer(size, [1, 0, 0]))

    @cached_property
    def anomalies(self) -> Array:
        return self.levels[self.roles.is_donor] - self.trend(self.parts.gauges)

    @property
    def level_variances(self) -> Array:
        if self.guess:
            return self.guess.region_share * self.guess.variances_at(self.parts.gauges).mean(axis=0)
        return self.tuning.unknown_level * np.array(self.tuning.level_shares)

    @cached_property
    def precisions(self) -> list[Array]:
        noise = self.noise[self.roles.is_donor].T
        return [
            inverted(x + np.diag(own))
            for x, own in zip(self._covariances(self.parts.gauges), noise)
        ]

    def natural(self, basins: Catchments) -> tuple[Array, Array, Array]:
        """The levels and their variances by [basin, level], and the median's weights."""
        is_unknown = self.parts.unknown(basins)
        basins = basins.with_traits_of(self.gauges).beside(self.roles.donors)
        covariances = self._covariances(basins)
        weights = list(map(product, covariances, self.precisions))
        own = self.variances @ self.parts.of_themselves(basins) + self.level_variances[:, None]
        left = own - [(x * covariance).sum(axis=1) for x, covariance in zip(weights, covariances)]
        if is_unknown.any():
            left += self._trait_variances @ is_unknown.T
        kriged = np.transpose([x @ values for x, values in zip(weights, self.anomalies.T)])
        return self.trend(basins) + kriged, np.maximum(left.T, 1e-6), weights[0]

    def floods(self, basins: Catchments, return_periods: Array) -> Floods:
        levels, variances, natural_weights = self.natural(basins)
        weights = np.zeros((len(basins), len(self.gauges)))
        weights[:, self.roles.is_donor] = natural_weights
        local_weight, gauge = self._local_weights(basins)
        if local_weight.any():
            share = local_weight[:, None]
            shift = self._local_shifts[gauge]
            levels = levels + share * shift
            variances = (1 - share) * variances + share * (
                self.noise[gauge] + (1 - share) * shift**2 / 2
            )
            weights *= 1 - share
            weights[np.arange(len(local_weight)), gauge] += local_weight
        variances[:, 0] += (weights @ self.shared_error) ** 2
        tuning = self.tuning
        rows = flood_rows(levels, variances, self.half_widths, return_periods, tuning)
        influenced = np.where(
            (local_weight >= tuning.influence_share)
            | self.roles.is_influenced[self.roles.donors].all(),
            gauge,
            -1,
        )
        return Floods(
            return_periods,
            *never_falling(rows, return_periods),
            weights,
            influenced,
            self.parts.extrapolation(basins).labels(),
        )

    def _covariances(self, basins: Catchments) -> Array:
        total = (
            np.zeros((3, len(basins), len(self.parts.gauges))) + self.level_variances[:, None, None]
        )
        for variances, part in zip(self.variances.T, self.parts.between(basins, slice(None))):
            total += variances[:, None, None] * part
        return total

    @cached_property
    def _trait_variances(self) -> Array:
        """By [level, trait], what each trait explains among the gauges, and so is lost without."""
        gauges, count = self.parts.gauges, self.parts.traits
        pulls = np.array([x @ values for x, values in zip(self.precisions, self.anomalies.T)])
        parts = zip(self.variances.T, self.parts.between(gauges, slice(None)))
        effects = np.array([variance[:, None] * (pulls @ part) for variance, part in parts])
        by_trait = effects[-2 * count :].reshape(count, 2, *pulls.shape).sum(axis=1)
        dry = replace(gauges, precipitation=np.full(len(gauges), np.nan))
        is_rain = self.parts.unknown(dry).all(axis=0) & ~self.parts.unknown(gauges).all(axis=0)
        by_trait[is_rain] += (self.trend(gauges) - self.trend(dry)).T
        return np.asarray(by_trait.var(axis=2).T)

    @cached_property
    def _local_shifts(self) -> Array:
        return np.nan_to_num(self.levels - self.natural(self.gauges)[0])

    def _local_weights(self, basins: Catchments) -> tuple[Array, Indices]:
        """For each basin, the weight and the number of the influenced gauge that counts most."""
        on_stem = stem_share(basins.holding, 0, self.tuning.main_stem_share) * basins.gauges_below
        weights = np.where(basins.gauges_above, basins.within, on_stem)
        # A natural gauge that is nearer along the river knows better.
        nesting = (basins.nesting * self.roles.is_donor).max(axis=1, keepdims=True)
        weights = weights * self.roles.is_local * (1 - nesting**self.tuning.same_basin_power)
        return weights.max(axis=1), weights.argmax(axis=1)
