"""A raster of precipitation or evaporation, in any steps and unit, as mm in an average year."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np

from ....core import InputError
from ....core.flows import Days
from ....core.support import Array, Indices, spans
from ..log import Log, counted
from .band_dates import band_labels, label_dates
from .cell_methods import TimeMethods, possible_units, time_methods
from .raster import Raster
from .units import DAYS_A_YEAR, DepthUnit, depth_unit

_MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_ERA5_VARIABLES = ("tp", "pev", "e")
_MOST_DAILY_METRES = 0.015
_LEAST_MM, _MOST_MM = 2.0, 5000.0
"""A whole raster's mean annual depth outside these is far likelier a misreading than a climate."""
_SAMPLED_BANDS = 24
_TILE = 128
_VALUES_AT_ONCE = 4_000_000


@dataclass(frozen=True, eq=False)
class Steps:
    """How a raster's bands make up a year.

    Each band lasts `days`, falls in one of the year's `seasons` (a calendar month, as a rule),
    and covers a share of that season. Seasons are averaged apart, so a part year adds no bias.
    """

    kind: str
    days: Array
    seasons: Indices
    shares: Array


def mean_annual_depth(raster: Raster, log: Log, *, is_evaporation: bool) -> Raster:
    """The raster as one band in mm a year. The log says how the raster was understood."""
    unit = depth_unit(raster.unit, raster.name)
    methods = time_methods(raster.stored.cell_methods)
    if methods.other_statistic:
        raise InputError(
            f"Raster '{raster.name}' holds the {methods.other_statistic} of each step, by its "
            "cell_methods, so a year's total is unknown; give a raster of sums or means."
        )
    steps = _steps(raster, unit, log)
    is_era5 = raster.stored.variable.lower() in _ERA5_VARIABLES and unit == DepthUnit(1000.0)
    if is_era5 and (steps.kind == "sub-daily" or "sum" not in methods.within):
        unit = _era5_unit(raster, steps, log)
    to_mm = _factors_by_methods(raster, unit, methods, steps, log)
    if is_evaporation and raster.stored.overview().sum() < 0:
        log.note(f"'{raster.name}' counts evaporation as negative; its sign is reversed.")
        to_mm = -to_mm
    if raster.bands == 1 and to_mm[0] == 1:
        return raster
    stated = f"'{raster.unit}'" if raster.unit else "no stated unit, taken as mm"
    log.note(
        f"'{raster.name}' has {counted(raster.bands, f'{steps.kind} band')} in {stated}; it is "
        "converted to mm in an average year."
    )
    return raster.derived(_AnnualTotals(raster, steps, to_mm).read, "mm/year")


def _factors(unit: DepthUnit, steps: Steps) -> Array:
    """What turns each band's values into the mm of its step."""
    to_mm = np.full(len(steps.days), unit.mm)
    if unit.days and not (unit.days == DAYS_A_YEAR / 12 and steps.kind == "monthly"):
        is_a_year = unit.days == DAYS_A_YEAR
        to_mm *= steps.days / (_year_length(steps) if is_a_year else unit.days)
    return to_mm


def _factors_by_methods(
    raster: Raster, unit: DepthUnit, methods: TimeMethods, steps: Steps, log: Log
) -> Array:
    """The factors of the first meaning of the cell methods that gives a possible climate.

    Methods outlive later steps of work, so a mean of yearly sums may still say 'sum' alone.
    """
    units = possible_units(unit, methods, float(np.median(steps.days)))
    years = np.ones(raster.bands) if raster.layout.years is None else raster.layout.years
    divisors = [years if methods.over_years == "sum" else np.ones(raster.bands)]
    if not methods.over_years and methods.within[-1:] == ("sum",) and years.max() > 1.5:
        divisors.append(years)
    meanings = list(product(units, divisors))
    factors = [_factors(meant, steps) / divisor for meant, divisor in meanings]
    if len(factors) == 1:
        return factors[0]
    totals = _rough_totals(raster, steps, factors)
    chosen = int(np.argmax((totals >= _LEAST_MM) & (totals <= _MOST_MM)))
    meant, divisor = meanings[chosen]
    period = f"{meant.days:.3g} day{'s' * (meant.days != 1)}" if meant.days else "its step"
    period += f" in {divisor.max():.0f} years" if divisor.max() > 1.5 else ""
    log.warn(
        f"'{raster.name}' is in '{raster.unit or 'mm'}' with the cell_methods "
        f"'{raster.stored.cell_methods}'. A value of 1 is taken as {meant.mm:g} mm over {period}, "
        f"which makes about {totals[chosen]:,.0f} mm a year. If that is wrong, correct the file's "
        "unit and cell_methods, or convert it to mm a year with the raster calculator."
    )
    return factors[chosen]


