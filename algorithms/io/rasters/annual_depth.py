"""A raster of precipitation or evaporation, in any steps and unit, as mm in an average year.

Tools such as CDO add up or average the steps of a file and leave its unit as it was. Monthly sums
then still say mm/day, and monthly means of daily totals say mm, so CF's `cell_methods` counts too.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import product

import numpy as np

from ....core import InputError
from ....core.flows.records import Days, month_length
from ....core.support.arrays import Array, Indices, spans
from ..log import Log, counted
from ..units import DAYS_A_MONTH, DAYS_A_YEAR, Unit, days_in, depth_unit
from .band_dates import band_labels, label_dates
from .raster import Raster
from .series import Era5

_ENTRY = re.compile(
    r"(?P<axes>(?:\w+\s*:\s*)+)(?P<method>\w+)(?:\s+where\s+\w+(?:\s+over\s+(?!days|years)\w+)?)?"
    r"(?:\s+(?P<span>(?:within|over)\s+(?:days|years)))?\s*(?:\((?P<comment>[^)]*)\))?"
)
_TIME = re.compile(r"\b(\w*time\w*|t|day|month|year)\b")
_INTERVAL = re.compile(r"interval\s*:\s*(\d+\.?\d*)\s*([a-z_]+)")
_SYNONYMS = {"total": "sum", "accumulation": "sum", "average": "mean", "avg": "mean"}
_NO_DEPTHS = ("max", "min", "range", "standard_deviation", "variance", "sum_of_squares")
_MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_MOST_DAILY_METRES = 0.015
_LEAST_MM, _LEAST_USUAL_MM, _MOST_MM = 2.0, 50.0, 5000.0
"""A whole raster's mean annual depth: the least that is possible, and the usual range. Judged."""
_SAMPLED_BANDS = 24
_TILE = 128
_VALUES_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class _Depth:
    """The mm in a value of 1, and the days that they fall in; None for those of the step."""

    mm: float
    days: float | None = None

    @classmethod
    def of(cls, unit: Unit) -> _Depth:
        return cls(
            unit.factor * (unit.days if unit.kind == "depth" and unit.days else 1), unit.days
        )


@dataclass(frozen=True)
class _TimeMethods:
    """The methods within a step in order, the one over the years, and the source steps' days."""

    within: tuple[str, ...] = ()
    over_years: str = ""
    interval: float | None = None

    @property
    def other_statistic(self) -> str:
        """A method such as 'maximum', from which no total follows; empty if there is none."""
        return next((m for m in (*self.within, self.over_years) if m.startswith(_NO_DEPTHS)), "")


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
    stated = depth_unit(raster.unit, raster.name)
    unit, methods = _Depth.of(stated), _time_methods(raster.stored.cell_methods)
    if methods.other_statistic:
        raise InputError(
            f"Raster '{raster.name}' holds the {methods.other_statistic} of each step, by its "
            "cell_methods, so a year's total is unknown; give a raster of sums or means."
        )
    steps = _steps(raster, unit, log)
    era5 = Era5.of(raster, raster.stored.variable, stated)
    if era5 and (steps.days.min() < 28 or "sum" not in methods.within):
        unit = _era5_unit(raster, era5, steps, is_evaporation, log)
        methods = _TimeMethods(over_years=methods.over_years) if unit.days else methods
    to_mm = _factors_by_methods(raster, unit, methods, steps, log)
    if is_evaporation and raster.stored.overview().sum() < 0:
        log.note(f"'{raster.name}' counts evaporation as negative; its sign is reversed.")
        to_mm = -to_mm
    if raster.bands == 1 and to_mm[0] == 1:
        return raster
    said = f"'{raster.unit}'" if raster.unit else "no stated unit, taken as mm"
    log.note(
        f"'{raster.name}' has {counted(raster.bands, f'{steps.kind} band')} in {said}; it is "
        "converted to mm in an average year."
    )
    return raster.derived(_AnnualTotals(raster, steps, to_mm).read, "mm/year")


def _factors(unit: _Depth, steps: Steps) -> Array:
    """What turns each band's values into the mm of its step."""
    to_mm = np.full(len(steps.days), unit.mm)
    if unit.days and not (unit.days == DAYS_A_MONTH and steps.kind == "monthly"):
        is_a_year = unit.days == DAYS_A_YEAR
        to_mm *= steps.days / (_year_length(steps) if is_a_year else unit.days)
    return to_mm


