"""Weather from rasters, in one file or many, as daily values over some outlines.

The bands become means over the outlines, and then go the way of a station's values: to days, and
to the standard unit by the rule of `weather`.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....core import InputError, Outline
from ....core.flows.records import Days
from ....core.support.arrays import Array
from ....core.support.progress import Progress, part
from ....core.weather.daily import by_day, filled_by_month, time_of_reset
from ..crs import Frame
from ..log import Log, counted
from ..netcdf import NetCdfVariable
from ..rasters.band_dates import band_moments, lacking_in
from ..rasters.raster import Raster
from ..rasters.series import Cover, Era5, holds_instants, series_means
from ..settings import Setting
from ..units import Unit, depth_unit, states_no_unit, unit_named
from .quantities import PET, PRECIPITATION, RUNOFF, TEMPERATURE, Quantity
from .weather import in_standard_unit, unit_to_read

_MODELS_NAMES = {
    PRECIPITATION: r"rain|apcp\d*|t?prate|pre",
    TEMPERATURE: r"temperature|2t|tmp|air|m[nx]2t",
    PET: r"pevap|evspsblpot",
    RUNOFF: r"ro|watr|mrro|qtot|runoff",
}
"""What weather models call a quantity, beside the names that it has in any file."""
_NOT_THE_WHOLE = {
    PRECIPITATION: r"convective|large scale|snow|^prsn|^prc\b",
    TEMPERATURE: r"^(?:ts|skt|sst|stl\d)\b",
    PET: r"^(?!.*(?:pot|reference|penman|\bpe[tv]?\b|pevap|\bet[0op]\b))",
    RUNOFF: r"surface",
}
"""Variables that only sound like a quantity, as ERA5's 'Evaporation' is not the potential one."""
_EXTREME = (
    r"(?<![a-z\d])(?:(?:t|tas|temp|t2m|air)?{0}(?:imum|ima)?(?:t|temp\w*)?|t{1}|tmm?{1}|m{1}2t)"
    r"(?![a-z])|day{0}"
)
_EXTREMES = {"minimum": _EXTREME.format("min", "n"), "maximum": _EXTREME.format("max", "x")}
_ALIKE = 0.02
"""Two files agree if they differ by under this share of the values' spread, as packing makes."""
_MINUTE, _DAY = np.timedelta64(1, "m"), np.timedelta64(1, "D")


class GriddedWeather(NamedTuple):
    """Values by [date, outline], the share of each outline that is covered, and the last grid."""

    dates: Days
    values: Array
    covered: Array
    cover: Cover


@dataclass(frozen=True)
class _Meaning:
    """What the values of a file stand for. Files of one meaning make one series."""

    unit: Unit | None
    extreme: str
    calendar: str
    era5: Era5 | None
    is_within_days: bool
    is_instant: bool


@dataclass(frozen=True, eq=False)
class _GridSeries:
    """Values by [moment, outline], and the share of each outline that they stand for."""

    name: str
    moments: NDArray[Any]
    values: Array
    covered: Array


def variables_for(quantity: Quantity, variables: list[NetCdfVariable]) -> list[NetCdfVariable]:
    """The one variable that is the quantity, or a temperature's two extremes; else none."""
    titles = {
        own.path: f"{own.name} {own.text('long_name')} {own.text('standard_name')}"
        for own in variables
    }
    chosen = _named(quantity, titles)
    return [own for own in variables if own.path in chosen]


def read_gridded(
    rasters: Iterable[Raster],
    count: int,
    outlines: Sequence[Outline],
    frame: Frame,
    quantity: Quantity,
    asked: Setting,
    log: Log,
    progress: Progress,
) -> GriddedWeather:
    """Every day's °C or mm, with NaN for a gap. Monthly runoff stays the mm of every month."""
    files: dict[_Meaning, list[_GridSeries]] = {}
    cover, covers = None, []
    for number, raster in enumerate(rasters):
        if cover is None or not cover.fits(raster):
            cover = Cover.of(raster, outlines, frame)
            covers.append(cover.shares)
        means = series_means(raster, cover, part(progress, number / count, (number + 1) / count))
        for meaning, series in _series_in(raster, means, covers[-1], quantity):
            files.setdefault(meaning, []).append(series)
    names = [series.name for group in files.values() for series in group]
    name = names[0] + (f" and {count - 1:,} more" if count > 1 else "")
    is_empty = all(np.isnan(series.values).all() for group in files.values() for series in group)
    if cover is None or is_empty:
        raise InputError(
            f"'{name}' has no {quantity.name} over the basins; choose data that cover them, or "
            "check the CRS of both."
        )
    joined = {meaning: _joined(group, quantity) for meaning, group in files.items()}
    daily = _in_standard_days(joined, quantity, name, asked, log)
    dates, values = _every_day(daily)
    if any(_is_monthly(series) for series in joined.values()):
        months, starts = np.unique(dates.astype("M8[M]"), return_index=True)
        dates, values = months.astype("M8[D]"), np.add.reduceat(values, starts)
    log.note(f"'{name}' runs from {dates[0]} to {dates[-1]}.")
    return GriddedWeather(dates, values, np.max(covers, axis=0), cover)


