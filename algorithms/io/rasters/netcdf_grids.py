"""A NetCDF variable as a raster: which dimension is which, and where its cells lie."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem as Crs
from scipy.spatial import cKDTree

from ....core import InputError
from ....core.support.arrays import Array, Indices
from ..crs import lonlat
from ..gdal_errors import gdal_option
from ..log import Log, listed
from ..netcdf import NetCdf, NetCdfVariable, is_time_unit
from .bands import Layout
from .write import Placement

_LONGITUDE = r"(nav_|x)?lon(g|gitude)?s?(_?\d)?|degrees?_?e(ast)?"
_LATITUDE = r"(nav_|x)?lat(itude)?s?(_?\d)?|degrees?_?n(orth)?"
_X = rf"{_LONGITUDE}|x|rlon|grid_longitude|projection_x_coordinate|easting|west_east"
_Y = rf"{_LATITUDE}|y|rlat|grid_latitude|projection_y_coordinate|northing|south_north"
_TIME = r"t|.*time.*|.* since .*|date|day|month|year"
_NOT_STEPS = r"p?lev.*|.*level.*|depth|height|.*member.*|ens.*|number|realization|expver"

_MOST_MISFIT = 0.05
"""The share of a cell by which a centre may lie off a regular grid, as rounded coordinates do."""
_MOST_RESAMPLED_CELLS = 1_000_000
_MOST_STEPS = 1_000_000
"""Over a century of hours."""
_MOST_REORDERED_STEPS = 65_536
"""GDAL's limit, where it has to reorder the dimensions."""


def gridded_variables(file: NetCdf) -> list[NetCdfVariable]:
    """The variables that hold maps, without the coordinates and bounds that serve them."""
    serving = {
        name
        for variable in file.variables.values()
        for key in ("bounds", "climatology", "coordinates", "ancillary_variables")
        for name in variable.text(key).split()
    }
    return [
        variable
        for variable in file.variables.values()
        if len(variable.dimensions) >= 2
        and variable.is_numeric
        and variable.name not in serving
        and not re.search(r"_(bnds|bounds)$", variable.name)
        and not variable.is_called(f"{_LONGITUDE}|{_LATITUDE}")
    ]


def netcdf_layout(file: NetCdf, wanted: str, assigned_crs: Crs, name: str, log: Log) -> Layout:
    """The layout of the `wanted` variable, or of the file's only one if that is empty."""
    variable = _chosen(file, wanted.lstrip("/"), name)
    x_axis, y_axis = _map_axes(file, variable)
    steps = _step_dimension(file, variable, (x_axis, y_axis), name)
    count = steps.GetSize() if steps else 1
    _refuse_over(_MOST_STEPS, count, file)
    layout = _placed(file, variable, x_axis, y_axis, count, assigned_crs)
    if layout.stored_cells is not None:
        log.note(
            f"'{name}' has an irregular grid. It is read on finer cells of longitude and "
            "latitude, each with the value of the nearest cell of the file."
        )
    methods = variable.text("cell_methods")
    if steps:  # The methods name the dimension, whatever that is called.
        methods = re.sub(rf"\b{re.escape(steps.GetName())}\s*:", "time:", methods)
    time = file.axis_of(steps) if steps else None
    return replace(
        layout,
        time=file.time_axis(time) if time else None,
        variable=variable.name,
        title=variable.text("long_name"),
        history=str(file.attributes.get("history", "")),
        cell_methods=methods,
        fill_values=variable.fill_values,
        valid_range=variable.valid_range,
    )


