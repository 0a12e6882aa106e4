"""The climate that drives runoff."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array, Indices, Mask, columns
from ..support.errors import InputError


class Climate:
    """Mean annual precipitation and potential evapotranspiration, in the units of the runoff.

    Parameters
    ----------
    precipitation, pet
        A value for each basin, or for each cell of a grid. NaN where it is not known.
    covariates
        What else shapes ω: a row for each basin (or cell, row by row), a column a covariate.
    """

    def __init__(
        self, precipitation: ArrayLike, pet: ArrayLike, covariates: ArrayLike | None = None
    ) -> None:
        self.precipitation: Array = np.asarray(precipitation, dtype=float).ravel()
        self.pet: Array = np.asarray(pet, dtype=float).ravel()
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
    return Climate(table[:, 0], table[:, 1], table[:, 2:])


def usable(climate: Climate) -> Mask:
    """Where all of the climate is known, and possible."""
    table = as_table(climate)
    return np.isfinite(table).all(axis=1) & (table[:, :2] >= 0).all(axis=1)
