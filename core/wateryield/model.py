"""What is fitted for each zone: variograms, calibration and the persistence of errors."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from ..geostat.field import PointField
from ..geostat.transform import BackTransform, fit_back_transform, forward
from ..geostat.variogram import Variogram
from ..support.arrays import Array, Indices, Mask
from ..support.batches import in_order
from ..support.errors import InputError
from ..support.progress import Progress, part, silent
from .inputs import Depths, Zone
from .variograms import (
    ENOUGH_STATIONS,
    LOGARITHM,
    own_variogram,
    pooled_variogram,
    survey_of,
    zone_shape,
)

_ENOUGH_TO_CALIBRATE = 10


class YieldModel:
    """Ordinary kriging of log10(depth + 1) for each zone and month.

    Months count from January of the first year, and calendar months from 0 to 11.

    Attributes
    ----------
    distances
        Metres by [zone, station]; 0 inside.
    members
        The stations within the buffer of each zone.
    counts
        How many members report, by [zone, month]; -1 where the zone is fixed or not active.
    variograms
        By (zone, month).
    back_transforms
        By (zone, calendar month).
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
    ) -> None:
        self.depths, self.zones = depths, zones
        every_zone = range(len(zones))
        self.distances = np.array([zone.station_distances(depths.points) for zone in zones])
        self.members = [np.flatnonzero(distance <= buffer) for distance in self.distances]
        self.counts = np.array([self._station_counts(zone) for zone in every_zone])
        if not (self.counts > 0).any() and all(zone.fixed_mm is None for zone in zones):
            raise InputError(
                "No station lies within BUFFER of the area in its years; check their CRS and years."
            )
        zone_fits = list(in_order(_fit_zone, self, every_zone, executor, part(progress, 0, 0.1)))
        self.shapes = [shape for shape, _ in zone_fits]
        self.pooled_variograms = [pooled for _, pooled in zone_fits]
        self.variograms, self.left_out_logs = self._fit_months(executor, part(progress, 0.1, 1))
        self.back_transforms = {
            (zone, calendar_month): self._fit_back_transform(zone, calendar_month, back_transform)
            for zone in every_zone
            for calendar_month in range(12)
        }
        errors = [self._standardised_errors(zone) for zone in every_zone]
        self.month_correlation = [_between_months(zone_errors) for zone_errors in errors]
        self.year_correlation = [_between_years(zone_errors) for zone_errors in errors]

    def field(self, zone: int, month: int, stations: Indices | None = None) -> PointField | None:
        """The month's field. From only some `stations`, the variogram is fitted anew."""
        chosen = self.members[zone] if stations is None else stations
        survey, _ = survey_of(self.depths, month, chosen)
        if not len(survey.values):
            return None
        variogram = self.variograms[zone, month]
        if stations is not None and len(survey.values) >= ENOUGH_STATIONS:
            variogram = own_variogram(survey, self.shapes[zone])
        return PointField(survey, variogram, neighbours=0)

    def _station_counts(self, zone: int) -> Indices:
        active = np.repeat(self.zones[zone].active(self.depths.years), 12)
        kriged = active & (self.zones[zone].fixed_mm is None)
        reporting = np.isfinite(self.depths.depth[:, self.members[zone]])
        return np.where(kriged, reporting.sum(axis=1), -1)

    def _fit_months(
        self, executor: Executor | None, progress: Progress
    ) -> tuple[dict[tuple[int, int], Variogram], list[Array]]:
        variograms = {}
        logs = [np.full((2, self.depths.month_count, len(rows)), np.nan) for rows in self.members]
        tasks = np.argwhere(self.counts > 0).tolist()
        fits = in_order(_fit_month, self, tasks, executor, progress)
        for (zone, month), (variogram, month_logs) in zip(tasks, fits):
            variograms[zone, month] = variogram
            logs[zone][:, month] = month_logs
        return variograms, logs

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
        observed = forward(LOGARITHM, self.depths.depth[:, self.members[zone]])
        mean, variance = self.left_out_logs[zone]
        errors = (observed - mean) / np.sqrt(np.where(variance > 0, variance, np.nan))
        return errors.reshape(len(self.depths.years), 12, -1)


def _fit_zone(model: YieldModel, zone: int) -> tuple[Variogram | None, dict[int, Variogram]]:
    """A zone's shape, and the pooled variograms of the calendar months that need one."""
    counts, members = model.counts[zone], model.members[zone]
    if counts.max() <= 0:
        return None, {}
    shape = zone_shape(model.depths, members, model.zones[zone].isotropic)
    thin_months = np.flatnonzero((counts > 0) & (counts < ENOUGH_STATIONS))
    pooled = {
        calendar_month: pooled_variogram(model.depths, calendar_month, members, shape)
        for calendar_month in set((thin_months % 12).tolist())
    }
    return shape, pooled


def _fit_month(model: YieldModel, task: list[int]) -> tuple[Variogram, Array]:
    """One zone's variogram for one month, and its members' leave-one-out means and variances."""
    zone, month = task
    members = model.members[zone]
    survey, reporting = survey_of(model.depths, month, members)
    if len(reporting) >= ENOUGH_STATIONS:
        variogram = own_variogram(survey, model.shapes[zone])
    else:
        variogram = model.pooled_variograms[zone][month % 12]
    field = PointField(survey, variogram, neighbours=0)
    logs = np.full((2, len(members)), np.nan)
    if len(reporting) > 1:
        logs[:, np.isin(members, reporting)] = field.leave_one_out()
    return variogram, logs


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
    return np.clip((pair_counts * correlation + 2) / (pair_counts + 2), 0, 1)
