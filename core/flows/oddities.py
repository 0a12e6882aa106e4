"""Flows that no record should hold as they are: stray dates, reversals and impossible runoff."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..support.arrays import Array, Mask
from .records import Days, Flows, period_number

_YEAR = 365
_FAR_YEARS, _ABSURD_YEARS = 25, 150
_MOST_STRAYS = 3
"""More dates than this together are an early record, unless they are absurdly far. Judged."""

MOST_RUNOFF_MM = 8000
"""A year's runoff that only a few small basins in the wettest mountains pass. Judged."""

_MM_A_YEAR = 365.25 * 86400 / 1000  # for 1 m³/s from 1 km²
_WETTEST_SPELL = 5


def stray_dates(days: Days, today: np.datetime64) -> Mask:
    """The few dates that lie far from all others, as a slip of the pen puts them."""
    number = days.astype(np.int64)
    first = number.min()
    distinct = np.flatnonzero(np.bincount(number - first)) + first
    gaps = np.diff(distinct)
    in_future = distinct[1:] > today.astype("M8[D]").astype(np.int64)
    cuts = np.flatnonzero(gaps > _YEAR * np.where(in_future, 2, _FAR_YEARS))
    if not len(cuts):
        return np.zeros(len(days), bool)
    group = np.searchsorted(cuts, np.arange(len(distinct)))
    size = np.bincount(group)
    is_stray = (size <= _MOST_STRAYS) & (10 * size <= size.max())
    era = np.cumsum(np.append(0, gaps[cuts] > _YEAR * _ABSURD_YEARS))
    era_size = np.bincount(era, size)
    is_stray |= 2 * era_size[era] <= era_size.max()
    return np.isin(number, distinct[is_stray[group]])


def netted(flows: Flows) -> Flows:
    """Flows that are never negative, and keep the net volume of each station.

    What flows back is taken from the other flows of its month, and if need be of the record.
    """
    month = period_number(flows.day, "month")
    changes = np.diff(month, prepend=-1) | np.diff(flows.station, prepend=-1)
    flow = np.maximum(flows.flow, 0)
    for group in (np.cumsum(changes != 0), flows.station):
        net, gross = np.bincount(group, flows.flow), np.bincount(group, flow)
        flow = flow * (np.maximum(net, 0) / np.where(gross > 0, gross, 1))[group]
    is_changed = np.bincount(flows.station, flows.flow < 0) > 0
    return replace(flows, flow=np.where(is_changed[flows.station], flow, flows.flow))


def impossible_runoff(mean_flow: Array, area_km2: Array, days: Array) -> Array:
    """The mm a year of each mean flow that its basin cannot yield for so many days; else NaN."""
    runoff = _MM_A_YEAR * mean_flow / np.where(area_km2 > 0, area_km2, np.nan)
    allowance = np.clip(np.sqrt(_YEAR / np.maximum(days, 1)), 1, _WETTEST_SPELL)
    return np.where(runoff > MOST_RUNOFF_MM * allowance, runoff, np.nan)
