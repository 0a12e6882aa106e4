"""The storage that a reservoir needs to give a steady yield."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..support import arguments
from ..support.arrays import Array, Indices, numbers, with_gaps
from ..support.errors import InputError
from ..support.units import DAY
from . import checks
from .dams import SURFACE_POWER

_HALVINGS = 40
_ROUNDING = 1e-9
_TRIED, _NARROWINGS = 24, 3

_MOST_FAILURES_OF_A_DROUGHT = 6.0
"""Years. Set on synthetic rivers of 10 to 200 years, with yields up to 90 % of the mean."""


class SizedStorage(NamedTuple):
    """Capacities in million m³, and the share of later years in which each can be relied on."""

    storage: Array
    reliability: Array


def storage_yield(
    flow: ArrayLike,
    yields: ArrayLike,
    *,
    reliability: float = 0.95,
    environmental_flow: ArrayLike = 0.0,
    days: ArrayLike | None = None,
    surface_km2: float = 0.0,
    evaporation_mm: ArrayLike = 0.0,
    dead_storage: float = 0.0,
    release: float = 0.0,
) -> Array:
    """The capacity that a reservoir needs to give each yield, at one site.

    The reservoir starts as the record, repeated for ever, would leave it. At a reliability of 1
    the result is that of the sequent-peak rule. Seepage is not counted.

    Parameters
    ----------
    flow
        Mean inflows in m³/s by [year, period], without gaps. Members may follow on a third axis.
    yields
        Steady abstractions in m³/s.
    reliability
        The share, 0 to 1, of later years in which the yield must never fail. Those may be drier
        than any that is given, so fewer of the given years may fail. Flows of n years bear no more
        than n / (n + 1), and beyond that the result is the storage that never fails in them.
    environmental_flow
        The m³/s that pass the reservoir before any is stored or taken: one number, or one a period.
    days
        The length of the periods, by period or by [year, period]. By default 12 periods are the
        months, and 36 the ten-day periods, of a year of 365 days.
    surface_km2, evaporation_mm
        The reservoir's surface when full, which shrinks with the storage, and what it loses in
        each period.
    dead_storage
        The million m³ that cannot be drawn. The result includes them.
    release
        The m³/s that the reservoir must pass to the river, from storage if need be.

    Returns
    -------
    Million m³ for each yield, or by [member, yield]. NaN for a yield above the mean flow that can
    be used, which no storage serves.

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
    return sized_storage(
        flow,
        yields,
        reliability=reliability,
        environmental_flow=environmental_flow,
        days=days,
        surface_km2=surface_km2,
        evaporation_mm=evaporation_mm,
        dead_storage=dead_storage,
        release=release,
    ).storage


def sized_storage(
    flow: ArrayLike,
    yields: ArrayLike,
    *,
    reliability: float,
    environmental_flow: ArrayLike = 0.0,
    days: ArrayLike | None = None,
    surface_km2: float = 0.0,
    evaporation_mm: ArrayLike = 0.0,
    dead_storage: float = 0.0,
    release: float = 0.0,
    whole_years: int | None = None,
) -> SizedStorage:
    """`storage_yield`, with the reliability that was asked for or the less that the flows bear.

    A storage that fails in k of n years fails in (k + 1) / (n + 1) of later ones, if the years are
    independent. Where water is carried over, the 1 becomes `_failures_of_a_worse_drought`. Only
    `whole_years` count as n: a part year can fail, but earns no right to.
    """
    inflow = _checked_inflow(flow)
    arguments.shares(reliability=reliability)
    arguments.amounts(surface_km2=surface_km2, dead_storage=dead_storage, release=release)
    rates, shape = _checked_yields(yields), inflow.shape[:2]
    reserved = checks.by_step(environmental_flow, "environmental_flow", *shape)
    mcm_per_m3s = checks.period_lengths(days, *shape, may_be_zero=True) * DAY / 1e6
    full_loss = checks.by_step(evaporation_mm, "evaporation_mm", *shape) * surface_km2 / 1000

    drafts = _drafts(inflow, rates, reserved, release, mcm_per_m3s)
    year_lengths = mcm_per_m3s.sum(axis=1) / mcm_per_m3s.sum(axis=1).max()
    years = int((year_lengths > 0.9).sum()) if whole_years is None else whole_years
    unseen = _failures_of_a_worse_drought(drafts, full_loss, mcm_per_m3s)
    may_fail = np.maximum((1 - reliability) * (years + 1) - unseen + _ROUNDING, 0).astype(np.intp)
    borne = np.clip(1 - unseen / (years + 1) + _ROUNDING, 0, reliability)
    active = _capacities(drafts, may_fail)
    if full_loss.any():
        active = _with_evaporation(drafts, full_loss, dead_storage, may_fail, active)
    cases = (*inflow.shape[2:], len(rates))
    return SizedStorage((active + dead_storage).reshape(cases), borne.reshape(cases))


def usable_flow(flow: Array, reserved: Array, release: float) -> Array:
    """What is left once the river has its due. It is negative where storage must make that up."""
    return flow - np.maximum(np.minimum(flow, reserved), release)


