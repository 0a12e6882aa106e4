"""What is fitted for each zone: levels and anomalies, calibration and the persistence of errors."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from ..geostat.transform import BackTransform, fit_back_transform, forward
from ..support.arrays import Array, Indices, Mask
from ..support.batches import in_order
from ..support.errors import InputError
from ..support.progress import Progress, part, silent
from .inputs import Depths, Zone
from .season import Season, Shapes, fit_season, fit_shapes
from .upstream import placed_upstream
from .variograms import FEWEST_STATIONS, LOGARITHM, borrowed_variogram

_ENOUGH_TO_CALIBRATE = 10
"""A zone with this many stations inside calibrates on those alone. A judgement, not fitted."""

_IMAGINED_PAIRS = 2
"""Pairs in perfect agreement that join each correlation of errors. A judgement, not fitted."""


class YieldModel:
    """Kriging of log10(depth + 1) for each zone, as a level and an anomaly.

    Months count from January of the first year, and calendar months from 0 to 11.

    Attributes
    ----------
    distances
        Metres by [zone, station]; 0 inside.
    members
        The stations within the buffer of each zone.
    counts
        How many members report, by [zone, month]; -1 where the zone is fixed or not active.
    seasons, back_transforms
        By (zone, calendar month). There is no season where no member ever reports.
    left_out_logs
        For each zone, the leave-one-out mean and variance, by [mean or variance, month, member].
    month_correlation, year_correlation
        For each zone, how its errors persist from month to month, and from year to year.
    """

    def __init__(
        self,
        depths: Depths,
        zones: Sequence[Zone],
        buffer: float,
        back_transform: str = "calibrated",
        executor: Executor | None = None,
        progress: Progress = silent,
        outlet_km2: Array | None = None,
    ) -> None:
        self.depths, self.zones = depths, zones
        every_zone = range(len(zones))
        self.distances = np.array([zone.station_distances(depths.points) for zone in zones])
        self.members = [np.flatnonzero(distance <= buffer) for distance in self.distances]
        self.counts = np.array([self._station_counts(zone) for zone in every_zone])
        if not (self.counts > 0).any() and all(zone.fixed_mm is None for zone in zones):
            raise InputError(
                "No station lies within the buffer of the area in its years; check the stations' "
                "projection and years, or widen BUFFER."
            )
        kriged = np.flatnonzero(self.counts.max(axis=1) > 0).tolist()
        shapes = in_order(_fit_shapes, self, kriged, executor, part(progress, 0, 0.3))
        self.shapes = dict(zip(kriged, list(shapes)))
        self.seasons = self._fit_seasons(executor, part(progress, 0.3, 1))
        if outlet_km2 is not None:
            for zone in kriged:
                keys = [key for key in self.seasons if key[0] == zone]
                seasons = [self.seasons[key] for key in keys]
                placed = placed_upstream(seasons, outlet_km2[self.members[zone]])
                self.seasons.update(zip(keys, placed))
        self.left_out_logs = [self._left_out_logs(zone) for zone in every_zone]
        self.back_transforms = {
            (zone, calendar_month): self._fit_back_transform(zone, calendar_month, back_transform)
            for zone in every_zone
            for calendar_month in range(12)
        }
        errors = [self._standardised_errors(zone) for zone in every_zone]
        self.month_correlation = [_between_months(zone_errors) for zone_errors in errors]
        self.year_correlation = [_between_years(zone_errors) for zone_errors in errors]

    def logs(self, zone: int) -> Array:
        """Log10(depth + 1) by [month, member]."""
        return forward(LOGARITHM, self.depths.depth[:, self.members[zone]])

    def _station_counts(self, zone: int) -> Indices:
        active = np.repeat(self.zones[zone].active(self.depths.years), 12)
        kriged = active & (self.zones[zone].fixed_mm is None)
        reporting = np.isfinite(self.depths.depth[:, self.members[zone]])
        return np.where(kriged, reporting.sum(axis=1), -1)

    def _fit_seasons(
        self, executor: Executor | None, progress: Progress
    ) -> dict[tuple[int, int], Season]:
        observed = (self.counts > 0).reshape(len(self.zones), -1, 12).any(axis=1)
        tasks = [(zone, calendar_month) for zone, calendar_month in np.argwhere(observed).tolist()]
        return dict(zip(tasks, list(in_order(_fit_season, self, tasks, executor, progress))))

    def _left_out_logs(self, zone: int) -> Array:
        logs = np.full((2, self.depths.month_count, len(self.members[zone])), np.nan)
        for calendar_month in range(12):
            if season := self.seasons.get((zone, calendar_month)):
                logs[:, calendar_month::12] = season.left_out
        logs[:, self.counts[zone] <= 0] = np.nan
        return logs

    def _fit_back_transform(self, zone: int, calendar_month: int, method: str) -> BackTransform:
        """From the stations inside the zone if they are enough, and else from the buffer's too."""
        members = self.members[zone]
        mean, variance = self.left_out_logs[zone][:, calendar_month::12]
        used: Mask = np.isfinite(mean)
        inside = used & (self.distances[zone, members] == 0)
        if inside.any(axis=0).sum() >= _ENOUGH_TO_CALIBRATE:
            used = inside
        if not used.any():  # A lone station: nothing shows how far to raise its estimate.
            return BackTransform(LOGARITHM, method, variance_cap=0.0)
        observed = self.depths.depth[calendar_month::12, members]
        return fit_back_transform(LOGARITHM, method, observed[used], mean[used], variance[used])

    def _standardised_errors(self, zone: int) -> Array:
        """Leave-one-out errors over their standard errors, by [year, calendar month, member]."""
        mean, variance = self.left_out_logs[zone]
        errors = (self.logs(zone) - mean) / np.sqrt(np.where(variance > 0, variance, np.nan))
        return errors.reshape(len(self.depths.years), 12, -1)


