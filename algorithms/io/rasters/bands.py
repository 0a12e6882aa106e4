"""The values of a raster file's bands: unpacked, and NaN wherever there is none."""

from __future__ import annotations

from typing import Callable

import numpy as np
from osgeo import gdal

from ....core.support import Array
from ..gdal_errors import gdal_checked
from ..log import Log
from .layout import Layout
from .sources import Hidden
from .voids import HUGE, Voids, equal_as_stored

ReadWindow = Callable[[range, slice, slice], Array]
"""Gives the values by [band, row, column] for some bands, rows and columns."""

_OVERVIEW_SIDE = 300
_OVERVIEW_BANDS = 12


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
        self._stored_voids = Voids(name, log, storage, fills_range=bool(first.GetOffset()))
        self._unpacked_voids = Voids(name, log, "Float64")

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

    def overview(self) -> Array:
        """Values from all over the raster and from its first bands, to judge its kind by."""
        values = self._true_values(self._overview_bands(), self._stored_overview())
        return values[np.isfinite(values)]

    def band_mean(self, band: int) -> float:
        """About the mean of one band; NaN if it has no values."""
        rows, columns = self._file.RasterYSize, self._file.RasterXSize
        shape = min(rows, _OVERVIEW_SIDE), min(columns, _OVERVIEW_SIDE)
        bands = range(band, band + 1)
        stored = self._stored(bands, slice(0, rows), slice(0, columns), shape)
        values = self._true_values(bands, stored)
        return float(np.nanmean(values)) if np.isfinite(values).any() else np.nan

    def _overview_bands(self) -> range:
        return range(min(self._file.RasterCount, _OVERVIEW_BANDS))

    def _stored_overview(self) -> Array:
        rows, columns = self._file.RasterYSize, self._file.RasterXSize
        shape = min(rows, _OVERVIEW_SIDE), min(columns, _OVERVIEW_SIDE)
        return self._stored(self._overview_bands(), slice(0, rows), slice(0, columns), shape)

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
        nodata = np.array([_as_stored(source.GetNoDataValue(), source) for source in sources])
        missing = (values == nodata[:, None, None]) | np.isinf(values)
        for fill in self._layout.fill_values:
            missing |= values == _as_stored(fill, sources[0])
        if self._layout.valid_range:
            least, greatest = (_as_stored(end, sources[0]) for end in self._layout.valid_range)
            missing |= (values < least) | (values > greatest)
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
                cells[within | equal_as_stored(cells, low)] = np.nan


def _as_stored(value: float | None, band: gdal.Band) -> float:
    if value is None:
        return np.nan
    is_rounded = band.DataType == gdal.GDT_Float32 and abs(value) < 3e38
    return float(np.float32(value) if is_rounded else value)