def _chosen(file: NetCdf, wanted: str, name: str) -> NetCdfVariable:
    if wanted in file.variables and len(file.variables[wanted].dimensions) >= 2:
        return file.variables[wanted]
    paths = [variable.path for variable in gridded_variables(file)]
    if not paths:
        raise InputError(f"'{name}' holds no gridded variable; choose another file.")
    if len(paths) == 1 and not wanted:
        return file.variables[paths[0]]
    lacking = f"has no variable '{wanted}', but " if wanted else ""
    raise InputError(
        f"'{name}' {lacking}holds the variables {listed(paths, 30)}. Add the one that you "
        f'mean to QGIS as a raster layer, or give it as NETCDF:"{file.path}":{paths[0]}'
    )


def _refuse_over(most: int, steps: int, file: NetCdf) -> None:
    if steps > most:
        raise InputError(
            f"{file.path} has {steps:,} steps, and the limit for such a file is {most:,}; split "
            "it, with 'cdo splityear' for example."
        )


def _placed(
    file: NetCdf, variable: NetCdfVariable, x_axis: int, y_axis: int, steps: int, assigned_crs: Crs
) -> Layout:
    x, y = (file.axis_of(variable.dimensions[axis]) for axis in (x_axis, y_axis))
    address = f'NETCDF:"{file.path}":{variable.path}'
    with gdal_option("GDAL_MAX_BAND_COUNT", str(_MOST_STEPS)):
        # GDAL applies the valid range in one of its views alone, so `StoredBands` does in both.
        plain = gdal.OpenEx(address, gdal.OF_RASTER, open_options=["HONOUR_VALID_RANGE=NO"])
    crs = assigned_crs if assigned_crs.isValid() else Crs.fromWkt(plain.GetProjection())
    is_projected = crs.isValid() and not crs.isGeographic()
    in_degrees = bool(x and y and x.is_called(_LONGITUDE) and y.is_called(_LATITUDE))
    in_order = (y_axis, x_axis) == (len(variable.dimensions) - 2, len(variable.dimensions) - 1)
    own_placement = plain.GetGeoTransform(can_return_null=True)

    centres = None
    if _rotated_pole(file, variable) or not (in_degrees or (is_projected and x and y)):
        centres = _true_centres(file, variable, x_axis, y_axis)
    has_true_centres = centres is not None
    if centres is None and x and y:
        centres = [x.unpacked()[None, :], y.unpacked()[:, None]]
    if has_true_centres or (in_degrees and not crs.isValid()):
        crs = lonlat()
    if centres is None:
        return Layout(plain, plain.GetGeoTransform(), crs)
    if crs.isGeographic():
        centres[0] = np.unwrap(centres[0], period=360, axis=1)
    placement = _regular_placement(*centres)
    is_one_line = min(plain.RasterXSize, plain.RasterYSize) == 1
    if in_order and own_placement and not has_true_centres and (placement or is_one_line):
        return Layout(plain, own_placement, crs)
    _refuse_over(_MOST_REORDERED_STEPS, steps, file)
    dataset = variable.array.AsClassicDataset(x_axis, y_axis)
    if placement:
        return Layout(dataset, placement, crs)
    if not crs.isGeographic() or min(dataset.RasterXSize, dataset.RasterYSize) == 1:
        raise InputError(
            f"The cells of '{variable.name}' in {file.path} form no even grid; resample the file "
            "to one, with 'cdo remapcon' for example."
        )
    placement, stored_cells = _resampled(*centres)
    return Layout(dataset, placement, crs, stored_cells)


def _true_centres(
    file: NetCdf, variable: NetCdfVariable, x_axis: int, y_axis: int
) -> list[Array] | None:
    """Longitudes and latitudes by [row, column], from 2-D arrays or from a rotated pole."""
    x, y = (variable.dimensions[axis] for axis in (x_axis, y_axis))
    found = [_on_map(file, pattern, x, y) for pattern in (_LONGITUDE, _LATITUDE)]
    centres = [values for values in found if values is not None]
    if len(centres) == 2:
        return centres
    pole, across, down = _rotated_pole(file, variable), file.axis_of(x), file.axis_of(y)
    if pole and across and down:
        return _unrotated(across.unpacked()[None, :], down.unpacked()[:, None], *pole)
    return None


