"""The values of a raster file's bands: unpacked, and NaN wherever there is none."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem

from ....core.support.arrays import Array, Indices, Mask
from ..gdal_errors import gdal_checked
from ..log import Log
from ..netcdf import HUGE, TimeAxis, declared_missing
from ..sentinels import looks_like_code
from .write import Placement

Hidden = dict[int, list[tuple[float, float]]]
"""The ranges of values that the user has made nodata in a layer's properties, by band index."""

ReadWindow = Callable[[range, slice, slice], Array]
"""Gives the values by [band, row, column] for some bands, rows and columns."""

_OVERVIEW_SIDE = 300
_OVERVIEW_BANDS = 12
_SCALED_LIMITS = (-3276.8, -3276.7, -327.68, -327.67, 3276.7, 6553.5, 655.35)
_RASTER_CODES = (*_SCALED_LIMITS, 255, -500, -3000, -9000, -9.99e8, 1e15, -1e15)
"""The codes that only rasters use, beside those of any field of numbers."""
_COMMON = 0.01
"""The share of the cells from which a doubtful value is worth a warning."""


@dataclass(frozen=True, eq=False)
class Layout:
    """An open raster file, with what is known of its cells and its steps.

    Attributes
    ----------
    placement
        GDAL's geotransform.
    stored_cells
        For an irregular grid: the row-major number of the file's cell under each regular cell,
        or -1 where there is none.
    variable, title, cell_methods, history
        What a NetCDF file says of the variable: its name, its long name and how it was made.
    fill_values
        Each stored value that the variable declares as missing.
    valid_range
        The least and the greatest stored value that is no void.
    """

    dataset: gdal.Dataset
    placement: Placement
    crs: QgsCoordinateReferenceSystem
    stored_cells: Indices | None = None
    time: TimeAxis | None = None
    variable: str = ""
    title: str = ""
    cell_methods: str = ""
    history: str = ""
    fill_values: Sequence[float] = ()
    valid_range: tuple[float, float] | None = None

    @property
    def shape(self) -> tuple[int, int]:
        if self.stored_cells is not None:
            return self.stored_cells.shape[0], self.stored_cells.shape[1]
        return self.dataset.RasterYSize, self.dataset.RasterXSize


