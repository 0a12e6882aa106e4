"""The risk of shortage in a district, from its flows, demands and priorities."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..support import arguments
from ..support.arrays import Array, Indices, Mask, as_floats
from ..support.errors import InputError
from ..support.progress import Progress, part, silent, tracked
from ..support.units import DAY
from . import checks
from .along_river import Water
from .dams import Dams
from .days import parts_of_periods
from .district import District, stations_in_use
from .risk import RiskMeasures, measure_risk
from .scheme import paths_of

MOST_VALUES = 100_000_000

FLOW_FACTORS = (0.6, 0.7, 0.8, 0.9, 1.0, 1.1)
DEMAND_FACTORS = (0.8, 1.0, 1.2, 1.5)
WHAT_IF_YEARS = 100


@dataclass(frozen=True, eq=False)
class ShortageAssessment:
    """What `shortage_risk` returns: the risk of each scenario.

    Attributes
    ----------
    baseline
        The risk with the rivers and the reservoir alone.
    with_wells
        The risk once the wells are added, or None if no wells were given.
    flow_left
        The m³/s that stay in the river just below each station's intakes, by [year, period,
        station]. NaN in a period without a flow.
    storage
        The million m³ in store at the end of each period, by [year, period, reservoir].

    Examples
    --------
    >>> dry_year = np.zeros((1, 12, 1))
    >>> assessment = shortage_risk(dry_year, demand=[2], priority=[1], wells=[2])
    >>> assessment.baseline.overall_risk.tolist(), assessment.with_wells.overall_risk.tolist()
    ([1.0], [0.0])
    """

    baseline: RiskMeasures
    with_wells: RiskMeasures | None = None
    flow_left: Array | None = None
    storage: Array | None = None


def shortage_risk(
    flow: ArrayLike,
    demand: ArrayLike,
    priority: ArrayLike,
    *,
    intake: ArrayLike | None = None,
    wells: ArrayLike | None = None,
    intake_share: float = 1.0,
    environmental_flow: ArrayLike = 0.0,
    reservoir_capacity: float = 0.0,
    reservoir_start: float | None = None,
    initial_share: float = 0.7,
    threshold: float = 0.3,
    days: ArrayLike | None = None,
    downstream: ArrayLike | None = None,
    returned: ArrayLike | None = None,
    reservoirs: ArrayLike = 0.0,
    demand_unit: str = "mcm",
    flow_factor: float = 1.0,
    demand_factor: float = 1.0,
    surface_km2: ArrayLike = 0.0,
    dead_storage: ArrayLike = 0.0,
    release: ArrayLike = 0.0,
    evaporation_mm: ArrayLike = 0.0,
    owners: ArrayLike | None = None,
    low_share: ArrayLike | None = None,
    progress: Progress = silent,
) -> ShortageAssessment:
    """How often, how badly and for how long each subdivision runs short of water.

    The flows are shared out by the rule of `allocate`, day by day where the days are known. A
    period is short if any of its days is. Along a river, a subdivision may take the least that is
    left at its own station and at each one downstream that has an environmental flow, or the claim
    of an equal or a senior.

    Parameters
    ----------
    flow
        Natural flows in m³/s by [year, period, day, station], or their means by [year, period,
        station]. NaN is a gap, which is skipped for the subdivisions that depend on the station.
        The days past the end of a period are not read.
    demand
        In `demand_unit`, by subdivision or by [period, subdivision].
    priority
        By subdivision. The least is served first, and equals share in proportion to demand.
    intake
        The station that each subdivision draws from, counted from 0. By default all stations feed
        one supply.
    wells
        The million m³ a period that each subdivision can pump, for a second scenario. They may
        be by [period, subdivision].
    intake_share
        The share, 0 to 1, that can be taken of the flow above the environmental flow.
    environmental_flow
        The m³/s that stay in the river: one number for every station, one for each, or a table by
        [period, station].
    reservoir_capacity
        In million m³, of one reservoir that stores the surplus and serves every subdivision.
    reservoir_start
        The share of a reservoir, 0 to 1, that is full at the start. By default a reservoir is
        warmed up on the flows, so that its first filling does not count as a drought.
    initial_share
        The share of its demand, 0 to 1, that each subdivision gets before any gets more.
    threshold
        The shortage ratio, 0 to 1, above which a shortage counts towards `p_exceed`.
    days
        The length of the periods, by period or by [year, period]. By default 12 periods are the
        months, and 36 the ten-day periods, of a year of 365 days.
    downstream
        For each station the next one down its river, counted from 0, or -1. By default each
        station is a supply of its own.
    returned
        The share, 0 to 1, of each subdivision's water that comes back just below its intake.
    reservoirs
        The capacity in million m³ of a reservoir at each station, or 0. A reservoir serves its
        `owners`, and stores what nobody needs.
    demand_unit
        "mcm" for million m³ a period, or "m3/s".
    flow_factor, demand_factor
        What every flow and every demand is multiplied by, to ask "what if".
    surface_km2, dead_storage, release
        For the reservoir at each station: its surface when full, the million m³ of its capacity
        that cannot be drawn, and the m³/s that it must pass to the river before it serves anyone.
    evaporation_mm
        What a reservoir's surface loses in each period. The surface shrinks with the storage.
    owners
        By [station, subdivision], whom each reservoir serves. One that has none serves the
        subdivisions at its station, or if there are none, those below.
    low_share
        For mean flows, the lowest day of each period as a share of its mean, as from
        `StreamflowModel.simulate_low_shares`. Without it, a period's flow is taken as steady.
    progress
        Called with the share of the work that is done. It raises to cancel.

    Returns
    -------
    The risk without the wells and with them, and what is left in the rivers and the reservoirs.

    References
    ----------
    Hsieh, Su and Cheng, "Multisite spatiotemporal streamflow simulation, with an application to
    irrigation water shortage risk assessment".

    Examples
    --------
    A flow of 1 m³/s is 2.4 to 2.7 million m³ a month, so the junior is short one year in four.

    >>> flow = np.full((4, 12, 1), 2.0)
    >>> flow[2] = 1.0
    >>> shortage_risk(flow, [2, 2], [1, 2], initial_share=1).baseline.overall_risk.tolist()
    [0.0, 0.25]
    """
    arguments.amounts(
        reservoir_capacity=reservoir_capacity, flow_factor=flow_factor, demand_factor=demand_factor
    )
    arguments.shares(
        intake_share=intake_share,
        reservoir_start=0 if reservoir_start is None else reservoir_start,
        initial_share=initial_share,
        threshold=threshold,
    )
    steps = _Steps.of(flow, days, low_share)
    years, periods = steps.period_days.shape
    stations = len(steps.flow)
    demands = checks.demands(demand, periods) * demand_factor
    subdivisions = demands.shape[1]
    _check_size_and_unit(len(steps.days) * subdivisions, demand_unit)
    district = District(
        passes=paths_of(checks.next_stations(downstream, stations)),
        intake=None if intake is None else checks.intakes(intake, subdivisions, stations),
        rank=checks.priorities(priority, subdivisions),
        returned=checks.return_shares(returned, subdivisions),
        initial_share=initial_share,
        dams=Dams(
            checks.by_station(reservoirs, "reservoirs", stations),
            checks.by_station(dead_storage, "dead_storage", stations),
            checks.by_station(surface_km2, "surface_km2", stations),
            checks.by_station(release, "release", stations),
        ),
        named_owners=checks.owners(owners, stations, subdivisions),
        shared_capacity=reservoir_capacity,
        start=reservoir_start,
    )
    well_rates = None if wells is None else checks.well_rates(wells, periods, subdivisions)
    reserved = checks.by_period(environmental_flow, "environmental_flow", periods, stations)
    evaporation = checks.by_step(evaporation_mm, "evaporation_mm", years, periods).ravel() / 1000
    flows, by_step = steps.flow * flow_factor, steps.spread(reserved)
    is_known = district.depends(reserved.any(axis=0)).astype(np.float32) @ np.isnan(flows) == 0
    _refuse_unmeasured(demands, steps.totals(is_known).any(axis=0))

    scale = steps.share if demand_unit == "mcm" else steps.mcm_per_m3s
    needs = steps.spread(demands) * scale
    water = _water(district, steps, flows, by_step, intake_share, evaporation)
    # Where its own flow is a gap a user takes nothing, so as to hinder nobody whose flow is known.
    is_served = is_known
    if district.intake is not None and not district.shared_capacity:
        is_served = np.isfinite(flows)[district.intake]
    asked = needs if is_served.all() else needs * is_served
    delivered, left, storage = district.share(water, asked, part(progress, 0, 0.7))
    left = steps.means(np.maximum(flows - (water.available - left) / steps.mcm_per_m3s, 0))
    del flows, by_step, water, asked  # Each is as large as the record.

    def risk_with(pumped: Array | float, done: float) -> RiskMeasures:
        progress(done)
        unmet = needs - delivered - pumped
        unmet = steps.totals(unmet * (is_known & (unmet > 1e-9 * needs)))
        needed = steps.totals(needs * is_known)
        ratio = np.where(steps.totals(is_known), unmet / np.where(needed > 0, needed, 1), np.nan)
        return measure_risk(ratio, demands, threshold)

    return ShortageAssessment(
        baseline=risk_with(0.0, done=0.7),
        with_wells=None
        if well_rates is None
        else risk_with(steps.spread(well_rates) * steps.share, done=0.85),
        flow_left=left,
        storage=steps.ends(storage),
    )


@dataclass(frozen=True, eq=False)
class _Steps:
    """The days, parts of periods or periods that have a flow, in the order of time.

    `flow` is by [station, step]. `place` counts each step's period from the start of the first
    year, and `period_days` has the lengths by [year, period].
    """

    flow: Array
    days: Array
    place: Indices
    period_days: Array

    @classmethod
    def of(cls, flow: ArrayLike, days: ArrayLike | None, low_share: ArrayLike | None) -> _Steps:
        flows = as_floats(flow, "flow")
        arguments.flows(np.concatenate(flows) if flows.ndim == 4 and flows.size else flows)
        period_days = checks.period_lengths(days, *flows.shape[:2])
        if flows.ndim == 4:
            lengths = np.clip(period_days[..., None] - np.arange(flows.shape[2]), 0, 1)
        elif low_share is None:
            flows, lengths = flows[:, :, None], period_days[..., None]
        else:
            shares = checks.low_shares(low_share, flows.shape)
            flows, lengths = parts_of_periods(flows, shares, period_days)
        kept = (lengths > 0) & np.isfinite(flows).any(axis=3)
        place = np.flatnonzero(kept) // kept.shape[2]
        return cls(np.ascontiguousarray(flows[kept].T), lengths[kept], place, period_days)

    @property
    def share(self) -> Array:
        """Each step's share of its period."""
        return np.asarray(self.days / self.period_days.ravel()[self.place])

    @property
    def mcm_per_m3s(self) -> Array:
        return self.days * DAY / 1e6

    def spread(self, by_period: Array) -> Array:
        """From values by [period, series], those by [series, step]."""
        return by_period.T.take(self.place % self.period_days.shape[1], axis=1)

    def totals(self, by_step: Array | Mask) -> Array:
        """From values by [series, step], their sums by [year, period, series]."""
        firsts = np.flatnonzero(np.diff(self.place, prepend=-1))
        sums = np.zeros((self.period_days.size, len(by_step)))
        sums[self.place[firsts]] = np.add.reduceat(by_step, firsts, axis=1).T
        return sums.reshape(*self.period_days.shape, -1)

    def means(self, by_step: Array) -> Array:
        """As `totals`, but the means of the steps that have a value."""
        is_known = np.isfinite(by_step)
        days = self.totals(is_known * self.days)
        sums = self.totals(np.where(is_known, by_step * self.days, 0))
        return sums / np.where(days > 0, days, np.nan)

    def ends(self, by_step: Array) -> Array:
        """As `totals`, but the value of each period's last step."""
        is_last = np.diff(self.place, append=-1) != 0
        table = np.full((self.period_days.size, len(by_step)), np.nan)
        table[self.place[is_last]] = by_step.T[is_last]
        return table.reshape(*self.period_days.shape, len(by_step))


