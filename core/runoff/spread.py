"""The gauged basins' climate spread over a grid, for when there are no climate rasters."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, Mask
from ..estimates import filled
from ..geometry.grid import Grid
from ..geostat.areal import ArealField, Cells
from ..geostat.network import Network
from ..progress import Progress, part
from .budyko import Budyko
from .climate import Climate, as_table, from_table


def runoff_on_grid(
    budyko: Budyko,
    network: Network,
    gauged: Climate,
    cells: Cells,
    layers: list[Array | None],
    progress: Progress,
) -> tuple[Array, Array]:
    """The cells' Budyko runoff, and the variance that kriging their climate adds to it.

    `layers` are precipitation and PET on the grid. Each that is None, and every covariate, is
    top-kriged from the basins. The result is NaN where a layer has a gap.
    """
    observed = network.merged(as_table(gauged).T)
    table, errors = np.zeros((2, len(cells), len(observed)))
    for column, values in enumerate(observed):
        layer = layers[column] if column < len(layers) else None
        if layer is not None:
            table[:, column] = layer[cells.wanted]
            continue
        field = ArealField(network, network.block(values, np.ones((len(values), 1))))
        step = part(progress, column / len(observed), (column + 1) / len(observed))
        mean, variance = field.predict(cells, progress=step)
        # Kriging can overshoot the data, but a climate must stay possible.
        table[:, column] = np.maximum(mean, values.min() / 2) if column < 2 else mean
        errors[:, column] = np.sqrt(variance + field.variogram.nugget)
    expected, added = budyko._expected(from_table(table)), np.zeros(len(cells))
    for column in np.flatnonzero(errors.any(axis=0)):
        nudged = table.copy()
        nudged[:, column] += errors[:, column]
        added += (budyko._expected(from_table(nudged)) - expected) ** 2
    return expected, added


def budyko_surface(
    budyko: Budyko,
    network: Network | None,
    grid: Grid,
    mask: Mask,
    layers: list[Array | None],
    progress: Progress,
) -> Array:
    """Budyko runoff on the grid. Without a network, `layers` must hold the whole climate."""
    if network is None:
        whole = np.column_stack([layer[mask] for layer in layers if layer is not None])
        return filled(budyko._expected(from_table(whole)), mask)
    cells = Cells(grid, mask)
    return filled(runoff_on_grid(budyko, network, budyko._climate, cells, layers, progress)[0], mask)
