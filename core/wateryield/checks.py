"""The checks on what a caller gives to `WaterYield`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.arguments import OutlinesLike, as_outlines
from ..geometry.coverage import coverage
from ..geometry.grid import Grid
from ..geometry.outline import Outline, areas
from ..geometry.overlap import overlapping
from ..support.arrays import Array, Indices, numbers
from ..support.errors import InputError
from .account import Account
from .inputs import MOST_YEARS, Depths, Zone, gather
from .polygons import distances_to

_FARTHEST_STATION = 1_000_000.0
"""Metres. A grid farther than this from every station is taken to be in another projection."""


def checked_zones(zones: OutlinesLike | list[Zone] | None) -> list[Zone]:
    """Polygons as zones. The toolbox gives `Zone`s, which it has already cut apart."""
    if zones is None:
        return [Zone("all", None)]
    if isinstance(zones, list) and zones and isinstance(zones[0], Zone):
        return cast("list[Zone]", zones)
    outlines = as_outlines(cast("OutlinesLike", zones))
    if not outlines:
        raise InputError("The list of zones is empty; give one or more polygons, or None.")
    if len(outlines) > 1 and len(clashing := overlapping(outlines)):
        raise InputError(
            f"The zones at positions {clashing.tolist()} overlap, so their common land would "
            "count twice; cut one out of the other."
        )
    return [Zone(str(index), outline) for index, outline in enumerate(outlines)]


def checked_depths(
    points: ArrayLike,
    years: ArrayLike,
    months: ArrayLike,
    depths: ArrayLike,
    period: tuple[int, int] | None,
) -> Depths:
    """The known depths within the period, as a table."""
    xy, depth = _floats(points, "points"), _floats(depths, "depths")
    if xy.ndim != 2 or xy.shape[1] != 2 or not np.isfinite(xy).all():
        raise InputError("The points must be a list of finite (x, y), one for each record.")
    if depth.shape != (len(xy),):
        raise InputError(
            f"The depths must be {len(xy)} numbers, one for each point, but have the shape "
            f"{depth.shape}."
        )
    if (depth < 0).any() or np.isinf(depth).any():
        raise InputError("Some depths are negative or infinite; give NaN for an unknown depth.")
    year = _whole_numbers(years, "years", len(xy))
    month = _whole_numbers(months, "months", len(xy))
    if ((month < 1) | (month > 12)).any():
        raise InputError("The months must run from 1 for January to 12 for December.")
    known = np.isfinite(depth)
    all_years = _years_of(period, year[known])
    used = known & np.isin(year, all_years)
    return gather(xy[used], year[used], month[used], depth[used], all_years)[0]


def check_grid(grid: Grid, extent: Outline, regions: Sequence[Outline], stations: Array) -> None:
    """Refuses a grid on which volumes would be wrong without showing it."""
    west, south, east, north = grid.bounds
    if west >= -181 and east <= 361 and south >= -91 and north <= 91:
        raise InputError("The grid seems to be in degrees; project it and the stations to metres.")
    if distances_to(extent, stations).min(initial=np.inf) > _FARTHEST_STATION:
        raise InputError(
            "No station lies within 1,000 km of the grid; give both in the same projection."
        )
    if not regions:
        raise InputError("The list of regions is empty; give one or more polygons, or None.")
    on_grid = coverage(regions, grid) @ np.full(grid.size, grid.cell_width * grid.cell_height)
    cut = np.flatnonzero(on_grid < 0.999 * areas(regions))
    if len(cut):
        raise InputError(
            f"The regions at positions {cut.tolist()} reach beyond the grid; widen the grid."
        )


def check_account(account: Account) -> None:
    """Refuses a finished account whose mean yields would leave out land or have none."""
    if not account.region_km2.any():
        raise InputError("The zones and regions have no land in common; check their coordinates.")
    lacking = np.flatnonzero(account.piece_km2.any(axis=1) & ~account.complete.any(axis=0))
    if len(lacking):
        place = f" for the zones at positions {lacking.tolist()}" * (len(account.piece_km2) > 1)
        raise InputError(
            f"No year has stations in all twelve months{place}; add stations, widen the buffer, "
            "or fill the months that are truly dry with zeros."
        )


def _years_of(period: tuple[int, int] | None, recorded: Indices) -> Indices:
    if period is not None:
        first, last = _whole_numbers(period, "period's years", 2)
    elif len(recorded):
        first, last = recorded.min(), recorded.max()
    else:
        raise InputError("No depth is known; give one or more records.")
    if not 0 <= last - first < MOST_YEARS:
        raise InputError(
            f"The years run from {first} to {last}, but must be in order and span at most "
            f"{MOST_YEARS:,}; check the years and the period."
        )
    return np.arange(first, last + 1)


def _floats(values: ArrayLike, name: str) -> Array:
    """The values as floats, with NaN for masked ones."""
    try:
        if np.ma.isMaskedArray(values):
            return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"The {name} must be numbers, in rows of equal length.") from None


def _whole_numbers(values: ArrayLike, name: str, count: int) -> Indices:
    vector = numbers(_floats(values, name), f"list of {name}", count)
    if (vector != np.round(vector)).any():
        raise InputError(f"The {name} must be whole numbers.")
    return vector.astype(np.intp)
