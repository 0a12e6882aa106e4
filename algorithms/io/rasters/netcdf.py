"""Finds out what a NetCDF variable means: which dimension is which, its grid and its steps.

GDAL's raster view takes the last two dimensions for y and x whatever they are, and knows no time
bounds, so the file's own description is read through GDAL's multidimensional view.
"""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem as Crs

from ....core import InputError
from ....core.support import Array
from ..crs import lonlat
from ..log import Log, listed
from .calendars import is_time_unit, time_labels
from .layout import Layout, regular_placement, resampled, unrotated
from .units import DAYS_A_YEAR

_LONGITUDE = r"(nav_|x)?lon(g|gitude)?s?(_?\d)?|degrees?_?e(ast)?"
_LATITUDE = r"(nav_|x)?lat(itude)?s?(_?\d)?|degrees?_?n(orth)?"
_X = rf"{_LONGITUDE}|x|rlon|grid_longitude|projection_x_coordinate|easting|west_east"
_Y = rf"{_LATITUDE}|y|rlat|grid_latitude|projection_y_coordinate|northing|south_north"
_TIME = r"t|.*time.*|.* since .*|date|day|month|year"
_NOT_STEPS = r"p?lev.*|.*level.*|depth|height|.*member.*|ens.*|number|realization|expver"


