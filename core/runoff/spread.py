"""The gauged basins' climate spread to places that have none of their own."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.arguments import OutlineLike, as_outlines
from ..geometry.grid import Grid
from ..geostat.basin_field import BasinField, Cells, Polygons
from ..geostat.basin_set import BasinSet
from ..scores.estimates import filled
from ..support.arrays import Array, as_floats
from ..support.errors import InputError
from ..support.progress import Progress, part, silent
from .budyko import Budyko
from .climate import Climate, as_table, from_table
from .gauged import checked_mask


def spread_runoff(
    budyko: Budyko,
    basin_set: BasinSet,
    targets: Cells | Polygons,
    layers: Sequence[Array | None],
    progress: Progress,
) -> tuple[Array, Array]:
    """The targets' Budyko runoff, and the variance that kriging their climate adds to the runoff.

    `layers` holds the targets' precipitation, PET and covariates. A layer that is None, or not
    listed, is top-kriged from the gauged basins. The runoff is NaN where a layer has a gap.
    """
    climate, climate_se = _completed_climate(budyko._climate, basin_set, targets, layers, progress)
    expected = budyko._expected(from_table(climate))
    added_variance = np.zeros(len(targets))
    for column in np.flatnonzero(climate_se.any(axis=0)):
        nudged = climate.copy()
        nudged[:, column] += climate_se[:, column]
        added_variance += (budyko._expected(from_table(nudged)) - expected) ** 2
    return expected, added_variance


def _completed_climate(
    gauged_climate: Climate,
    basin_set: BasinSet,
    targets: Cells | Polygons,
    layers: Sequence[Array | None],
    progress: Progress,
) -> tuple[Array, Array]:
    """The table of the targets' climate, and its standard errors, which are 0 in a given layer."""
    gauged_columns = basin_set.merged(as_table(gauged_climate).T)
    count = len(gauged_columns)
    climate = np.zeros((len(targets), count))
    climate_se = np.zeros((len(targets), count))
    for column, values in enumerate(gauged_columns):
        layer = layers[column] if column < len(layers) else None
        if layer is not None:
            climate[:, column] = layer
            continue
        constant_mean = np.ones((len(values), 1))
        field = BasinField(basin_set, basin_set.block(values, constant_mean))
        step = part(progress, column / count, (column + 1) / count)
        mean, variance = field.predict(targets, progress=step)
        is_covariate = column >= 2
        # Kriging can overshoot the data, but precipitation and PET must stay positive.
        climate[:, column] = mean if is_covariate else np.maximum(mean, values.min() / 2)
        climate_se[:, column] = np.sqrt(variance + field.nugget_variance(targets))
    return climate, climate_se


def climate_in_cells(
    cells: Cells, precipitation: ArrayLike | None, pet: ArrayLike | None
) -> list[Array | None]:
    """Gridded precipitation and PET in the wanted cells alone; None for what is not given."""
    return [_in_cells(cells, precipitation), _in_cells(cells, pet)]


def _in_cells(cells: Cells, values: ArrayLike | None) -> Array | None:
    if values is None:
        return None
    layer = as_floats(values)
    if layer.shape != cells.grid.shape:
        raise InputError(
            f"The climate has the shape {layer.shape} and the grid {cells.grid.shape}."
        )
    return layer[cells.wanted]


def budyko_surface(
    budyko: Budyko,
    outlines: Iterable[OutlineLike],
    grid: Grid,
    *,
    precipitation: ArrayLike | None = None,
    pet: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    progress: Progress = silent,
) -> Array:
    """The runoff of each cell on a fitted Budyko curve, in mm a year and in the grid's shape.

    `outlines` are the gauged basins. The other arguments are those of `CoupledRunoff.surface`.
    """
    cells = Cells(grid, checked_mask(grid, mask))
    layers = climate_in_cells(cells, precipitation, pet)
    given_layers = [layer for layer in layers if layer is not None]
    if len(given_layers) == len(layers) and not len(budyko.effects):
        runoff = budyko._expected(from_table(np.column_stack(given_layers)))
    else:
        basin_set = BasinSet(as_outlines(outlines), progress=part(progress, 0, 0.2))
        runoff, _ = spread_runoff(budyko, basin_set, cells, layers, part(progress, 0.2, 1))
    return filled(runoff, cells.wanted)
