"""The flows of ungauged basins, how sure they are, and equally likely versions of them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..flows.records import Days
from ..flows.statistics import EXCEEDANCE, mean_and_exceeded
from ..flows.timeline import checked_record
from ..support import arguments
from ..support.arrays import Array, Indices
from ..support.errors import InputError
from ..support.ranks import mean_ranks
from .change import Scenario, factors_at
from .tuning import Tuning

_RANKS = np.array([0.05, 0.5, 0.9])
"""Those of Q95, Q50 and Q10."""

_NORMAL_LIMIT = 1.96

NO_FLOW = 1e-5
"""The share of its mean flow up to which a river is called dry."""


@dataclass(frozen=True, eq=False)
class BasinFlows:
    """The flows of some ungauged basins, in m³/s.

    Attributes
    ----------
    dates
        Every day, or the first day of every month or ten-day period, of the gauges' records.
    flow, lower, upper
        The series and its 95 % band by [date, basin]. NaN where no gauge has a flow and there is no
        first guess.
    statistics
        For `mean`, `q10`, `q50`, `q95`, `mam7`, `q710` and `bfi`, as `FlowStatistics` explains
        them: three rows with the estimate and its 95 % limits, and a column for each basin.
    weights, distance_km
        By [basin, gauge]: how much the shape of each series leans on each gauge, which sums to 1
        but for the weight of a first guess; and how far apart the centres of the two basins are.
    extrapolated
        For each basin, whether it lies so far beyond the gauges in "space", "size", "climate" or
        "elevation", or so far outside the "weather", that its intervals cannot be trusted; else "".
    area_km2
        The area of each basin.
    influenced_by
        For each basin, the regulated or misfit gauge that shapes its flow, or -1 if it is natural.
    alike_nse
        For each basin, the median NSE of the ten gauges most like it in size, elevation and lakes.
    nearest_nse
        The same, for the usual short cut: the nearest other gauge, scaled by area.
    today
        If the flows are for a changed climate, the series of the observed one; else None.
    tuning
        The model's own numbers, which `flow_members` goes by.
    scenario
        In a changed climate, what bounds the change of each member's mean flow; else None.
    nesting
        By [basin, gauge]: 0 for separate basins, and 1 for the same basin.
    natural
        If the model has influences, the flows without them; else None.
    through_works
        Below some influences, what takes members of the natural flows through them; else None.

    Examples
    --------
    >>> from basinwise.core import UngaugedFlows
    >>> squares = [[(x, 0), (x + 9e3, 0), (x + 9e3, 9e3), (x, 9e3)] for x in (0, 1e4, 2e4, 9e5)]
    >>> days = np.arange("2001-01-01", "2002-01-01", dtype="M8[D]")
    >>> flow = np.outer(2 + np.sin(np.arange(365) / 9), [1, 1.1, 1.2])
    >>> UngaugedFlows().fit(squares[:3], flow, days).predict(squares[2:]).extrapolated
    ['', 'space']
    """

    dates: Days
    flow: Array
    lower: Array
    upper: Array
    statistics: dict[str, Array]
    weights: Array
    distance_km: Array
    extrapolated: list[str]
    area_km2: Array = field(default_factory=lambda: np.empty(0))
    influenced_by: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    alike_nse: Array = field(default_factory=lambda: np.empty(0))
    nearest_nse: Array = field(default_factory=lambda: np.empty(0))
    tuning: Tuning = field(default_factory=Tuning, repr=False)
    today: Array | None = None
    scenario: Scenario | None = field(default=None, repr=False)
    nesting: Array = field(default_factory=lambda: np.empty((0, 0)), repr=False)
    natural: BasinFlows | None = field(default=None, repr=False)
    through_works: Callable[[Array], Array] | None = field(default=None, repr=False)


def duration_band(flows: BasinFlows, basin: int) -> tuple[Array, Array]:
    """Shares of the time, and the rows of one basin's duration curve with its 95 % limits.

    The limits are those of Q10, Q50 and Q95, interpolated on the scale of their errors.
    """
    curve = np.cbrt(mean_and_exceeded(flows.flow[:, basin], flows.dates, EXCEEDANCE)[1:])
    known = np.cbrt([flows.statistics[name][:, basin] for name in ("q10", "q50", "q95")])
    offsets = [np.interp(EXCEEDANCE, [0.1, 0.5, 0.95], side - known[:, 0]) for side in known.T]
    return EXCEEDANCE, np.maximum(curve + offsets, 0) ** 3


def flow_members(
    flows: BasinFlows, count: int = 40, *, downstream: ArrayLike | None = None, seed: int = 1
) -> Array:
    """Versions of estimated series, which a result's spread over them gives its 95 % limits.

    Each member is too high or too low throughout, in its mean, its low flows and its seasons, by
    as much as the estimate's intervals say. It goes through any dams and abstractions on its own.

    Parameters
    ----------
    flows
        What `UngaugedFlows.predict` or `RiverModel.predict` gave.
    count
        The number of members, at least 2.
    downstream
        For each basin the next one down its river, counted from 0, or -1. Basins on one river err
        together, and no member has more water above a site than the estimate leaves room for.
    seed
        The same seed gives the same members.

    Returns
    -------
    Flows in m³/s by [member, date, basin].

    Examples
    --------
    >>> from basinwise.core import UngaugedFlows
    >>> squares = [[(x, 0), (x + 9e3, 0), (x + 9e3, 9e3), (x, 9e3)] for x in (0, 1e4)]
    >>> days = np.arange("2001-01-01", "2002-01-01", dtype="M8[D]")
    >>> model = UngaugedFlows().fit(squares[:1], 2 + np.sin(np.arange(365) / 9), days)
    >>> flow_members(model.predict(squares[1:])).shape
    (40, 365, 1)
    """
    if flows.natural and flows.through_works:
        natural = flow_members(flows.natural, count, downstream=downstream, seed=seed)
        return flows.through_works(natural)
    count, basins = arguments.whole(count, "count", least=2), flows.flow.shape[1]
    below = np.full(basins, -1) if downstream is None else np.asarray(downstream)
    if below.shape != (basins,) or not np.isin(below, np.arange(-1, basins)).all():
        raise InputError(f"Give downstream a whole number from -1 to {basins - 1} for each basin.")
    if not len(flows.flow) or np.isnan(flows.statistics["mean"]).any():
        raise InputError(
            "Members need a series that has every month of the year; add a gauge or weather."
        )
    random = np.random.default_rng(arguments.whole(seed, "seed", least=0))
    mouths, depths = _mouths(below.astype(np.intp))
    scores = {mouth: _scores(random, count, flows.tuning) for mouth in np.unique(mouths)}
    members = np.stack(
        [_versions(flows, basin, scores[mouths[basin]]) for basin in range(basins)], axis=2
    )
    for site in np.argsort(depths, kind="stable"):
        above = below == site
        if above.any():
            room = np.maximum(flows.flow[:, above].sum(axis=1) / (flows.flow[:, site] + 1e-30), 1)
            arriving = members[..., above].sum(axis=2) + 1e-30
            cut = np.minimum(room * members[..., site] / arriving, 1)
            members[..., above] *= np.where(flows.flow[:, site] > 0, cut, 1)[..., None]
    return members


def monthly_flows(flows: BasinFlows) -> Array:
    """The rows of the first basin's mean flow and its Q95 in each month of the year."""
    timeline, (series,) = checked_record(flows.flow[:, 0], flows.dates)
    found = np.full((2, 12), np.nan)
    for month in np.unique(timeline.month[np.isfinite(series)]):
        steps = (timeline.month == month) & np.isfinite(series)
        mean = np.average(series[steps], weights=timeline.days[steps])
        found[:, month] = mean, np.quantile(series[steps], 0.05)
    return found


