"""What top-kriging and the coupled method have in common: the gauges and their balance."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.arguments import OutlinesLike, as_outlines
from ..geometry.coverage import reached
from ..geometry.grid import Grid
from ..geometry.outline import Outline
from ..geostat.basin_field import Cells
from ..geostat.basin_set import BasinSet
from ..geostat.variogram import Variogram
from ..scores.estimates import Estimate, Validation, at_least, picked, placed
from ..support.arrays import Array, Mask, numbers
from ..support.errors import InputError
from ..support.progress import Progress
from .balance import WaterBalance
from .budyko import checked_runoff


class RunoffGauges:
    """Gauged basins and their runoff. Basins with the same outline count as one distinct basin.

    Attributes
    ----------
    observed
        The runoff of each basin as given.
    network
        The distinct basins.
    runoff, noise
        The runoff of each distinct basin, and its error variance (None for exact gauges).
    """

    def __init__(
        self,
        outlines: OutlinesLike,
        runoff: ArrayLike,
        errors: ArrayLike | None,
        variogram: Variogram | None,
        progress: Progress,
    ) -> None:
        basins = as_outlines(outlines)
        self.observed = checked_runoff(runoff, len(basins))
        variances = _error_variances(errors, len(basins))
        self.basin_set = BasinSet(basins, variogram, progress)
        self.runoff = self.basin_set.merged(self.observed)
        self.noise = None if variances is None else self.basin_set.merged(variances)

    def validation(self, left_out: Estimate) -> Validation:
        """Each given basin beside the leave-one-out estimate of its distinct basin."""
        return Validation(self.observed, picked(at_least(left_out, 0.0), self.basin_set.basin_of))

    def cells_to_compute(self, grid: Grid, mask: Mask, water_balance: bool) -> Mask:
        """The cells of the mask and, as the water balance needs whole basins, of every basin."""
        if not water_balance:
            return mask
        return mask | reached(self.basin_set.outlines, grid)


def _error_variances(errors: ArrayLike | None, count: int) -> Array | None:
    """The squares of the gauges' standard errors; None if all gauges are exact."""
    if errors is None:
        return None
    standard_errors = numbers(errors, "gauge errors", count)
    if (standard_errors < 0).any():
        raise InputError("Some gauge errors are negative; give standard errors of 0 or more.")
    return standard_errors**2 if standard_errors.any() else None


def checked_mask(grid: Grid, mask: ArrayLike | None) -> Mask:
    """The mask as booleans in the grid's shape; all True if there is no mask."""
    wanted = np.ones(grid.shape, dtype=bool) if mask is None else np.asarray(mask, dtype=bool)
    if wanted.shape != grid.shape:
        raise InputError(f"The mask has the shape {wanted.shape} and the grid {grid.shape}.")
    return wanted


def balanced_targets(
    balance: WaterBalance | None,
    targets: Sequence[Outline],
    kriged: Estimate,
    regional_se: Array,
    progress: Progress,
) -> Estimate:
    """The kriged targets, adjusted to the water balance.

    A target that is itself a gauged basin gets `regional_se`, the standard error without nugget.
    """
    if balance is None or not targets:
        return at_least(kriged, 0.0)
    balanced, is_gauged = balance.for_targets(targets, kriged.value, progress)
    se = np.where(is_gauged, regional_se, _widened_se(kriged, balanced))
    return _moved(kriged, balanced, se)


def balanced_surface(
    balance: WaterBalance | None, cells: Cells, mask: Mask, kriged: Estimate, progress: Progress
) -> Estimate:
    """The kriged cells, adjusted to the water balance, in the grid's shape and cut to the mask."""
    estimate = kriged
    if balance is not None:
        balanced = balance.for_cells(cells, kriged.value, progress)
        estimate = _moved(kriged, balanced, kriged.se)
    inside_mask = picked(at_least(estimate, 0.0), mask[cells.wanted])
    return placed(inside_mask, cells.wanted & mask)


def _widened_se(kriged: Estimate, balanced: Array) -> Array:
    """The standard error, with the step from the kriged to the balanced value added."""
    return np.hypot(kriged.se, balanced - np.maximum(kriged.value, 0))


def _moved(kriged: Estimate, value: Array, se: Array) -> Estimate:
    """The estimate with a new value and standard error, and limits that follow both."""
    stretch = np.divide(se, kriged.se, out=np.ones_like(se), where=kriged.se > 0)
    lower = value + stretch * (kriged.lower - kriged.value)
    upper = value + stretch * (kriged.upper - kriged.value)
    return at_least(Estimate(value, se, lower, upper), 0.0)
