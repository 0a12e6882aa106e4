"""Months summed to years, and zones to regions, with errors that do not cancel."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from ..geostat.empirical import thinned
from ..geostat.survey import point_covariance
from ..scores.estimates import Z95, Estimate
from ..support.arrays import Array
from ..support.batches import in_order
from ..support.progress import Progress, silent
from .layout import ZoneCells, blended
from .model import YieldModel
from .monthly import ZoneYield, zone_month


@dataclass(frozen=True, eq=False)
class Surface:
    """The mm of one month, or of one year if `month` is None; months count from the first."""

    year: int
    month: int | None
    value: Array
    se: Array


class Account:
    """`surfaces` yields one step at a time, so memory is flat in the number of months.

    The totals are ready once it has run to its end. A year with a month missing is left out.
    """

    def __init__(self, model: YieldModel, layout: Sequence[ZoneCells]) -> None:
        self._model, self._layout = model, layout
        self.region_km2: Array = np.array(
            [z.by_region(z.km2 @ np.ones(len(z.cells))) for z in layout]
        )
        self._volumes = np.full((2, len(model.depths.years), *self.region_km2.shape), np.nan)
        self._sums = [np.zeros((3, len(zone.cells))) for zone in layout]
        self.complete = np.zeros((len(model.depths.years), len(layout)), dtype=bool)
        self._between = [
            self._zone_correlation(region) for region in range(self.region_km2.shape[1])
        ]

    def surfaces(
        self, executor: Executor | None = None, progress: Progress = silent
    ) -> Iterator[Surface]:
        months, shared = range(len(self._model.depths.depth)), (self._model, self._layout)
        year: list[list[ZoneYield | None]] = []
        for month, zones in enumerate(in_order(_all_zones, shared, months, executor, progress)):
            yield self._surface(month // 12, month, zones)
            year.append(zones)
            if len(year) == 12:
                summed = [self._add_year(month // 12, z, own) for z, own in enumerate(zip(*year))]
                yield self._surface(month // 12, None, summed)
                year = []

    def mean_surface(self) -> tuple[Array, Array]:
        """Mean annual mm and its standard error, each zone over its own complete years."""
        means = [
            (sums[0] / count, _mean_se(sums[1], sums[2], count, persistence))
            if count
            else (None, None)
            for sums, count, persistence in zip(
                self._sums, self.complete.sum(axis=0), self._model.year_correlation
            )
        ]
        return blended(self._layout, [m[0] for m in means]), blended(
            self._layout, [m[1] for m in means]
        )

    def annual_yield(self) -> Estimate:
        """Km³ by [year, region]; NaN where a zone of the region lacks that year."""
        return self._total(*np.where(self.region_km2 > 0, self._volumes, 0.0))

    def mean_yield(self) -> Estimate:
        """Mean annual km³ of each region, over the zones that have a complete year."""
        years, (volume, se) = self.complete.sum(axis=0)[:, None], self._volumes
        count, persistence = np.maximum(years, 1), np.array(self._model.year_correlation)[:, None]
        spread = _mean_se(np.nansum(se, axis=0), np.nansum(se**2, axis=0), count, persistence)
        return self._total(np.nansum(volume, axis=0) / count, spread)

    def too_uncertain(self, cutoff: float) -> Array:
        """1 where the standard error is above this share of the mean annual runoff, else 0."""
        mean, se = self.mean_surface()
        return np.where(np.isnan(mean), np.nan, se > cutoff * mean)

    def share_of_regions(self, flagged: Array) -> Array:
        """The share of each region's area that cells flagged with 1 make up."""
        known = np.nan_to_num(flagged).ravel()
        km2 = sum(zone.by_region(zone.km2 @ known[zone.cells]) for zone in self._layout)
        whole = self.region_km2.sum(axis=0)
        return km2 / np.where(whole > 0, whole, np.nan)

    def _surface(self, year: int, month: int | None, zones: Sequence[ZoneYield | None]) -> Surface:
        value = blended(self._layout, [z.depth if z else None for z in zones])
        return Surface(
            year, month, value, blended(self._layout, [z.depth_se if z else None for z in zones])
        )

    def _add_year(
        self, year: int, zone: int, months: Sequence[ZoneYield | None]
    ) -> ZoneYield | None:
        known = [month for month in months if month is not None]
        if len(known) < 12:
            return None
        correlation = self._model.month_correlation[zone]

        def summed_se(errors: Array) -> Array:
            return np.sqrt((errors * (correlation @ errors)).sum(axis=0))

        total = ZoneYield(
            np.sum([month.depth for month in known], axis=0),
            summed_se(np.array([month.depth_se for month in known])),
            np.sum([month.volume for month in known], axis=0),
            summed_se(np.array([month.volume_se for month in known])),
        )
        self.complete[year, zone] = True
        self._sums[zone] += total.depth, total.depth_se, total.depth_se**2
        self._volumes[:, year, zone] = self._layout[zone].by_region(
            np.array([total.volume, total.volume_se])
        )
        return total

    def _total(self, volume: Array, se: Array) -> Estimate:
        """Sums [..., zone, region] over the zones. The limits are lognormal, so never negative."""
        total = np.where(self.region_km2.any(axis=0), volume.sum(axis=-2), np.nan)
        spread = np.sqrt(np.einsum("...ar,rab,...br->...r", se, np.array(self._between), se))
        factor = np.exp(Z95 * np.sqrt(np.log1p((spread / np.where(total > 0, total, np.inf)) ** 2)))
        return Estimate(
            total, spread, total / factor, np.where(total > 0, total * factor, total + Z95 * spread)
        )

    def _zone_correlation(self, region: int) -> Array:
        """Of the zones' errors in a region, as one zone's best observed month would have it."""
        model, matrix = self._model, np.eye(len(self._layout))
        zones = np.flatnonzero((self.region_km2[:, region] > 0) & (model.counts.max(axis=1) > 0))
        points = {}
        for zone in zones:
            cells = self._layout[zone]
            inside = cells.km2[cells.piece_of[region]].indices
            points[zone] = cells.centres[inside[thinned(len(inside), 300)]]
        for position, first in enumerate(zones[:-1]):
            month = int(model.counts[first].argmax())
            variogram, field = model.variograms[first, month], model.field(first, month)
            for second in zones[position + 1 :]:
                if (
                    field is None
                    or not np.intersect1d(model.members[first], model.members[second]).size
                ):
                    continue
                both, sizes = (
                    np.vstack([points[first], points[second]]),
                    [len(points[z]) for z in (first, second)],
                )
                own = np.repeat(np.eye(2) / sizes, sizes, axis=1)
                weights = np.vstack([own, own.sum(axis=0)])
                prior = ((weights @ point_covariance(both, variogram)) * weights).sum(axis=1)
                a, b, joint = field.system.predict(
                    weights @ field.cross_covariance(both), np.array([[1.0], [1], [2]]), prior
                )[1]
                if variogram.sill > 0 and a * b > 0:
                    matrix[first, second] = matrix[second, first] = np.clip(
                        (joint - a - b) / (2 * np.sqrt(a * b)), 0, 1
                    )
        return matrix


def _all_zones(
    shared: tuple[YieldModel, Sequence[ZoneCells]], month: int
) -> list[ZoneYield | None]:
    return [zone_month(shared[0], zone, cells, month) for zone, cells in enumerate(shared[1])]


def _mean_se(total: Array, squares: Array, count: Array, persistence: Array | float) -> Array:
    """Of a mean of years, from the sums of their standard errors and of the squares of those."""
    return np.sqrt(persistence * total**2 + (1 - persistence) * squares) / count
