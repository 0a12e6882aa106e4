"""Predictions at stations that were not kriged from."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from ..scores.estimates import Estimate, Validation, parts_of, picked
from ..support.arrays import Array, Indices
from ..support.batches import in_order
from ..support.progress import Progress, silent
from .inputs import Depths, nearest_kriged_zone
from .model import YieldModel
from .polygons import distances_to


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
) -> Predictions:
    """Other stations, over the model's years, each predicted by the nearest zone."""
    distances = np.array([distances_to(zone.outline, withheld.points) for zone in model.zones])
    home_zone = nearest_kriged_zone(model.zones, distances)
    targets = [withheld.points[home_zone == zone] for zone in range(len(model.zones))]
    kriged = np.argwhere(model.counts > 0).tolist()
    tasks = [(zone, month) for zone, month in kriged if len(targets[zone])]
    logs = np.full((2, *withheld.depth.shape), np.nan)
    predictions = in_order(_predict_month, (model, targets), tasks, executor, progress)
    for (zone, month), month_logs in zip(tasks, predictions):
        logs[:, month, home_zone == zone] = month_logs
    return Predictions(withheld, _in_mm(model, logs, home_zone))


def _predict_month(shared: tuple[YieldModel, list[Array]], task: tuple[int, int]) -> Array:
    model, targets = shared
    zone, month = task
    field = model.field(zone, month)
    return np.array(np.nan if field is None else field.predict(targets[zone]))


def _in_mm(model: YieldModel, logs: Array, home_zone: Indices) -> Estimate:
    """Means and variances of logarithms, through the back-transform of each station's zone."""
    parts = np.full((4, *logs.shape[1:]), np.nan)
    for (zone, calendar_month), back_transform in model.back_transforms.items():
        stations = home_zone == zone
        mean, variance = logs[:, calendar_month::12, stations]
        parts[:, calendar_month::12, stations] = parts_of(back_transform.estimate(mean, variance))
    return Estimate(*parts)
