"""The stations' monthly depths, and the zones that are kriged one by one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..flows.records import MOST_PERIOD_VALUES
from ..geometry.outline import Outline
from ..support.arrays import Array, Indices, Mask
from ..support.errors import InputError

MOST_YEARS = 1000


@dataclass(frozen=True, eq=False)
class Depths:
    """Runoff in mm by [month, station], from January of the first year; NaN where unknown."""

    points: Array
    years: Indices
    depth: Array

    def calendar(self, month: int) -> str:
        return f"{self.years[month // 12]}-{month % 12 + 1:02d}"


def gather(
    points: Array, year: Indices, month: Indices, depth: Array, years: Indices
) -> tuple[Depths, Indices]:
    """One station for each distinct point, and each record's station. Repeats take their mean."""
    places, station = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)
    shape = 12 * len(years), len(places)
    if len(years) > MOST_YEARS or shape[0] * shape[1] > MOST_PERIOD_VALUES:
        raise InputError(
            f"{len(places):,} stations over the years {years[0]} to {years[-1]} are beyond the "
            "limit; check the years, or give START_YEAR and END_YEAR."
        )
    slot = ((year - years[0]) * 12 + month - 1) * len(places) + station
    count, total = (np.bincount(slot, w, shape[0] * shape[1]).reshape(shape) for w in (None, depth))
    return Depths(
        np.column_stack([places.real, places.imag]), years, total / np.where(count, count, np.nan)
    ), station


@dataclass(frozen=True, eq=False)
class Zone:
    """An area with its own variograms. `distance` is each station's from it, 0 inside.

    `fixed_mm` is an annual depth that stands in for kriging.
    """

    name: str
    outline: Outline
    distance: Array
    first_year: float = -np.inf
    last_year: float = np.inf
    fixed_mm: float | None = None
    isotropic: bool = False

    def active(self, years: Indices) -> Mask:
        return (years >= self.first_year) & (years <= self.last_year)
