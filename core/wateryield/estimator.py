"""The public entry to water yield: monthly depths in, maps and volumes out."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.arguments import OutlinesLike, as_outlines
from ..geometry.grid import Grid
from ..geometry.outline import Outline
from ..geostat.transform import BackTransform
from ..scores.estimates import Estimate, Validation
from ..support.arguments import require_fitted
from ..support.arrays import Array, Indices
from ..support.errors import InputError
from ..support.progress import Progress, silent
from .account import Account, annual_estimate
from .checks import check_account, check_grid, checked_depths, checked_zones
from .inputs import Zone
from .layout import cells_of_regions
from .model import YieldModel
from .validation import left_out_predictions
from .variograms import LOGARITHM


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
        table = checked_depths(points, years, months, depths, period)
        self.fitted = YieldModel(
            table, self._zones, self._buffer, self._back_transform, executor, progress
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
