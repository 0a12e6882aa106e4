"""Flows in a changed climate: the estimate, times the change that the model shows on each day."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..flows.timeline import Timeline
from ..support.arrays import Array
from .catchments import Catchments
from .region import Estimates
from .tuning import Tuning


def change_of_mean(basins: Catchments, timeline: Timeline) -> Array:
    """The factor on each basin's mean flow."""
    if not basins.changed.shape[1]:
        return np.ones(len(basins))
    return timeline.mean_of(basins.changed) / timeline.mean_of(basins.guess)


def in_changed_climate(
    estimates: Estimates, basins: Catchments, timeline: Timeline, tuning: Tuning
) -> Estimates:
    trickle, levels = tuning.change_trickle * basins.runoff[:, None] / 365.25, estimates.levels
    flow = estimates.flow * (basins.changed + trickle) / (basins.guess + trickle)
    factor = change_of_mean(basins, timeline)
    flow *= (factor * timeline.mean_of(estimates.flow) / timeline.mean_of(flow))[:, None]
    before, after = (
        np.cbrt(np.quantile(x, 0.05, axis=1) / levels.mean) for x in (estimates.flow, flow)
    )
    changed = replace(
        levels,
        mean=levels.mean * factor,
        mean_variance=levels.mean_variance + (tuning.change_doubt * np.log(factor)) ** 2,
        low_variance=levels.low_variance + (tuning.change_doubt * (after - before)) ** 2,
    )
    return replace(estimates, flow=flow, levels=changed)
