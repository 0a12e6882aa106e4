"""A NetCDF file as the CF conventions describe it: variables, missing values and time.

Grids and station series are both read through this. It uses GDAL's multidimensional view, because
the raster view takes the last two dimensions for y and x whatever they are, and knows no bounds.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from osgeo import gdal

from ...core.support.arrays import Array, Mask
from .names import id_text
from .units import DAYS_A_MONTH, DAYS_A_YEAR, days_in

HUGE = 1e19
"""No real value is as large as this; 1e20, 9.96921e36 and 3.4e38 all mark voids."""

_TIME_UNITS = re.compile(
    r"(?P<unit>[a-zµ_]+)(?:\s+(?:since|after|from|ref)\s+|\s*@\s*)"
    r"(?:(?P<packed>\d{8})|(?P<year>\d{1,4})(?:[-/.](?P<month>\d\d?)(?:[-/.](?P<day>\d\d?))?)?)"
    r"(?:(?:\s+|[t_])(?P<hour>\d\d?)(?::?(?P<minute>\d\d?)(?::?(?P<second>\d\d?(?:\.\d*)?))?)?)?"
    r"(?!\d)"
)
_GREGORIAN_REFORM = np.datetime64("1582-10-15")
_LEAP_YEAR = (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_COMMON_YEAR = (31, 28, *_LEAP_YEAR[2:])
_MONTH_DAYS = {
    "noleap": _COMMON_YEAR,
    "no_leap": _COMMON_YEAR,
    "365_day": _COMMON_YEAR,
    "all_leap": _LEAP_YEAR,
    "366_day": _LEAP_YEAR,
    "360_day": (30,) * 12,
    "julian": _LEAP_YEAR + 3 * _COMMON_YEAR,
}
"""The months of each calendar, over the years after which it repeats."""


class NetCdfVariable:
    """A variable. `sizes` are those of its dimensions by name, less the ones of length 1."""

    def __init__(self, array: gdal.MDArray) -> None:
        self.array, self.name, self.unit = array, array.GetName(), array.GetUnit()
        self.path: str = array.GetFullName().lstrip("/")
        self.dimensions: list[gdal.Dimension] = array.GetDimensions()
        self.sizes = {d.GetName(): d.GetSize() for d in self.dimensions if d.GetSize() != 1}
        self.is_numeric = array.GetDataType().GetClass() == gdal.GEDTC_NUMERIC

    @cached_property
    def attributes(self) -> dict[str, Any]:
        return _attributes(self.array)

    def text(self, attribute: str) -> str:
        return id_text(self.attributes.get(attribute))

    def numbers(self, attribute: str) -> list[float]:
        values = np.ravel(np.array(self.attributes.get(attribute)))
        return list(values.astype(float)) if values.dtype.kind in "iuf" else []

    def is_called(self, pattern: str) -> bool:
        """Whether the name, the unit, the standard name or the axis fits the pattern."""
        clues = self.name, self.unit, self.text("standard_name"), self.text("axis")
        return any(re.fullmatch(pattern, clue, re.I) for clue in clues)

    def texts(self) -> list[str]:
        cells = self.array.ReadAsArray().ravel().tolist() if self.is_numeric else self.array.Read()
        return [id_text(cell) for cell in cells]

    def unpacked(self) -> Array:
        """The values of a coordinate, by all its dimensions."""
        return self._stored() * (self.array.GetScale() or 1.0) + (self.array.GetOffset() or 0.0)

    def measured(self) -> Array:
        """The values by `sizes`, unpacked, and NaN where they are missing or not valid."""
        values = self._stored().reshape(list(self.sizes.values()))
        is_rounded = self.array.GetDataType().GetNumericDataType() == gdal.GDT_Float32
        missing = declared_missing(values, self.fill_values, self.valid_range, is_rounded)
        values = np.where(missing | (np.abs(values) >= HUGE), np.nan, values)
        if is_rounded:  # Seven digits, so that 4.1 is not 4.0999999.
            known = np.isfinite(values) & (values != 0)
            shift = 10.0 ** (6 - np.floor(np.log10(np.abs(values[known])))).clip(0, 22)
            values[known] = np.round(values[known] * shift) / shift
        return values * (self.array.GetScale() or 1.0) + (self.array.GetOffset() or 0.0)

    @property
    def fill_values(self) -> list[float]:
        stated = [*self.numbers("_FillValue"), *self.numbers("missing_value")]
        return [fill for fill in (self.array.GetNoDataValueAsDouble(), *stated) if fill is not None]

    @property
    def valid_range(self) -> tuple[float, float] | None:
        """The limits that are declared, as stored values; None if none can hold."""
        keys = ("valid_range", "valid_min", "valid_max")
        both, least, greatest = (self.numbers(key) for key in keys)
        limits = np.array(
            both if len(both) == 2 else [*(least or [-np.inf]), *(greatest or [np.inf])]
        )
        if len(limits) != 2 or not np.isfinite(limits).any():
            return None
        storage = self.array.GetDataType().GetNumericDataType()
        is_whole = not gdal.GetDataTypeName(storage).startswith("Float")
        count = 2.0 ** gdal.GetDataTypeSize(storage)
        scale, offset = self.array.GetScale() or 1.0, self.array.GetOffset() or 0.0
        is_real = any(np.array(self.attributes.get(key)).dtype.kind == "f" for key in keys)
        if is_whole and is_real and (scale, offset) != (1, 0):
            # CF wants the limits packed, but real limits of whole numbers are as a rule unpacked.
            packed = np.sort(np.round((limits - offset) / scale))
            finite = limits[np.isfinite(limits)]
            could_be_packed = (finite % 1 == 0).all() and (np.abs(finite) < count).all()
            if not could_be_packed or (np.abs(packed[np.isfinite(packed)]) < count).all():
                limits = packed
        elif is_whole and limits[1] < 0 <= limits[0]:  # Unsigned limits, kept in a signed type.
            limits[1] += count
        return (float(limits[0]), float(limits[1])) if limits[0] < limits[1] else None

    def _stored(self) -> Array:
        raw = self.array.Read(buffer_datatype=gdal.ExtendedDataType.Create(gdal.GDT_Float64))
        return np.frombuffer(raw, dtype=float).reshape([d.GetSize() for d in self.dimensions])


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """The steps of a series.

    Attributes
    ----------
    stamps
        Each step's date and time in the `calendar`, or its name. A step with bounds has its start.
    counts_days
        Whether time is counted in whole days, as it is after a tool has made daily values.
    days, years
        The time that each step's bounds span. In a climatology, `days` are those of one year.
    """

    stamps: list[str]
    calendar: str = ""
    counts_days: bool = False
    days: Array | None = None
    years: Array | None = None

    @property
    def labels(self) -> list[str]:
        """The stamps, without the time of day unless that tells two apart."""
        days = [re.sub(r"T\d\d:\d\d$", "", stamp) for stamp in self.stamps]
        return days if len(set(days)) == len(set(self.stamps)) else self.stamps


class NetCdf:
    """An open file, with the variables of all its groups by their paths."""

    def __init__(self, path: str) -> None:
        self.path = path
        self._file = gdal.OpenEx(path, gdal.OF_MULTIDIM_RASTER)
        self.attributes = _attributes(self._file.GetRootGroup())
        self.variables = {found.path: found for found in _variables_in(self._file.GetRootGroup())}

    def axis_of(self, dimension: gdal.Dimension) -> NetCdfVariable | None:
        """A dimension's own coordinates. GDAL may offer a 2-D array of latitudes instead."""
        axis = dimension.GetIndexingVariable()
        return NetCdfVariable(axis) if axis and axis.GetDimensionCount() == 1 else None

    def bounds_of(self, time: NetCdfVariable) -> NetCdfVariable | None:
        name = time.text("climatology") or time.text("bounds")
        return self.variables.get(f"{time.path.rpartition('/')[0]}/{name}".lstrip("/"))

    def time_axis(self, time: NetCdfVariable) -> TimeAxis | None:
        """None unless the variable holds names, years, or times like 'days since 1950-1'."""
        if not time.is_numeric:
            return TimeAxis(time.texts())
        values, calendar = time.unpacked().ravel(), time.text("calendar").lower()
        if (time.name.lower() == "year" and not is_time_unit(time.unit)) or "%Y" in time.unit:
            return TimeAxis([str(int(value)) for value in values])
        is_padding = (np.abs(values) >= HUGE) | (np.isin(values, time.fill_values) & (values != 0))
        values[is_padding] = np.nan
        stamps = time_stamps(values, time.unit, calendar)
        if stamps is None:
            return None
        axis = TimeAxis(stamps, calendar, counts_days=time.unit.lower().startswith("d"))
        edges = _edges(self.bounds_of(time), len(values))
        if edges is None:
            return axis
        dates = time_stamps(edges.ravel(), time.unit, calendar) or []
        days = _days_between(dates)
        years = np.maximum(days / DAYS_A_YEAR, 1)
        starts, ends = np.unique(edges, axis=0).T
        if time.text("climatology") or ((starts[1:] < ends[:-1]).any() and days.max() > 366):
            # Such bounds run from a season's start in the first year to its end in the last.
            years = np.maximum(np.ceil((days - 0.9) / DAYS_A_YEAR), 1)
            days = days - (years - 1) * DAYS_A_YEAR
        if len(np.unique(starts)) < len(np.unique(values)):  # Bounds of the whole record.
            return replace(axis, years=years)
        return replace(axis, stamps=dates[::2], days=days, years=years)


