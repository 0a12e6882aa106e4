"""Kriging with a covariance that is a sum of parts, whose variances the gauges set.

The parts are place at three scales, shared land, the basin itself, and for each trait a slope and
a bend. A part that explains nothing fades, so a useless covariate does no harm.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from ..geostat.extrapolation import Extrapolation, beyond_sizes, outside_range
from ..support.arrays import Array, Indices, Mask
from ..support.errors import SolveError
from ..ungauged.catchments import Catchments
from ..ungauged.likeness import Separation

_ITERATIONS = 15
_PRIOR_WEIGHT = 2.0
"""The degrees of freedom that each usual variance counts as. Set on two regions."""

_USUAL_OF_PLACE = (0.08, 0.16, 0.16, 0.02, 0.06)
_USUAL_SLOPE, _USUAL_BEND = 0.015, 0.004
"""The variances for the log of the median flood. Set on three and on eight gauges at a time, from
six regions of North America and Europe."""

USUAL_SHARES = (1.0, 0.25, 0.01)
"""The variances of the three levels, as shares of the median flood's. Set likewise."""


@dataclass(frozen=True)
class FloodTuning:
    """Every number that shapes a fitted model's floods. A saved model keeps its own copy.

    The ranges, the decay and the margin were set on
    Michigan and Atlantic Canada, and the rest are judged.
    """

    ranges_km: tuple[float, ...] = (15.0, 60.0, 400.0)
    size_decay: float = 0.03
    same_basin_power: float = 20.0
    bend_width: float = 1.5
    """In standard deviations of a trait."""
    trait_margin: float = 2.5
    """How far beyond the gauges a trait is followed, in standard deviations."""
    area_power: float = 0.8
    rain_power: float = 1.0
    """Floods usually grow with these powers of area and of precipitation."""
    unknown_level: float = 100.0
    """The variance of a region's level."""
    level_shares: tuple[float, ...] = (1.0, 1e-3, 1e-4)
    """Of `unknown_level`, for each level: L-CV and L-skewness are much alike in all regions."""
    usual_variation: float = 0.25
    usual_skew: float = 0.2
    """The L-CV and the L-skewness that a region starts from."""
    most_variation: float = 0.85
    skew_range: tuple[float, ...] = (-0.15, 0.6)
    least_growth: float = 0.01
    """The least flood, as a share of the mean one."""
    reach_periods: tuple[float, ...] = (2.0, 100.0)
    """The return periods at which the limits were sized."""
    least_for_traits: int = 4
    """Fewer gauges say nothing of any trait but area."""
    main_stem_share: float = 0.5
    influence_share: float = 0.1
    space_margin_km: float = 250.0
    size_margin: float = 50.0
    """These four are to floods what those of `Tuning` are to flows."""
    rain_margin: float = 2.0
    """A basin that is so many times wetter or drier than any gauge's is marked."""


def usual_variances(traits: int) -> Array:
    return np.array([*_USUAL_OF_PLACE, *[_USUAL_SLOPE, _USUAL_BEND] * traits])


