"""The station series of a NetCDF file as one long table, in any of CF's layouts."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from osgeo import gdal

from ....core import InputError
from ....core.support import Array, Indices
from ..gdal_errors import gdal_checked
from ..log import Log, listed
from ..names import id_text
from ..numbers import number_or_nan
from ..rasters.calendars import time_labels
from .table import Place, Table, refuse_too_many_cells, table_of

_ID = r"(?:station|gauge|gage|site|basin|feature|catchment|reach)s?_?(?:id|no|number|code)s?|id"
_NAME = r"(?:station|gauge|site)_?names?|name"
_LONGITUDE, _LATITUDE = r"(?:\w+_)?lon(?:gitude)?|geo_x", r"(?:\w+_)?lat(?:itude)?|geo_y"
_AREA = r"(?:(?:catchment|drainage|basin)_)?area"
_KM2 = {"km2": 1.0, "m2": 1e-6, "ha": 0.01, "mi2": 2.589988}


@dataclass(frozen=True, eq=False)
class _Variable:
    """`sizes` are those of its dimensions by name, less the ones of length 1."""

    name: str
    array: Any
    sizes: dict[str, int]
    attributes: dict[str, Any]

    def text(self, attribute: str) -> str:
        return id_text(self.attributes.get(attribute))

    @property
    def is_text(self) -> bool:
        return bool(self.array.GetDataType().GetClass() == gdal.GEDTC_STRING)

    def texts(self) -> list[str]:
        cells = self.array.Read() if self.is_text else self.array.ReadAsArray().ravel().tolist()
        return [id_text(cell) for cell in cells]

    def numbers(self) -> Array:
        """Unpacked, with NaN for the values that are missing."""
        stored = np.asarray(self.array.ReadAsArray())
        codes = [self.array.GetNoDataValueAsDouble(), self.attributes.get("missing_value")]
        values = stored.astype(float)
        missing = np.abs(values) > 1e35  # The library's own fill value.
        for code in map(number_or_nan, codes):
            missing |= np.isclose(values, code, rtol=1e-7, atol=0)
        values[missing] = np.nan
        if stored.dtype == np.float32:  # Seven digits, so that 4.1 is not 4.0999999.
            known = np.isfinite(values) & (values != 0)
            shift = 10.0 ** (6 - np.floor(np.log10(np.abs(values[known])))).clip(0, 22)
            values[known] = np.round(values[known] * shift) / shift
        values = values * (self.array.GetScale() or 1.0) + (self.array.GetOffset() or 0.0)
        return values.reshape(list(self.sizes.values()))


def read_netcdf_series(path: Path, log: Log) -> list[Table]:
    """A row for each station and time, and a column for each variable that runs through time."""
    try:
        with gdal_checked():
            dataset = gdal.OpenEx(str(path), gdal.OF_MULTIDIM_RASTER)
            root = dataset.GetRootGroup()
            names = root.GetMDArrayNames(["SHOW_ALL=YES"]) or []
            variables = [_variable(name, root.OpenMDArray(name)) for name in names]
            return [_table(path.name, variables, _attributes(root), log)]
    except OSError:
        raise InputError(
            f"'{path.name}' cannot be read as NetCDF; download it again, or export it as CSV."
        ) from None


def _attributes(owner: Any) -> dict[str, Any]:
    return {attribute.GetName(): attribute.Read() for attribute in owner.GetAttributes()}


def _variable(name: str, array: Any) -> _Variable:
    sizes = {d.GetName(): d.GetSize() for d in array.GetDimensions() if d.GetSize() != 1}
    return _Variable(name, array, sizes, {"units": array.GetUnit(), **_attributes(array)})


def _table(name: str, variables: list[_Variable], about: dict[str, Any], log: Log) -> Table:
    clocks = [v for v in variables if " since " in v.text("units") and len(v.sizes) < 2]
    if not clocks:
        raise InputError(
            f"'{name}' is NetCDF or HDF5 without a time axis; choose a file of station series."
        )
    time = max(clocks, key=lambda v: (math.prod(v.sizes.values()), v.name == "time"))
    bounds = next((v for v in variables if v.name == time.text("bounds")), None)
    timed = [
        v
        for v in variables
        if set(time.sizes) <= set(v.sizes) and v not in (*clocks, bounds) and not v.is_text
        if v.array.GetDimensionCount() and "instance_dimension" not in v.attributes
    ]
    series = [v for v in timed if len(v.sizes) <= len(time.sizes) + 1]
    if not series:
        raise InputError(
            f"'{name}' is a NetCDF grid or ensemble ({listed([v.name for v in timed])}), and no "
            "series of stations; extract the series at your points first."
        )
    sizes = max((v.sizes for v in series), key=lambda own: math.prod(own.values()))
    series = [v for v in series if set(v.sizes) == set(sizes)]
    refuse_too_many_cells(name, math.prod(sizes.values()) * len(series))
    across, station, step = _layout(variables, time, sizes)
    order = [dimension for dimension in (across, *time.sizes) if dimension in sizes]
    values = [
        v.numbers().transpose([list(v.sizes).index(d) for d in order]).ravel() for v in series
    ]
    kept = np.logical_or.reduce([np.isfinite(own) for own in values])
    places = _places(variables, about, across, int(station.max(initial=0)) + 1, series)
    labels = {"date": _repeated(_dates(name, time, bounds), step[kept])}
    if any(place.station_id for place in places):
        labels["station_id"] = _repeated([place.station_id for place in places], station[kept])
    frame = pd.DataFrame(dict(enumerate([*labels.values(), *(own[kept] for own in values)])))
    frame.columns = [*labels, *map(_title, series)]
    table = table_of(name, frame, kind="NetCDF station series", likely_mark=".", places=places)
    if "missing_value" in about:
        table.above = [f"Missing value: {about['missing_value']}"]
    return table


def _layout(
    variables: list[_Variable], time: _Variable, sizes: dict[str, int]
) -> tuple[str, Indices, Indices]:
    """The dimension of the stations, and the station and the time step of each value."""
    steps = np.arange(math.prod(time.sizes.values()), dtype="i4")
    for variable in variables:
        if variable.text("sample_dimension") in time.sizes:  # A run of steps for each station.
            counts = np.nan_to_num(variable.numbers().ravel()).astype(int)
            station = np.repeat(np.arange(len(counts)), counts)
            if len(station) == len(steps):
                return next(iter(variable.sizes), ""), station, steps
        if across := variable.text("instance_dimension"):  # A station for each step.
            return across, np.nan_to_num(variable.numbers().ravel()).astype(int), steps
    across = next((dimension for dimension in sizes if dimension not in time.sizes), "")
    stations = np.arange(sizes.get(across, 1), dtype="i4")
    return across, stations.repeat(len(steps)), np.tile(steps, len(stations))


def _repeated(texts: list[str], rows: NDArray[Any]) -> pd.Categorical:
    codes, distinct = pd.factorize(np.array(texts, object))
    return pd.Categorical.from_codes(codes[rows], distinct)


def _dates(name: str, time: _Variable, bounds: _Variable | None) -> list[str]:
    """A step with bounds is dated by its start."""
    values = (time.numbers() if bounds is None else bounds.numbers().min(axis=-1)).ravel()
    known = np.isfinite(values)
    distinct, which = np.unique(values[known], return_inverse=True)
    labels = time_labels(distinct, time.text("units"), time.text("calendar"))
    if labels is None:
        raise InputError(
            f"'{name}' counts its time in '{time.text('units')}'; write that as, say, 'days since "
            "1950-01-01'."
        )
    dates = np.full(len(values), "", object)
    dates[known] = np.array(labels, object)[which]
    return list(dates)


def _title(variable: _Variable) -> str:
    """The variable's name and unit. An abbreviation such as "dis" is followed by its long name."""
    long_name = variable.text("long_name") or variable.text("standard_name")
    words = [variable.name]
    if long_name and len(variable.name) < 6 and long_name.lower() != variable.name.lower():
        words.append(long_name)
    unit = variable.text("units")
    return " ".join(words + [f"({unit})"] * (unit not in ("", "1", "-")))


