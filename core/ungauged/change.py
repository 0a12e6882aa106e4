"""Flows in a changed climate: the estimate, times the change that the model shows on each day."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..flows.timeline import Timeline
from ..support.arrays import Array
from ..support.units import depth_of, flow_of
from ..weather.forcing import Forcing
from .catchments import Catchments
from .natural import Estimates
from .tuning import Tuning


@dataclass(frozen=True, eq=False)
class Scenario:
    """Some basins' km², their `Forcing`'s table, and their mean flows before the climate changed.

    `observed` has the rows of the mean and of its 95 % limits.
    """

    area: Array
    forcing: Array
    observed: Array

    def limits(self, changed: Array) -> tuple[Array, Array]:
        """The limits of rows like `observed`, moved no further than the water balance allows."""
        lower, upper = self._bounded(self.observed[1:], changed[1:], slice(None))
        return np.minimum(lower, changed[0]), np.maximum(upper, changed[0])

    def of_members(self, basin: int, errors: Array, changed: Array) -> Array:
        """Likewise one basin's members' means, whose `errors` are 1 at the upper limit."""
        before = self.observed[0, basin] * factors_at(self.observed[:, basin], errors)
        return self._bounded(before, changed, slice(basin, basin + 1))

    def _bounded(self, before: Array, after: Array, basins: slice) -> Array:
        area, forcing = self.area[basins], Forcing(self.forcing[basins])
        return flow_of(forcing.bounded(depth_of(before, area), depth_of(after, area)), area)


def factors_at(interval: Array, errors: Array) -> Array:
    """On a mean, which is given with its limits. The `errors` are -1 and 1 at those."""
    mean, least, most = interval
    return np.asarray((np.where(errors < 0, least, most) / mean) ** np.abs(errors))


def change_of_mean(basins: Catchments, mean: Array, timeline: Timeline) -> Array:
    """The factor on each basin's mean flow."""
    if not basins.changed.shape[1]:
        return np.ones(len(basins))
    guess, changed = (365.25 * timeline.mean_of(x) for x in (basins.guess, basins.changed))
    return change_of_runoff(depth_of(mean, basins.area), guess, changed, basins.forcing)


def change_of_runoff(runoff: Array, guess: Array, changed: Array, forcing: Array) -> Array:
    """The factor on mm a year. Without the weather's forcing it is that of the guess."""
    if not forcing.shape[1]:
        return changed / guess
    return Forcing(forcing).changed_runoff(runoff, guess, changed) / runoff


def in_changed_climate(
    estimates: Estimates, basins: Catchments, factor: Array, timeline: Timeline, tuning: Tuning
) -> Estimates:
    """`factor` is that on each basin's mean flow."""
    trickle, levels = tuning.change_trickle * basins.runoff[:, None] / 365.25, estimates.levels
    flow = estimates.flow * (basins.changed + trickle) / (basins.guess + trickle)
    flow *= (factor * timeline.mean_of(estimates.flow) / (timeline.mean_of(flow) + 1e-300))[:, None]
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