def _water(
    district: District,
    steps: _Steps,
    flows: Array,
    reserved: Array,
    intake_share: float,
    evaporation: Array,
) -> Water:
    """What may be taken of the flows. Over a gap of its own or its owners', a reservoir rests."""
    is_gap = np.isnan(flows)
    in_use = stations_in_use(district.passes, district.intake, district.dams.capacity)
    is_usable, is_run = in_use[:, None] & ~is_gap, ~is_gap
    if district.intake is None or district.shared_capacity:
        is_usable &= ~is_gap[in_use].any(axis=0)
    else:
        for station, owners in enumerate(district.owners()):
            is_run[station] &= ~is_gap[district.intake[owners]].any(axis=0)
    usable = np.where(is_usable, np.maximum(flows - reserved, 0) * intake_share, 0)
    release, at = np.zeros(flows.shape), np.flatnonzero(district.dams.release)
    passed = np.nan_to_num(flows[at] - usable[at])
    release[at] = np.maximum(district.dams.release[at, None] - passed, 0) * steps.mcm_per_m3s
    return Water(
        usable * steps.mcm_per_m3s,
        release,
        (reserved > 0) & ~is_gap,
        is_run,
        evaporation[steps.place] * steps.share,
    )


def _refuse_unmeasured(demand: Array, is_known: Mask) -> None:
    """Both are by [period, subdivision]."""
    if len(periods := np.flatnonzero(((demand > 0) & ~is_known).any(axis=1)) + 1):
        raise InputError(
            f"There is demand in period {', '.join(map(str, periods))} (counted from 1), which "
            "never has a flow at every station in use; add flows, or set that demand to 0."
        )


