"""Filling the gaps of flow records from the best correlated gauges."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..scores.pairwise import Pairwise
from ..support.arrays import Array, Indices, Mask
from ..support.batches import in_order
from ..support.progress import Progress, silent
from .records import Days
from .regression import best_correlated, regressed
from .skill import FlowSkill, skill_of
from .timeline import (
    Timeline,
    bridged,
    checked_record,
    distinct_columns,
    known_neighbours,
)

_DONORS = 8
"""The gauges in one regression. Set on the Great Lakes and eastern Austria."""

_CANDIDATES = 60
_LEAST_CORRELATION = 0.2
"""A gauge that is less correlated than this fills nothing. Judged."""

_LEAST_PERSISTENCE = 0.85
"""From one day to the next, so next to none from month to month. Set on the Great Lakes."""

_MOST_PERSISTENCE = 0.98
_BRIDGE_REACH = 2.2
"""The standard errors in the band of a gap that no other gauge fills. Judged."""

_WITHHELD_YEARS = 3
_LONGEST_ALONE = {"day": 10, "ten-day": 1, "month": 1}
"""The steps of the longest gap that is bridged when no other gauge has a flow."""


@dataclass(frozen=True, eq=False)
class FilledFlows:
    """What `fill_flows` returns. The tables are by [date, station].

    Attributes
    ----------
    dates
        Every day, or the first day of every month or ten-day period, of the whole record.
    flow, lower, upper
        The flows in m³/s and their 95 % limits, which equal an observed flow. NaN where a long
        gap has no correlated gauge to fill it from.
    filled
        True where the flow is an estimate.
    skill
        The scores on up to three withheld years of each station.
    donors
        For each station, the best correlated other stations, counted from 0.

    Examples
    --------
    >>> days = np.arange("2001-01-01", "2001-01-06", dtype="M8[D]")
    >>> fill_flows([4, 4, np.nan, 4, 4], days).filled.ravel().tolist()
    [False, False, True, False, False]
    """

    dates: Days
    flow: Array
    lower: Array
    upper: Array
    filled: Mask
    skill: FlowSkill
    donors: list[Indices]


def fill_flows(
    flow: ArrayLike,
    dates: ArrayLike,
    *,
    reversing: bool = False,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> FilledFlows:
    """Fill and extend each station's record from the best correlated other stations.

    Each gap is a ridge regression on the square roots of up to eight gauges that have a flow
    then, scaled to carry the measured volume. Its errors at the two ends of the gap fade into it,
    so that it joins without a step.

    Parameters
    ----------
    flow
        Daily, ten-day or monthly means in m³/s by [date, station], with NaN for a gap.
    dates
        The day of each row, or any day of its month or ten-day period.
    reversing
        Whether flows may be negative, as a tidal river's are. Otherwise those are refused.
    executor
        Fills the stations side by side.
    progress
        Called with the share of the work that is done. It raises to cancel.

    Returns
    -------
    The records, with observed flows unchanged and a 95 % interval on each filled one.

    References
    ----------
    Hoerl and Kennard (1970), *Ridge regression*, Technometrics 12, 55–67.

    Examples
    --------
    >>> days = np.arange("2001-01-01", "2003-01-01", dtype="M8[D]")
    >>> upper = 5 + 3 * np.sin(np.arange(730) / 9)
    >>> lower = np.where(np.arange(730) < 600, 2 * upper, np.nan)
    >>> filled = fill_flows(np.column_stack([upper, lower]), days)
    >>> round(float(filled.flow[700, 1] / upper[700]), 1)
    2.0
    """
    timeline, table = checked_record(flow, dates, reversing)
    # A river that reverses is filled as its flow above its lowest, which has a square root.
    floor = np.nanmin(table, axis=1, initial=0)
    gauges = _Gauges(timeline, table - floor[:, None] if floor.any() else table)
    results = list(in_order(_fill_and_test, gauges, range(len(table)), executor, progress))
    for station in np.flatnonzero(floor):
        rows, (truth, estimates) = results[station]
        rows = np.where(np.isnan(table[station]), rows + floor[station], table[station])
        results[station] = rows, (truth + floor[station], estimates + floor[station])
    estimate, lower, upper = np.stack([filled for filled, _ in results], axis=2)
    return FilledFlows(
        dates=timeline.dates,
        flow=estimate,
        lower=lower,
        upper=upper,
        filled=np.isnan(table.T) & np.isfinite(estimate),
        skill=skill_of(test for _, test in results),
        donors=[gauges.candidates[station][:_DONORS] for station in range(len(table))],
    )


class _Gauges:
    """The records, and their square roots without the briefest gaps, for use as donors."""

    def __init__(self, timeline: Timeline, flow: Array) -> None:
        self.timeline, self.flow = timeline, flow
        roots = np.sqrt(flow)
        self.candidates = best_correlated(
            roots, timeline.least_overlap, _LEAST_CORRELATION, _CANDIDATES
        )
        self.roots = np.array([bridged(series, 2 * timeline.is_daily) for series in roots])


def _fill_and_test(gauges: _Gauges, station: int) -> tuple[Array, tuple[Array, Array]]:
    """A station's rows of flow, lower and upper; and its withheld flows with their estimates."""
    observed, timeline = gauges.flow[station], gauges.timeline
    donors = gauges.roots[gauges.candidates[station]]
    filled = _bridged_alone(_filled(observed, donors, timeline, np.isnan(observed)), timeline)
    year = timeline.month_number // 12
    truths, estimates = [np.empty(0)], [np.empty((3, 0))]
    for withheld_year in _years_to_withhold(year[np.isfinite(observed)]):
        withheld = (year == withheld_year) & np.isfinite(observed)
        rest = np.where(withheld, np.nan, observed)
        truths.append(observed[withheld])
        estimates.append(_filled(rest, donors, timeline, withheld)[:, withheld])
    return filled, (np.concatenate(truths), np.concatenate(estimates, axis=1))


