"""Rows of station, time, value and flag, and how they become one value for each step.

No row is dropped or merged without a line in the log, and the order of the rows never matters.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import union_categoricals

from ....core import InputError
from ....core.flows.oddities import stray_dates
from ....core.flows.records import MOST_PERIOD_VALUES, Days, period_number, step_of
from ....core.support.arrays import Array, Indices, Mask
from ..log import Log, counted, listed
from ..settings import TableOptions
from ..tables.table import Texts
from ..units import Unit
from .quantities import Quantity

WHOLE_DAY = -2
"""The minute of a day's own value among readings that have a time."""

LOWER, UPPER = -1, 1
"""The `bound` of a day's minimum and maximum, or of the two ends of a peak's range."""

_ABSENT: dict[str, Any] = {
    "minute": np.int16(WHOLE_DAY),
    "rank": np.float32(0),
    "bound": np.int8(0),
}
_AGREEING = 0.1
"""Two values for one time that differ by less than this share are one measurement. Judged."""


@dataclass(frozen=True, eq=False)
class Readings:
    """Values of one quantity.

    Attributes
    ----------
    rows
        The columns station, day, value and flag. A day is a count from 1970, since pandas' dates
        cannot hold a simulated year 1. Where a table has them, there are also the minute of the
        day, the bound, and a rank: of the rows for one station and time, the highest count.
    unit
        None if nothing states it. Flows are in m³/s already, and weather is as its file has it.
    temperature_unit
        Evidence of a unit that is not stated: that of the temperatures in the same table.
    """

    rows: pd.DataFrame
    unit: Unit | None
    step: str = ""
    simulated: bool = False
    temperature_unit: str = ""

    @property
    def stations(self) -> list[str]:
        return list(self.rows["station"].cat.categories)

    @property
    def station(self) -> Indices:
        return np.asarray(self.rows["station"].array.codes, np.intp)

    @property
    def days(self) -> Days:
        return np.asarray(self.rows["day"]).view("M8[D]")

    @property
    def values(self) -> Array:
        return np.asarray(self.rows["value"])

    def column(self, name: str) -> NDArray[Any]:
        """The minute, rank or bound of each row, whether or not the table has any."""
        if name in self.rows:
            return np.asarray(self.rows[name])
        return np.broadcast_to(_ABSENT[name], len(self.rows))

    def series(self) -> Indices:
        """A number for each row that is the same for one station and bound."""
        return 3 * self.station + self.column("bound") + 1 if "bound" in self.rows else self.station

    def keys(self, *, by_minute: bool = True) -> Indices:
        """A number for each row that sorts by series, day and minute."""
        day = np.asarray(self.rows["day"])
        keys = self.series() * (np.ptp(day) + 1) + (day - day.min())
        if by_minute and "minute" in self.rows:
            minute = self.column("minute") - WHOLE_DAY
            return keys * (int(minute.max()) + 1) + minute
        return keys

    def where(self, chosen: Mask | Indices) -> Readings:
        """Some rows, by a mask or by their positions."""
        if chosen.dtype == bool and chosen.all():
            return self
        columns = {name: cells.values[chosen] for name, cells in self.rows.items()}
        return replace(self, rows=pd.DataFrame(columns, copy=False))

    def having(self, **columns: Any) -> Readings:
        """With these columns added or replaced, or taken out where they are None."""
        both = {**{name: cells.values for name, cells in self.rows.items()}, **columns}
        kept = {name: cells for name, cells in both.items() if cells is not None}
        return replace(self, rows=pd.DataFrame(kept, copy=False))

    def named(self, chosen: Mask | Indices) -> list[str]:
        stations, precision = self.stations, "Y" if self.step == "year" else "D"
        days = self.days[chosen].astype(f"M8[{precision}]")
        return [f"{stations[station]} {day}" for station, day in zip(self.station[chosen], days)]


class Piece(NamedTuple):
    """Some rows on their way into `Readings`. `more` has any minutes, ranks and bounds."""

    stations: Texts
    days: Days
    values: Array
    flags: Texts
    more: Mapping[str, NDArray[Any]] = {}