def _places(
    variables: list[_Variable],
    about: dict[str, Any],
    across: str,
    count: int,
    series: list[_Variable],
) -> list[Place]:
    own = [v for v in variables if list(v.sizes) == [across] * bool(across) and v not in series]

    def named(pattern: str) -> _Variable | None:
        return next((v for v in own if re.fullmatch(pattern, v.name, re.I)), None)

    def numbers(variable: _Variable | None) -> Array:
        is_known = variable is not None and not variable.is_text
        return variable.numbers().ravel() if variable and is_known else np.full(count, np.nan)

    names = named(_NAME)
    declared = next((v for v in own if v.text("cf_role") == "timeseries_id"), None)
    ids = declared or named(_ID) or named(re.escape(across) or "station|gauge|basin") or names
    stated = next((id_text(v) for k, v in about.items() if re.fullmatch(_ID, k) and k != "id"), "")
    numbered = [str(number + 1) for number in range(count)] if count > 1 else [stated]
    area = named(_AREA)
    area_unit = re.sub(r"[\s^*]", "", area.text("units").replace("²", "2")) if area else ""
    area_km2 = numbers(area) * _KM2.get(area_unit, np.nan)
    columns = (
        ids.texts() if ids else numbered,
        names.texts() if names else [""] * count,
        numbers(named(_LONGITUDE)),
        numbers(named(_LATITUDE)),
        np.where(area_km2 > 0, area_km2, np.nan),
    )
    return [Place(*row) for row in zip(*columns)]
