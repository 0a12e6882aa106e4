"""The stations' monthly depths, and the zones that are kriged one by one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..flows.records import MOST_PERIOD_VALUES
from ..geometry.outline import Outline
from ..support.arrays import Array, Indices, Mask
from ..support.errors import InputError
from .polygons import distances_to

MOST_YEARS = 1000


@dataclass(frozen=True, eq=False)
class Depths:
    """Runoff in mm by [month, station], from January of the first year; NaN where unknown."""

    points: Array
    years: Indices
    depth: Array

    @property
    def month_count(self) -> int:
        return len(self.depth)

    def month_name(self, month: int) -> str:
        """Such as 1990-03."""
        return f"{self.years[month // 12]}-{month % 12 + 1:02d}"

    def records(self) -> tuple[Array, Indices, Indices, Array]:
        """The point, year, calendar month and mm of each known depth."""
        month, station = np.nonzero(np.isfinite(self.depth))
        depth = self.depth[month, station]
        return self.points[station], self.years[month // 12], month % 12 + 1, depth


def gather(
    points: Array, year: Indices, month: Indices, depth: Array, years: Indices
) -> tuple[Depths, Indices]:
    """The records as a table, and each record's station.

    Each distinct point is a station. Records of the same station and month take their mean.
    """
    # Complex numbers sort much faster than the rows of a matrix.
    places, station = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)
    shape = 12 * len(years), len(places)
    size = shape[0] * shape[1]
    if len(years) > MOST_YEARS or size > MOST_PERIOD_VALUES:
        raise InputError(
            f"{len(places):,} stations over the years {years[0]} to {years[-1]} are beyond the "
            "limit; check the years, or choose a shorter period."
        )
    months_since_start = (year - years[0]) * 12 + month - 1
    slot = months_since_start * len(places) + station
    count = np.bincount(slot, minlength=size)
    total = np.bincount(slot, depth, minlength=size)
    mean = total / np.where(count, count, np.nan)
    station_points = np.column_stack([places.real, places.imag])
    return Depths(station_points, years, mean.reshape(shape)), station


def largest_of_stations(values: Array, station: Indices) -> Array:
    """The largest known value among each station's records, whatever their order; else NaN."""
    largest = np.full(station.max(initial=-1) + 1, np.nan)
    np.fmax.at(largest, station, values)
    return largest


@dataclass(frozen=True, eq=False)
class Zone:
    """An area with its own variograms.

    Attributes
    ----------
    outline
        The land that the zone accounts for. None is the whole plane.
    uncut
        The zone before an extent or a mask cut it down. Stations are chosen by this outline.
    fixed_mm
        An annual depth that stands in for kriging.
    """

    name: str
    outline: Outline | None
    uncut: Outline | None = None
    first_year: float = -np.inf
    last_year: float = np.inf
    fixed_mm: float | None = None
    isotropic: bool = False

    def active(self, years: Indices) -> Mask:
        return (years >= self.first_year) & (years <= self.last_year)

    def station_distances(self, points: Array) -> Array:
        """Metres from the uncut zone to each point; 0 inside."""
        return distances_to(self.uncut or self.outline, points)


def nearest_kriged_zone(zones: Sequence[Zone], distances: Array) -> Indices:
    """For each point, the nearest zone without a fixed depth. `distances` is by [zone, point]."""
    penalty = np.array([0.0 if zone.fixed_mm is None else np.inf for zone in zones])
    return (distances + penalty[:, None]).argmin(axis=0)