def _factors_by_methods(
    raster: Raster, unit: _Depth, methods: _TimeMethods, steps: Steps, log: Log
) -> Array:
    """The factors of the one meaning of the cell methods that makes a usual climate.

    Methods outlive later steps of work, so a mean of yearly sums may still say 'sum' alone. A
    desert is believed only if no meaning makes more of it.
    """
    units = _possible_units(unit, methods, float(np.median(steps.days)))
    time = raster.layout.time
    years = np.ones(raster.bands) if time is None or time.years is None else time.years
    divisors = [years if methods.over_years == "sum" else np.ones(raster.bands)]
    if not methods.over_years and methods.within[-1:] == ("sum",) and years.max() > 1.5:
        divisors.append(years)
    meanings = list(product(units, divisors))
    factors = [_factors(meant, steps) / divisor for meant, divisor in meanings]
    if len(factors) == 1:
        return factors[0]
    totals = _rough_totals(raster, steps, factors)
    possible = np.flatnonzero((totals >= _LEAST_MM) & (totals <= _MOST_MM))
    chosen = possible[0] if len(possible) else 0
    rivals = [
        total
        for total in totals[possible]
        if total >= _LEAST_USUAL_MM and not np.isclose(total, totals[chosen], rtol=0.05)
    ]
    said = f"is in '{raster.unit or 'mm'}' with the cell_methods '{raster.stored.cell_methods}'"
    if rivals and methods.interval is None:
        raise InputError(
            f"Raster '{raster.name}' {said}, which could make {totals[chosen]:,.0f} or "
            f"{rivals[0]:,.0f} mm a year. Give it a unit that says which, such as mm/day or "
            "mm/month with 'time: mean', or convert it to mm a year with the raster calculator."
        )
    meant, divisor = meanings[chosen]
    period = f"{meant.days:.3g} day{'s' * (meant.days != 1)}" if meant.days else "its step"
    period += f" in {divisor.max():.0f} years" if divisor.max() > 1.5 else ""
    log.note(
        f"'{raster.name}' {said}. A value of 1 is {meant.mm:g} mm over {period}, which makes about "
        f"{totals[chosen]:,.0f} mm a year."
    )
    return factors[chosen]


def _time_methods(cell_methods: str) -> _TimeMethods:
    within, over_years, interval = [], "", None
    for entry in _ENTRY.finditer(cell_methods.lower()):
        if not _TIME.search(entry["axes"]):
            continue
        method = _SYNONYMS.get(entry["method"], entry["method"])
        span = " ".join((entry["span"] or "").split())
        if span == "over years":
            over_years = method
            continue
        stated = _INTERVAL.search(entry["comment"] or "")
        if span == "within days" and method == "sum":
            interval = 1.0
        elif stated and interval is None and (days := days_in(stated[2])):
            # The interval is that of the values that went in, which a sum has already gathered.
            is_gathered = method == "sum" and "mean" in cell_methods[entry.end() :]
            interval = None if is_gathered else float(stated[1]) * days or None
        within.append(method)
    return _TimeMethods(tuple(within), over_years, interval)


def _possible_units(unit: _Depth, methods: _TimeMethods, step_days: float) -> list[_Depth]:
    """What a value may stand for, the likeliest first. Few files name their source steps."""
    ordinary = [days for days in (1.0, DAYS_A_MONTH) if 1.5 * days < step_days]
    if unit.days is None:
        if methods.within[-1:] != ("mean",):
            return [unit]
        periods = [methods.interval] if methods.interval else ordinary
        return [*(_Depth(unit.mm, days) for days in periods if 1.5 * days < step_days), unit]
    if "sum" not in methods.within:
        return [unit]
    # Nobody keeps a value for each second, so rates in such a unit are of days or of hours.
    usual = [unit.days] if unit.days >= 1 / 24 else [1.0, 1 / 24]
    # Some files give the step itself as the interval, which says nothing of what was summed.
    stated = methods.interval if 1.5 * (methods.interval or 0) < step_days else None
    intervals = [stated] if stated else usual
    periods_summed = [*ordinary[1:], None] if methods.within[-1] == "mean" else [None]
    summed = [
        _Depth(unit.mm * interval / unit.days, period)
        for interval in intervals
        for period in periods_summed
        if 1.5 * interval < step_days
    ]
    is_daily_mean = methods.within[-1] == "mean" and unit.days == 1
    is_as_declared = methods.interval and (is_daily_mean or not stated)
    return [unit, *summed] if is_as_declared else [*summed, unit]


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


def _steps(raster: Raster, unit: _Depth, log: Log) -> Steps:
    count, time = raster.bands, raster.layout.time
    dates = label_dates(band_labels(raster))
    if count == 1:
        if time and time.days is not None and time.days[0] < 360:
            raise _less_than_a_year(raster)
        if dates is not None and unit.days and unit.days < DAYS_A_YEAR:
            log.warn(f"'{raster.name}' has one step, of {dates[0]}; it stands for the whole year.")
        return _even_steps("annual", 1, 1)
    if dates is not None and len(np.unique(dates)) > 1:
        return _dated_steps(raster, dates)
    if dates is not None and time:
        raise _less_than_a_year(raster)
    is_monthly_unit = unit.days == DAYS_A_MONTH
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
    seasons = dates.astype("M8[M]").astype(np.intp) % 12
    if len(np.unique(seasons)) < 12:
        raise _less_than_a_year(raster)
    month_days = month_length(dates)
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


def _era5_unit(raster: Raster, era5: Era5, steps: Steps, is_evaporation: bool, log: Log) -> _Depth:
    """ERA5 writes 'm' for an hour's total, a running total, a step's total and metres a day."""
    if steps.kind == "daily":
        bands = np.linspace(0, raster.bands - 1, 10 * _SAMPLED_BANDS).astype(int)
        means = np.array([raster.stored.band_mean(int(band)) for band in bands])
        if unit := era5.daily_unit(means, is_evaporation):
            return _Depth.of(unit)
    if steps.kind in ("daily", "sub-daily"):
        raise InputError(
            f"'{raster.name}' has ERA5's depths, which may be totals of an hour, of a day or since "
            "midnight; give ERA5's monthly means, or daily totals in mm."
        )
    values = raster.stored.overview()
    if steps.days.min() >= 28 and values.size and np.abs(values).mean() < _MOST_DAILY_METRES:
        log.note(f"'{raster.name}' is in 'm', which is m a day in ERA5's means.")
        return _Depth(1000.0, 1.0)
    return _Depth(1000.0)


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
