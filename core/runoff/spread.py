"""The gauged basins' climate spread to places that have none of their own."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..geometry.outline import Outline
from ..geostat.areal import ArealField, Cells, Polygons
from ..geostat.network import Network
from ..scores.estimates import filled
from ..support.arrays import Array
from ..support.progress import Progress, part
from .budyko import Budyko
from .climate import Climate, as_table, from_table


def spread_runoff(
    budyko: Budyko,
    network: Network,
    gauged: Climate,
    targets: Cells | Polygons,
    layers: Sequence[Array | None],
    progress: Progress,
) -> tuple[Array, Array]:
    """The targets' Budyko runoff, and the variance that kriging their climate adds to it.

    `layers` are their precipitation, PET and covariates. Each that is None, or not listed, is
    top-kriged from the basins. The result is NaN where a layer has a gap.
    """
    observed = network.merged(as_table(gauged).T)
    table, errors = np.zeros((2, len(targets), len(observed)))
    for column, values in enumerate(observed):
        layer = layers[column] if column < len(layers) else None
        if layer is not None:
            table[:, column] = layer
            continue
        field = ArealField(network, network.block(values, np.ones((len(values), 1))))
        step = part(progress, column / len(observed), (column + 1) / len(observed))
        mean, variance = field.predict(targets, progress=step)
        # Kriging can overshoot the data, but a climate must stay possible.
        table[:, column] = np.maximum(mean, values.min() / 2) if column < 2 else mean
        errors[:, column] = np.sqrt(variance + field.variogram.nugget)
    expected, added = budyko._expected(from_table(table)), np.zeros(len(targets))
    for column in np.flatnonzero(errors.any(axis=0)):
        nudged = table.copy()
        nudged[:, column] += errors[:, column]
        added += (budyko._expected(from_table(nudged)) - expected) ** 2
    return expected, added


def within(cells: Cells, layers: Sequence[Array | None]) -> list[Array | None]:
    return [None if layer is None else layer[cells.wanted] for layer in layers]


def budyko_surface(
    budyko: Budyko,
    outlines: Sequence[Outline],
    cells: Cells,
    layers: list[Array | None],
    progress: Progress,
) -> Array:
    """Budyko runoff on the grid. What `layers` lack is spread from the gauged outlines."""
    if all(layer is not None for layer in layers) and not len(budyko.effects):
        whole = np.column_stack([layer[cells.wanted] for layer in layers if layer is not None])
        return filled(budyko._expected(from_table(whole)), cells.wanted)
    network, step = Network(outlines, progress=part(progress, 0, 0.2)), part(progress, 0.2, 1)
    runoff, _ = spread_runoff(budyko, network, budyko._climate, cells, within(cells, layers), step)
    return filled(runoff, cells.wanted)
