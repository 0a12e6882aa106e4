"""Months summed to years, and zones to regions, with errors that do not cancel."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ..geostat.empirical import thinned
from ..geostat.extrapolation import beyond_points
from ..geostat.field import PointField
from ..geostat.survey import point_covariance
from ..geostat.variogram import Variogram
from ..scores.estimates import Z95, Estimate
from ..support.arrays import Array, Mask, spans
from ..support.batches import in_order
from ..support.progress import Progress, part, silent
from .layout import ZoneCells, blended
from .model import YieldModel
from .monthly import KM3_PER_MM_KM2, KrigedCells, ZoneYield, level_surface, zone_months
from .variograms import LOGARITHM

_CELLS_TO_CORRELATE = 300

_MONTHS_AT_ONCE = 36
_VALUES_AT_ONCE = 3_600_000
"""Months share their kriging, as many as leave this many cells and months in memory."""


@dataclass(frozen=True, eq=False)
class Surface:
    """The mm of one month, or of one year if `month` is None. Both count from 0 at the start."""

    year: int
    month: int | None
    value: Array
    se: Array


class Account:
    """The maps and volumes of a fitted model on a grid.

    `surfaces` works on a few years at a time, so memory is flat in the number of months. The totals
    are ready once `surfaces` has run to its end. A year with a month missing is left out.

    Attributes
    ----------
    piece_km2
        The area by [zone, region].
    region_km2
        The area of each region within the zones.
    complete
        Whether all twelve months have an estimate, by [year, zone].
    """

    def __init__(self, model: YieldModel, layout: Sequence[ZoneCells]) -> None:
        self._model, self._layout = model, layout
        year_count = len(model.depths.years)
        self.piece_km2: Array = np.array(
            [zone.by_region(zone.km2 @ np.ones(len(zone.cells))) for zone in layout]
        )
        self.region_km2: Array = self.piece_km2.sum(axis=0)
        self.complete: Mask = np.zeros((year_count, len(layout)), dtype=bool)
        # Km³ by [year, zone, region].
        self._volume = np.full((year_count, *self.piece_km2.shape), np.nan)
        self._volume_se = np.full_like(self._volume, np.nan)
        # Each cell's sums over the years: of its depth, its standard error and its variance.
        self._cell_sums = [np.zeros((3, len(zone.cells))) for zone in layout]
        self._zone_correlations = np.array(
            [self._zone_correlation(region) for region in range(len(self.region_km2))]
        )

    def surfaces(
        self, executor: Executor | None = None, progress: Progress = silent
    ) -> Iterator[Surface]:
        """Each month's surface, and after each December the year's."""
        months = range(self._model.depths.month_count)
        shared, seasons = (self._model, self._layout), list(self._model.seasons)
        split = 12 / (12 + len(months))
        levels = list(in_order(_level, shared, seasons, executor, part(progress, 0, split)))
        with_levels = (*shared, dict(zip(seasons, levels)))
        cell_count = sum(len(zone.cells) for zone in self._layout)
        at_once = min(_VALUES_AT_ONCE // max(cell_count, 1), _MONTHS_AT_ONCE)
        runs = [months[run] for run in spans(len(months), at_once)]
        by_run = in_order(_all_zones, with_levels, runs, executor, part(progress, split, 1))
        yields = chain.from_iterable(by_run)
        year_so_far: list[Sequence[ZoneYield | None]] = []
        for month, zone_yields in enumerate(yields):
            year = month // 12
            yield self._surface(year, month, zone_yields)
            year_so_far.append(zone_yields)
            if len(year_so_far) == 12:
                annual_yields = [
                    self._add_year(year, zone, twelve)
                    for zone, twelve in enumerate(zip(*year_so_far))
                ]
                yield self._surface(year, None, annual_yields)
                year_so_far = []

    def mean_surface(self) -> tuple[Array, Array]:
        """Mean annual mm and its standard error, each zone over its own complete years."""
        means: list[Array | None] = [None] * len(self._layout)
        errors: list[Array | None] = [None] * len(self._layout)
        year_counts = self.complete.sum(axis=0)
        for zone in np.flatnonzero(year_counts):
            depth_sum, se_sum, variance_sum = self._cell_sums[zone]
            persistence = self._model.year_correlation[zone]
            means[zone] = depth_sum / year_counts[zone]
            errors[zone] = _se_of_mean(se_sum, variance_sum, year_counts[zone], persistence)
        return blended(self._layout, means), blended(self._layout, errors)

    def annual_yield(self) -> Estimate:
        """Km³ by [year, region]; NaN where a zone of the region lacks that year."""
        has_land = self.piece_km2 > 0
        volume = np.where(has_land, self._volume, 0.0)
        return self._sum_of_zones(volume, np.where(has_land, self._volume_se, 0.0))

    def mean_yield(self) -> Estimate:
        """Mean annual km³ of each region, over its zones that have a complete year; else NaN."""
        year_counts = np.maximum(self.complete.sum(axis=0), 1)[:, None]
        persistence = np.array(self._model.year_correlation)[:, None]
        se_sum = np.nansum(self._volume_se, axis=0)
        variance_sum = np.nansum(self._volume_se**2, axis=0)
        se = _se_of_mean(se_sum, variance_sum, year_counts, persistence)
        volume = np.nansum(self._volume, axis=0) / year_counts
        unknown = ~self.piece_km2[self.complete.any(axis=0)].any(axis=0)
        volume[:, unknown] = np.nan
        return self._sum_of_zones(volume, se)

    def too_uncertain(self, cutoff: float) -> Array:
        """1 where the standard error is above the `cutoff` share of the mean runoff, else 0."""
        mean, se = self.mean_surface()
        return np.where(np.isnan(mean), np.nan, se > cutoff * mean)

    def beyond_stations(self) -> Array:
        """1 in the cells that lie beyond the stations of their zone, else 0."""
        model = self._model
        flags = []
        for cells, members, zone in zip(self._layout, model.members, model.zones):
            if zone.fixed_mm is not None or not len(members):
                flags.append(np.full(len(cells.cells), float(zone.fixed_mm is None)))
            else:
                flags.append(beyond_points(model.depths.points[members], cells.centres) * 1.0)
        return np.round(blended(self._layout, flags))

    def share_of_regions(self, flagged: Array) -> Array:
        """The share of each region's area that cells flagged with 1 make up."""
        flags = np.nan_to_num(flagged).ravel()
        flagged_km2 = sum(zone.by_region(zone.km2 @ flags[zone.cells]) for zone in self._layout)
        return flagged_km2 / np.where(self.region_km2 > 0, self.region_km2, np.nan)

    def _surface(self, year: int, month: int | None, zones: Sequence[ZoneYield | None]) -> Surface:
        value = blended(self._layout, [zone.depth if zone else None for zone in zones])
        se = blended(self._layout, [zone.depth_se if zone else None for zone in zones])
        return Surface(year, month, value, se)

    def _add_year(
        self, year: int, zone: int, months: Sequence[ZoneYield | None]
    ) -> ZoneYield | None:
        """Sums a zone's twelve months, enters the sum in the totals, and returns the sum."""
        known = [month for month in months if month is not None]
        if len(known) < 12:
            return None
        correlation = self._model.month_correlation[zone]
        annual = ZoneYield(
            depth=np.sum([month.depth for month in known], axis=0),
            depth_se=_se_of_sum(np.array([month.depth_se for month in known]), correlation),
            volume=np.sum([month.volume for month in known], axis=0),
            volume_se=_se_of_sum(np.array([month.volume_se for month in known]), correlation),
        )
        self.complete[year, zone] = True
        self._cell_sums[zone] += annual.depth, annual.depth_se, annual.depth_se**2
        self._volume[year, zone] = self._layout[zone].by_region(annual.volume)
        self._volume_se[year, zone] = self._layout[zone].by_region(annual.volume_se)
        return annual

    def _sum_of_zones(self, volume: Array, se: Array) -> Estimate:
        """The regions' volumes, from volumes by [..., zone, region]."""
        total = np.where(self.piece_km2.any(axis=0), volume.sum(axis=-2), np.nan)
        # For each region r, a sum over all pairs of zones a and b.
        variance = np.einsum("...ar,rab,...br->...r", se, self._zone_correlations, se)
        total_se = np.where(np.isnan(total), np.nan, np.sqrt(variance))
        return annual_estimate(total, total_se, self.region_km2 * KM3_PER_MM_KM2)

    def _zone_correlation(self, region: int) -> Array:
        """The correlation of the zones' errors in a region, by [zone, zone].

        Each pair is judged by the levels of its first zone, in the best observed calendar month.
        Zones that share no station are independent.
        """
        model = self._model
        matrix = np.eye(len(self._layout))
        zones = np.flatnonzero((self.piece_km2[:, region] > 0) & (model.counts.max(axis=1) > 0))
        points = {zone: _sample_of_piece(self._layout[zone], region) for zone in zones}
        for index, first in enumerate(zones[:-1]):
            season = model.seasons[first, int(model.counts[first].argmax()) % 12]
            field, variogram = season.level_field(), season.level_variogram
            for second in zones[index + 1 :]:
                if np.intersect1d(model.members[first], model.members[second]).size:
                    shared = _error_correlation(field, variogram, points[first], points[second])
                    matrix[first, second] = matrix[second, first] = shared
        return matrix


