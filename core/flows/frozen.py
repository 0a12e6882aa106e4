"""The winter rule: a gauge that is not read while its river is frozen or dry."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..support.arrays import Array, Indices, Mask, runs
from .records import Days, Flows, period_number, period_start

_LONGEST_WINTER_DAYS = 365
_SHORT_GAP_DAYS = 92

_NEARLY_STILL = 0.1
"""A calendar month whose usual flow is under this share of the station's mean is a still one."""


def with_winter_zeros(flows: Flows) -> tuple[Flows, int]:
    """Fill with zeros the gaps that lie between two zero flows, in a river's still season.

    A monsoon river is also dry before and after its wet season, so the zeros at the two ends prove
    nothing by themselves. Returns the filled flows, and the number of steps that were added.
    """
    daily = flows.step == "day"
    number = flows.day.astype(np.intp) if daily else period_number(flows.day, flows.step)
    gap_days = np.diff(flows.day).astype(int) - 1
    frozen = (flows.flow[1:] == 0) & (flows.flow[:-1] == 0) & (np.diff(flows.station) == 0)
    frozen &= gap_days <= _LONGEST_WINTER_DAYS
    gap, missing = runs(number[:-1][frozen] + 1, np.diff(number)[frozen] - 1)
    days = missing.astype("M8[D]") if daily else period_start(missing, flows.step)
    row_before = np.flatnonzero(frozen)[gap]
    still = _in_still_season(flows, flows.station[row_before], days, gap_days[row_before])
    row_after = row_before[still] + 1
    filled = replace(
        flows,
        station=np.insert(flows.station, row_after, flows.station[row_after]),
        day=np.insert(flows.day, row_after, days[still]),
        flow=np.insert(flows.flow, row_after, 0.0),
    )
    return filled, int(still.sum())


def _in_still_season(flows: Flows, station: Indices, days: Days, gap_days: Indices) -> Mask:
    """Whether the record supports zero flow at each missing day of a station."""
    if not len(days):
        return np.zeros(0, dtype=bool)
    regime = _relative_regime(flows)
    month_number = period_number(days, "month")
    month = month_number % 12
    usual = regime[station, month]

    # A month that the station never measured: the gauge must be seasonal, or the gap short, and
    # the month must not be in the wet season of the stations that are read all year.
    all_year = regime[np.isfinite(regime).all(axis=1)]
    wet_elsewhere = np.median(all_year, axis=0) > 1 if len(all_year) else np.zeros(12, dtype=bool)
    gap_station, gap_month = np.unique(np.stack([station, month_number]), axis=1)
    years_missing = np.bincount(12 * gap_station + gap_month % 12, minlength=regime.size)
    is_seasonal = years_missing[12 * station + month] > 1
    plausible = (is_seasonal | (gap_days <= _SHORT_GAP_DAYS)) & ~wet_elsewhere[month]
    return np.where(np.isnan(usual), plausible, usual <= _NEARLY_STILL)


def _relative_regime(flows: Flows) -> Array:
    """Mean flow by [station, calendar month] as a share of the station's; NaN if never measured."""
    slot = 12 * flows.station + period_number(flows.day, "month") % 12
    size = 12 * len(flows.stations)
    counts = np.bincount(slot, minlength=size).reshape(-1, 12)
    means = np.bincount(slot, flows.flow, size).reshape(-1, 12) / np.maximum(counts, 1)
    overall = means.sum(axis=1) / np.maximum((counts > 0).sum(axis=1), 1)
    return np.where(counts > 0, means / np.where(overall > 0, overall, 1)[:, None], np.nan)