def _named(quantity: Quantity, titles: dict[str, str]) -> list[str]:
    """Of some variables with their titles, those that a quantity is read from."""

    def is_called(word: str) -> bool:
        return quantity.is_called(word) or bool(re.fullmatch(_MODELS_NAMES[quantity], word))

    words = {name: re.findall(r"[^\W_]+", title.lower()) for name, title in titles.items()}
    unlike = f"{quantity.unlike}|{_NOT_THE_WHOLE[quantity]}"
    words = {name: own for name, own in words.items() if not re.search(unlike, " ".join(own))}
    fitting = [name for name, own in words.items() if own and is_called(own[0])]
    fitting = fitting or [name for name, own in words.items() if any(map(is_called, own))]
    for lesser in quantity.lesser:
        fitting = [n for n in fitting if not re.search(lesser, " ".join(words[n]))] or fitting
    extremes = {name: _extreme_in(titles[name]) for name in fitting}
    means = [name for name in fitting if not extremes[name]]
    if quantity is TEMPERATURE and sorted(extremes.values()) == ["maximum", "minimum"]:
        return fitting
    return means if len(means) == 1 else []


def _extreme_in(*texts: str) -> str:
    """'minimum' or 'maximum', by the first text that says one and not the other."""
    for text in texts:
        said = [name for name, words in _EXTREMES.items() if re.search(words, text.lower())]
        if len(said) == 1:
            return said[0]
        if said:
            break
    return ""


def _series_in(
    raster: Raster, means: Array, covered: Array, quantity: Quantity
) -> Iterator[tuple[_Meaning, _GridSeries]]:
    """The raster's series of the quantity. A GRIB file may mix several variables."""
    moments, calendar = band_moments(raster)
    variables, units = raster.stored.variables_and_units()
    distinct = sorted(set(variables))
    wanted = distinct if len(distinct) == 1 else _named(quantity, {own: own for own in distinct})
    if not wanted:
        raise InputError(
            f"Raster '{raster.name}' mixes the variables {', '.join(distinct)}; download each in "
            "a file of its own."
        )
    layout = raster.layout
    last_step = re.findall(r"\bday[a-z]+|how=\w+", layout.history)[:1]
    for variable in wanted:
        bands = (np.array(variables) == variable) & ~np.isnat(moments)
        stated = units[variables.index(variable)]
        unit, extreme = None if states_no_unit(stated) else unit_named(stated), ""
        if quantity is TEMPERATURE:
            clues = variable, layout.title, raster.stored.cell_methods, *last_step, raster.name
            extreme = "" if re.search("mean|avg", variable) else _extreme_in(*clues)
        elif not states_no_unit(stated):
            unit = depth_unit(stated, raster.name)
        own = moments[bands]
        is_within_days = len(np.unique(own.astype("M8[D]"))) < len(np.unique(own))
        era5, is_instant = Era5.of(raster, variable, unit), holds_instants(raster, variable)
        meaning = _Meaning(unit, extreme, calendar, era5, is_within_days, is_instant)
        yield meaning, _GridSeries(raster.name, own, means[bands], covered)


