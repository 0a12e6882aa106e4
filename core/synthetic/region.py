"""The land, the climate, the basins and the daily flows of the sample region."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial.distance import cdist

from ..flows.records import Days, Flows, period_days, period_means, year_of
from ..geometry.grid import Grid
from ..runoff.budyko import fu_runoff
from ..supply.days import lowest_of_periods
from ..support.arrays import Array, Indices, Mask
from ..support.units import DAY, depth_of, flow_of
from ..terrain.drainage import Drainage, Window

GRID = Grid(440_000.0, 5_250_000.0, 250.0, 250.0, 400, 480)
"""Where the region lies, in UTM zone 33 north."""

_WEST, _SOUTH, _EAST, _NORTH = GRID.bounds
_MIDDLE = (_WEST + _EAST) / 2

HALVES = {"West": (_WEST, _SOUTH, _MIDDLE, _NORTH), "East": (_MIDDLE, _SOUTH, _EAST, _NORTH)}
"""The bounds of two named parts of the region."""

DAYS: Days = np.arange("1991-01-01", "2021-01-01", dtype="M8[D]")


@dataclass(frozen=True, eq=False)
class SampleBasins:
    """Whole upstream basins: their outlets, their cells and their areas in km²."""

    outlets: Array
    cells: list[tuple[Window, Mask]]
    area: Array

    def __len__(self) -> int:
        return len(self.cells)

    def means(self, surface: Array) -> Array:
        """The mean over each basin of a surface on `GRID`."""
        return np.array([surface[window][inside].mean() for window, inside in self.cells])


class SampleRegion:
    """Wet mountains in the north-west that fall to a dry plain in the south-east.

    All sample data draw from `random`, so the order of the calls is part of what a seed gives.

    Attributes
    ----------
    dem, precipitation, pet, runoff
        Surfaces on `GRID`: the elevation in metres, and the rest in mm a year.
    gauged, ungauged
        Two sets of nested basins.
    gauged_runoff
        The mm a year at each gauge, with a small error of measurement.
    """

    def __init__(self, seed: int) -> None:
        self.random = np.random.default_rng(seed)
        self.dem = self._elevation()
        relief = ndimage.gaussian_filter(self.dem, 6)
        self.precipitation: Array = (430 + 0.62 * relief) * np.exp(0.09 * self._noise(35))
        self.pet: Array = 980 - 0.24 * relief + 15 * self._noise(50)
        omega = 1 + 1.5 * np.exp(0.3 * self._noise(40))
        self.runoff = fu_runoff(self.precipitation, self.pet, omega)
        self.drainage = Drainage(self.dem, GRID.cell_width, GRID.cell_height)
        self.gauged = self._basins(60)
        self.ungauged = self._basins(80)
        error = np.exp(0.004 * self.random.standard_normal(len(self.gauged)))
        self.gauged_runoff: Array = (self.gauged.means(self.runoff) * error).round(1)

    def rain_gauges(self, count: int = 150) -> tuple[Array, Array]:
        """Where rain is measured, and the mm a year measured there."""
        cells = np.sort(self.random.choice(GRID.size, count, replace=False))
        error = np.exp(0.02 * self.random.standard_normal(count))
        return GRID.centres(cells), (self.precipitation.ravel()[cells] * error).round(1)

    def _noise(self, cells: float) -> Array:
        return smooth_noise(self.random, GRID.shape, cells)

    def _elevation(self) -> Array:
        """A slope to the south-east, with hills, and raised sides that gather the rivers."""
        south = np.linspace(0, 1, GRID.rows)[:, None]
        east = np.linspace(0, 1, GRID.columns)
        upland = np.abs(1 - 0.55 * south - 0.45 * east) ** 1.5
        hills = sum(size * self._noise(size) for size in (2, 4, 8, 16, 32))
        rim = (2 * np.abs(south - east)) ** 2
        return (350 + 1500 * upland + (2 + 3.5 * upland) * hills + 110 * rim).round(1)

    def _basins(self, count: int) -> SampleBasins:
        """Basins of over 25 km², at random outlets that keep their distance from each other."""
        area = self.drainage.upstream_area().ravel()
        chosen = np.array([], dtype=np.intp)
        for cell in self.random.permutation(np.flatnonzero(area > 25)):
            # Two gauges on one reach would tell the same story.
            alike_in_area = np.abs(np.log(area[chosen] / area[cell])) < 0.5
            least_distance = np.where(alike_in_area, 1200 * np.sqrt(area[cell]), 4000)
            dx, dy = (GRID.centres(chosen) - GRID.centres(cell)).T
            if (np.hypot(dx, dy) > least_distance).all():
                chosen = np.append(chosen, cell)
            if len(chosen) == count:
                break
        cells: Indices = np.sort(chosen)
        outlets = np.column_stack(np.divmod(cells, GRID.columns))
        return SampleBasins(GRID.centres(cells), list(self.drainage.basins(outlets)), area[cells])


def smooth_noise(random: np.random.Generator, shape: tuple[int, ...], cells: float) -> Array:
    """A field of unit variance that changes over about this many cells."""
    white_spectrum = np.fft.rfft2(random.standard_normal(shape))
    smooth_spectrum = ndimage.fourier_gaussian(white_spectrum, cells, shape[1])
    field = np.fft.irfft2(smooth_spectrum, shape)
    return (field - field.mean()) / field.std()


def daily_flows(region: SampleRegion) -> Array:
    """Flows in m³/s by [day, gauge]: snow-fed in the mountains, rain-fed below, with dry spells."""
    gauges = region.gauged
    snow_share = np.clip((gauges.means(region.dem) - 500) / 1200, 0, 1)
    day_of_year = (DAYS - DAYS.astype("M8[Y]")).astype(float)[:, None]
    angle = 2 * np.pi * day_of_year / 365.25
    season = (0.45 + 0.3 * snow_share) * np.cos(angle - 1.1 - 1.4 * snow_share)
    relative_flow = np.exp(season + _weather(region.random, gauges.outlets))
    mean_flow = flow_of(region.gauged_runoff, gauges.area)
    return relative_flow / relative_flow.mean(axis=0) * mean_flow


def annual_peaks(region: SampleRegion, daily: Array) -> tuple[Indices, Array]:
    """The years, and m³/s by [year, gauge]. A small basin peaks far above its daily mean."""
    years, starts = np.unique(year_of(DAYS), return_index=True)
    return years, np.maximum.reduceat(daily, starts) * (1 + 2.66 * region.gauged.area**-0.3)


def period_flows(daily: Array, step: str) -> tuple[Indices, Array]:
    """The years, and the mean flows by [year, period, gauge]."""
    return period_means(_as_flows(daily), step, 1.0)[:2]


def lowest_flows(daily: Array, step: str) -> Array:
    """The lowest day by [year, period, gauge]."""
    years, _ = period_flows(daily, step)
    return lowest_of_periods(_as_flows(daily), step, years)


def _as_flows(daily: Array) -> Flows:
    gauge, day = np.indices(daily.T.shape).reshape(2, -1)
    unnamed_stations = [""] * daily.shape[1]
    return Flows(unnamed_stations, gauge, DAYS[day], daily.T.ravel())


def monthly_depths(region: SampleRegion, daily: Array) -> tuple[Indices, Array]:
    """The years, and the runoff in mm by [year, month, gauge]."""
    years, monthly_flows = period_flows(daily, "month")
    seconds = DAY * period_days(years, "month")[..., None]
    return years, depth_of(monthly_flows, region.gauged.area, seconds)


def _weather(random: np.random.Generator, outlets: Array) -> Array:
    """Anomalies of log flow by [day, gauge], which are alike at gauges near each other.

    The anomalies are the sum of three series, which persist for days, for months and for years.
    """
    persistence = np.array([0.8, 0.985, 0.998])[:, None]
    deviations = np.array([0.4, 0.3, 0.15])
    correlation = np.exp(-cdist(outlets, outlets) / 250_000) + 1e-9 * np.eye(len(outlets))
    independent = random.standard_normal((len(DAYS), len(deviations), len(outlets)))
    series = independent @ np.linalg.cholesky(correlation).T
    for day in range(1, len(DAYS)):
        series[day] = persistence * series[day - 1] + np.sqrt(1 - persistence**2) * series[day]
    return deviations @ series