class StoredBands:
    """Reads windows of a file's bands in true values."""

    def __init__(self, layout: Layout, hidden: Hidden, name: str, log: Log) -> None:
        self._layout, self._file, self._hidden, self._log = layout, layout.dataset, hidden, log
        first = self._file.GetRasterBand(1)
        facts = {key.lower(): value for key, value in first.GetMetadata().items()}
        stated = facts.get("units") or facts.get("unit") or facts.get("grib_unit", "").strip("[]")
        self.unit = str(first.GetUnitType() or stated).strip()
        self.variable = (
            layout.variable or facts.get("netcdf_varname") or facts.get("grib_element", "")
        )
        self.cell_methods = layout.cell_methods or facts.get("cell_methods", "")
        storage = gdal.GetDataTypeName(first.DataType)
        self._stored_voids = _Voids(name, log, storage, fills_range=bool(first.GetOffset()))
        self._unpacked_voids = _Voids(name, log, "Float64")

    def read(self, bands: range, rows: slice, columns: slice) -> Array:
        """The values by [band, row, column].

        The bands are read in one call, because band by band is slow in a file that keeps each
        cell's bands together.
        """
        if self._layout.stored_cells is None:
            return self._true_values(bands, self._stored(bands, rows, columns))
        cells = self._layout.stored_cells[rows, columns]
        inside = cells >= 0
        values = np.full((len(bands), *cells.shape), np.nan)
        if inside.any():
            row, column = np.divmod(cells[inside], self._file.RasterXSize)
            window = slice(row.min(), row.max() + 1), slice(column.min(), column.max() + 1)
            stored = self._true_values(bands, self._stored(bands, *window))
            values[:, inside] = stored[:, row - row.min(), column - column.min()]
        return values

    def variables_and_units(self) -> tuple[list[str], list[str]]:
        """Those of each band, as a GRIB file may mix several."""
        count = self._file.RasterCount
        if not self._file.GetRasterBand(1).GetMetadataItem("GRIB_ELEMENT"):
            return [self.variable] * count, [self.unit] * count
        facts = [self._file.GetRasterBand(band + 1).GetMetadata() for band in range(count)]
        units = [fact.get("GRIB_UNIT", "").strip("[]") for fact in facts]
        return [fact.get("GRIB_ELEMENT", "") for fact in facts], units

    def overview(self) -> Array:
        """Values from all over the raster and from its first bands, to judge its kind by."""
        values = self._true_values(self._overview_bands(), self._stored_overview())
        return values[np.isfinite(values)]

    def band_mean(self, band: int) -> float:
        """About the mean of one band; NaN if it has no values."""
        bands = range(band, band + 1)
        values = self._true_values(bands, self._stored_overview(bands))
        return float(np.nanmean(values)) if np.isfinite(values).any() else np.nan

    def _overview_bands(self) -> range:
        return range(min(self._file.RasterCount, _OVERVIEW_BANDS))

    def _stored_overview(self, bands: range | None = None) -> Array:
        rows, columns = self._file.RasterYSize, self._file.RasterXSize
        shape = min(rows, _OVERVIEW_SIDE), min(columns, _OVERVIEW_SIDE)
        return self._stored(
            bands or self._overview_bands(), slice(0, rows), slice(0, columns), shape
        )

    def _stored(
        self, bands: range, rows: slice, columns: slice, shape: tuple[int, int] | None = None
    ) -> Array:
        """A window as stored, thinned to `shape`, with NaN for what the file declares missing."""
        height, width = int(rows.stop - rows.start), int(columns.stop - columns.start)
        shape = shape or (height, width)
        window = (int(columns.start), int(rows.start), width, height, shape[1], shape[0])
        numbers = [band + 1 for band in bands]
        self._log.check()
        with gdal_checked():
            raw = self._file.ReadRaster(*window, buf_type=gdal.GDT_Float64, band_list=numbers)
            sources = [self._file.GetRasterBand(number) for number in numbers]
            masked = sources[0].GetMaskFlags() & gdal.GMF_PER_DATASET
            valid = sources[0].GetMaskBand().ReadRaster(*window) if masked else None
        values = np.frombuffer(raw, dtype=float).reshape(-1, *shape)
        is_rounded = sources[0].DataType == gdal.GDT_Float32
        nodata = np.array([source.GetNoDataValue() for source in sources], dtype=float)
        if is_rounded:
            nodata = np.where(np.abs(nodata) < 3e38, nodata.clip(-3e38, 3e38).astype("f4"), nodata)
        layout = self._layout
        missing = declared_missing(values, layout.fill_values, layout.valid_range, is_rounded)
        missing |= values == nodata[:, None, None]
        if abs(nodata[0]) >= HUGE:  # So large a value is often declared with too few digits.
            missing |= np.abs(values) >= HUGE
        if valid is not None:
            missing |= np.frombuffer(valid, dtype=np.uint8).reshape(shape) == 0
        return np.where(missing, np.nan, values)

    def _true_values(self, bands: range, stored: Array) -> Array:
        scale, offset = self._packing(bands)
        is_packed = (scale != 1).any() or offset.any()
        values = stored * scale + offset if is_packed else stored
        self._hide(bands, values)
        if not is_packed:
            self._stored_voids.clear(values, self._stored_overview)
            return values
        stored[np.isnan(values)] = np.nan
        self._stored_voids.clear(stored, self._stored_overview)
        values[np.isnan(stored)] = np.nan
        self._unpacked_voids.clear(values, self._unpacked_overview)
        return values

    def _unpacked_overview(self) -> Array:
        scale, offset = self._packing(self._overview_bands())
        return self._stored_overview() * scale + offset

    def _packing(self, bands: range) -> Array:
        """The scales and the offsets, each by [band, 1, 1]."""
        sources = [self._file.GetRasterBand(band + 1) for band in bands]
        packing = [(source.GetScale() or 1.0, source.GetOffset() or 0.0) for source in sources]
        return np.transpose(packing)[..., None, None]

    def _hide(self, bands: range, values: Array) -> None:
        """Clears the user's own nodata. What is set on the first band holds for every band."""
        for band, cells in zip(bands, values):
            for low, high in {*self._hidden.get(0, ()), *self._hidden.get(band, ())}:
                within = ~((cells < low) | (cells > high))  # An open end is NaN.
                cells[within | _equal_as_stored(cells, low)] = np.nan