def monthly_band(flows: BasinFlows) -> Array:
    """The first basin's mean flow in each month of the year, as rows with its 95 % limits."""
    timeline, (series,) = checked_record(flows.flow[:, 0], flows.dates)
    days = (timeline.month == np.arange(12)[:, None]) * timeline.days * np.isfinite(series)
    shares = days.T / np.where(days.any(axis=1), days.sum(axis=1), np.nan)
    estimate, limits = monthly_flows(flows)[0], np.full((2, 12), np.nan)
    if np.isfinite(flows.statistics["mean"]).all():
        tuning = flows.tuning
        if flows.through_works:  # So many members would take too long; the limits as used serve.
            flows = replace(flows, through_works=None, scenario=None)
        versions = np.nan_to_num(flow_members(flows, tuning.members_for_limits)[..., 0])
        roots = np.cbrt(np.quantile(versions @ shares, [0.025, 0.975], axis=0))
        limits = np.maximum(roots + tuning.monthly_margin * (roots - np.cbrt(estimate)), 0) ** 3
    return np.vstack([estimate, limits])


def _mouths(below: Indices) -> tuple[Indices, Indices]:
    """Each basin's lowest one, and the number of steps down to it."""
    mouths, depths = np.arange(len(below)), np.zeros(len(below), np.intp)
    while (moving := below[mouths] >= 0).any():
        mouths, depths = np.where(moving, below[mouths], mouths), depths + moving
        if depths.max() > len(below):
            raise InputError("The basins in downstream run in a circle; give -1 for the lowest.")
    return mouths, depths


