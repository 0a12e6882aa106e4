"""The storage that a reservoir needs to give a steady yield."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..support import arguments
from ..support.arrays import Array, numbers, with_gaps
from ..support.errors import InputError
from ..support.units import DAY
from . import checks

_HALVINGS = 40
_ROUNDING = 1e-9
_MOST_RECORDS = 60


def storage_yield(
    flow: ArrayLike,
    yields: ArrayLike,
    *,
    reliability: float = 0.95,
    environmental_flow: float = 0.0,
    days: ArrayLike | None = None,
) -> Array:
    """The capacity that a reservoir needs to give each yield, at one site.

    The reservoir starts as the record, repeated for ever, would leave it. At a reliability of 1
    the result is that of the sequent-peak rule. Evaporation and seepage are not counted.

    Parameters
    ----------
    flow
        Mean inflows in m³/s by [year, period], without gaps.
    yields
        Steady abstractions in m³/s.
    reliability
        The share, 0 to 1, of the years in which the yield must never fail.
    environmental_flow
        The m³/s that pass the reservoir before any is stored or taken.
    days
        The length of the periods, by period or by [year, period]. By default 12 periods are the
        months, and 36 the ten-day periods, of a year of 365 days.

    Returns
    -------
    Million m³ for each yield. NaN for a yield above the mean flow that can be used, which no
    storage serves.

    References
    ----------
    Thomas and Burden (1963), *Operations research in water quality management*. McMahon and
    Adeloye (2005), *Water resources yield*.

    Examples
    --------
    A river that is dry all through June needs 30 days of the yield in store.

    >>> flow = np.full((3, 12), 5.0)
    >>> flow[:, 5] = 0
    >>> storage_yield(flow, [1, 9], reliability=1).tolist()
    [2.592, nan]
    """
    inflow, seconds = _volumes(flow, environmental_flow, days)
    arguments.shares(reliability=reliability)
    rates = numbers(yields, "yields")
    if (rates < 0).any():
        raise InputError("A yield is negative; give zero or more.")
    return _capacities(seconds[..., None] * rates - inflow[..., None], reliability)


def storage_from_short_records(
    flow: Array,
    days: Array,
    yields: Array,
    years: int,
    reliability: float,
    environmental_flow: float,
) -> Array:
    """The 5 and 95 % points, by [point, yield], of the storage that records of `years` call for.

    A point is infinite where such records have too little water for the yield.
    """
    inflow, seconds = _volumes(flow, environmental_flow, days)
    count = min(len(inflow) // years, _MOST_RECORDS)
    drafts = (seconds[..., None] * yields - inflow[..., None])[: count * years]
    by_record = drafts.reshape(count, years, -1, len(yields)).transpose(1, 2, 0, 3)
    capacities = _capacities(by_record.reshape(years, -1, count * len(yields)), reliability)
    ordered = np.sort(np.nan_to_num(capacities, nan=np.inf).reshape(count, -1), axis=0)
    return ordered[np.round(np.array([0.05, 0.95]) * (count - 1)).astype(int)]


def usable_mean(flow: Array, days: Array, environmental_flow: float) -> float:
    """The greatest yield that any storage can serve, in m³/s."""
    inflow, seconds = _volumes(flow, environmental_flow, days)
    return float(inflow.sum() / seconds.sum())


def _volumes(
    flow: ArrayLike, environmental_flow: float, days: ArrayLike | None
) -> tuple[Array, Array]:
    """The million m³ that can be used in each period, and the period's million seconds."""
    values = with_gaps(flow, "flow")
    if values.ndim != 2 or not values.size or not (values >= 0).all():
        raise InputError("Give flow by [year, period], with no gap and no negative value.")
    arguments.amounts(environmental_flow=environmental_flow)
    seconds = checks.period_lengths(days, *values.shape, may_be_zero=True) * DAY / 1e6
    return np.maximum(values - environmental_flow, 0) * seconds, seconds


def _capacities(drafts: Array, reliability: float) -> Array:
    """From the yield less the inflow, by [year, period, case]."""
    drawn = np.cumsum(drafts, axis=1)
    # A year's deepest deficit: what it adds to the deficit it starts with, or reaches from full.
    added = drawn.max(axis=1)
    from_full = (drawn - np.minimum(np.minimum.accumulate(drawn, axis=1), 0)).max(axis=1)
    change = drawn[:, -1]
    by_period = np.ascontiguousarray(drafts.transpose(1, 0, 2))

    def deepest(capacity: Array) -> Array:
        """By [year, case], the deficit that the reservoir would need room for."""
        ends = np.zeros((2, *change.shape))
        ends[1] = capacity
        for draft in by_period:
            ends += draft
            np.minimum(np.maximum(ends, 0, out=ends), capacity, out=ends)
        return np.maximum(_starting_deficits(change, *ends) + added, from_full)

    low = np.zeros(drafts.shape[2])
    high = deepest(low + np.abs(drafts).sum(axis=(0, 1)) * 2).max(axis=0)
    if may_fail := int((1 - reliability) * len(drafts) + _ROUNDING):
        high[(deepest(low) > _ROUNDING * high).sum(axis=0) <= may_fail] = 0
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            is_enough = (deepest(middle) > middle).sum(axis=0) <= may_fail
            low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
    is_served = change.sum(axis=0) <= _ROUNDING * np.abs(change).sum(axis=0) + 1e-12
    return np.where(is_served, high.round(8), np.nan)


def _starting_deficits(change: Array, least: Array, most: Array) -> Array:
    """The deficit at the start of each year, in the second of two runs through the years.

    A year takes a deficit d to d + `change`, held between `least` and `most`. Such steps compose
    to one of the same form, so all years are joined in a few doublings.
    """
    change, least, most = (np.vstack([values, values]) for values in (change, least, most))
    span = 1
    while span < len(change):
        earlier = [
            np.clip(ends[:-span] + change[span:], least[span:], most[span:])
            for ends in (least, most)
        ]
        least[span:], most[span:] = earlier
        change[span:] = change[span:] + change[:-span]
        span *= 2
    return least[len(change) // 2 - 1 : -1]
