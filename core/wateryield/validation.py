"""Predictions at stations that were not kriged from.

The basin is taken as a disc with the gauge on its rim, in a direction that is unknown. The map's
"points" are themselves gauged basins, so only the area beyond their usual size counts, and the
nugget is averaged over as many of them as the basin could hold.
"""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..geostat.field import PointField
from ..geostat.survey import point_covariance
from ..geostat.variogram import Variogram
from ..scores.estimates import Z95, Estimate, Validation, picked
from ..support.arrays import Array, Indices, Mask
from ..support.batches import in_order
from ..support.progress import Progress, silent
from .inputs import Depths, nearest_kriged_zone
from .model import YieldModel
from .polygons import distances_to
from .variograms import LOGARITHM

_DIRECTIONS = 6
_POINTS_IN_A_DISC = 16
_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)


@dataclass(frozen=True, eq=False)
class Predictions:
    """Observed depths beside predicted ones, both in mm by [month, station]."""

    observed: Depths
    predicted: Estimate

    def validation(self, calendar_month: int | None = None) -> Validation | None:
        """The station-months that have both an observation and a prediction, if any have."""
        paired = np.isfinite(self.observed.depth) & np.isfinite(self.predicted.value)
        if calendar_month is not None:
            paired[np.arange(len(paired)) % 12 != calendar_month] = False
        if not paired.any():
            return None
        points = self.observed.points[np.nonzero(paired)[1]]
        return Validation(self.observed.depth[paired], picked(self.predicted, paired), points)


def left_out_predictions(model: YieldModel) -> Predictions:
    """Each station predicted from the others, by the zone that it lies in or nearest to."""
    home_zone = nearest_kriged_zone(model.zones, model.distances)
    logs = np.full((2, *model.depths.depth.shape), np.nan)
    for zone, members in enumerate(model.members):
        at_home = home_zone[members] == zone
        logs[:, :, members[at_home]] = model.left_out_logs[zone][:, :, at_home]
    return Predictions(model.depths, _in_mm(model, logs, home_zone))


def withheld_predictions(
    model: YieldModel,
    withheld: Depths,
    executor: Executor | None = None,
    progress: Progress = silent,
    *,
    km2: Array | None = None,
    gauged_km2: Array | None = None,
) -> Predictions:
    """Other stations, over the model's years, each predicted by the nearest zone.

    Given the areas of their basins and of the model's, the intervals are those of basin means.
    """
    distances = np.array([distances_to(zone.outline, withheld.points) for zone in model.zones])
    home_zone = nearest_kriged_zone(model.zones, distances)
    usual_km2 = np.nan
    if gauged_km2 is not None and np.isfinite(gauged_km2).any():
        usual_km2 = float(np.nanmedian(gauged_km2))
    km2 = np.full(len(home_zone), np.nan) if km2 is None else km2
    basins = {
        zone: BasinDiscs(withheld.points[home_zone == zone], km2[home_zone == zone], usual_km2)
        for zone in set(home_zone.tolist())
    }
    tasks = [(zone, calendar_month) for zone, calendar_month in model.seasons if zone in basins]
    logs = np.full((3, *withheld.depth.shape), np.nan)
    predictions = in_order(_predict_season, (model, basins), tasks, executor, progress)
    for (zone, calendar_month), season_logs in zip(tasks, predictions):
        logs[:, calendar_month::12, home_zone == zone] = season_logs
    at_points = _in_mm(model, logs[:2], home_zone)
    return Predictions(withheld, _for_basins(at_points, logs[2], km2 > usual_km2))


def _predict_season(
    shared: tuple[YieldModel, dict[int, BasinDiscs]], task: tuple[int, int]
) -> Array:
    """The mean and variance at each outlet, and the variance about its basin's mean, by year."""
    model, basins_of_zone = shared
    zone, calendar_month = task
    season, basins = model.seasons[task], basins_of_zone[zone]
    level = basins.kriged(season.level_field(), season.level_variogram)
    logs = np.full((3, len(season.logs), len(basins.outlets)), np.nan)
    for year in np.flatnonzero(model.counts[zone, calendar_month::12] > 0):
        anomaly = basins.kriged(season.anomaly_field(year), season.anomaly_variogram(year))
        logs[:, year] = anomaly.plus(level, season.contrast[year]).summary()
    return logs


