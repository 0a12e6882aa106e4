"""Which columns of a table hold the station, the time and the flow, and in what unit."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from ....core import InputError
from ....core.flows import Days, period_start
from ....core.support import Array
from ..log import listed
from ..names import header_key, simplified
from ..settings import TableOptions
from .dates import looks_like_dates, read_dates
from .table import Column, Table
from .values import whole_numbers

UNITS = {"m3/s": 1.0, "l/s": 1e-3, "cfs": 0.3048**3}

_NAMES = {
    "STATION": "stationid stationnumber stationno station gaugeid gauge gageid gage siteno siteid "
    "sitenumber site monitoringlocationid stationcode stn id code pegel estacion stationname name",
    "DATE": "date datetime yyyymmdd datum fecha data timestamp time dt yearmonth",
    "YEAR": "year yr yyyy jahr annee ano",
    "MONTH": "month mon mm monat mois mes",
    "DAY": "day dd tag jour dia",
    "PERIOD": "period dekad tenday",
    "FLOW": "flowm3s flow discharge streamflow q meanflow dailyflow monthlymean abfluss durchfluss "
    "debit caudal vazao portata value valuevaleur calculated original",
    "FLAG": "flag flags sym symbol symbolsymbole quality qualifier qualitycode qualityflag",
}
KNOWN = frozenset(" ".join(_NAMES.values()).split())

_UNIT_PATTERNS = {
    "m3/s": r"m\^?3\s*(?:/|_|per|\.)?\s*s(?:ec(?:ond)?)?(?:-1)?|cms|cumecs?|"
    r"cubic met(?:er|re)s? per second",
    "l/s": r"l\s*(?:/|_| per )\s*s(?:ec(?:ond)?)?|l s-1|lps|(?<=_)ls|lit(?:er|re)s? per second",
    "cfs": r"cfs|cusecs?|ft\^?3\s*(?:/|_|per)?\s*s(?:ec)?|cubic f(?:ee|oo)t per second",
}
_OTHER_UNIT = re.compile(
    r"(?<![a-z])(?:mm|m3\s*/\s*[dh]\w*|ml\s*/\s*d\w*|mgd|ac(?:re)?-?ft|mcm|km2|level|stage|height|0006[1-9])(?![a-z0-9])"
)
_NOT_A_STATION = frozenset(
    [
        "fid",
        "index",
        "unnamed0",
        "hhmm",
        "hour",
        "notes",
        "note",
        "remarks",
        "comment",
        "comments",
        "unit",
        "units",
        "param",
        "tzcd",
        "agencycd",
    ]
)


@dataclass(frozen=True, eq=False)
class Times:
    """Each row's day, and the step where the columns show it."""

    days: Days
    columns: list[Column]
    step: str = ""
    timed: bool = False
    simulated: bool = False


def named_column(options: TableOptions, table: Table, role: str) -> Column | None:
    asked = getattr(options, f"{role.lower()}_column", None)
    if asked is None or not asked.value:
        return table.find(*_NAMES[role].split())
    found = table.find(asked.value)
    if found is None:
        raise InputError(
            f"'{table.name}' has no column '{asked.value}'; choose one of "
            f"{listed([column.name for column in table.columns], 20)} as {asked.name}."
        )
    return found


def read_times(options: TableOptions, table: Table) -> Times | None:
    when, year, month, day, period = (
        named_column(options, table, role) for role in ("DATE", "YEAR", "MONTH", "DAY", "PERIOD")
    )
    parts = [column for column in (when, year, month, day, period) if column]
    if when is None and year and (month or period):
        step = (
            "ten-day"
            if not month and period and np.nanmax(whole_numbers(period), initial=0) > 12
            else "month"
        )
        days = _composed(whole_numbers(year), whole_numbers(month or period or year), step)
        if day is None or month is None:
            return Times(days, parts, step, simulated=month is None)
        within = days + (np.nan_to_num(whole_numbers(day)).astype(int) - 1)
        real = within.astype("M8[M]") == days.astype("M8[M]")
        return Times(np.where(real, within, np.datetime64("NaT")), parts)
    when = when or next((c for c in table.columns if looks_like_dates(c.distinct())), None)
    if when is None:
        return None
    found = read_dates(when, options.date_order.value or "auto", table.name)
    clock = table.find("time", "hour") not in (None, when)
    return Times(found.days, [when, *parts], "month" * found.monthly, found.timed or clock)


def flow_column(options: TableOptions, table: Table) -> Column | None:
    """The one column of flows in a long table."""
    if options.flow_column.value:
        return named_column(options, table, "FLOW")
    discharge = [c for c in table.columns if re.search(r"(?:^|_)00060(?:_00003)?$", c.name)]
    if discharge:  # The USGS code for discharge, and for its daily mean.
        return discharge[0]
    names = _NAMES["FLOW"].split()
    return next(
        (c for name in names for c in table.columns if header_key(without_unit(c.name)) == name),
        None,
    )


def station_columns(table: Table, taken: list[Column]) -> list[Column]:
    """The columns of a wide table that are stations."""
    others = _NOT_A_STATION | KNOWN
    return [
        c for c in table.columns if c not in taken and c.name and simplified(c.name) not in others
    ]


def stated_unit(text: str) -> str:
    """The unit of flow that a text names, if it names just one."""
    plain = unicodedata.normalize("NFKC", text).lower().replace("−", "-")
    found = [
        unit
        for unit, p in _UNIT_PATTERNS.items()
        if re.search(rf"(?<![a-z])(?:{p})(?![a-z0-9])", plain)
    ]
    return found[0] if len(found) == 1 else ""


def names_another_unit(header: str) -> bool:
    return bool(_OTHER_UNIT.search(unicodedata.normalize("NFKC", header).lower()))


def without_unit(header: str) -> str:
    units = "|".join(_UNIT_PATTERNS.values())
    plain = unicodedata.normalize("NFKC", header)
    bare = re.sub(rf"(?:[\s_,]+(?:in\s+)?|\s*[(\[])(?:{units})[)\]]?\s*$", "", plain, flags=re.I)
    return header if bare == plain else bare


def _composed(year: Array, period: Array, step: str) -> Days:
    count = 12 if step == "month" else 36
    valid = (year >= 0) & (period >= 1) & (period <= count)
    number = np.where(valid, year * count + period - 1, 0).astype(np.intp)
    return np.where(valid, period_start(number, step), np.datetime64("NaT"))
