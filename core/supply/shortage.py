"""The risk of shortage in a district, from its flows, demands and priorities."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..support import arguments
from ..support.arrays import Array, Mask
from ..support.errors import InputError
from ..support.progress import Progress, part, silent
from ..support.units import DAY
from . import checks
from .allocation import shortage_ratio
from .dams import Dams
from .district import District, Water, stations_in_use
from .risk import RiskMeasures, measure_risk
from .scheme import paths_of

MOST_VALUES = 100_000_000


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
        station]. NaN in a period that was skipped.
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
    progress: Progress = silent,
) -> ShortageAssessment:
    """How often, how badly and for how long each subdivision runs short of water.

    The flows are shared out period by period, by the rule of `allocate`. Along a river, a
    subdivision may take the least that is left at its own station and at each one downstream
    where somebody needs water.

    Parameters
    ----------
    flow
        Natural mean flows in m³/s by [year, period, station], observed or simulated. NaN is a
        gap, and a period with a gap at a station in use is skipped.
    demand
        In `demand_unit`, by subdivision or by [period, subdivision].
    priority
        By subdivision. The least is served first, and equals share in proportion to demand.
    intake
        The station that each subdivision draws from, counted from 0. By default all stations feed
        one supply.
    wells
        The million m³ a period that each subdivision can pump, for a second scenario.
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
        The capacity in million m³ of a reservoir at each station, or 0. A reservoir serves the
        subdivisions at its station and below, and stores what nobody needs.
    demand_unit
        "mcm" for million m³ a period, or "m3/s".
    flow_factor, demand_factor
        What every flow and every demand is multiplied by, to ask "what if".
    surface_km2, dead_storage, release
        For the reservoir at each station: its surface when full, the million m³ of its capacity
        that cannot be drawn, and the m³/s that it must pass to the river before it serves anyone.
    evaporation_mm
        What a reservoir's surface loses in each period. The surface shrinks with the storage.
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
    flows = arguments.flows(flow) * flow_factor
    years, periods, stations = flows.shape
    demands = checks.demands(demand, periods) * demand_factor
    subdivisions = demands.shape[1]
    _check_size_and_unit(years * periods * subdivisions, demand_unit)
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
        shared_capacity=reservoir_capacity,
        start=reservoir_start,
    )
    well_rates = None if wells is None else checks.well_rates(wells, subdivisions)
    reserved = checks.by_period(environmental_flow, "environmental_flow", periods, stations)
    takeable = np.maximum(flows - reserved, 0) * intake_share
    return _assess(
        district,
        flows,
        takeable,
        demands,
        well_rates,
        is_reserved=reserved > 0,
        evaporation_mm=checks.by_step(evaporation_mm, "evaporation_mm", years, periods),
        days=days,
        demand_unit=demand_unit,
        threshold=threshold,
        progress=progress,
    )


def _assess(
    district: District,
    flows: Array,
    takeable: Array,
    demands: Array,
    well_rates: Array | None,
    *,
    is_reserved: Mask,
    evaporation_mm: Array,
    days: ArrayLike | None,
    demand_unit: str,
    threshold: float,
    progress: Progress,
) -> ShortageAssessment:
    """Shares out the `takeable` part of the flows in every known period, and measures the risk."""
    years, periods, _ = flows.shape
    in_use = stations_in_use(district.passes, district.intake, district.dams.capacity)
    known = known_periods(flows, in_use)
    _refuse_unmeasured(demands, known)

    mcm_per_m3s = checks.period_lengths(days, years, periods)[known][:, None] * DAY / 1e6
    usable = np.where(in_use, takeable[known], 0)
    demand_by_step = demands[np.nonzero(known)[1]] * (1 if demand_unit == "mcm" else mcm_per_m3s)
    release = np.maximum(district.dams.release - np.nan_to_num(flows[known] - usable), 0)
    water = Water(
        usable * mcm_per_m3s,
        release * mcm_per_m3s,
        is_reserved[np.nonzero(known)[1]],
        evaporation_mm[known] / 1000,
    )
    delivered, taken, storage = district.share(water, demand_by_step, part(progress, 0, 0.7))

    def by_year(by_step: Array) -> Array:
        table = np.full((years, periods, by_step.shape[1]), np.nan)
        table[known] = by_step
        return table

    def risk_with(pumped: Array | float, done: float) -> RiskMeasures:
        progress(done)
        ratio = by_year(shortage_ratio(demand_by_step, delivered, pumped))
        return measure_risk(ratio, demands, threshold)

    return ShortageAssessment(
        baseline=risk_with(0.0, done=0.7),
        with_wells=None if well_rates is None else risk_with(well_rates, done=0.85),
        flow_left=by_year(np.maximum(flows[known] - taken / mcm_per_m3s, 0)),
        storage=by_year(storage),
    )


def known_periods(flow: Array, in_use: Mask) -> Mask:
    """By [year, period], whether every station in use has a flow."""
    return np.asarray(np.isfinite(flow)[..., in_use].all(axis=2))


def unmeasured_periods(demand: Array, known: Mask) -> list[int]:
    """The periods, counted from 1, that have a demand but are known in no year."""
    unmeasured = demand.any(axis=1) & ~known.any(axis=0)
    return [int(period) + 1 for period in np.flatnonzero(unmeasured)]


def _refuse_unmeasured(demand: Array, known: Mask) -> None:
    if periods := unmeasured_periods(demand, known):
        raise InputError(
            f"There is demand in period {', '.join(map(str, periods))} (counted from 1), which "
            "never has a flow at every station in use; add flows, or set that demand to 0."
        )


def _check_size_and_unit(values: int, demand_unit: str) -> None:
    if values > MOST_VALUES:
        raise InputError(
            f"The years, periods and subdivisions make over {MOST_VALUES:,} values, which is the "
            "limit; use fewer years."
        )
    if demand_unit not in ("mcm", "m3/s"):
        raise InputError(f"'{demand_unit}' is no unit of demand; use mcm or m3/s.")