class _Voids:
    """The undeclared voids of one raster.

    A value marks voids only if it is a customary code and lies far outside the raster's other
    values, so 255 m in a DEM and -9999 m in an ocean trench stay. Each code is judged once.

    `storage` is GDAL's name of the data type. `fills_range` says that the values are packed to fill
    the type's range, so that the largest integer is the real maximum.
    """

    def __init__(self, name: str, log: Log, storage: str, *, fills_range: bool = False) -> None:
        self._name, self._log, self._storage = name, log, storage
        self._fills_range = fills_range
        self._verdicts: dict[float, bool] = {}

    def clear(self, values: Array, overview: Callable[[], Array]) -> None:
        """Sets the voids to NaN, in place. `overview` gives values from the whole raster."""
        for extreme_of in (np.fmin.reduce, np.fmax.reduce):
            while values.size:
                extreme = float(extreme_of(values, axis=None))
                if abs(extreme) >= HUGE:
                    values[np.abs(values) >= HUGE] = np.nan
                elif self._is_void(extreme, values, overview):
                    values[values == extreme] = np.nan
                else:
                    break
                self._log.warn(
                    f"'{self._name}' has cells of {extreme:.7g}, which is not declared as nodata "
                    "but cannot be a real value; they are left out."
                )

    def _is_void(self, value: float, window: Array, overview: Callable[[], Array]) -> bool:
        # Packing spreads real values from -32767 or -32766 up to 32767 or 65534.
        is_range_end = value in (-32767, -32766) or 0 < value < 65535
        if (self._fills_range and is_range_end) or not _are_codes(np.array([value]))[0]:
            return False
        if value not in self._verdicts:
            thinned = window.ravel()[:: 1 + window.size // 1_000_000]
            self._verdicts[value] = self._judge(value, np.append(overview(), thinned))
        return self._verdicts[value]

    def _judge(self, code: float, values: Array) -> bool:
        values = values[np.abs(values) < HUGE]
        distinct = np.unique(values)
        others = distinct[(distinct != code) & ~(_are_codes(distinct) & _are_long(distinct))]
        if not others.any() and not _are_long(np.array(code)):  # A mask, such as of 0 and 255.
            return False
        if not others.size:
            return True
        reach = (others / code).max()  # How far the other values come towards the code.
        if reach < self._least_real_reach(code):
            return True
        if reach < (0.95 if abs(code) > 250 else 0.5) and np.mean(values == code) > _COMMON:
            self._log.warn(
                f"'{self._name}' has many cells of {code:.7g}, which are taken as real values. If "
                "they mark voids, set that value as nodata in the layer's properties."
            )
        return False

    def _least_real_reach(self, code: float) -> float:
        """The share of a code that some other value must reach, for the code to be a real value."""
        if "Int" in self._storage and abs(code) > 32_000 and _is_near_power_of_two(abs(code)):
            return 0.9
        if _are_long(np.array(code)) or (code == 255 and self._storage == "Byte"):
            return 0.5
        is_scaled_limit = _equal_as_stored(np.array(_SCALED_LIMITS), code).any()
        return 0.5 if is_scaled_limit else 0.1 if code >= 999 else -np.inf


def _are_codes(values: Array) -> Mask:
    own = [_equal_as_stored(values, code) for code in _RASTER_CODES]
    return np.any([looks_like_code(values), *own], axis=0)


def _are_long(codes: Array) -> Mask:
    """Whether each code is unlikely as a real depth or elevation, unlike -1, 255 and 999."""
    return (codes <= -99) | (codes > 9000)


def _is_near_power_of_two(value: float) -> bool:
    return abs(value - 2 ** round(math.log2(value))) <= 2


def _equal_as_stored(values: Array, value: float) -> Mask:
    """Where the values equal one value, to the precision of a 32-bit float."""
    return np.abs(values - value) <= 1.2e-7 * min(abs(value), 3.5e38)