class NetCdf:
    """A NetCDF file, and the layout of each of its gridded variables."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._file = gdal.OpenEx(path, gdal.OF_MULTIDIM_RASTER, allowed_drivers=["netCDF"])
        self._arrays = _arrays_in(self._file.GetRootGroup())

    def gridded_variables(self) -> list[str]:
        """The variables that hold maps, without the coordinates and bounds that serve them."""
        serving = {
            name
            for array in self._arrays.values()
            for key in ("bounds", "climatology", "coordinates", "ancillary_variables")
            for name in _text(array, key).split()
        }
        return [
            name
            for name, array in self._arrays.items()
            if array.GetDimensionCount() >= 2
            and array.GetDataType().GetClass() == gdal.GEDTC_NUMERIC
            and array.GetName() not in serving
            and not re.search(r"_(bnds|bounds)$", name)
            and not _is(array, f"{_LONGITUDE}|{_LATITUDE}")
        ]

    def layout(self, variable: str, assigned_crs: Crs, name: str, log: Log) -> Layout:
        """The layout of a variable, or of the file's only one if `variable` is empty."""
        variable = self._chosen(variable.lstrip("/"), name)
        array = self._arrays[variable]
        x_axis, y_axis = _map_axes(array)
        steps = _step_dimension(array, (x_axis, y_axis), name)
        layout = self._placed(variable, x_axis, y_axis, assigned_crs)
        if layout.stored_cells is not None:
            log.note(
                f"'{name}' has an irregular grid. It is read on finer cells of longitude and "
                "latitude, each with the value of the nearest cell of the file."
            )
        fills = [_numbers(array, key) for key in ("_FillValue", "missing_value")]
        layout = replace(layout, variable=array.GetName(), fill_values=(*fills[0], *fills[1]))
        methods = _text(array, "cell_methods")
        if steps:  # The methods name the dimension, whatever that is called.
            methods = re.sub(rf"\b{re.escape(steps.GetName())}\s*:", "time:", methods)
        layout = replace(layout, valid_range=_valid_range(array), cell_methods=methods)
        axis = _axis_of(steps) if steps else None
        return self._dated(layout, axis) if axis else layout

    def _chosen(self, variable: str, name: str) -> str:
        variables = self.gridded_variables()
        if variable in self._arrays and self._arrays[variable].GetDimensionCount() >= 2:
            return variable
        if not variables:
            raise InputError(f"'{name}' holds no gridded variable; choose another file.")
        if len(variables) == 1 and not variable:
            return variables[0]
        lacking = f"has no variable '{variable}', but " if variable else ""
        raise InputError(
            f"'{name}' {lacking}holds the variables {listed(variables, 30)}. Add the one that you "
            f'mean to QGIS as a raster layer, or give it as NETCDF:"{self._path}":{variables[0]}'
        )

    def _placed(self, variable: str, x_axis: int, y_axis: int, assigned_crs: Crs) -> Layout:
        array = self._arrays[variable]
        dimensions = array.GetDimensions()
        x, y = (_axis_of(dimensions[axis]) for axis in (x_axis, y_axis))
        # GDAL applies the valid range in one of its views alone, so `_valid_range` does in both.
        address = f'NETCDF:"{self._path}":{variable}'
        plain = gdal.OpenEx(address, gdal.OF_RASTER, open_options=["HONOUR_VALID_RANGE=NO"])
        crs = assigned_crs if assigned_crs.isValid() else Crs.fromWkt(plain.GetProjection())
        is_projected = crs.isValid() and not crs.isGeographic()
        in_degrees = bool(x and y and _is(x, _LONGITUDE) and _is(y, _LATITUDE))
        in_order = (y_axis, x_axis) == (len(dimensions) - 2, len(dimensions) - 1)
        own_placement = plain.GetGeoTransform(can_return_null=True)

        centres = None
        if self._rotated_pole(array) or not (in_degrees or (is_projected and x and y)):
            centres = self._true_centres(array, x_axis, y_axis)
        has_true_centres = centres is not None
        if centres is None and x and y:
            centres = [_values(x)[None, :], _values(y)[:, None]]
        if has_true_centres or (in_degrees and not crs.isValid()):
            crs = lonlat()
        if centres is None:
            return Layout(plain, plain.GetGeoTransform(), crs)
        if crs.isGeographic():
            centres[0] = np.unwrap(centres[0], period=360, axis=1)
        placement = regular_placement(*centres)
        is_one_line = min(plain.RasterXSize, plain.RasterYSize) == 1
        if in_order and own_placement and not has_true_centres and (placement or is_one_line):
            return Layout(plain, own_placement, crs)
        dataset = array.AsClassicDataset(x_axis, y_axis)
        if placement:
            return Layout(dataset, placement, crs)
        if not crs.isGeographic() or min(dataset.RasterXSize, dataset.RasterYSize) == 1:
            raise InputError(
                f"The cells of '{variable}' in {self._path} form no even grid; resample the file "
                "to one, with 'cdo remapcon' for example."
            )
        placement, stored_cells = resampled(*centres)
        return Layout(dataset, placement, crs, stored_cells)

    def _true_centres(self, array: gdal.MDArray, x_axis: int, y_axis: int) -> list[Array] | None:
        """Longitudes and latitudes by [row, column], from 2-D arrays or from a rotated pole."""
        x, y = (array.GetDimensions()[axis] for axis in (x_axis, y_axis))
        found = [self._on_map(pattern, x, y) for pattern in (_LONGITUDE, _LATITUDE)]
        centres = [values for values in found if values is not None]
        if len(centres) == 2:
            return centres
        pole = self._rotated_pole(array)
        if pole and _axis_of(x) and _axis_of(y):
            across, down = _values(_axis_of(x)), _values(_axis_of(y))
            return unrotated(across[None, :], down[:, None], *pole)
        return None

    def _on_map(self, pattern: str, x: gdal.Dimension, y: gdal.Dimension) -> Array | None:
        """The coordinate array that a pattern names, by [y, x]."""
        for array in self._arrays.values():
            names = [dimension.GetName() for dimension in array.GetDimensions()]
            if set(names[-2:]) == {x.GetName(), y.GetName()} and _is(array, pattern):
                values = _values(array)
                first_map = values.reshape(-1, *values.shape[-2:])[0]
                return first_map if names[-1] == x.GetName() else first_map.T
        return None

    def _rotated_pole(self, array: gdal.MDArray) -> tuple[float, ...]:
        """The longitude and latitude of the grid's north pole; empty if it is not rotated."""
        mapping = self._arrays.get(_text(array, "grid_mapping"))
        if mapping is None:
            return ()
        longitude = _numbers(mapping, "grid_north_pole_longitude")
        return (*longitude, *_numbers(mapping, "grid_north_pole_latitude"))

    def _dated(self, layout: Layout, axis: gdal.MDArray) -> Layout:
        """The layout with its steps' dates. A step with bounds is named after its start."""
        if axis.GetDataType().GetClass() != gdal.GEDTC_NUMERIC:
            return replace(layout, labels=[str(label) for label in axis.Read()])
        values, units, calendar = _values(axis), axis.GetUnit(), _text(axis, "calendar")
        if axis.GetName().lower() == "year" or "%Y" in units:
            return replace(layout, labels=[str(int(value)) for value in values])
        bounds_name = _text(axis, "climatology") or _text(axis, "bounds")
        group = axis.GetFullName().rpartition("/")[0]
        bounds = self._arrays.get(f"{group}/{bounds_name}".lstrip("/"))
        stamped = replace(layout, labels=time_labels(values, units, calendar))
        if not bounds or bounds.GetTotalElementsCount() != 2 * len(values):
            return stamped
        edges = _values(bounds)
        edges = np.sort(
            edges.T if edges.shape == (2, len(values)) != (2, 2) else edges.reshape(-1, 2)
        )
        if not ((np.abs(edges) < 1e19).all() and (edges[:, 1] > edges[:, 0]).all()):
            return stamped
        dates = time_labels(edges.ravel(), units, calendar)
        if not dates:
            return stamped
        days = _days_between(dates)
        years = np.maximum(days / DAYS_A_YEAR, 1)
        starts, ends = np.sort(edges, axis=0).T
        if _text(axis, "climatology") or ((starts[1:] < ends[:-1]).any() and days.max() > 366):
            # Such bounds run from a season's start in the first year to its end in the last.
            years = np.maximum(np.ceil((days - 0.9) / DAYS_A_YEAR), 1)
            days = days - (years - 1) * DAYS_A_YEAR
        if len(np.unique(starts)) < len(starts):  # The bounds are those of the whole record.
            return replace(stamped, years=years)
        labels = time_labels(edges[:, 0], units, calendar)
        return replace(layout, labels=labels, days=days, years=years)


