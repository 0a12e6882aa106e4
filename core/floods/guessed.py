"""Floods from the annual maxima of modelled runoff, corrected by what the world's gauges show.

Here a basin's `guess` is the highest mm a day of each year, as `annual_maxima` gives them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array
from ..ungauged.catchments import Catchments
from .components import USUAL_SHARES
from .lmoments import l_moments


@dataclass(frozen=True)
class GuessTuning:
    """How floods follow from a guess. A saved model keeps its own copy.

    `benchmarks/world_floods.py` sets the first five on the world's gauges: the median on all sets,
    and the growth curve on those of 15 years.
    """

    median: tuple[float, ...] = (0.59, -0.11)
    variation: tuple[float, ...] = (-1.14, -0.2, 0.28)
    skew: tuple[float, ...] = (0.23, -0.06)
    """The coefficients of the `terms` of each level."""
    variance: float = 0.36
    dry_power: float = -0.47
    """The variance of the median flood's log, in a basin that yields 1 mm a day and has no gauge
    near; and the power of the runoff that it goes with."""
    variance_shares: tuple[float, ...] = USUAL_SHARES
    region_share: float = 0.2
    """The share of the variances that all basins of a region have in common. From 0.05 to 0.4 score
    much alike."""
    half_widths: tuple[float, ...] = (2.49, 2.65)
    """As for a `RegionalFloods` that has no gauge to score."""
    half_weight_years: float = 5.0
    """With so many years, the guess's own L-CV counts half. Judged."""
    km2_range: tuple[float, ...] = (4.0, 25_000.0)
    runoff_range: tuple[float, ...] = (0.03, 10.0)
    """The areas and the mm a day of the world's gauges. No term is followed beyond them."""
    km2_margin: float = 2.0
    """A basin that is so many times smaller or larger than those is marked. Judged."""

    def terms(self, basins: Catchments) -> tuple[Array, list[Array]]:
        """The log of the mean maximum in m³/s, and for each level its terms by [basin, term]."""
        mean, scale, _ = l_moments(basins.guess.astype(float))
        years, ones = basins.guess.shape[1], np.ones(len(basins))
        weight, wetness = years / (years + self.half_weight_years), np.log(self._runoff(basins))
        size = np.log(basins.area.clip(self.km2_range[0], self.km2_range[1]) / 500)
        variation = np.log((scale / mean).clip(0.05) / 0.3)
        return np.log(mean * basins.area / 86.4), [
            np.column_stack([ones, size]),
            np.column_stack([ones, wetness, weight * variation]),
            np.column_stack([ones, wetness]),
        ]

    def levels(self, basins: Catchments) -> Array:
        """By [basin, level], as `sample_levels` gives those of a gauge's peaks."""
        mean, (median, variation, skew) = self.terms(basins)
        return np.column_stack(
            [mean + median @ self.median, variation @ self.variation, skew @ self.skew]
        )

    def variances_at(self, basins: Catchments) -> Array:
        """By [basin, level]."""
        return np.outer(
            self.variance * self._runoff(basins) ** self.dry_power, self.variance_shares
        )

    def _runoff(self, basins: Catchments) -> Array:
        return np.clip(basins.runoff / 365.25, self.runoff_range[0], self.runoff_range[1])


def annual_maxima(series: Array, years: int) -> Array:
    """By [basin, year], from [basin, step]. The years share any odd steps, so that none is lost."""
    return np.fmax.reduceat(series, np.arange(years) * series.shape[1] // years, axis=1)


def reached_floods(maxima: Array, return_periods: Array) -> Array:
    """By [period, basin], the flows that some years reach as often, by Gringorten's rule."""
    years = maxima.shape[1]
    rank = (1 - 1 / return_periods) * (years + 0.12) + 0.44
    return np.asarray(np.quantile(maxima, ((rank - 1) / max(years - 1, 1)).clip(0, 1), axis=1))