def _rough_totals(raster: Raster, steps: Steps, factors: list[Array]) -> Array:
    """The mean annual depth that each set of factors gives, from a sample of the bands."""
    if steps.days.min() >= 28:  # Whole years, so that the sample misses no wet season.
        bands = np.arange(min(raster.bands, _SAMPLED_BANDS))
    else:
        bands = np.unique(np.linspace(0, raster.bands - 1, _SAMPLED_BANDS).astype(int))
    means = np.abs([raster.stored.band_mean(int(band)) for band in bands])
    days = max(steps.days[bands][np.isfinite(means)].sum(), 1)
    return np.array([np.nansum(means * each[bands]) for each in factors]) / days * DAYS_A_YEAR


def _year_length(steps: Steps) -> float:
    """The days of the average year that the steps make up."""
    return float(np.sum(steps.days / np.bincount(steps.seasons, steps.shares)[steps.seasons]))


def _steps(raster: Raster, unit: DepthUnit, log: Log) -> Steps:
    count, bounded_days = raster.bands, raster.layout.days
    dates = label_dates(band_labels(raster))
    if count == 1:
        if bounded_days is not None and bounded_days[0] < 360:
            raise _less_than_a_year(raster)
        if dates is not None and unit.days and unit.days < DAYS_A_YEAR:
            log.warn(f"'{raster.name}' has one step, of {dates[0]}; it stands for the whole year.")
        return _even_steps("annual", 1, 1)
    if dates is not None and len(np.unique(dates)) > 1:
        return _dated_steps(raster, dates)
    if dates is not None and raster.layout.labels:
        raise _less_than_a_year(raster)
    is_monthly_unit = unit.days == DAYS_A_YEAR / 12
    if (count == 12 and unit.days != DAYS_A_YEAR) or (count % 12 == 0 and is_monthly_unit):
        return _months_in_order(count)
    if unit.days == DAYS_A_YEAR or (unit.days and count >= 360):
        return _even_steps("undated", count, 1)
    if count in (365, 366):
        return _even_steps("daily", count, count)
    raise InputError(
        f"Raster '{raster.name}' has {count:,} bands without dates, so a year's total is unknown; "
        "give one band or twelve, or name each band like 2001 or 2001-01."
    )


def _months_in_order(count: int) -> Steps:
    months = np.arange(count) % 12
    return Steps("monthly", _MONTH_DAYS[months], months, np.ones(count))


def _even_steps(kind: str, count: int, steps_a_year: int) -> Steps:
    days = np.full(count, DAYS_A_YEAR / steps_a_year)
    return Steps(kind, days, np.arange(count) % steps_a_year, np.ones(count))