def _valid_range(array: gdal.MDArray) -> tuple[float, float] | None:
    """The limits that a variable declares, as stored values; None if it has none that can hold."""
    keys = ("valid_range", "valid_min", "valid_max")
    both, least, greatest = (_numbers(array, key) for key in keys)
    limits = np.array(both if len(both) == 2 else [*(least or [-np.inf]), *(greatest or [np.inf])])
    if len(limits) != 2 or not np.isfinite(limits).any():
        return None
    storage = array.GetDataType().GetNumericDataType()
    is_whole = not gdal.GetDataTypeName(storage).startswith("Float")
    count = 2.0 ** gdal.GetDataTypeSize(storage)
    scale, offset = array.GetScale() or 1.0, array.GetOffset() or 0.0
    is_real = any(np.array(_attribute(array, key)).dtype.kind == "f" for key in keys)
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


def _days_between(dates: list[str]) -> Array:
    """The days from each even entry to the next one, near enough in any calendar."""
    months = (
        np.array([date[: date.index("-", 1) + 3] for date in dates], dtype="M8[M]")
        .astype("M8[D]")
        .astype(float)
    )
    days = months + [int(date[8:10] or 1) for date in dates]
    return days[1::2] - days[::2]


def _arrays_in(group: gdal.Group) -> dict[str, gdal.MDArray]:
    arrays = [group.OpenMDArray(name) for name in group.GetMDArrayNames(["SHOW_ALL=YES"]) or []]
    by_path = {array.GetFullName().lstrip("/"): array for array in arrays if array}
    for name in group.GetGroupNames() or []:
        by_path.update(_arrays_in(group.OpenGroup(name)))
    return by_path


