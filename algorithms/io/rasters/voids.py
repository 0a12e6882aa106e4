"""Finds the values that mark a raster's voids without being declared as nodata."""

from __future__ import annotations

import math
from typing import Callable

import numpy as np

from ....core.support import Array, Mask
from ..log import Log
from ..sentinels import looks_like_code

HUGE = 1e19
"""No real value is as large as this; 1e20, 9.96921e36 and 3.4e38 all mark voids."""

_SCALED_LIMITS = (-3276.8, -3276.7, -327.68, -327.67, 3276.7, 6553.5, 655.35)
_RASTER_CODES = (*_SCALED_LIMITS, 255, -500, -3000, -9000, -9.99e8, 1e15, -1e15)
"""The codes that only rasters use, beside those of any field of numbers."""
_COMMON = 0.01
"""The share of the cells from which a doubtful value is worth a warning."""


class Voids:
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
        is_scaled_limit = equal_as_stored(np.array(_SCALED_LIMITS), code).any()
        return 0.5 if is_scaled_limit else 0.1 if code >= 999 else -np.inf


def _are_codes(values: Array) -> Mask:
    own = [equal_as_stored(values, code) for code in _RASTER_CODES]
    return np.any([looks_like_code(values), *own], axis=0)


def _are_long(codes: Array) -> Mask:
    """Whether each code is unlikely as a real depth or elevation, unlike -1, 255 and 999."""
    return (codes <= -99) | (codes > 9000)


def _is_near_power_of_two(value: float) -> bool:
    return abs(value - 2 ** round(math.log2(value))) <= 2


def equal_as_stored(values: Array, value: float) -> Mask:
    """Where the values equal one value, to the precision of a 32-bit float."""
    return np.abs(values - value) <= 1.2e-7 * min(abs(value), 3.5e38)
