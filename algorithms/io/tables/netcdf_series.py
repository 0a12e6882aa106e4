"""The station series of a NetCDF file as one long table, in any of CF's layouts."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ....core import InputError
from ....core.support.arrays import Array, Indices
from ..gdal_errors import gdal_checked
from ..log import listed
from ..names import id_text
from ..netcdf import NetCdf, NetCdfVariable
from ..units import states_no_unit, unit_named
from .table import Place, Table, refuse_too_many_cells, table_of

_ID = r"(?:station|gauge|gage|site|basin|feature|catchment|reach)s?_?(?:id|no|number|code)s?|id"
_NAME = r"(?:station|gauge|site)_?names?|name"
_LONGITUDE, _LATITUDE = r"(?:\w+_)?lon(?:gitude)?|geo_x", r"(?:\w+_)?lat(?:itude)?|geo_y"
_AREA = r"(?:(?:catchment|drainage|basin)_)?area"


def read_netcdf_series(path: Path) -> list[Table]:
    """A row for each station and time, and a column for each variable that runs through time."""
    try:
        with gdal_checked():
            return [_table(path.name, NetCdf(str(path)))]
    except OSError:
        raise InputError(
            f"'{path.name}' cannot be read as NetCDF; download it again, or export it as CSV."
        ) from None


def _table(name: str, file: NetCdf) -> Table:
    variables = [variable for path, variable in file.variables.items() if "/" not in path]
    about = file.attributes
    clocks = [v for v in variables if " since " in v.unit and len(v.sizes) < 2]
    if not clocks:
        raise InputError(
            f"'{name}' is NetCDF or HDF5 without a time axis; choose a file of station series."
        )
    time = max(clocks, key=lambda v: (math.prod(v.sizes.values()), v.name == "time"))
    bounds = file.bounds_of(time)
    timed = [
        v
        for v in variables
        if set(time.sizes) <= set(v.sizes) and v not in (*clocks, bounds) and v.is_numeric
        if v.dimensions and "instance_dimension" not in v.attributes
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
        v.measured().transpose([list(v.sizes).index(d) for d in order]).ravel() for v in series
    ]
    kept = np.logical_or.reduce([np.isfinite(own) for own in values])
    places = _places(variables, about, across, int(station.max(initial=0)) + 1, series)
    labels = {"date": _repeated(_dates(name, file, time), step[kept])}
    if any(place.station_id for place in places):
        labels["station_id"] = _repeated([place.station_id for place in places], station[kept])
    frame = pd.DataFrame(dict(enumerate([*labels.values(), *(own[kept] for own in values)])))
    frame.columns = [*labels, *map(_title, series)]
    table = table_of(name, frame, kind="NetCDF station series", likely_mark=".", places=places)
    if "missing_value" in about:
        table.above = [f"Missing value: {about['missing_value']}"]
    return table


def _layout(
    variables: list[NetCdfVariable], time: NetCdfVariable, sizes: dict[str, int]
) -> tuple[str, Indices, Indices]:
    """The dimension of the stations, and the station and the time step of each value."""
    steps = np.arange(math.prod(time.sizes.values()), dtype="i4")
    for variable in variables:
        if variable.text("sample_dimension") in time.sizes:  # A run of steps for each station.
            counts = np.nan_to_num(variable.measured().ravel()).astype(int)
            station = np.repeat(np.arange(len(counts)), counts)
            if len(station) == len(steps):
                return next(iter(variable.sizes), ""), station, steps
        if across := variable.text("instance_dimension"):  # A station for each step.
            return across, np.nan_to_num(variable.measured().ravel()).astype(int), steps
    across = next((dimension for dimension in sizes if dimension not in time.sizes), "")
    stations = np.arange(sizes.get(across, 1), dtype="i4")
    return across, stations.repeat(len(steps)), np.tile(steps, len(stations))


def _repeated(texts: list[str], rows: NDArray[Any]) -> pd.Categorical:
    codes, distinct = pd.factorize(np.array(texts, object))
    return pd.Categorical.from_codes(codes[rows], distinct)


def _dates(name: str, file: NetCdf, time: NetCdfVariable) -> list[str]:
    axis = file.time_axis(time)
    if axis is None:
        raise InputError(
            f"'{name}' counts its time in '{time.unit}'; write that as, say, 'days since "
            "1950-01-01'."
        )
    return axis.labels


def _title(variable: NetCdfVariable) -> str:
    """The variable's name and unit. An abbreviation such as "dis" is followed by its long name."""
    long_name = variable.text("long_name") or variable.text("standard_name")
    words = [variable.name]
    if long_name and len(variable.name) < 6 and long_name.lower() != variable.name.lower():
        words.append(long_name)
    unit = variable.unit
    return " ".join(words + [f"({unit})"] * (not states_no_unit(unit)))


def _places(
    variables: list[NetCdfVariable],
    about: dict[str, Any],
    across: str,
    count: int,
    series: list[NetCdfVariable],
) -> list[Place]:
    own = [v for v in variables if list(v.sizes) == [across] * bool(across) and v not in series]

    def named(pattern: str) -> NetCdfVariable | None:
        return next((v for v in own if re.fullmatch(pattern, v.name, re.I)), None)

    def numbers(variable: NetCdfVariable | None) -> Array:
        is_known = variable is not None and variable.is_numeric
        return variable.measured().ravel() if variable and is_known else np.full(count, np.nan)

    names = named(_NAME)
    declared = next((v for v in own if v.text("cf_role") == "timeseries_id"), None)
    ids = declared or named(_ID) or named(re.escape(across) or "station|gauge|basin") or names
    stated = next((id_text(v) for k, v in about.items() if re.fullmatch(_ID, k) and k != "id"), "")
    numbered = [str(number + 1) for number in range(count)] if count > 1 else [stated]
    area = named(_AREA)
    unit = unit_named(area.unit) if area else None
    area_km2 = numbers(area) * (unit.factor if unit and unit.kind == "area" else np.nan)
    columns = (
        ids.texts() if ids else numbered,
        names.texts() if names else [""] * count,
        numbers(named(_LONGITUDE)),
        numbers(named(_LATITUDE)),
        np.where(area_km2 > 0, area_km2, np.nan),
    )
    return [Place(*row) for row in zip(*columns)]
