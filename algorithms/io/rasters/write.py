"""Writing compressed GeoTIFFs, whole or band by band."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from ....core import Grid
from ....core.support.arrays import Array, spans
from ..crs import Crs, wkt
from ..gdal_errors import gdal_checked
from ..log import Log

NODATA = float(np.finfo(np.float32).min)
"""No result can be mistaken for it, as one could for -9999."""

BLOCK = 16
"""Rows that are compressed together. Parts of a band should start at a multiple of it."""

Placement = tuple[float, ...]
"""A GDAL geotransform."""


def placement(grid: Grid, metres: float = 1.0) -> Placement:
    """Where a grid of the working plane lies, in a CRS whose unit is this many metres."""
    terms = (grid.west, grid.cell_width, 0.0, grid.north, 0.0, -grid.cell_height)
    return tuple(term / metres for term in terms)


class RasterWriter:
    """One GeoTIFF, with a band for each description. NaN becomes nodata."""

    def __init__(
        self,
        path: Path,
        shape: tuple[int, int],
        placed_at: Placement,
        crs: Crs,
        descriptions: Sequence[str],
        unit: str = "",
        *,
        metadata: dict[str, str],
        log: Log,
        precise: bool = False,
    ) -> None:
        self._log, self._path, self._bands = log, path, len(descriptions)
        self._type = np.float64 if precise else np.float32
        options = [
            "COMPRESS=DEFLATE",
            "ZLEVEL=1",
            "PREDICTOR=3",
            "INTERLEAVE=BAND",
            "BIGTIFF=IF_SAFER",
            f"BLOCKYSIZE={BLOCK}",
        ]
        kind = gdal.GDT_Float64 if precise else gdal.GDT_Float32
        self._file: Any = None
        with gdal_checked():
            self._file = gdal.GetDriverByName("GTiff").Create(
                str(path), shape[1], shape[0], len(descriptions), kind, options
            )
            self._file.SetGeoTransform(placed_at)
            self._file.SetProjection(wkt(crs))
            self._file.SetMetadata(metadata)
            for index, description in enumerate(descriptions):
                band = self._file.GetRasterBand(index + 1)
                band.SetNoDataValue(NODATA)
                band.SetDescription(description)
                band.SetUnitType(unit)

    def write(self, index: int, values: Array, top: int = 0) -> None:
        """Writes rows of the band with this index, starting at the row `top`."""
        with gdal_checked():
            band = self._file.GetRasterBand(index + 1)
            for rows in spans(len(values), 16 * BLOCK):
                self._log.check()
                strip = np.where(np.isfinite(values[rows]), values[rows], NODATA).astype(self._type)
                band.WriteRaster(0, top + rows.start, strip.shape[1], len(strip), strip.tobytes())
            band.FlushCache()

    def write_all(self, bands: Iterable[Array]) -> None:
        """Writes every band whole, and ends the file."""
        for index, values in enumerate(bands):
            self.write(index, values)
        self.close()

    def close(self) -> None:
        """Ends the file, and raises OSError unless it is whole."""
        self._let_go()
        with gdal_checked():
            file, size = gdal.Open(str(self._path)), self._path.stat().st_size
            is_whole = file.RasterCount == self._bands and all(
                0 < _end_of(file.GetRasterBand(index + 1)) <= size for index in range(self._bands)
            )
            del file
        if not is_whole:
            raise OSError(f"'{self._path.name}' was written only in part")

    def _let_go(self) -> None:
        with gdal_checked(closing=True):
            try:
                # Newer GDALs tell of a failure only if they are asked to close.
                getattr(self._file, "Close", self._file.FlushCache)()
            finally:
                self._file = None

    def __enter__(self) -> RasterWriter:
        return self

    def __exit__(self, *error: object) -> None:
        """Lets go of a file that was not closed, so that it can be removed."""
        if self._file is not None:
            with suppress(OSError):  # The run has failed already.
                self._let_go()


def _end_of(band: gdal.Band) -> int:
    """Where a band's last rows end in the file; 0 if they are not in it."""
    strip = (band.YSize - 1) // band.GetBlockSize()[1]
    facts = (band.GetMetadataItem(f"BLOCK_{key}_0_{strip}", "TIFF") for key in ("OFFSET", "SIZE"))
    return sum(int(fact or 0) for fact in facts)