def declared_missing(
    stored: Array, fills: Sequence[float], valid_range: tuple[float, float] | None, is_rounded: bool
) -> Mask:
    """Where values are fills or out of range. `is_rounded` says that they are 32-bit floats."""

    def as_stored(value: float) -> float:
        return float(np.float32(value)) if is_rounded and abs(value) < 3e38 else value

    missing = np.isinf(stored)
    for fill in set(fills):
        missing |= stored == as_stored(fill)
    if valid_range:
        missing |= (stored < as_stored(valid_range[0])) | (stored > as_stored(valid_range[1]))
    return missing


def _attributes(owner: gdal.MDArray | gdal.Group) -> dict[str, Any]:
    attributes = owner.GetAttributes(["SHOW_ALL=YES"])  # GDAL hides those that it interprets.
    return {attribute.GetName(): attribute.Read() for attribute in attributes}


def _variables_in(group: gdal.Group) -> list[NetCdfVariable]:
    arrays = [group.OpenMDArray(name) for name in group.GetMDArrayNames(["SHOW_ALL=YES"]) or []]
    variables = [NetCdfVariable(array) for array in arrays if array]
    for name in group.GetGroupNames() or []:
        variables += _variables_in(group.OpenGroup(name))
    return variables


def _edges(bounds: NetCdfVariable | None, count: int) -> Array | None:
    """The start and the end of each step; None unless every step has both."""
    if bounds is None or bounds.array.GetTotalElementsCount() != 2 * count:
        return None
    edges = bounds.unpacked()
    edges = np.sort(edges.T if edges.shape == (2, count) != (2, 2) else edges.reshape(-1, 2))
    return edges if (np.abs(edges) < HUGE).all() and (edges[:, 1] > edges[:, 0]).all() else None