def _check_size_and_unit(values: int, demand_unit: str) -> None:
    if values > MOST_VALUES:
        raise InputError(
            f"The time steps and subdivisions make over {MOST_VALUES:,} values, which is the "
            "limit; use fewer years."
        )
    if demand_unit not in ("mcm", "m3/s"):
        raise InputError(f"'{demand_unit}' is no unit of demand; use mcm or m3/s.")


def risk_by_factors(arguments: Mapping[str, Any], progress: Progress) -> Array:
    """The mean risk by [demand factor, flow factor], for the arguments of `shortage_risk`.

    Only the best measured `WHAT_IF_YEARS` are run, and the arguments' own factors are replaced.
    """
    gaps = [np.isnan(year).sum() for year in arguments["flow"]]
    years = np.sort(np.argsort(gaps, kind="stable")[:WHAT_IF_YEARS])
    short = dict(arguments)
    for name in ("flow", "days", "low_share"):
        if short.get(name) is not None:
            short[name] = short[name][years]
    pairs = [(demand, flow) for demand in DEMAND_FACTORS for flow in FLOW_FACTORS]
    risks = []
    for demand, flow in tracked(pairs, progress):
        short.update(wells=None, demand_factor=demand, flow_factor=flow)
        risks.append(shortage_risk(**short).baseline.overall_risk.mean())
    return np.reshape(risks, (len(DEMAND_FACTORS), -1))


def worst_drought(storage: Array, years: int = 4) -> slice:
    """The years around the one with the least water in store, by [year, period, reservoir]."""
    total = storage.sum(axis=2)
    known = np.isfinite(total).sum(axis=1)
    means = np.where(known > 0, np.nansum(total, axis=1) / np.maximum(known, 1), np.inf)
    first = max(min(int(means.argmin()) - years // 2, len(means) - years), 0)
    return slice(first, first + years)
