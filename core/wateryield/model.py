"""The fitted account: variograms, calibration and the persistence of errors, zone by zone."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from ..geostat.field import PointField
from ..geostat.transform import BackTransform, fit_back_transform, forward
from ..geostat.variogram import Variogram
from ..scores.estimates import Estimate, Validation, parts_of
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


@dataclass(frozen=True, eq=False)
class Checks:
    """Withheld stations, and the zone that predicts each."""

    depths: Depths
    zone: Indices


class YieldModel:
    """Ordinary kriging of log10(depth + 1) for each zone and month.

    Attributes
    ----------
    members
        The stations within the buffer of each zone.
    counts
        How many of them report, by [zone, month]; -1 where the zone is fixed or not active.
    variograms, back
        By (zone, month), and by (zone, calendar month).
    month_correlation, year_correlation
        For each zone, how its errors persist from month to month, and from year to year.
    left_out, withheld
        Predictions by [month, station]: of each station without it, and of the `checks`.
    """

    def __init__(
        self,
        depths: Depths,
        zones: Sequence[Zone],
        buffer: float,
        back_transform: str = "calibrated",
        checks: Checks | None = None,
        executor: Executor | None = None,
        progress: Progress = silent,
    ) -> None:
        self.depths, self.zones, self.checks = depths, zones, checks
        self.members = [np.flatnonzero(zone.distance <= buffer) for zone in zones]
        self.counts = np.array(
            [self._counts(zone, rows) for zone, rows in zip(zones, self.members)]
        )
        if not (self.counts > 0).any() and all(zone.fixed_mm is None for zone in zones):
            raise InputError(
                "No station lies within BUFFER of the area in its years; check their CRS and years."
            )
        starts = in_order(_start_zone, self, range(len(zones)), executor, part(progress, 0, 0.1))
        self.shapes, self.pooled = zip(*starts)
        tasks = np.argwhere(self.counts > 0).tolist()
        self.variograms: dict[tuple[int, int], Variogram] = {}
        logs = [np.full((2, len(depths.depth), len(rows)), np.nan) for rows in self.members]
        checked = np.full(
            (2, *(checks.depths.depth.shape if checks else (len(depths.depth), 0))), np.nan
        )
        for (zone, month), found in zip(
            tasks, in_order(_fit_month, self, tasks, executor, part(progress, 0.1, 1))
        ):
            self.variograms[zone, month], logs[zone][:, month], predicted = found
            if checks is not None:
                checked[:, month, checks.zone == zone] = predicted
        self.back = {
            (z, m): self._calibrated(z, m, logs[z], back_transform)
            for z in range(len(zones))
            for m in range(12)
        }
        persistence = [
            _persistence(depths.depth[:, rows], log) for rows, log in zip(self.members, logs)
        ]
        self.month_correlation, self.year_correlation = map(list, zip(*persistence))
        self.left_out = self._in_mm(self._by_home(logs), self._homes())
        self.withheld = self._in_mm(checked, checks.zone) if checks else None

    def field(self, zone: int, month: int, stations: Indices | None = None) -> PointField | None:
        """The month's field; from only some `stations`, with its variogram fitted anew."""
        survey, _ = survey_of(
            self.depths, month, self.members[zone] if stations is None else stations
        )
        if not len(survey.values):
            return None
        variogram = self.variograms[zone, month]
        if stations is not None and len(survey.values) >= ENOUGH_STATIONS:
            variogram = own_variogram(survey, self.shapes[zone])
        return PointField(survey, variogram, 0)

    def _counts(self, zone: Zone, members: Indices) -> Indices:
        kriged = np.repeat(zone.active(self.depths.years), 12) & (zone.fixed_mm is None)
        return np.where(kriged, np.isfinite(self.depths.depth[:, members]).sum(axis=1), -1)

    def _calibrated(self, zone: int, month: int, logs: Array, method: str) -> BackTransform:
        members = self.members[zone]
        used: Mask = np.isfinite(logs[0, month::12])
        inside = used & (self.zones[zone].distance[members] == 0)
        used = inside if inside.any(axis=0).sum() >= _ENOUGH_TO_CALIBRATE else used
        if not used.any():  # A lone station: nothing shows how far to raise its estimate.
            return BackTransform(LOGARITHM, method, 0.0)
        observed = self.depths.depth[month::12, members][used]
        return fit_back_transform(LOGARITHM, method, observed, *logs[:, month::12][:, used])

    def _homes(self) -> Indices:
        return nearest_zone(self.zones, [zone.distance for zone in self.zones])

    def _by_home(self, logs: list[Array]) -> Array:
        """Each station once, as the zone that it lies in or nearest to predicts it."""
        whole, homes = np.full((2, *self.depths.depth.shape), np.nan), self._homes()
        for zone, (members, found) in enumerate(zip(self.members, logs)):
            own = homes[members] == zone
            whole[:, :, members[own]] = found[:, :, own]
        return whole

    def _in_mm(self, logs: Array, zone_of: Indices) -> Estimate:
        parts = np.full((4, *logs.shape[1:]), np.nan)
        for (zone, month), back in self.back.items():
            own = zone_of == zone
            parts[:, month::12, own] = parts_of(back.estimate(*logs[:, month::12, own]))
        return Estimate(*parts)