def _years_to_withhold(year_of_step: Indices) -> Indices:
    """Some well measured years, spread over the record."""
    years, steps = np.unique(year_of_step, return_counts=True)
    if len(years) < 2:
        return years[:0]
    years = years[steps >= 0.8 * steps.max()]
    places = (np.arange(_WITHHELD_YEARS) + 0.5) * len(years) / _WITHHELD_YEARS
    return years[np.unique(places.astype(int))]


def _filled(observed: Array, donors: Array, timeline: Timeline, wanted: Mask) -> Array:
    """Rows of flow, lower and upper: the observations, and estimates for the `wanted` steps."""
    own, known = np.sqrt(observed), np.isfinite(observed)
    result = np.tile(observed, (3, 1))
    # The candidates are ranked again, so that withheld steps have no say in their order.
    donors = _ranked(own, donors, timeline.least_overlap)
    if not (wanted.any() and len(donors)):
        return result
    steps = np.flatnonzero(wanted | (known & (np.roll(wanted, 1) | np.roll(wanted, -1))))
    available = np.isfinite(donors[:, steps])
    available &= available.cumsum(axis=0) <= _DONORS
    patterns, pattern_of_step = distinct_columns(available)
    value, below, above, persistence, lost_share = np.full((5, len(own)), np.nan)
    for number in np.flatnonzero(patterns.any(axis=1)):
        some = steps[pattern_of_step == number]
        prediction = regressed(own, donors[patterns[number]], timeline, some)
        value[some], below[some], above[some] = prediction.value, prediction.below, prediction.above
        persistence[some], lost_share[some] = prediction.persistence, prediction.lost_share
    correction, narrowing = _carried_in(
        own - value,
        np.clip(np.nan_to_num(persistence), 0, _MOST_PERSISTENCE),
        _LEAST_PERSISTENCE ** timeline.days.mean(),
    )
    value += correction * (value != 0)  # A river that is predicted to be dry stays so.
    roots = np.array([value, value - narrowing * below, value + narrowing * above])
    flow, lower, upper = np.maximum(roots, 0) ** 2
    flow *= 1 + narrowing**2 * lost_share  # The loss goes with the variance that is left.
    result[:, wanted] = np.array([flow, lower, np.maximum(upper, flow)])[:, wanted]
    return result


def _ranked(own: Array, donors: Array, least_overlap: int) -> Array:
    pairs = Pairwise.of(own[None], donors)
    order = np.argsort(-pairs.correlation[0], kind="stable")
    return donors[order[pairs.count[0, order] >= least_overlap]]


def _carried_in(errors: Array, persistence: Array, least: float) -> tuple[Array, Array]:
    """What the errors at a gap's ends say of each step, and the share of the band that is left.

    The errors are taken as a first-order autoregression.
    """
    back, on = known_neighbours(np.isfinite(errors))
    place, last = np.arange(len(errors)), len(errors) - 1
    before = np.nan_to_num(errors[np.clip(place - back, 0, last).astype(int)])
    after = np.nan_to_num(errors[np.clip(place + on, 0, last).astype(int)])
    back, on = np.maximum(back, 1), np.maximum(on, 1)
    lasting = np.maximum(persistence, least)
    left, right = lasting**back, lasting**on
    carried = before * left * (1 - right**2) + after * right * (1 - left**2)
    correction = carried / (1 - (left * right) ** 2)
    left, right = persistence**back, persistence**on
    return correction, np.sqrt((1 - left**2) * (1 - right**2) / (1 - (left * right) ** 2))


def _bridged_alone(rows: Array, timeline: Timeline) -> Array:
    """The rows of flow, lower and upper, with the short gaps that no donor could fill bridged."""
    flow = rows[0]
    known = np.isfinite(flow)
    if known.all() or not (known[1:] & known[:-1]).any():
        return rows
    offset = 0.02 * flow[known].mean() + 1e-12
    logs = np.log(flow + offset)
    line = bridged(logs, _LONGEST_ALONE[timeline.step])
    gaps = np.flatnonzero(np.isfinite(line) & ~known)
    back, on = (steps[gaps] for steps in known_neighbours(known))
    # The logarithm wanders like a random walk that is tied down at both ends.
    reach = _BRIDGE_REACH * np.nanstd(np.diff(logs)) * np.sqrt(back * on / (back + on))
    rows[:, gaps] = np.maximum(np.exp(line[gaps] + np.outer([0, -1, 1], reach)) - offset, 0)
    dry = gaps[(flow[gaps - back.astype(int)] == 0) & (flow[gaps + on.astype(int)] == 0)]
    rows[:2, dry] = 0
    return rows