def _on_map(file: NetCdf, pattern: str, x: gdal.Dimension, y: gdal.Dimension) -> Array | None:
    """The coordinate array that a pattern names, by [y, x]."""
    for variable in file.variables.values():
        names = [dimension.GetName() for dimension in variable.dimensions]
        if set(names[-2:]) == {x.GetName(), y.GetName()} and variable.is_called(pattern):
            values = variable.unpacked()
            first_map = values.reshape(-1, *values.shape[-2:])[0]
            return first_map if names[-1] == x.GetName() else first_map.T
    return None


def _rotated_pole(file: NetCdf, variable: NetCdfVariable) -> list[float]:
    """The longitude and latitude of the grid's north pole; empty if it is not rotated."""
    mapping = file.variables.get(variable.text("grid_mapping"))
    keys = ("grid_north_pole_longitude", "grid_north_pole_latitude")
    return [degrees for key in keys for degrees in mapping.numbers(key)] if mapping else []


def _map_axes(file: NetCdf, variable: NetCdfVariable) -> tuple[int, int]:
    """The positions of x and y among the dimensions: by name, or else the last that are left."""
    dimensions = variable.dimensions
    x, y = (
        next(
            (axis for axis, found in enumerate(dimensions) if _runs_along(file, found, pattern)),
            None,
        )
        for pattern in (_X, _Y)
    )
    others = [axis for axis in range(len(dimensions)) if axis not in (x, y)]
    others.sort(key=lambda axis: not _runs_along(file, dimensions[axis], f"{_TIME}|{_NOT_STEPS}"))
    x = others.pop() if x is None else x
    return x, others.pop() if y is None else y


def _step_dimension(
    file: NetCdf, variable: NetCdfVariable, map_axes: tuple[int, int], name: str
) -> gdal.Dimension | None:
    """The dimension that the bands run along. Any other one must have a single value."""
    others = [found for axis, found in enumerate(variable.dimensions) if axis not in map_axes]
    others.sort(key=lambda found: (not _runs_along(file, found, _TIME), -found.GetSize()))
    steps = others.pop(0) if others and not _is_level_or_member(file, others[0]) else None
    for extra in others:
        if extra.GetSize() > 1:
            axis = file.axis_of(extra)
            first = f"{axis.unpacked()[0]:g}" if axis and axis.is_numeric else "0"
            raise InputError(
                f"'{name}' has {extra.GetSize()} values of '{extra.GetName()}' for each cell and "
                f'step; keep one, with: gdalmdimtranslate -subset "{extra.GetName()}({first})" '
                "IN.nc OUT.nc"
            )
    return steps


def _is_level_or_member(file: NetCdf, dimension: gdal.Dimension) -> bool:
    """The name 'z' alone does not make a level, because R calls any stack of maps so."""
    axis = file.axis_of(dimension)
    is_vertical = axis and (axis.text("axis") == "Z" or axis.text("positive"))
    return bool(is_vertical) or _runs_along(file, dimension, _NOT_STEPS)


def _runs_along(file: NetCdf, dimension: gdal.Dimension, pattern: str) -> bool:
    axis = file.axis_of(dimension)
    if axis and is_time_unit(axis.unit):
        return bool(re.fullmatch(pattern, "time"))
    is_named = re.fullmatch(pattern, dimension.GetName(), re.I)
    return bool(is_named or (axis and axis.is_called(pattern)))


def _regular_placement(x: Array, y: Array) -> Placement | None:
    """The geotransform of centres by [row, column]; None if they are not evenly spaced.

    `x` may be a single row and `y` a single column.
    """
    rows, columns = np.broadcast_shapes(x.shape, y.shape)
    terms, misfit = [], 0.0
    for values in (x, y):
        across = (values[0, -1] - values[0, 0]) / max(columns - 1, 1)
        down = (values[-1, 0] - values[0, 0]) / max(rows - 1, 1)
        row, column = np.indices(values.shape, sparse=True)
        even = values[0, 0] + across * column + down * row
        misfit += np.abs(values - even).max()
        terms += [values[0, 0] - (across + down) / 2, across, down]
    cell = np.sqrt(abs(terms[1] * terms[5] - terms[2] * terms[4]))
    return tuple(map(float, terms)) if misfit < _MOST_MISFIT * cell else None