@dataclass(frozen=True, eq=False)
class CovarianceParts:
    """The parts of the covariance between any basins and some gauges."""

    gauges: Catchments
    tuning: FloodTuning

    @property
    def traits(self) -> int:
        return int(self._known.sum())

    def between(self, basins: Catchments, among: Indices | slice) -> Iterator[Array]:
        """Each part by [basin, gauge]."""
        tuning, others = self.tuning, self.gauges[among]
        separation = Separation.between(basins.beside(among), others, tuning.same_basin_power)
        yield from self._of_place(separation)
        for own, theirs in zip(self.scores(basins).T, self.scores(others).T):
            yield np.outer(own, theirs)
            yield np.exp(-(((own[:, None] - theirs) / tuning.bend_width) ** 2) / 2)

    def of_themselves(self, basins: Catchments) -> Array:
        """By [part, basin]."""
        ones = np.ones(len(basins))
        of_traits = (x for own in self.scores(basins).T for x in (own**2, ones))
        return np.array([*self._of_place(Separation.from_themselves(basins)), *of_traits])

    def scores(self, basins: Catchments) -> Array:
        """Area, precipitation and the traits, in the gauges' standard deviations."""
        gauged, own = (self._values(x)[:, self._known] for x in (self.gauges, basins))
        mean, spread = np.nanmean(gauged, axis=0), np.nanstd(gauged, axis=0)
        spread[0] = 1.0  # Area counts by its logarithm, however little it varies among the gauges.
        margin = self.tuning.trait_margin * spread
        margin[0] = np.inf
        held = np.clip(own, np.nanmin(gauged, axis=0) - margin, np.nanmax(gauged, axis=0) + margin)
        return np.nan_to_num((held - mean) / spread)

    def unknown(self, basins: Catchments) -> Mask:
        """By [basin, trait], the traits that a basin lacks."""
        return np.asarray(np.isnan(self._values(basins)[:, self._known]))

    def extrapolation(self, basins: Catchments) -> Extrapolation:
        """The basins that are so unlike every gauge that no limits can be trusted."""
        gauges, tuning, gauged = self.gauges, self.tuning, self._values(self.gauges)
        outside = outside_range(gauged, self._values(basins))
        margin = np.full(gauged.shape[1], np.inf)
        margin[self._known] = 2 * tuning.trait_margin * np.nanstd(gauged[:, self._known], axis=0)
        return Extrapolation(
            {
                "space": basins.distance_from(gauges) >= tuning.space_margin_km,
                "size": beyond_sizes(gauges.area, basins.area, tuning.size_margin),
                "climate": outside[:, 1] > np.log(tuning.rain_margin),
                "covariates": (outside > margin)[:, 2:].any(axis=1),
            }
        )

    def _of_place(self, separation: Separation) -> Iterator[Array]:
        for range_km in self.tuning.ranges_km:
            yield separation.correlation(range_km, self.tuning.size_decay)
        yield from (separation.nesting, separation.sameness)

    def _values(self, basins: Catchments) -> Array:
        return np.column_stack(
            [np.log(basins.area), np.log(basins.precipitation + 1), basins.traits]
        )

    @cached_property
    def _known(self) -> Array:
        values = self._values(self.gauges)
        varies = np.fmax.reduce(values) > np.fmin.reduce(values) + 1e-9
        is_enough = len(values) >= self.tuning.least_for_traits
        return np.asarray(varies & is_enough | (np.arange(values.shape[1]) == 0))


def fitted_variances(
    parts: Array, values: Array, noise: Array, usual: Array, level: float
) -> Array:
    """By MacKay's fixed point for the greatest likelihood, from parts by [part, gauge, gauge]."""
    variances, flat = usual.copy(), parts.reshape(len(parts), -1)
    for _ in range(_ITERATIONS):
        precision = inverted((variances @ flat).reshape(parts.shape[1:]) + level + np.diag(noise))
        weights = precision @ values
        explained, used = (
            variances**2 * (flat @ np.outer(weights, weights).ravel()),
            variances * (flat @ precision.ravel()),
        )
        variances = (np.maximum(explained, 0) + _PRIOR_WEIGHT * usual) / (
            np.maximum(used, 0) + _PRIOR_WEIGHT
        )
    return variances


def inverted(covariance: Array) -> Array:
    """The parts are summed in many ways, so this skips what a `KrigingSystem` keeps for one."""
    for lift in (0, 1e-3, 1e-2, 1e-1):  # Outlines that overlap inconsistently can leave it invalid.
        factor, failed = lapack.dpotrf(covariance + lift * np.eye(len(covariance)), lower=1)
        if not failed:
            inverse, _ = lapack.dpotri(factor, lower=1)
            return np.asarray(inverse + np.tril(inverse, -1).T)
    raise SolveError("The basins overlap in ways that no rivers do; check their outlines.")