def nearest_zone(zones: Sequence[Zone], distances: Sequence[Array]) -> Indices:
    """The nearest zone that is kriged, for each point."""
    penalty = np.array([0.0 if zone.fixed_mm is None else np.inf for zone in zones])
    return (np.array(distances) + penalty[:, None]).argmin(axis=0)


def compared(
    depth: Array, predicted: Estimate, calendar_month: int | None = None
) -> Validation | None:
    """The station-months that have both an observation and a prediction."""
    months = slice(None) if calendar_month is None else slice(calendar_month, None, 12)
    both = np.isfinite(depth[months]) & np.isfinite(predicted.value[months])
    found = Estimate(*(values[months][both] for values in parts_of(predicted)))
    return Validation(depth[months][both], found) if both.any() else None


def _start_zone(model: YieldModel, zone: int) -> tuple[Variogram | None, dict[int, Variogram]]:
    """A zone's shape, and the pooled variograms of the calendar months that need one."""
    counts, members = model.counts[zone], model.members[zone]
    if counts.max() <= 0:
        return None, {}
    shape = zone_shape(model.depths, members, model.zones[zone].isotropic)
    thin = set((np.flatnonzero((counts > 0) & (counts < ENOUGH_STATIONS)) % 12).tolist())
    return shape, {month: pooled_variogram(model.depths, month, members, shape) for month in thin}


def _fit_month(model: YieldModel, task: list[int]) -> tuple[Variogram, Array, Array]:
    (zone, month), checks = task, model.checks
    members = model.members[zone]
    survey, present = survey_of(model.depths, month, members)
    enough = len(present) >= ENOUGH_STATIONS
    variogram = (
        own_variogram(survey, model.shapes[zone]) if enough else model.pooled[zone][month % 12]
    )
    field, logs = PointField(survey, variogram, 0), np.full((2, len(members)), np.nan)
    if len(present) > 1:
        logs[:, np.isin(members, present)] = field.leave_one_out()
    targets = checks.depths.points[checks.zone == zone] if checks else np.empty((0, 2))
    return variogram, logs, np.array(field.predict(targets))


def _persistence(depth: Array, logs: Array) -> tuple[Array, float]:
    """The correlation of standardised leave-one-out errors between months, and between years."""
    errors = (forward(LOGARITHM, depth) - logs[0]) / np.sqrt(np.where(logs[1] > 0, logs[1], np.nan))
    errors = errors.reshape(len(depth) // 12, 12, -1)
    months = _correlation(errors.transpose(1, 0, 2).reshape(12, -1))
    count = np.isfinite(errors).sum(axis=1)
    years = _correlation(np.nansum(errors, axis=1) / np.where(count >= 6, count, np.nan))
    apart = years[np.triu_indices(len(years), 1)]
    return months, float(apart.mean()) if len(apart) else 1.0


def _correlation(rows: Array) -> Array:
    """About zero, as errors are. With few pairs it leans to 1, which widens the intervals."""
    known, values = np.isfinite(rows).astype(float), np.nan_to_num(rows)
    squares, pairs = values**2 @ known.T, known @ known.T
    found = values @ values.T / np.maximum(np.sqrt(squares * squares.T), 1e-300)
    return np.clip((pairs * found + 2) / (pairs + 2), 0, 1)