def _joined(parts: list[_GridSeries], quantity: Quantity) -> _GridSeries:
    """One series. Tiles count for the land that each covers, and other files must agree."""
    moments = np.concatenate([own.moments for own in parts])
    order = np.argsort(moments, kind="stable")
    moments, values = moments[order], np.concatenate([own.values for own in parts])[order]
    distinct, starts = np.unique(moments, return_index=True)
    covered = np.minimum(np.sum(np.unique([own.covered for own in parts], axis=0), axis=0), 1)
    if len(distinct) == len(moments):
        return _GridSeries(parts[0].name, moments, values, covered)
    source = np.repeat(np.arange(len(parts)), [len(own.moments) for own in parts])[order]
    weights = np.array([own.covered for own in parts], "f4")[source] * np.isfinite(values)
    weight = np.add.reduceat(weights, starts)
    apart = np.fmax.reduceat(values, starts) - np.fmin.reduceat(values, starts)
    differs = ((apart > _ALIKE * np.nanstd(values)) & (weight > 1.5)).any(axis=1)
    if differs.any():
        first = starts[differs.argmax()]
        raise InputError(
            f"'{parts[source[first]].name}' and '{parts[source[first + 1]].name}' both give the "
            f"{quantity.name} of {moments[first].astype('M8[D]')}, and differ; keep one"
            + (", or name extremes tmin and tmax." if quantity is TEMPERATURE else ".")
        )
    sums = np.add.reduceat(np.nan_to_num(values) * weights, starts)
    return _GridSeries(parts[0].name, distinct, sums / np.where(weight, weight, np.nan), covered)


def _in_standard_days(
    files: dict[_Meaning, _GridSeries], quantity: Quantity, name: str, asked: Setting, log: Log
) -> _GridSeries:
    """The files of each unit are judged together, as a dry month proves nothing."""
    by_unit: dict[Unit | None, dict[str, list[_GridSeries]]] = {}
    is_summed = False
    for meaning, series in files.items():
        unit = meaning.unit
        if meaning.era5:
            series, unit = _from_era5(series, meaning.era5, quantity, asked, log)
        if meaning.is_instant and _steps_a_day(series) == _days_apart(series) == 1:
            raise InputError(
                f"'{series.name}' has the temperature of one hour of each day, which is not the "
                "day's mean; download at least every sixth hour, or the daily means."
            )
        counted_in = unit_to_read(unit, quantity, asked)
        are_totals = quantity.in_a_step == "sum" and not (counted_in and counted_in.kind == "depth")
        is_summed |= are_totals and _steps_a_day(series) > 1
        days = _by_day(series, meaning.calendar, quantity, are_totals, log)
        if unit and unit.kind == "step depth" and unit.days and not _is_monthly(series):
            unit = replace(unit, kind="depth", factor=unit.factor / unit.days)
        by_unit.setdefault(unit, {}).setdefault(meaning.extreme, []).append(days)
    if None in by_unit and len(by_unit) > 1 and not asked.value:
        raise InputError(f"Only some files of '{name}' state a unit; give them all the same one.")
    converted = []
    for unit, by_extreme in by_unit.items():
        daily = _mean_of({key: _joined(own, quantity) for key, own in by_extreme.items()}, log)
        values = daily.values
        values = in_standard_unit(values, quantity, name, unit, asked, log, is_summed=is_summed)
        converted.append(replace(daily, values=values))
    return _joined(converted, quantity)


def _from_era5(
    series: _GridSeries, era5: Era5, quantity: Quantity, asked: Setting, log: Log
) -> tuple[_GridSeries, Unit | None]:
    """The series with each total on the day that it fell, and its unit unless the user gives it."""
    steps, moments = _steps_a_day(series), series.moments
    if _is_monthly(series):
        return series, depth_unit("m" if era5.reduced_by == "sum" else "m/d")
    if steps == 24 or (steps > 1 and time_of_reset(moments, series.values) is not None):
        ends = moments - _MINUTE if era5.is_as_downloaded else moments
        return replace(series, moments=ends), depth_unit("m")
    if steps == 1 and era5.is_land and era5.is_as_downloaded:
        if (moments != moments.astype("M8[D]")).any():
            raise InputError(
                f"'{series.name}' has ERA5-Land's totals of a part of each day; download the time "
                "00:00, which holds the whole of the day before."
            )
        log.note(f"'{series.name}' is ERA5-Land's, so each total is that of the day before.")
        return replace(series, moments=moments - _DAY), depth_unit("m")
    unit = era5.daily_unit(series.values, quantity is PET) if steps == 1 else None
    if unit is None and not (asked.value and quantity is PRECIPITATION):
        yearly = 365_250 * abs(np.nanmean(series.values))
        setting = f"set {asked.name} to m or m/h, or " * bool(quantity is PRECIPITATION)
        raise InputError(
            f"'{series.name}' has {counted(steps, 'value')} a day of ERA5's {quantity.name}. As "
            f"totals of their steps they make {steps * yearly:,.0f} mm a year, and as those of one "
            f"hour {24 * yearly:,.0f}; {setting}download every hour."
        )
    return series, unit