def share_of_short_years(usable: Array, demand: float, days: Array) -> Array:
    """For each member of flows by [year, step, member], how often a year fails without storage."""
    is_whole = days.sum(axis=1) > 0.9 * days.sum(axis=1).max()
    is_short = (usable < demand) & (days > 0)[..., None]
    return np.asarray(is_short[is_whole].any(axis=1).mean(axis=0))


def range_of_records(storage: Array) -> Array:
    """The 5 and 95 % points of storages by [record, yield]; infinite where nothing serves."""
    ordered = np.sort(np.nan_to_num(storage, nan=np.inf), axis=0)
    return ordered[np.round(np.array([0.05, 0.95]) * (len(storage) - 1)).astype(int)]


def _checked_inflow(flow: ArrayLike) -> Array:
    inflow = with_gaps(flow, "flow")
    if inflow.ndim not in (2, 3) or not inflow.size or not (inflow >= 0).all():
        raise InputError("Give flow by [year, period], with no gap and no negative value.")
    return inflow


def _checked_yields(yields: ArrayLike) -> Array:
    rates = numbers(yields, "yields")
    if (rates < 0).any():
        raise InputError("A yield is negative; give zero or more.")
    return rates


def _drafts(
    inflow: Array, rates: Array, reserved: Array, release: float, mcm_per_m3s: Array
) -> Array:
    """The million m³ drawn from storage by [year, period, case]: a case is a member and a yield."""
    shape = inflow.shape[:2]
    usable = usable_flow(inflow.reshape(*shape, -1), reserved[..., None], release)
    return (mcm_per_m3s[..., None, None] * (rates - usable[..., None])).reshape(*shape, -1)


def _failures_of_a_worse_drought(drafts: Array, full_loss: Array, lengths: Array) -> Array:
    """For each case, the years that fail in a drought worse than the worst of the flows.

    On synthetic rivers they are about the square root of the most years for which a reservoir that
    never fails goes without filling.
    """
    years = np.cumsum(np.append(0, [lengths, lengths])) / lengths.sum(axis=1).max()
    longest = np.empty(drafts.shape[2])
    for case in range(len(longest)):
        drawn = np.cumsum(np.append(0, [drafts[..., case] + full_loss] * 2))
        when_full = years[drawn <= np.minimum.accumulate(drawn)]
        longest[case] = np.diff(when_full, append=years[-1]).max()
    longest = np.minimum(longest, years[-1] / 2)
    return np.clip(np.sqrt(longest), 1, _MOST_FAILURES_OF_A_DROUGHT)


def _with_evaporation(
    drafts: Array, full_loss: Array, dead: float, may_fail: Indices, least: Array
) -> Array:
    """Tries several capacities at once, and narrows in on the least that fails seldom enough."""
    most = _capacities(drafts + full_loss[..., None], may_fail)
    low = np.nan_to_num(least)
    high = (
        np.where(
            np.isnan(most), np.maximum(drafts + full_loss[..., None], 0).sum(axis=(0, 1)), most
        )
        + _ROUNDING
    )
    cases = np.arange(len(low))
    is_served = np.isfinite(most)
    for _ in range(_NARROWINGS):
        tried = low + (high - low) * np.linspace(0, 1, _TRIED)[:, None]
        is_enough = _failed_years(drafts, full_loss, dead, tried) <= may_fail
        is_served |= is_enough.any(axis=0)
        first = np.where(is_enough.any(axis=0), is_enough.argmax(axis=0), _TRIED - 1)
        low, high = tried[np.maximum(first - 1, 0), cases], tried[first, cases]
    return np.where(is_served & np.isfinite(least), high, np.nan)


def _failed_years(drafts: Array, full_loss: Array, dead: float, active: Array) -> Array:
    """In the second of two runs, for active capacities by [trial, case]. Drawing down the store
    over a whole run counts as failing for ever.
    """
    full = active + dead + _ROUNDING
    stored = full.copy()
    for _ in range(2):
        failed, start = np.zeros(full.shape), stored
        for year, losses in zip(drafts, full_loss.tolist()):
            is_short = np.zeros(full.shape, dtype=bool)
            for draft, loss in zip(year, losses):
                kept = stored - loss * (stored / full) ** SURFACE_POWER
                wanted = kept - draft
                is_short |= (wanted < dead) & (draft > 0)
                stored = np.maximum(wanted, np.clip(kept, 0, dead))
                np.minimum(stored, full, out=stored)
            failed += is_short
    return np.where(stored < start - 0.01 * full, np.inf, failed)


def _capacities(drafts: Array, may_fail: Indices) -> Array:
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
    if may_fail.any():
        sequent_peak = high.copy()
        high[(deepest(low) > _ROUNDING * high).sum(axis=0) <= may_fail] = 0
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            is_enough = (deepest(middle) > middle).sum(axis=0) <= may_fail
            low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
        high = np.where(may_fail > 0, high, sequent_peak)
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