def _fit_shapes(model: YieldModel, zone: int) -> Shapes:
    depths, logs = model.depths, model.logs(zone)
    station_counts = np.isfinite(logs).reshape(len(depths.years), 12, -1).any(axis=0).sum(axis=1)
    borrowed = None
    if station_counts.min() < FEWEST_STATIONS:
        borrowed = borrowed_variogram(depths.points, forward(LOGARITHM, depths.depth))
    points = depths.points[model.members[zone]]
    return fit_shapes(points, logs, model.zones[zone].isotropic, borrowed)


def _fit_season(model: YieldModel, task: tuple[int, int]) -> Season:
    zone, calendar_month = task
    logs = model.logs(zone)[calendar_month::12]
    return fit_season(model.depths.points[model.members[zone]], logs, model.shapes[zone])


def _between_months(errors: Array) -> Array:
    """The correlation of the errors of each pair of calendar months, at one station in one year."""
    return _correlation(errors.transpose(1, 0, 2).reshape(12, -1))


def _between_years(errors: Array) -> float:
    """The mean correlation between years of the stations' mean errors, over six months or more."""
    months_known = np.isfinite(errors).sum(axis=1)
    annual_errors = np.nansum(errors, axis=1) / np.where(months_known >= 6, months_known, np.nan)
    pairs = _correlation(annual_errors)[np.triu_indices(len(annual_errors), 1)]
    return float(pairs.mean()) if len(pairs) else 1.0


def _correlation(errors: Array) -> Array:
    """The correlation between rows of errors, whose mean is taken as zero.

    Two imagined pairs in perfect agreement are added, so that few data give wide intervals.
    """
    known = np.isfinite(errors).astype(float)
    values = np.nan_to_num(errors)
    squares = values**2 @ known.T
    pair_counts = known @ known.T
    correlation = values @ values.T / np.maximum(np.sqrt(squares * squares.T), 1e-300)
    return np.clip(
        (pair_counts * correlation + _IMAGINED_PAIRS) / (pair_counts + _IMAGINED_PAIRS), 0, 1
    )