def _days_between(dates: list[str]) -> Array:
    """The days from each even entry to the next one, near enough in any calendar."""
    months = (
        np.array([date[: date.index("-", 1) + 3] for date in dates], dtype="M8[M]")
        .astype("M8[D]")
        .astype(float)
    )
    days = months + [int(date[8:10] or 1) for date in dates]
    return days[1::2] - days[::2]


def is_time_unit(time_units: str) -> bool:
    """Whether the units are like 'days since 1950-1'."""
    units = _TIME_UNITS.match(time_units.strip().lower())
    return bool(units and days_in(units["unit"]))


def time_stamps(values: Array, time_units: str, calendar: str) -> list[str] | None:
    """Each value's date and time, or "" for NaN; None unless the units are those of a time axis.

    The dates are on the clock of the units, since in UTC a local midnight may be in another month.
    """
    units = _TIME_UNITS.match(time_units.strip().lower())
    unit_days = days_in(units["unit"]) if units else None
    if not units or not unit_days or int(units["month"] or (units["packed"] or "")[4:6] or 1) > 12:
        return None
    is_known = np.isfinite(values)
    distinct, which = np.unique(values[is_known], return_inverse=True)
    stamps = np.full(len(values), "", object)
    stamps[is_known] = np.array(_stamps(distinct, units, unit_days, calendar), object)[which]
    return list(stamps)


def _stamps(values: Array, units: re.Match[str], unit_days: float, calendar: str) -> list[str]:
    packed = units["packed"]
    date = (packed[:4], packed[4:6], packed[6:]) if packed else units.group("year", "month", "day")
    year, month, day = int(date[0]), max(int(date[1] or 1), 1), max(int(date[2] or 1), 1)
    calendar, start = calendar.strip().lower(), np.datetime64(f"{year:04d}-{month:02d}")
    if unit_days in (DAYS_A_MONTH, DAYS_A_YEAR):
        elapsed = np.floor(values * round(unit_days / DAYS_A_MONTH) + 1e-6).astype(int)
        return [str(date) for date in start + elapsed.astype("m8[M]")]
    hour, minute, second = (float(x or 0) for x in units.group("hour", "minute", "second"))
    days = values * unit_days + day - 1 + (hour + minute / 60 + second / 3600) / 24 + 1e-7
    if calendar in _MONTH_DAYS:
        return _repeating_stamps(year, month, days, _MONTH_DAYS[calendar])
    was_julian = calendar != "proleptic_gregorian" and start < _GREGORIAN_REFORM
    march_year = year - (month < 3)
    ahead = march_year // 100 - march_year // 400 - 2 if was_julian else 0
    moments = start.astype("M8[m]") + np.floor((days + ahead) * 1440).astype(int).astype("m8[m]")
    if was_julian and moments.max() < _GREGORIAN_REFORM:  # A climatology is often of the year 1.
        return _repeating_stamps(year, month, days, _MONTH_DAYS["julian"])
    return list(np.datetime_as_string(moments))


def _repeating_stamps(year: int, month: int, days: Array, month_days: tuple[int, ...]) -> list[str]:
    """The dates that lie some days after the start of a month, in a calendar that repeats."""
    starts = np.cumsum((0, *month_days))
    cycle, first = divmod(12 * year + month - 1, len(month_days))
    cycles, within = np.divmod(np.floor(days).astype(int) + starts[first], starts[-1])
    months = np.searchsorted(starts, within, side="right") - 1
    elapsed = (cycle + cycles) * len(month_days) + months
    hours, minutes = np.divmod((days % 1 * 1440).astype(int), 60)
    return [
        f"{count // 12:04d}-{count % 12 + 1:02d}-{day + 1:02d}T{hour:02d}:{minute:02d}"
        for count, day, hour, minute in zip(elapsed, within - starts[months], hours, minutes)
    ]
