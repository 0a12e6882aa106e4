"""The public entry to water yield: monthly depths in, maps and volumes out."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.arguments import OutlinesLike, as_outlines
from ..geometry.coverage import coverage
from ..geometry.grid import Grid
from ..geometry.outline import Outline, areas
from ..geometry.overlap import overlapping
from ..geostat.transform import BackTransform
from ..scores.estimates import Estimate, Validation
from ..support.arguments import require_fitted
from ..support.arrays import Array, Indices, numbers
from ..support.errors import InputError
from ..support.progress import Progress, silent
from .account import Account, annual_estimate
from .inputs import MOST_YEARS, Depths, Zone, gather, largest_of_stations
from .layout import cells_of_regions
from .model import YieldModel
from .polygons import distances_to
from .validation import left_out_predictions
from .variograms import LOGARITHM

_FARTHEST_STATION = 1_000_000.0
"""Metres. A grid farther than this from every station is taken to be in another projection."""


@dataclass(frozen=True, eq=False)
class YieldAccount:
    """The maps and volumes that `WaterYield.predict` returns.

    Each `Estimate` has a standard error and lognormal 95 % limits. A year is NaN where any of
    its months has no station. Means are over each zone's complete years.

    Attributes
    ----------
    years
        The calendar years, without gaps.
    area_km2
        The area of each region that lies within the zones, which is the area that is summed.
    annual_yield, mean_yield
        Km³ by [year, region], and km³ a year by region.
    annual_runoff, mean_runoff
        Mm by [year, row, column], and mm a year by [row, column]; NaN outside the zones.

    Examples
    --------
    >>> points = [(2e3, 3e3)] * 12 + [(8e3, 6e3)] * 12
    >>> model = WaterYield().fit(points, [2001] * 24, [*range(1, 13)] * 2, [50] * 24)
    >>> account = model.predict(Grid.covering((0, 0, 1e4, 1e4), 5000))
    >>> account.years.tolist(), account.area_km2.tolist(), account.annual_runoff.value.shape
    ([2001], [100.0], (1, 2, 2))
    """

    years: Indices
    area_km2: Array
    annual_yield: Estimate
    mean_yield: Estimate
    annual_runoff: Estimate
    mean_runoff: Estimate


class WaterYield:
    """Maps of runoff and volumes of water, with intervals, from monthly depths at stations.

    Each month is kriged as log10(depth + 1), in two parts: each place's usual level in that
    calendar month, and that year's departure from the level. So the map does not change when
    stations open and close. Intervals allow for the errors that cells, months and years share.
    Coordinates are metres in an equal-area projection.

    Parameters
    ----------
    zones
        Polygons that do not overlap, each kriged with variograms of its own. Land outside them
        is left out. By default all stations and the whole grid form one zone.
    buffer
        Stations within this many metres of a zone are kriged from too.
    back_transform
        The way back to mm: `calibrated` so that leave-one-out totals match, or by `statcan`'s
        formula, as the `lognormal` mean, or as the `median`.
    isotropic
        Whether to keep the variograms the same in all directions.

    References
    ----------
    Bemrose et al. (2009). The Water Yield for Canada as a Thirty-year Average (1971 to 2000):
    Concepts, Methodology and Initial Results. Statistics Canada.

    Examples
    --------
    50 mm a month over 100 km² is 0.06 km³ a year.

    >>> points = [(2e3, 3e3)] * 12 + [(8e3, 6e3)] * 12
    >>> model = WaterYield().fit(points, [2001] * 24, [*range(1, 13)] * 2, [50] * 24)
    >>> account = model.predict(Grid.covering((0, 0, 1e4, 1e4), 1000))
    >>> round(float(account.mean_yield.value[0]), 6)
    0.06
    """

    def __init__(
        self,
        *,
        zones: OutlinesLike | list[Zone] | None = None,
        buffer: float = 300_000.0,
        back_transform: str = "calibrated",
        isotropic: bool = False,
    ) -> None:
        if not buffer >= 0:
            raise InputError("The buffer must be zero or more metres.")
        self._buffer = buffer
        self._back_transform = BackTransform(LOGARITHM, back_transform).method
        self._zones = [
            replace(zone, isotropic=zone.isotropic or isotropic) for zone in checked_zones(zones)
        ]

    def fit(
        self,
        points: ArrayLike,
        years: ArrayLike,
        months: ArrayLike,
        depths: ArrayLike,
        *,
        outlet_km2: ArrayLike | None = None,
        period: tuple[int, int] | None = None,
        executor: Executor | None = None,
        progress: Progress = silent,
    ) -> WaterYield:
        """Fit the variograms and the calibration to one record for each station and month.

        Parameters
        ----------
        points
            The (x, y) of each record, in metres. Records at the same point are one station's.
        years, months
            The calendar year of each record, and its month from 1 to 12.
        depths
            Runoff in mm over that month; NaN if unknown. Repeated records take their mean.
        outlet_km2
            For each record whose point is the outlet of its basin, the basin's area; else NaN.
            The map places such a station towards the wetter side, where its basin likely lies.
        period
            The first and the last year to use. By default those of the records.
        executor
            Runs the months side by side.
        progress
            Is called with the share done, and may raise to cancel.

        Returns
        -------
        The model itself.
        """
        table, km2 = checked_depths(points, years, months, depths, period, outlet_km2)
        self.fitted = YieldModel(
            table, self._zones, self._buffer, self._back_transform, executor, progress, km2
        )
        return self

    def predict(
        self,
        grid: Grid,
        regions: OutlinesLike | None = None,
        *,
        executor: Executor | None = None,
        progress: Progress = silent,
    ) -> YieldAccount:
        """Krige every month on a grid, and sum the months to years and the cells to regions.

        Parameters
        ----------
        grid
            The cells to krige, in the coordinates of the stations.
        regions
            Polygons within the grid to give volumes for; they may overlap. A cell counts by its
            covered part. By default the whole grid is one region.
        executor, progress
            As in `fit`.

        Returns
        -------
        A `YieldAccount`, with the regions in the order given.
        """
        require_fitted(self, "fitted")
        model = self.fitted
        west, south, east, north = grid.bounds
        whole_grid = Outline([[(west, south), (east, south), (east, north), (west, north)]])
        outlines = [whole_grid] if regions is None else as_outlines(regions)
        check_grid(grid, whole_grid, outlines, model.depths.points)
        layout = [
            cells_of_regions(grid, zone.outline or whole_grid, outlines) for zone in model.zones
        ]
        account = Account(model, layout)
        annual_mm, annual_se = np.empty((2, len(model.depths.years), *grid.shape))
        for surface in account.surfaces(executor, progress):
            if surface.month is None:
                annual_mm[surface.year], annual_se[surface.year] = surface.value, surface.se
        check_account(account)
        return YieldAccount(
            years=model.depths.years.copy(),
            area_km2=account.region_km2,
            annual_yield=account.annual_yield(),
            mean_yield=account.mean_yield(),
            annual_runoff=annual_estimate(annual_mm, annual_se),
            mean_runoff=annual_estimate(*account.mean_surface()),
        )

    def leave_one_out(self) -> Validation:
        """Predict each station's months from the other stations.

        Returns
        -------
        A `Validation` in mm a month, in order of time. The `calibrated` back-transform is fitted
        to these predictions, so its bias here is near zero by construction.
        """
        require_fitted(self, "fitted")
        validation = left_out_predictions(self.fitted).validation()
        if validation is None:
            raise InputError("No month has two stations, so none can be left out; add stations.")
        return validation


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
    outlet_km2: ArrayLike | None,
) -> tuple[Depths, Array]:
    """The known depths within the period as a table, and the area above each of its stations."""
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
    km2 = np.full(len(xy), np.nan) if outlet_km2 is None else _floats(outlet_km2, "areas")
    if km2.shape != depth.shape or (km2 < 0).any() or np.isinf(km2).any():
        raise InputError(f"The areas must be {len(xy)} numbers of km², or NaN, one for each point.")
    table, station = gather(xy[used], year[used], month[used], depth[used], all_years)
    return table, largest_of_stations(km2[used], station)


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
