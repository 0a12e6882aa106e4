"""Predictions at stations that were not kriged from."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from ..scores.estimates import Z95, Estimate, Validation, picked
from ..support.arrays import Array, Indices, Mask
from ..support.batches import in_order
from ..support.progress import Progress, silent
from .discs import BasinDiscs
from .inputs import Depths, nearest_kriged_zone
from .model import YieldModel
from .polygons import distances_to
from .variograms import LOGARITHM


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