def rows_of(pieces: Sequence[Piece]) -> pd.DataFrame:
    """One frame for all, as a table may have thousands of columns and frames are slow to make."""

    def end_to_end(parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def as_categories(parts: Sequence[Texts]) -> pd.Categorical:
        starts = np.cumsum([0, *(len(texts) for texts, _ in parts)]).tolist()
        codes = [own.astype("i4", copy=False) + start for (_, own), start in zip(parts, starts)]
        return categories([text for texts, _ in parts for text in texts], end_to_end(codes))

    stations, days, values, flags, more = zip(*pieces)
    columns = {
        "station": as_categories(stations),
        "day": end_to_end(days).astype("M8[D]", copy=False).view(np.int64),
        "value": end_to_end(values),
        "flag": as_categories(flags),
        **{name: end_to_end([own[name] for own in more]) for name in more[0]},
    }
    return pd.DataFrame(columns, copy=False)


def categories(texts: Sequence[str], codes: Indices) -> pd.Categorical:
    """The text of each code, with the texts that are in use as the categories."""
    index: dict[str, int] = {}
    is_used = np.bincount(codes, minlength=len(texts)) > 0
    numbers = [index.setdefault(text, len(index)) if ok else 0 for text, ok in zip(texts, is_used)]
    codes = np.array(numbers, np.min_scalar_type(-len(index) - 1))[codes]
    return pd.Categorical.from_codes(codes, pd.Index(list(index), dtype=object))


def joined(parts: Sequence[Readings]) -> Readings:
    if len(parts) == 1:
        return parts[0]
    columns: dict[str, Any] = {}
    for name in dict.fromkeys(name for part in parts for name in part.rows):
        if name in ("station", "flag"):
            columns[name] = union_categoricals([part.rows[name].array for part in parts])
        else:
            columns[name] = np.concatenate([part.column(name) for part in parts])
    return replace(
        parts[0],
        rows=pd.DataFrame(columns, copy=False),
        unit=None if any(part.unit is None for part in parts) else parts[0].unit,
        step=parts[0].step if len({part.step for part in parts}) == 1 else "",
    )


def merged(
    parts: list[Readings], quantity: Quantity, name: str, options: TableOptions, log: Log
) -> Readings:
    """One sorted row for each series and time. `parts` is emptied, to free its memory."""
    readings = _finest(parts, name, log)
    parts.clear()
    if not (readings.simulated or quantity.is_annual):
        readings = _without_strays(readings, name, log)
    for sifted in (_in_one_spelling, _one_step_a_day, _preferred):
        log.check()
        readings = sifted(readings, name, log)
    readings = _without_repeats(readings, quantity, name, options, log)
    return readings.having(station=categories(readings.stations, readings.station))


def with_step(readings: Readings) -> Readings:
    """Sorted readings of whole days, with the step that their dates show unless it is known."""
    return replace(readings, step=readings.step or step_of(readings.series(), readings.days))


def starts_of(keys: Indices) -> Indices:
    """Where each run of equal keys begins."""
    return np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))


def first_of_each(readings: Readings, starts: Indices) -> Readings:
    """The first row of each run, with every flag of the run's rows."""
    flag = readings.rows["flag"].array
    texts, codes = list(flag.categories), flag.codes[starts].astype(np.intp)
    ends = np.append(starts[1:], len(flag))
    mixed = np.maximum.reduceat(flag.codes, starts) != np.minimum.reduceat(flag.codes, starts)
    for run in np.flatnonzero(mixed):
        own = {texts[code] for code in set(flag.codes[starts[run] : ends[run]])}
        codes[run] = len(texts)
        texts.append(" ".join(sorted(own)).strip())
    return readings.where(starts).having(flag=categories(texts, codes))


def side_by_side(readings: Readings) -> tuple[Readings, Array, Array]:
    """Merged readings with one row for each station and day, and that day's lower and upper bound.

    The value is NaN where a day has bounds alone.
    """
    day, bound = np.asarray(readings.rows["day"]), readings.column("bound")
    keys = readings.having(bound=None).keys()
    order = np.lexsort((np.abs(bound), day, readings.station))
    distinct = readings.where(order[starts_of(keys[order])]).having(bound=None)
    table = np.full((3, len(distinct.rows)), np.nan)
    table[bound + 1, np.unique(keys, return_inverse=True)[1]] = readings.values
    return distinct.having(value=table[1]), table[0], table[2]


def by_day_and_column(name: str, days: Days, column: Indices, values: Array) -> tuple[Days, Array]:
    """Every day, and the values by [day, column] with NaN for a gap."""
    first, last, columns = days.min(), days.max(), int(column.max()) + 1
    if (last - first).astype(int) * columns > MOST_PERIOD_VALUES:
        raise InputError(
            f"The {columns:,} series of '{name}' from {first} to {last} are beyond the limit of "
            f"{MOST_PERIOD_VALUES:,} values; use fewer stations or years."
        )
    every_day = np.arange(first, last + np.timedelta64(1, "D"))
    table = np.full((len(every_day), columns), np.nan)
    table[(days - first).astype(int), column] = values
    return every_day, table


def _finest(parts: list[Readings], name: str, log: Log) -> Readings:
    """All the readings, less the monthly values of months that have days."""
    readings = joined(parts)
    if readings.step or not any(part.step == "month" for part in parts):
        return readings
    monthly = np.repeat([part.step == "month" for part in parts], [len(p.rows) for p in parts])
    keys = (readings.series() << 32) + period_number(readings.days, "month")
    spare = monthly & np.isin(keys, keys[~monthly])
    return _giving_way(readings, spare, "monthly mean", "the days of the month", name, log)