def annual_estimate(value: Array, se: Array, of_one_mm: Array | float = 1.0) -> Estimate:
    """Annual depths or volumes with 95 % limits. `of_one_mm` is 1 mm in the unit of the values.

    Each month's depth plus 1 mm is lognormal, and the year's plus 12 mm is taken to be so too.
    In dry land the lower limit can therefore be zero.
    """
    offset = 12 * LOGARITHM.offset * of_one_mm
    shifted = value + offset
    factor = np.exp(Z95 * np.sqrt(np.log1p((se / shifted) ** 2)))
    lower = np.maximum(value - shifted * (1 - 1 / factor), 0)
    return Estimate(value, se, lower, value + shifted * (factor - 1))


def _level(shared: tuple[YieldModel, Sequence[ZoneCells]], season: tuple[int, int]) -> KrigedCells:
    model, layout = shared
    zone, _ = season
    return level_surface(model.seasons[season], layout[zone])


def _all_zones(
    shared: tuple[YieldModel, Sequence[ZoneCells], dict[tuple[int, int], KrigedCells]],
    months: range,
) -> list[tuple[ZoneYield | None, ...]]:
    """For each month, the yield of each zone."""
    model, layout, levels = shared
    by_zone = []
    for zone, cells in enumerate(layout):
        own_levels = {month: level for (owner, month), level in levels.items() if owner == zone}
        by_zone.append(zone_months(model, zone, cells, months, own_levels))
    return list(zip(*by_zone))