def _scores(random: np.random.Generator, count: int, tuning: Tuning) -> Array:
    """By [member, error]: of the mean, of three quantiles, and of twelve months.

    The first four are spread evenly over the normal distribution, so that few members span it.
    """
    together = tuning.correlation_of_errors
    drawn = random.standard_normal((count, len(together))) @ np.linalg.cholesky(together).T
    even = special.ndtri((np.apply_along_axis(mean_ranks, 0, drawn) - 0.5) / count)
    angle = np.arange(12) * np.pi / 6
    return np.hstack([even, random.standard_normal((count, 2)) @ [np.cos(angle), np.sin(angle)]])


def _versions(flows: BasinFlows, basin: int, scores: Array) -> Array:
    """By [member, date]."""
    timeline, (series,) = checked_record(flows.flow[:, basin], flows.dates)
    known, roots = np.isfinite(series), np.cbrt(series)
    rank = np.full(len(series), 0.5)
    rank[known] = (mean_ranks(series[known]) - 0.5) / known.sum()
    value, lower, upper = np.cbrt(
        [flows.statistics[name][:, basin] for name in ("q95", "q50", "q10")]
    ).T
    # A lower limit of zero hides how much further down the errors reach.
    hidden = flows.tuning.dry_reach * np.maximum(upper - value, value)
    below, above = np.array([np.where(lower > 0, value - lower, hidden), upper - value])
    errors = np.where(scores[:, 1:4] < 0, below, above) / _NORMAL_LIMIT
    by_rank = np.array([np.interp(rank, _RANKS, share) for share in np.eye(len(_RANKS))])
    roots = roots + scores[:, 1:4] * errors @ by_rank
    of_median = max(above[1], value[1] - lower[1]) / _NORMAL_LIMIT / (value[1] + 1e-30)
    of_median = min(of_median, flows.tuning.most_season_error)
    roots *= np.exp(flows.tuning.season_share * of_median * scores[:, 4:])[:, timeline.month]
    versions = np.maximum(roots, 0) ** 3
    is_surely_dry = flows.upper[:, basin] <= NO_FLOW * flows.statistics["mean"][0, basin]
    versions[:, is_surely_dry & (series == 0)] = 0  # A trickle would count as a day without a stop.
    of_mean = scores[:, 0] / _NORMAL_LIMIT
    factors = factors_at(flows.statistics["mean"][:, basin], of_mean)
    wanted = timeline.mean_of(series[None]) * factors
    if flows.scenario is not None:
        wanted = flows.scenario.of_members(basin, of_mean, wanted)
    return np.asarray(versions * (wanted / np.maximum(timeline.mean_of(versions), 1e-30))[:, None])
