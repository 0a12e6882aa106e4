"""Tests a raster for trends strip by strip, so that a large one never fills the memory."""

from __future__ import annotations

from collections.abc import Iterator

from ...core import Trend, annual_trend
from ...core.support import Indices, Progress, part, spans
from ..io.log import blaming
from ..io.rasters.raster import Raster
from ..io.rasters.write import BLOCK

_VALUES_AT_ONCE = 2**22


def trend_strips(raster: Raster, years: Indices, progress: Progress) -> Iterator[tuple[int, Trend]]:
    """The first row and the trend of each strip. A strip is whole blocks of the output high."""
    height, width = raster.shape
    blocks = max(1, _VALUES_AT_ONCE // (BLOCK * width * raster.bands))
    for rows in spans(height, blocks * BLOCK):
        values = raster.read_bands(range(raster.bands), rows)
        strip_progress = part(progress, rows.start / height, rows.stop / height)
        with blaming(raster.name):
            trend = annual_trend(years, values, progress=strip_progress)
        yield rows.start, trend