def _one_step_a_day(readings: Readings, name: str, log: Log) -> Readings:
    """Without the readings of days whose own value is given."""
    if "minute" not in readings.rows or not (whole := readings.column("minute") == WHOLE_DAY).any():
        return readings
    keys = readings.keys(by_minute=False)
    spare = ~whole & np.isin(keys, keys[whole])
    return _giving_way(readings, spare, "reading", "the mean of the day", name, log)


def _preferred(readings: Readings, name: str, log: Log) -> Readings:
    """Without the readings that a checked value or a better series replaces."""
    if "rank" not in readings.rows:
        return readings
    rank, keys, readings = readings.rows["rank"], readings.keys(), readings.having(rank=None)
    if (np.diff(keys) > 0).all():
        return readings
    spare = np.asarray(rank < rank.groupby(keys).transform("max"))
    better = "a better checked value, or to the main series, for the same time"
    return _giving_way(readings, spare, "value", better, name, log)


def _giving_way(
    readings: Readings, spare: Mask, what: str, to: str, name: str, log: Log
) -> Readings:
    if spare.any():
        log.note(f"'{name}': {counted(spare.sum(), f'{what} gives', f'{what}s give')} way to {to}.")
    return readings.where(~spare)


def _without_strays(readings: Readings, name: str, log: Log) -> Readings:
    stray = stray_dates(readings.days, np.datetime64("today"))
    if stray.any():
        reason = "the date is far from all others, so it is likely mistyped"
        log.leave_out(name, readings.named(stray), reason)
    return readings.where(~stray)


def _in_one_spelling(readings: Readings, name: str, log: Log) -> Readings:
    """Ids that differ only in case or spaces are one station, unless their values clash."""
    stations = readings.stations
    spellings: dict[str, list[int]] = {}
    for number, station in enumerate(stations):
        spellings.setdefault(" ".join(station.casefold().split()), []).append(number)
    doubled = [numbers for numbers in spellings.values() if len(numbers) > 1]
    for numbers in doubled:
        own = readings.where(np.isin(readings.station, numbers))
        times = [column for column in ("day", "minute", "bound") if column in own.rows]
        if (own.rows.groupby(times)["value"].nunique() > 1).mean() > 0.1:
            continue
        counts = own.rows["station"].value_counts()
        written = sorted((stations[n] for n in numbers), key=lambda text: (-counts[text], text))
        log.note(f"In '{name}', {' and '.join(map(repr, written))} are one station.")
        for number in numbers:
            stations[number] = written[0]
    return readings.having(station=categories(stations, readings.station)) if doubled else readings


def _without_repeats(
    readings: Readings, quantity: Quantity, name: str, options: TableOptions, log: Log
) -> Readings:
    """Values for one time that nearly agree are averaged. The others are left out."""
    keys = readings.keys()
    if (np.diff(keys) > 0).all():
        return readings
    order = np.argsort(keys, kind="stable")
    readings, starts = readings.where(order), starts_of(keys[order])
    if len(starts) == len(order):
        return readings
    values, distinct = readings.values, first_of_each(readings, starts)
    lowest, highest = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
    differ = highest != lowest
    clash = highest - lowest > _AGREEING * np.maximum(np.abs(highest), np.abs(lowest))
    _refuse_several_series(distinct.having(value=highest), differ, clash, quantity, name, options)
    if quantity.is_annual:
        reason = "the year has a larger peak"
        log.leave_out(name, distinct.named(differ), reason, is_expected=True)
        return distinct.having(value=highest)
    log.note(
        f"'{name}' has {counted(len(order) - len(starts), 'duplicate row')}; each counts once."
    )
    if (near := differ & ~clash).any():
        log.warn(
            f"'{name}' has slightly different {quantity.plural} for "
            f"{listed(distinct.named(near))}; their mean is used."
        )
    reason = f"it has different {quantity.plural}, and nothing says which is right"
    log.leave_out(name, distinct.named(clash), reason)
    return distinct.having(value=(lowest + highest) / 2).where(~clash)


def _refuse_several_series(
    distinct: Readings,
    differ: Mask,
    clash: Mask,
    quantity: Quantity,
    name: str,
    options: TableOptions,
) -> None:
    """Dry days do not count, because any two series agree on them."""
    times, differing, clashing = (
        np.bincount(distinct.station, rows) for rows in (distinct.values != 0, differ, clash)
    )
    is_mixed = differing > np.maximum(2, times / 2)
    if not quantity.is_annual:  # A year may have several floods.
        is_mixed |= clashing > np.maximum(2, times / 10)
    if is_mixed.any() or (clash.all() and not quantity.is_annual):
        example = distinct.named(np.flatnonzero(differ & (is_mixed[distinct.station] | clash))[:1])
        asked = options.station_column.name
        remedy = f"as {asked}" if asked else "station_id"
        raise InputError(
            f"'{name}' has different {quantity.plural} for many of its dates, such as "
            f"{example[0]}, so it holds several series. Name the column that tells them apart "
            f"{remedy}, or keep one series."
        )