def _sample_of_piece(cells: ZoneCells, region: int) -> Array:
    """The centres of some cells, spread over what a zone shares with the region."""
    inside = cells.km2[cells.piece_of_region[region]].indices
    return cells.centres[inside[thinned(len(inside), _CELLS_TO_CORRELATE)]]


def _error_correlation(
    field: PointField, variogram: Variogram, first: Array, second: Array
) -> float:
    """The correlation of the kriging errors of the means over two sets of points, from 0 to 1."""
    points = np.vstack([first, second])
    sizes = [len(first), len(second)]
    mean_weights = np.repeat(np.eye(2) / sizes, sizes, axis=1)
    # There are three targets: the first mean, the second mean and their sum.
    weights = np.vstack([mean_weights, mean_weights.sum(axis=0)])
    weight_totals = np.array([[1.0], [1.0], [2.0]])
    prior = ((weights @ point_covariance(points, variogram)) * weights).sum(axis=1)
    with_stations = weights @ field.cross_covariance(points)
    _, variances = field.system.predict(with_stations, weight_totals, prior)
    of_first, of_second, of_sum = variances
    if not (variogram.sill > 0 and of_first * of_second > 0):
        return 0.0
    covariance = (of_sum - of_first - of_second) / 2
    return float(np.clip(covariance / np.sqrt(of_first * of_second), 0, 1))


def _se_of_sum(monthly_se: Array, correlation: Array) -> Array:
    """The standard error of a sum over the first axis, whose terms have this correlation."""
    return np.sqrt((monthly_se * (correlation @ monthly_se)).sum(axis=0))


def _se_of_mean(
    se_sum: Array, variance_sum: Array, year_count: Array, persistence: Array | float
) -> Array:
    """The standard error of a mean of years, any two of which correlate by `persistence`."""
    return np.sqrt(persistence * se_sum**2 + (1 - persistence) * variance_sum) / year_count
