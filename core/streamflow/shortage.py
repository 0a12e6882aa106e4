"""The risk of shortage in a district, from its flows, demands and priorities."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..flows.records import PERIODS, period_days
from ..support.arrays import Array, Indices, Mask
from ..support.errors import InputError
from ..support.progress import Progress, part, silent
from ..support.units import DAY
from . import checks
from .allocation import allocate, shortage_ratio
from .record import step_name
from .risk import RiskMeasures, measure_risk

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

    Examples
    --------
    >>> dry_year = np.zeros((1, 12, 1))
    >>> assessment = shortage_risk(dry_year, demand=[2], priority=[1], wells=[2])
    >>> assessment.baseline.overall_risk.tolist(), assessment.with_wells.overall_risk.tolist()
    ([1.0], [0.0])
    """

    baseline: RiskMeasures
    with_wells: RiskMeasures | None = None


def shortage_risk(
    flow: ArrayLike,
    demand: ArrayLike,
    priority: ArrayLike,
    *,
    intake: ArrayLike | None = None,
    wells: ArrayLike | None = None,
    intake_share: float = 1.0,
    environmental_flow: float = 0.0,
    reservoir_capacity: float = 0.0,
    reservoir_start: float | None = None,
    initial_share: float = 0.7,
    threshold: float = 0.3,
    days: ArrayLike | None = None,
    progress: Progress = silent,
) -> ShortageAssessment:
    """How often, how badly and for how long each subdivision runs short of water.

    The flows are shared out period by period, by the rule of `allocate`.

    Parameters
    ----------
    flow
        Mean flows in m³/s by [year, period, station], observed or simulated. Each station is a
        supply of its own. NaN is a gap, and a period with a gap at a station in use is skipped.
    demand
        Million m³ a period, by subdivision or by [period, subdivision].
    priority
        By subdivision. The least is served first, and equals share in proportion to demand.
    intake
        The station that each subdivision draws from, counted from 0. A station that none draws
        from is not used. By default all stations feed one supply.
    wells
        The million m³ a period that each subdivision can pump, for a second scenario.
    intake_share
        The share, 0 to 1, that can be taken of the flow above the environmental flow.
    environmental_flow
        The m³/s that stay in the river at each station.
    reservoir_capacity
        In million m³, of one reservoir that stores the surplus and serves every subdivision.
    reservoir_start
        The share of the reservoir, 0 to 1, that is full at the start. By default the reservoir is
        warmed up on the flows, so that its first filling does not count as a drought.
    initial_share
        The share of its demand, 0 to 1, that each subdivision gets before any gets more.
    threshold
        The shortage ratio, 0 to 1, above which a shortage counts towards `p_exceed`.
    days
        The length of the periods, by period or by [year, period]. By default 12 periods are the
        months, and 36 the ten-day periods, of a year of 365 days.
    progress
        Called with the share of the work that is done. It raises to cancel.

    Returns
    -------
    The risk without the wells and with them.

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
    flows = checks.flows(flow)
    years, periods, stations = flows.shape
    demands = checks.demands(demand, periods)
    subdivisions = demands.shape[1]
    if years * periods * subdivisions > MOST_VALUES:
        raise InputError(
            f"The years, periods and subdivisions make over {MOST_VALUES:,} values; use fewer "
            "years."
        )
    ranks = checks.priorities(priority, subdivisions)
    intakes = None if intake is None else checks.intakes(intake, subdivisions, stations)
    well_rates = None if wells is None else checks.well_rates(wells, subdivisions)
    lengths = _usual_days(periods) if days is None else days
    period_lengths = checks.period_lengths(lengths, years, periods)
    checks.amounts(environmental_flow=environmental_flow, reservoir_capacity=reservoir_capacity)
    checks.shares(
        intake_share=intake_share,
        reservoir_start=0 if reservoir_start is None else reservoir_start,
        initial_share=initial_share,
        threshold=threshold,
    )
    known = known_periods(flows, intakes)
    _refuse_unmeasured(demands, known)

    if intakes is not None:
        stations_in_use, intakes = np.unique(intakes, return_inverse=True)
        flows = flows[..., stations_in_use]
    available = np.maximum(flows[known] - environmental_flow, 0) * intake_share
    mcm_per_m3s = period_lengths[known] * DAY / 1e6
    _, period_of_step = np.nonzero(known)
    demand_by_step = demands[period_of_step]
    allocation = allocate(
        available * mcm_per_m3s[:, None],
        demand_by_step,
        ranks,
        intake=intakes,
        initial_share=initial_share,
        capacity=reservoir_capacity,
        stored=None if reservoir_start is None else reservoir_capacity * reservoir_start,
        progress=part(progress, 0, 0.3),
    )

    def risk_with(pumped: Array | float, done: float) -> RiskMeasures:
        progress(done)
        ratio = np.full((years, periods, subdivisions), np.nan)
        ratio[known] = shortage_ratio(demand_by_step, allocation.delivered, pumped)
        return measure_risk(ratio, demands, threshold)

    baseline = risk_with(0.0, done=0.3)
    with_wells = None if well_rates is None else risk_with(well_rates, done=0.65)
    return ShortageAssessment(baseline, with_wells)


def known_periods(flow: Array, intake: Indices | None) -> Mask:
    """By [year, period], whether every station in use has a flow."""
    measured = np.isfinite(flow)
    if intake is not None:
        measured = measured[..., np.unique(intake)]
    return np.asarray(measured.all(axis=2))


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


def _usual_days(periods: int) -> Array:
    if periods not in PERIODS.values():
        raise InputError(
            f"The flow has {periods} periods a year, which are neither months (12) nor ten-day "
            "periods (36); order it by [year, period, station], or give days."
        )
    return period_days(np.array([1]), step_name(periods), simulated=True)[0]
