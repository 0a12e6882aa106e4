"""What top-kriging and the coupled method have in common: gauges, and the balance with them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.coverage import reached
from ..geometry.grid import Grid
from ..geometry.outline import Outline, OutlineLike, as_outlines
from ..geostat.areal import Cells
from ..geostat.network import Network
from ..geostat.variogram import Variogram
from ..scores.estimates import Estimate, Validation, at_least, picked, placed
from ..support.arrays import Array, Mask, numbers
from ..support.errors import InputError
from ..support.progress import Progress
from .balance import WaterBalance
from .budyko import checked_runoff


class Gauges:
    """Gauged basins and their runoff; `runoff` and `noise` are for the distinct basins."""

    def __init__(
        self,
        outlines: Iterable[OutlineLike],
        runoff: ArrayLike,
        errors: ArrayLike | None,
        variogram: Variogram | None,
        progress: Progress,
    ) -> None:
        basins = as_outlines(outlines)
        self.observed = checked_runoff(runoff, len(basins))
        stated = None if errors is None else numbers(errors, "gauge errors", len(basins))
        if stated is not None and (stated < 0).any():
            raise InputError("Some gauge errors are negative; give standard errors of 0 or more.")
        self.network = Network(basins, variogram, progress)
        self.runoff = self.network.merged(self.observed)
        self.noise = self.network.merged(stated**2) if stated is not None and stated.any() else None

    def validation(self, left_out: Estimate) -> Validation:
        return Validation(self.observed, picked(at_least(left_out, 0.0), self.network.basin_of))

    def cells(self, grid: Grid, mask: Mask, balanced: bool) -> Mask:
        """The cells to compute. The balance needs whole basins, even where the mask hides part."""
        return mask | reached(self.network.outlines, grid) if balanced else mask


def checked_mask(grid: Grid, mask: ArrayLike | None) -> Mask:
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
    """The targets under the balance. One that is a gauged basin has `regional_se`, no nugget."""
    if balance is None or not targets:
        return at_least(kriged, 0.0)
    value, gauged = balance.for_targets(targets, kriged.value, progress)
    return _moved(kriged, value, np.where(gauged, regional_se, _widened(kriged, value)))


def balanced_surface(
    balance: WaterBalance | None, cells: Cells, mask: Mask, kriged: Estimate, progress: Progress
) -> Estimate:
    """The cells under the balance, laid out on their grid and cut to the mask."""
    if balance is not None:
        value = balance.for_cells(cells, kriged.value, progress)
        kriged = _moved(kriged, value, _widened(kriged, value))
    return placed(picked(at_least(kriged, 0.0), mask[cells.wanted]), cells.wanted & mask)


def _widened(kriged: Estimate, value: Array) -> Array:
    """Moving an estimate off the kriged value adds that step to its error."""
    return np.hypot(kriged.se, value - np.maximum(kriged.value, 0))


def _moved(kriged: Estimate, value: Array, se: Array) -> Estimate:
    stretch = np.divide(se, kriged.se, out=np.ones_like(se), where=kriged.se > 0)
    lower, upper = (value + stretch * (limit - kriged.value) for limit in kriged.interval())
    return at_least(Estimate(value, se, lower, upper), 0.0)