def _steps_a_day(series: _GridSeries) -> int:
    return int(np.median(np.unique(series.moments.astype("M8[D]"), return_counts=True)[1]))


def _days_apart(series: _GridSeries) -> float:
    apart = np.diff(np.unique(series.moments.astype("M8[D]"))).astype(int)
    return float(np.median(apart)) if len(apart) else 1.0


def _is_monthly(series: _GridSeries) -> bool:
    return 28 <= _days_apart(series) <= 31


def _by_day(
    series: _GridSeries, calendar: str, quantity: Quantity, are_totals: bool, log: Log
) -> _GridSeries:
    """A value for each day. A month's runoff is spread evenly over its days."""
    if quantity is RUNOFF and _is_monthly(series):
        months = series.moments.astype("M8[M]")
        ends = (months + np.timedelta64(1, "M")).astype("M8[D]")
        lengths = (ends - months.astype("M8[D]")).astype(int)
        dates = np.concatenate([np.arange(end - n * _DAY, end) for end, n in zip(ends, lengths)])
        rates = series.values.astype(float) / (lengths[:, None] if are_totals else 1)
        return replace(series, moments=dates, values=np.repeat(rates, lengths, axis=0))
    if _days_apart(series) > 1:
        raise InputError(
            f"The steps of '{series.name}' are {_days_apart(series):.0f} days apart, and the model "
            f"needs {quantity.name} for each day; download daily values."
            + " Monthly or yearly totals can be given as P_RASTER."
            * (quantity is PRECIPITATION)
        )
    dates, values, done = by_day(series.moments, series.values, are_totals=are_totals)
    if np.isnan(values).all() and np.isfinite(series.values).any():
        raise InputError(f"'{series.name}' has no whole day; give every step of each day.")
    if done:
        log.note(f"In '{series.name}', {done}.")
    lacking = lacking_in(calendar, dates)
    if lacking.any():
        values[lacking] = filled_by_month(dates, values)[lacking]
        log.note(
            f"The {calendar} calendar of '{series.name}' lacks {counted(lacking.sum(), 'day')}; "
            "each takes its month's mean."
        )
    return replace(series, moments=dates, values=values)


def _mean_of(by_extreme: dict[str, _GridSeries], log: Log) -> _GridSeries:
    """A day without a mean temperature takes the middle of its minimum and its maximum."""
    if list(by_extreme) == [""]:
        return by_extreme[""]
    first = next(iter(by_extreme.values()))
    dates = np.unique(np.concatenate([own.moments for own in by_extreme.values()]))
    tables = {key: np.full((len(dates), len(first.covered)), np.nan) for key in ("", *_EXTREMES)}
    for key, own in by_extreme.items():
        tables[key][np.searchsorted(dates, own.moments)] = own.values
    means, lowest, highest = tables.values()
    means = np.where(np.isnan(means), (lowest + highest) / 2, means)
    is_lone = np.isnan(means).all(axis=1) & np.isfinite(np.fmax(lowest, highest)).any(axis=1)
    if is_lone.sum() > 5:
        has = "maximum" if np.isfinite(highest[is_lone]).any() else "minimum"
        raise InputError(
            f"'{by_extreme[has].name}' has the {has} temperature, and for {is_lone.sum():,} dates "
            f"from {dates[is_lone][0]} on there is neither the other extreme nor the mean; add the "
            "missing files."
        )
    log.note(f"In '{first.name}', a day without a mean takes that of its minimum and maximum.")
    return replace(first, moments=dates, values=means)


def _every_day(series: _GridSeries) -> tuple[Days, Array]:
    dates = np.arange(series.moments[0], series.moments[-1] + _DAY)
    values = np.full((len(dates), series.values.shape[1]), np.nan)
    values[np.searchsorted(dates, series.moments)] = series.values
    return dates, values