def _for_basins(at_points: Estimate, variance: Array, is_basin: Mask) -> Estimate:
    """The estimates with the errors of basin means, from the variance of their logarithms.

    A mean over wet and dry land lies about the calibrated estimate, not about a point's median.
    """
    value, shifted = at_points.value, at_points.value + LOGARITHM.offset
    spread = np.log(10) * np.sqrt(variance)
    lower, upper = (shifted * np.exp(z * spread) - LOGARITHM.offset for z in (-Z95, Z95))
    of_basins = Estimate(value, shifted * np.sqrt(np.expm1(spread**2)), np.maximum(lower, 0), upper)
    return Estimate(*np.where(is_basin, tuple(of_basins), tuple(at_points)))


def _in_mm(model: YieldModel, logs: Array, home_zone: Indices) -> Estimate:
    """Means and variances of logarithms, through the back-transform of each station's zone."""
    parts = np.full((4, *logs.shape[1:]), np.nan)
    for (zone, calendar_month), back_transform in model.back_transforms.items():
        stations = home_zone == zone
        mean, variance = logs[:, calendar_month::12, stations]
        parts[:, calendar_month::12, stations] = tuple(back_transform.estimate(mean, variance))
    return Estimate(*parts)


class AtBasins(NamedTuple):
    """A field kriged at the outlets, by basin, and over the discs, by [basin, direction]."""

    outlet: Array
    outlet_variance: Array
    disc: Array
    disc_variance: Array

    def plus(self, other: AtBasins, factor: float) -> AtBasins:
        """The sum with `factor` times an independent field."""
        return AtBasins(
            self.outlet + factor * other.outlet,
            self.outlet_variance + factor**2 * other.outlet_variance,
            self.disc + factor * other.disc,
            self.disc_variance + factor**2 * other.disc_variance,
        )

    def summary(self) -> tuple[Array, Array, Array]:
        """The outlet's estimate, and its mean squared error as that of a point and of a basin."""
        squared_errors = self.disc_variance + (self.disc - self.outlet[:, None]) ** 2
        return self.outlet, self.outlet_variance, squared_errors.mean(axis=1)


class BasinDiscs:
    """Basins of `km2` above their `outlets`. One of unknown area, or a small one, is a point."""

    def __init__(self, outlets: Array, km2: Array, gauged_km2: float) -> None:
        self.outlets = outlets
        size = np.fmax(km2 / gauged_km2, 1)
        self._nugget_share = 1 / size
        radius = 1000 * np.sqrt(np.nan_to_num((size - 1) * gauged_km2) / np.pi)
        steps = np.arange(_POINTS_IN_A_DISC)
        disc = np.sqrt((steps + 0.5) / len(steps)) * np.exp(1j * _GOLDEN_ANGLE * steps)
        directions = np.exp(2j * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS)
        offsets = radius[:, None, None] * (directions[:, None] + disc - disc.mean())
        # By [basin, direction, point, x or y].
        self._discs = outlets[:, None, None] + np.stack([offsets.real, offsets.imag], axis=-1)

    def kriged(self, field: PointField, variogram: Variogram) -> AtBasins:
        at_outlets = field.from_cross(field.cross_covariance(self.outlets))
        cross = np.vstack(
            [
                field.cross_covariance(discs.reshape(-1, 2))
                .reshape(_DIRECTIONS, _POINTS_IN_A_DISC, -1)
                .mean(axis=1)
                for discs in self._discs
            ]
        )
        prior = np.array([point_covariance(discs[0], variogram).mean() for discs in self._discs])
        prior += variogram.nugget * self._nugget_share
        mean, variance = field.system.predict(
            cross, np.ones((len(cross), 1)), np.repeat(prior, _DIRECTIONS)
        )
        variance *= variogram.sill + variogram.nugget > 0
        return AtBasins(*at_outlets, *np.reshape([mean, variance], (2, -1, _DIRECTIONS)))
