"""The climate that drives runoff."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..geostat.extrapolation import beyond_range
from ..support.arrays import Array, Indices, Mask, as_floats, columns
from ..support.errors import InputError

_SAME_CLIMATE = 0.05
"""Climates that differ by less than this share are alike, however uniform the gauged basins.
A judgement, not fitted."""


class Climate:
    """The mean annual climate of some basins or cells. Indexing a climate selects its rows.

    Parameters
    ----------
    precipitation, pet
        Precipitation and potential evapotranspiration in mm a year, with a value for each basin
        or for each cell of a grid. NaN marks a value that is not known.
    covariates
        What else shapes the Budyko curve, such as slope, in any unit: a row for each basin (or
        cell, row by row) and a column for each covariate.

    Attributes
    ----------
    precipitation, pet
        Flat arrays, in mm a year.
    covariates
        A table, which has no columns if no covariates were given.

    Examples
    --------
    >>> climate = Climate(precipitation=[1012, 1517, 822], pet=[932, 974, 1024])
    >>> climate[climate.precipitation > 1000].pet.tolist()
    [932.0, 974.0]
    """

    def __init__(
        self, precipitation: ArrayLike, pet: ArrayLike, covariates: ArrayLike | None = None
    ) -> None:
        self.precipitation: Array = as_floats(precipitation).ravel()
        self.pet: Array = as_floats(pet).ravel()
        if len(self.pet) != len(self.precipitation):
            raise InputError("Precipitation and PET must have the same number of values.")
        self.covariates: Array = columns(covariates, "covariates", len(self.pet))

    def __len__(self) -> int:
        return len(self.pet)

    def __getitem__(self, rows: Indices | Mask) -> Climate:
        return Climate(self.precipitation[rows], self.pet[rows], self.covariates[rows])


def as_table(climate: Climate) -> Array:
    """Columns of precipitation, PET and the covariates."""
    return np.column_stack([climate.precipitation, climate.pet, climate.covariates])


def from_table(table: Array) -> Climate:
    """The climate in a table whose columns are precipitation, PET and the covariates."""
    return Climate(table[:, 0], table[:, 1], table[:, 2:])


def usable(climate: Climate) -> Mask:
    """The rows with no missing value, and no negative precipitation or PET."""
    table = as_table(climate)
    return np.isfinite(table).all(axis=1) & (table[:, :2] >= 0).all(axis=1)


def beyond_climate(gauged: Climate, targets: Climate) -> Mask:
    """The targets whose precipitation, PET or aridity lies beyond that of the gauged basins."""

    def compared(climate: Climate) -> Array:
        # In logarithms, or beside a rainforest's range a desert would pass for a steppe.
        precipitation, pet = np.log(np.maximum(as_table(climate)[:, :2].T, 1.0))
        return np.column_stack([precipitation, pet, pet - precipitation])

    return beyond_range(compared(gauged), compared(targets), least_margin=_SAME_CLIMATE)


def spread_variables(climate: Climate) -> Mask:
    """The columns of `as_table` that no target has, and that are top-kriged from the gauges."""
    return np.isnan(as_table(climate)).all(axis=0)


def without_climate(climate: Climate) -> Mask:
    """The targets that the Budyko curve cannot serve, and that get top-kriging alone."""
    spread = spread_variables(climate)
    if spread[:2].all():
        return np.ones(len(climate), dtype=bool)
    return ~usable(from_table(np.where(spread, 0.0, as_table(climate))))
