"""Basins, as the few numbers that the estimate of their flows needs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from ..geometry.outline import Outline, areas, centroids, edges
from ..geometry.overlap import overlaps
from ..runoff.climate import Climate
from ..support.arrays import Array, Indices, Mask


@dataclass(frozen=True, eq=False)
class Catchments:
    """Some basins, with a row for each. Indexing selects rows.

    Attributes
    ----------
    area
        In km².
    centre, spread
        The centroid's x and y in km, and the mean squared distance of the land from it in km².
    nesting
        By [basin, gauge], the area that the two share over the geometric mean of their areas:
        0 for separate basins, and 1 for the same basin.
    precipitation, pet
        In mm a year; NaN where unknown.
    covariates
        What else may shape the flows, by [basin, covariate]; NaN where unknown.
    """

    area: Array
    centre: Array
    spread: Array
    nesting: Array
    precipitation: Array
    pet: Array
    covariates: Array

    def __len__(self) -> int:
        return len(self.area)

    def __getitem__(self, rows: Indices | Mask | slice) -> Catchments:
        return Catchments(*(getattr(self, field.name)[rows] for field in fields(self)))


def outlined(
    outlines: Sequence[Outline],
    gauged: Sequence[Outline],
    area_km2: Array,
    climate: Climate,
) -> Catchments:
    """The basins that polygons in metres outline, and how they nest with the `gauged` ones."""
    shared = overlaps(outlines, gauged).toarray()
    nesting = np.clip(shared / np.sqrt(np.outer(areas(outlines), areas(gauged))), 0, 1)
    spread = np.array([_spread(outline) for outline in outlines]) / 1e6
    return Catchments(
        area_km2,
        centroids(outlines) / 1000,
        spread,
        nesting,
        climate.precipitation,
        climate.pet,
        climate.covariates,
    )


def _spread(outline: Outline) -> float:
    """The polygon's polar moment about its centroid, over its area."""
    start, end = (vertices - outline.centroid for vertices in edges(outline))
    twice_area = start[:, 0] * end[:, 1] - start[:, 1] * end[:, 0]
    return float(twice_area @ (start**2 + start * end + end**2).sum(axis=1) / (12 * outline.area))
