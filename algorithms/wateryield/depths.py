"""Reads a layer with a point for each station and month, as `runoffdepth` writes it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core import InputError
from ...core.support import Array, Indices
from ...core.wateryield import Depths, gather
from ..io.crs import Frame
from ..io.layers.records import LayerRecords
from ..io.log import Log, blaming, counted

_LONGEST_SPAN = 10**6
"""Years. A wild year is cut to this before it can fill the memory, and the core refuses it."""


@dataclass(frozen=True, eq=False)
class StationDepths:
    """A table of depths, with each station's name and the area of its basin (NaN if unknown)."""

    depths: Depths
    names: list[str]
    area_km2: Array


def read_depths(
    records: LayerRecords,
    frame: Frame,
    log: Log,
    *,
    years: Indices | None = None,
    period: tuple[int | None, int | None] = (None, None),
) -> StationDepths:
    """The depths of exactly these `years`, or else of the layer's years within the `period`."""
    year = records.required_numbers(records.named("year"))
    month = records.required_numbers(records.named("month"))
    depth = records.required_numbers(records.named("runoff_mm"), least=0)
    points = records.points(frame)
    impossible = ~np.isin(month, np.arange(1, 13)) | (year != np.round(year))
    records.leave_out(impossible, "its year or month is impossible")
    records.require_some()
    if years is None:
        years = _years_within(period, year[records.kept], records.name)
    rows = np.flatnonzero(records.kept & np.isin(year, years))
    with blaming(records.name):
        depths, station = gather(
            points[rows], year[rows].astype(int), month[rows].astype(int), depth[rows], years
        )
    repeats = len(rows) - int(np.isfinite(depths.depth).sum())
    if repeats:
        log.note(
            f"'{records.name}': {counted(repeats, 'record shares', 'records share')} a place and "
            "month with another; their mean is used."
        )
    _, first_of_station = np.unique(station, return_index=True)
    station_rows = rows[first_of_station]
    area_km2 = np.full(len(station_rows), np.nan)
    if area_field := records.area_field():
        area_km2 = records.areas_km2(area_field, is_chosen=False)[station_rows]
    return StationDepths(depths, records.labels(station_rows), area_km2)


def _years_within(period: tuple[int | None, int | None], recorded: Array, layer: str) -> Indices:
    first, last = int(recorded.min()), int(recorded.max())
    start = max(first, period[0] or first)
    end = min(last, period[1] or last, first + _LONGEST_SPAN)
    if end < start:
        raise InputError(
            f"Layer '{layer}' runs from {first} to {last}; choose START_YEAR and "
            "END_YEAR within that."
        )
    return np.arange(start, end + 1)
