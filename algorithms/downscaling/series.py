"""Series of values on zones, read a few steps at a time, and the checks on their steps."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ...core import InputError
from ...core.downscaling import VALUES_AT_ONCE, same_steps
from ...core.support import Array, spans
from ..io.log import Log, counted
from ..io.rasters.band_dates import label_dates
from ..io.rasters.raster import Raster
from .overlay import measure_pieces
from .zones import Zones, cells_near

Series = Callable[[slice], Array]
"""Gives the values by [step, zone] for some steps, or by [1, zone] if no step differs."""

EVERY_STEP = slice(None)
MOST_VALUES = 150_000_000


def constant(values: Array) -> Series:
    """The series that has the same value for each zone at every step."""
    return lambda steps: values.reshape(1, -1)


def held(values: Array) -> Series:
    """The series of values that are in memory, by [step, zone] or by [zone]."""
    return constant(values) if values.ndim == 1 else lambda steps: values[steps]


def zonal_means(
    raster: Raster, zones: Zones, source: Zones, log: Log, *, may_be_static: bool = True
) -> Series:
    """A raster's mean over each zone. The raster's steps must be those of `source`."""
    cells = cells_near(raster, zones)
    if raster.bands > 1 or not may_be_static:
        check_steps(source, cells)
    pieces = measure_pieces(cells, zones, lambda share: log.check())

    def read(steps: slice) -> Array:
        bands = range(raster.bands)[steps]
        batches = (bands[batch] for batch in spans(len(bands), VALUES_AT_ONCE // len(cells)))
        return np.vstack(
            [pieces.by_area(cells.values(slice(batch.start, batch.stop))) for batch in batches]
        )

    return read if raster.bands > 1 else constant(read(EVERY_STEP))


def check_values(steps: int, zones: Zones) -> None:
    """Refuses a series that is too large to hold in memory."""
    if steps * len(zones) > MOST_VALUES:
        raise InputError(
            f"{steps:,} steps of {len(zones):,} zones of '{zones.name}' are beyond the limit of "
            f"{MOST_VALUES:,} values; use fewer steps, or a smaller area."
        )


def check_steps(first: Zones, second: Zones) -> None:
    """Refuses two series that differ in length, or in their dates if both have dates."""
    first_dates, second_dates = label_dates(first.labels), label_dates(second.labels)
    same = len(first.labels) == len(second.labels)
    if same and first_dates is not None and second_dates is not None:
        same = same_steps(first_dates, second_dates)
    if not same:
        raise InputError(
            f"{_steps_in_words(first)} and {_steps_in_words(second)}; give series with the same "
            "steps."
        )


def _steps_in_words(zones: Zones) -> str:
    dates = label_dates(zones.labels)
    period = "" if dates is None else f" from {dates[0]} to {dates[-1]}"
    return f"'{zones.name}' has {counted(len(zones.labels), 'step')}{period}"
