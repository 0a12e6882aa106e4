"""Basins, as the few numbers that the estimate of their flows needs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.spatial.distance import cdist

from ..geometry.nesting import INSIDE
from ..geometry.outline import Outline, areas, centroids, edges
from ..geometry.overlap import overlaps
from ..geostat.extrapolation import distance_from_discs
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
    within, holding
        By [basin, gauge]: the share of the basin that lies in the gauge's basin, and the share of
        the gauge's basin that lies in this one.
    precipitation, pet
        In mm a year; NaN where unknown.
    traits
        By [basin, trait]: the mean elevation in metres, the square root of the share that lakes
        cover, and then any covariates. NaN where unknown.
    runoff, guess, changed
        A model's first guess: mm a year or NaN, and mm a day by [basin, step] for the observed and
        for a changed climate. A table without steps stands for no such series.
    forcing, weather_km
        The table of `Forcing`, or one without columns; and the mean distance of the land from the
        weather that the guess was made with.
    """

    area: Array
    centre: Array
    spread: Array
    within: Array
    holding: Array
    precipitation: Array
    pet: Array
    traits: Array
    runoff: Array
    guess: Array
    changed: Array
    forcing: Array
    weather_km: Array

    def __len__(self) -> int:
        return len(self.area)

    def __getitem__(self, rows: Indices | Mask | slice) -> Catchments:
        return Catchments(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def elevation(self) -> Array:
        return self.traits[:, 0]

    @property
    def radius(self) -> Array:
        """In km, of a disc with the basin's spread."""
        return np.sqrt(2 * self.spread)

    @property
    def has_guess(self) -> bool:
        return self.guess.shape[1] > 0

    @property
    def nesting(self) -> Array:
        """By [basin, gauge]: 0 for separate basins, and 1 for the same basin."""
        return np.sqrt(self.within * self.holding)

    @property
    def gauges_above(self) -> Mask:
        """By [basin, gauge], whether the gauge lies upstream of the basin's outlet."""
        return (self.holding >= INSIDE) & (self.holding > self.within)

    @property
    def gauges_below(self) -> Mask:
        """By [basin, gauge], whether the gauge lies at the basin's outlet or downstream of it."""
        return (self.within >= INSIDE) & (self.within >= self.holding)

    def distance_from(self, gauges: Catchments) -> Array:
        """The km from each basin's centre to the nearest gauged land."""
        return distance_from_discs(gauges.centre, gauges.radius, self.centre)

    def beside(self, gauges: Indices | slice) -> Catchments:
        """The same basins, as they nest with only some of the gauges."""
        return replace(self, within=self.within[:, gauges], holding=self.holding[:, gauges])

    def with_traits_of(self, gauges: Catchments) -> Catchments:
        """Where a trait is unknown, that of the nearest gauges that have it."""
        traits = self.traits.copy()
        for own, given in zip(traits.T, gauges.traits.T):
            unknown, known = np.isnan(own), np.isfinite(given)
            if unknown.any() and known.any():
                squared = cdist(self.centre[unknown], gauges.centre[known], "sqeuclidean")
                weights = (squared + gauges.spread[known]) ** -2
                own[unknown] = weights @ given[known] / weights.sum(axis=1)
        return replace(self, traits=traits)


def no_guess(count: int) -> tuple[Array, Array, Array, Array, Array]:
    none = np.empty((count, 0))
    return np.full(count, np.nan), none, none, none, np.zeros(count)


def nested_shares(is_nested: Mask, area: Array, gauged_area: Array) -> tuple[Array, Array]:
    """`within` and `holding` where, of two basins on one river, the larger holds the smaller."""
    ratio = area[:, None] / gauged_area
    return is_nested * np.minimum(1 / ratio, 1), is_nested * np.minimum(ratio, 1)


def trait_table(elevation: Array, lake_share: Array, covariates: Array) -> Array:
    """A lake at the outlet damps floods by about the square root of its share of the basin."""
    return np.column_stack([elevation, np.sqrt(lake_share), covariates])


def outlined(
    outlines: Sequence[Outline], gauged: Sequence[Outline], climate: Climate, traits: Array
) -> Catchments:
    """The basins that polygons in metres outline, and how they nest with the `gauged` ones."""
    shared = overlaps(outlines, gauged).toarray()
    # Rounding must not decide which of two equal basins lies upstream.
    within = np.minimum(shared / areas(outlines)[:, None], 1).round(9)
    holding = np.minimum(shared / areas(gauged), 1).round(9)
    spread = np.array([_spread(outline) for outline in outlines]) / 1e6
    return Catchments(
        areas(outlines) / 1e6,
        np.reshape(centroids(outlines), (-1, 2)) / 1000,
        spread,
        within,
        holding,
        climate.precipitation,
        climate.pet,
        traits,
        *no_guess(len(outlines)),
    )


def _spread(outline: Outline) -> float:
    """The polygon's polar moment about its centroid, over its area."""
    start, end = (vertices - outline.centroid for vertices in edges(outline))
    twice_area = start[:, 0] * end[:, 1] - start[:, 1] * end[:, 0]
    return float(twice_area @ (start**2 + start * end + end**2).sum(axis=1) / (12 * outline.area))