def _dated_steps(raster: Raster, dates: Days) -> Steps:
    distinct, date_of_band, bands_a_date = np.unique(dates, return_inverse=True, return_counts=True)
    gaps = np.diff(distinct).astype(float)
    usual_gap = float(np.median(gaps))
    if usual_gap > 45 and bands_a_date.max() > 1:  # The names give only the year of each band.
        if (bands_a_date != 12).any() or (np.diff(date_of_band) < 0).any():
            raise InputError(
                f"Several bands of raster '{raster.name}' have the same date, so a year's total is "
                "unknown; name each band like 2001-01."
            )
        return _months_in_order(len(dates))
    if usual_gap > 45:
        steps_a_year = max(1, round(DAYS_A_YEAR / usual_gap))
        if len(dates) < steps_a_year:
            raise _less_than_a_year(raster)
        return _even_steps("annual" if steps_a_year == 1 else "seasonal", len(dates), steps_a_year)
    months = dates.astype("M8[M]")
    seasons = months.astype(np.intp) % 12
    if len(np.unique(seasons)) < 12:
        raise _less_than_a_year(raster)
    month_days = (
        (months + np.timedelta64(1, "M")).astype("M8[D]") - months.astype("M8[D]")
    ).astype(float)
    if usual_gap >= 28:
        return Steps("monthly", month_days, seasons, np.ones(len(dates)))
    # Pentads and dekads vary in length, but a long gap is a missing step.
    to_year_end = distinct[-1].astype("M8[Y]") + np.timedelta64(1, "Y") - distinct[-1]
    gaps = np.append(gaps, to_year_end.astype(float))
    days = np.where(gaps < 1.5 * usual_gap, gaps, usual_gap)[date_of_band]
    steps_a_day = np.median(bands_a_date)
    days /= steps_a_day
    kind = "sub-daily" if steps_a_day > 1 else "daily" if usual_gap == 1 else f"{usual_gap:g}-day"
    return Steps(kind, days, seasons, days / month_days)


def _less_than_a_year(raster: Raster) -> InputError:
    return InputError(
        f"The steps of raster '{raster.name}' do not cover every month of the year; give a whole "
        "year or more, or a raster of the mean annual total."
    )


def _era5_unit(raster: Raster, steps: Steps, log: Log) -> DepthUnit:
    """ERA5 writes 'm' for a step's total, for a running total, and for metres a day."""
    if steps.kind == "sub-daily":
        raise InputError(
            f"'{raster.name}' has ERA5's steps within the day, which may be hourly or running "
            "totals; give ERA5's monthly means, or daily totals."
        )
    values = raster.stored.overview()
    if steps.days.min() >= 28 and values.size and np.abs(values).mean() < _MOST_DAILY_METRES:
        log.warn(f"'{raster.name}' is in 'm', which is taken as m a day, as in ERA5's means.")
        return DepthUnit(1000.0, 1.0)
    return DepthUnit(1000.0)


class _AnnualTotals:
    """Adds up the bands tile by tile, and keeps the tiles, since nested basins share them."""

    def __init__(self, raster: Raster, steps: Steps, to_mm: Array) -> None:
        self._raster, self._steps, self._to_mm = raster, steps, to_mm
        self._tiles: dict[tuple[int, int], Array] = {}

    def read(self, bands: range, rows: slice, columns: slice) -> Array:
        if self._raster.bands == 1:
            return self._raster.read_bands(bands, rows, columns) * self._to_mm[0]
        tops = range(rows.start // _TILE * _TILE, rows.stop, _TILE)
        lefts = range(columns.start // _TILE * _TILE, columns.stop, _TILE)
        for corner in product(tops, lefts):
            if corner not in self._tiles:
                self._tiles[corner] = self._tile(*corner)
        totals = np.block([[self._tiles[top, left] for left in lefts] for top in tops])
        totals = totals[rows.start - tops[0] : rows.stop - tops[0]]
        return totals[None, :, columns.start - lefts[0] : columns.stop - lefts[0]]

    def _tile(self, top: int, left: int) -> Array:
        """The totals of one tile; NaN in a cell that lacks over half of some season."""
        raster, steps = self._raster, self._steps
        height, width = min(_TILE, raster.shape[0] - top), min(_TILE, raster.shape[1] - left)
        whole = np.bincount(steps.seasons, steps.shares)
        depths, covered = np.zeros((2, len(whole), height, width))
        for batch in spans(raster.bands, _VALUES_AT_ONCE // (height * width)):
            bands = range(raster.bands)[batch]
            window = raster.read_bands(bands, slice(top, top + height), slice(left, left + width))
            for band, values in zip(bands, window):
                depths[steps.seasons[band]] += np.nan_to_num(values) * self._to_mm[band]
                covered[steps.seasons[band]] += np.isfinite(values) * steps.shares[band]
        covered[covered < whole[:, None, None] / 2] = np.nan
        return (depths / covered).sum(axis=0)