def _resampled(longitudes: Array, latitudes: Array) -> tuple[Placement, Indices]:
    """A finer grid in degrees over an irregular one, and the nearest stored cell to each cell."""
    longitudes, latitudes = np.broadcast_arrays(longitudes, latitudes)
    is_placed = (np.abs(latitudes) <= 90) & (np.abs(longitudes) <= 720)
    centres = np.where(is_placed[..., None], _on_sphere(longitudes, latitudes), np.nan)
    spacings = [np.linalg.norm(np.diff(centres, axis=axis), axis=2) for axis in (0, 1)]
    cell = np.degrees(min(np.nanmedian(spacing) for spacing in spacings))
    reach = max(np.nanmax(spacing) for spacing in spacings)

    middle_x, middle_y, _ = np.nanmean(centres, axis=(0, 1))
    middle = np.degrees(np.arctan2(middle_y, middle_x))
    eastings = (longitudes[is_placed] - middle + 180) % 360 - 180
    margin = np.degrees(reach)
    south = max(latitudes[is_placed].min() - margin, -90)
    north = min(latitudes[is_placed].max() + margin, 90)
    margin /= max(np.cos(np.radians(max(-south, north))), 0.1)
    west = middle + max(eastings.min() - margin, -180)
    east = middle + min(eastings.max() + margin, 180)
    affordable = np.sqrt((east - west) * (north - south) / _MOST_RESAMPLED_CELLS)
    size = np.clip(affordable, cell / 8, cell)
    x, width = _centres_between(west, east, size)
    y, height = _centres_between(north, south, size)

    # A ring of cells beyond the edge catches the points that lie outside the grid.
    ringed = np.pad(centres, ((1, 1), (1, 1), (0, 0)), "reflect", reflect_type="odd")
    numbers = np.pad(np.arange(is_placed.size).reshape(is_placed.shape), 1, constant_values=-1)
    usable = np.isfinite(ringed).all(axis=2)
    if np.linalg.norm(centres[:, 0] - centres[:, -1], axis=1).max() < 1.5 * reach:
        usable[:, [0, -1]] = False  # The grid closes round the globe.
    points = _on_sphere(*np.meshgrid(x, y))
    _, nearest = cKDTree(ringed[usable]).query(points, distance_upper_bound=reach)
    return (west, width, 0.0, north, 0.0, height), np.append(numbers[usable], -1)[nearest]


def _unrotated(x: Array, y: Array, pole_longitude: float, pole_latitude: float) -> list[Array]:
    """The true longitudes and latitudes of positions on a grid with a rotated north pole."""
    ahead, east, up = np.moveaxis(_on_sphere(*np.broadcast_arrays(x, y)), -1, 0)
    sine, cosine = np.sin(np.radians(pole_latitude)), np.cos(np.radians(pole_latitude))
    longitudes = np.degrees(np.arctan2(east, sine * ahead - cosine * up)) + pole_longitude + 180
    latitudes = np.degrees(np.arcsin(np.clip(cosine * ahead + sine * up, -1, 1)))
    return [(longitudes + 180) % 360 - 180, latitudes]


def _centres_between(start: float, end: float, size: float) -> tuple[Array, float]:
    count = int(np.ceil(abs(end - start) / size))
    step = (end - start) / count
    return start + step * (np.arange(count) + 0.5), step


def _on_sphere(longitudes: Array, latitudes: Array) -> Array:
    lon, lat = np.radians(longitudes), np.radians(latitudes)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
