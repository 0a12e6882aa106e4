"""Annual peaks as a file lists them, and as each station's record."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....core import InputError, PeakRecord
from ....core.floods import year_start_of
from ..log import Log, counted, listed

_MOST_A_YEAR = 10
_ODD_FACTOR = 8.0
_INFLUENCED = "56C"
"""The USGS's codes for regulation of unknown and of known degree, and for towns and channels."""

_MIXED_SHARES = (0.2, 0.8)
"""Between these shares of influenced peaks, a record is of two different rivers. Judged."""


class PeakRow(NamedTuple):
    """One peak in m³/s. `month` is 0 where `year` is the water year, or the month is unknown.

    `codes` are the USGS's, as single letters, and `upper` is the top of a range.
    """

    station: str
    year: int
    month: int
    peak: float
    codes: str = ""
    upper: float = np.nan


def peak_records(
    name: str, rows: Sequence[PeakRow], year_start: int | None, log: Log
) -> dict[str, PeakRecord]:
    """`year_start` is a month. By default it leaves the fewest years with two peaks."""
    for reason, is_unusable, is_expected in (
        ("the peak is negative", lambda row: row.peak < 0, False),
        (
            "a dam failed, or the peak was no regular measurement",
            lambda row: set("3O") & set(row.codes),
            True,
        ),
    ):
        unusable = [f"{row.station} {row.year}" for row in rows if is_unusable(row)]
        log.leave_out(name, unusable, reason, is_expected=is_expected)
        rows = [row for row in rows if not is_unusable(row)]
    if not rows:
        raise InputError(f"'{name}' has no peak with a year; check its columns.")
    station = np.unique([row.station for row in rows], return_inverse=True)[1]
    year, month = np.transpose([(row.year, row.month) for row in rows])
    if len(rows) > _MOST_A_YEAR * len(set(zip(station.tolist(), year.tolist()))):
        raise InputError(
            f"'{name}' has many flows in each year, so it is a series and no table of peaks; give "
            "it as FLOWS."
        )
    start = year_start or year_start_of(station, year, month)
    by_station: dict[str, dict[int, PeakRow]] = defaultdict(dict)
    repeated = []
    for row, water_year in zip(rows, (year + ((month >= start) & (start > 1))).tolist()):
        other = by_station[row.station].setdefault(water_year, row)
        if other.peak != row.peak:
            repeated.append(f"{row.station} {water_year}")
            by_station[row.station][water_year] = max(row, other, key=lambda own: own.peak)
    log.leave_out(name, repeated, "the year has a larger peak", is_expected=True)
    records = {own: _record(years) for own, years in by_station.items()}
    log.note(
        f"'{name}' gives {counted(sum(map(len, by_station.values())), 'annual peak')} at "
        f"{counted(len(records), 'station')}."
        + f" Years start in month {start}."
        * bool(month.any())
    )
    return records


def _record(years: dict[int, PeakRow]) -> PeakRecord:
    rows = list(years.values())

    def coded(codes: str) -> list[bool]:
        return [bool(set(codes) & set(row.codes)) for row in rows]

    peaks, upper = np.transpose([(row.peak, row.upper) for row in rows])
    upper = np.select([coded("4"), coded("8")], [peaks, np.inf], upper)
    return PeakRecord(
        np.where(coded("4"), 0, peaks),
        list(years),
        upper=upper,
        historic=coded("7"),
        daily_means=coded("1"),
        regulated=True if np.mean(coded(_INFLUENCED)) > 0.5 else None,
    )


def warn_of_oddities(
    name: str, rows: Sequence[PeakRow], records: dict[str, PeakRecord], log: Log
) -> None:
    """Of the stations that have `records`, which a regional table's others have not."""
    influenced = Counter(
        row.station for row in rows if row.station in records and set(_INFLUENCED) & set(row.codes)
    )
    least, most = _MIXED_SHARES
    if mixed := [
        x for x, count in influenced.items() if least < count / len(records[x].years) < most
    ]:
        log.warn(
            f"In '{name}', many peaks of {listed(mixed)} are affected by regulation or by a town, "
            "and many are not; keep the years that are like the river of today."
        )
    odd = []
    for station, record in records.items():
        order = np.flatnonzero(record.peaks > 0)
        order = order[np.argsort(record.peaks[order])]
        steps = np.diff(np.log(record.peaks[order]))
        if len(order) > 4 and steps.max() > np.log(_ODD_FACTOR):
            fewer = min(np.split(order, [steps.argmax() + 1]), key=len)
            odd.append(f"{station} ({listed([str(year) for year in record.years[fewer]], 3)})")
    if odd:
        log.doubt(
            f"In '{name}', a peak of {listed(odd)} is far from the rest; check that it is in the "
            "same unit."
        )