def _map_axes(array: gdal.MDArray) -> tuple[int, int]:
    """The positions of x and y among the dimensions: by name, or else the last that are left."""
    dimensions = array.GetDimensions()
    x, y = (
        next((axis for axis, found in enumerate(dimensions) if _runs_along(found, pattern)), None)
        for pattern in (_X, _Y)
    )
    others = [axis for axis in range(len(dimensions)) if axis not in (x, y)]
    others.sort(key=lambda axis: not _runs_along(dimensions[axis], f"{_TIME}|{_NOT_STEPS}"))
    x = others.pop() if x is None else x
    return x, others.pop() if y is None else y


def _step_dimension(
    array: gdal.MDArray, map_axes: tuple[int, int], name: str
) -> gdal.Dimension | None:
    """The dimension that the bands run along. Any other one must have a single value."""
    others = [found for axis, found in enumerate(array.GetDimensions()) if axis not in map_axes]
    others.sort(key=lambda found: (not _runs_along(found, _TIME), -found.GetSize()))
    steps = others.pop(0) if others and not _is_level_or_member(others[0]) else None
    for extra in others:
        if extra.GetSize() > 1:
            axis = _axis_of(extra)
            is_numbered = axis and axis.GetDataType().GetClass() == gdal.GEDTC_NUMERIC
            first = f"{_values(axis)[0]:g}" if is_numbered else "0"
            raise InputError(
                f"'{name}' has {extra.GetSize()} values of '{extra.GetName()}' for each cell and "
                f'step; keep one, with: gdalmdimtranslate -subset "{extra.GetName()}({first})" '
                "IN.nc OUT.nc"
            )
    return steps


def _is_level_or_member(dimension: gdal.Dimension) -> bool:
    """The name 'z' alone does not make a level, because R calls any stack of maps so."""
    axis = _axis_of(dimension)
    is_vertical = axis and (_text(axis, "axis") == "Z" or _text(axis, "positive"))
    return bool(is_vertical) or _runs_along(dimension, _NOT_STEPS)


def _axis_of(dimension: gdal.Dimension) -> gdal.MDArray | None:
    """A dimension's own coordinates. GDAL may offer a 2-D array of latitudes instead."""
    axis = dimension.GetIndexingVariable()
    return axis if axis and axis.GetDimensionCount() == 1 else None


def _runs_along(dimension: gdal.Dimension, pattern: str) -> bool:
    axis = _axis_of(dimension)
    if axis and is_time_unit(axis.GetUnit()):
        return bool(re.fullmatch(pattern, "time"))
    return bool(re.fullmatch(pattern, dimension.GetName(), re.I) or (axis and _is(axis, pattern)))


def _is(array: gdal.MDArray, pattern: str) -> bool:
    """Whether an array's name, unit, standard name or axis fits the pattern."""
    clues = array.GetName(), array.GetUnit(), _text(array, "standard_name"), _text(array, "axis")
    return any(re.fullmatch(pattern, clue, re.I) for clue in clues)


def _attribute(array: gdal.MDArray, key: str) -> object:
    attributes = array.GetAttributes(["SHOW_ALL=YES"])  # GDAL hides those that it interprets.
    return next((found.Read() for found in attributes if found.GetName() == key), None)


def _text(array: gdal.MDArray, key: str) -> str:
    return str(_attribute(array, key) or "")


def _numbers(array: gdal.MDArray, key: str) -> list[float]:
    values = np.ravel(np.array(_attribute(array, key)))
    return list(values.astype(float)) if values.dtype.kind in "iuf" else []


def _values(array: gdal.MDArray) -> Array:
    raw = array.Read(buffer_datatype=gdal.ExtendedDataType.Create(gdal.GDT_Float64))
    values = np.frombuffer(raw, dtype=float) * (array.GetScale() or 1) + (array.GetOffset() or 0)
    return values.reshape([dimension.GetSize() for dimension in array.GetDimensions()])
