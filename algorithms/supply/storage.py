"""The steps of `storageyield`: reading the sites, sizing their reservoirs, and the table."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core import InputError, storage_yield
from ...core.flows.records import period_days, period_number
from ...core.flows.statistics import mean_and_exceeded
from ...core.flows.timeline import wide_table
from ...core.flows.years import YearTable, in_years
from ...core.supply.days import parts_of_periods
from ...core.supply.risk import with_limits
from ...core.supply.storage import range_of_records, sized_storage, usable_flow
from ...core.support.arrays import Array
from ...core.support.progress import Progress, tracked
from ..framework.job import Job
from ..framework.results import write_table
from ..io.log import Log, blaming, listed
from ..io.series.written import IS_SCENARIO
from .flows import (
    MemberFlows,
    amounts_by_month,
    changed_by_month,
    read_lowest,
    read_members,
    read_today,
    reserved_by_month,
    with_short_gaps_bridged,
)

USUAL_SHARES = np.arange(1, 10) / 10

_LEAST_RECORDS, _MOST_RECORDS = 5, 60
_USUAL_RELIABILITY = 0.95
_FAILURES_TO_SPARE = 6
"""Simulated years that hold this many failures bear a reliability for any yield."""


@dataclass(frozen=True, eq=False)
class DamSite:
    """A station's m³/s by [year, step, member], and the other arguments of `storage_yield`.

    `by_step` has those that are by [year, step]. `years` counts the whole years, and `record_years`
    is 0 for observed flows. `todays_mean` is the mean flow that can be used without a scenario,
    or the scenario's own where the table does not have today's flows.
    """

    station: str
    flow: Array
    by_step: dict[str, Any]
    dam: dict[str, Any]
    years: int
    record_years: int
    todays_mean: float
    scenario: str

    @property
    def has_members(self) -> bool:
        return self.flow.shape[2] > 1

    @property
    def mean(self) -> float:
        """The greatest yield that storage could serve, but for evaporation."""
        usable = usable_flow(
            self.flow, self.by_step["environmental_flow"][..., None], self.dam["release"]
        )
        days = self.by_step["days"]
        return max(float(np.median(np.tensordot(days, usable) / days.sum())), 0)

    def storage(self, yields: Array, reliability: float) -> tuple[Array, Array]:
        """The rows of the storage and its 95 % limits, and the reliability that it has."""
        sized = sized_storage(
            self.flow,
            yields,
            reliability=reliability,
            whole_years=self.years,
            **self.by_step,
            **self.dam,
        )
        borne = np.median(sized.reliability, axis=0)
        rounded_down = np.floor(borne * 1000) / 1000
        return with_limits(sized.storage), np.where(borne < reliability, rounded_down, reliability)

    def short_records(self, yields: Array, reliability: float) -> Array | None:
        """The range of the storage from records of `record_years`, if there are enough of them."""
        years = self.record_years
        if self.has_members or not 0 < years <= len(self.flow) / _LEAST_RECORDS:
            return None
        count = min(len(self.flow) // years, _MOST_RECORDS)
        records = self.flow[: count * years].reshape(count, years, -1).transpose(1, 2, 0)
        by_step: dict[str, Any] = {name: values[:years] for name, values in self.by_step.items()}
        return range_of_records(
            storage_yield(records, yields, reliability=reliability, **by_step, **self.dam)
        )


@dataclass(frozen=True, eq=False)
class Sizing:
    """For each yield: its storage, and the `reliability` that was `asked` or the less it has."""

    site: DamSite
    asked: float
    reliability: Array
    yields: Array
    storage: Array
    limits: Array
    short_records: Array | None


def read_sites(job: Job) -> list[DamSite]:
    given = read_members(job)
    lowest = None if given.first.step == "day" else read_lowest(job, given)
    usual = job.optional_number("ENVIRONMENTAL_FLOW") or 0.0
    return dam_sites(job, given, read_today(job, given), lowest, usual)


def dam_sites(
    job: Job, given: MemberFlows, todays: MemberFlows, lowest: MemberFlows | None, usual: float
) -> list[DamSite]:
    """`lowest` has the low days of longer periods, and `usual` m³/s pass unless a table says."""
    table = changed_by_month(job, with_short_gaps_bridged(job, given))
    flows = table.first
    lows = changed_by_month(job, with_short_gaps_bridged(job, lowest)).members if lowest else []
    with blaming(table.name):
        series = [wide_table(own) for own in (*table.members, *lows)]
    reserved = reserved_by_month(job, list(flows.stations), np.full(len(flows.stations), usual))
    mm_a_day = (
        amounts_by_month(job, "EVAPORATION", "evaporation_mm")
        / period_days(np.array([1]), "month")[0]
    )
    dam = {
        name.lower(): job.optional_number(name) or 0.0
        for name in ("SURFACE_KM2", "DEAD_STORAGE", "RELEASE")
    }
    if dam["surface_km2"] and not job.given("EVAPORATION"):
        job.log.note(f"Without {job.label('EVAPORATION')}, the reservoir loses nothing.")
    record_years = job.integer("RECORD_YEARS") if flows.simulated else 0
    today = _todays_means(todays, reserved, dam["release"])
    scenario = table.scenario
    if IS_SCENARIO in given.columns and not job.given("YIELD"):
        moved = "The yields are shares of the scenario's own mean; to compare with today, give one."
        job.log.note(moved)
        scenario += f" {moved}"
    sites, lacking, patchy = [], [], []
    for number, station in enumerate(flows.stations):
        tables = [in_years(by_date[:, number], dates, flows.simulated) for dates, by_date in series]
        if not len(tables[0].days):
            lacking.append(station)
            continue
        if lows:
            tables = list(map(_with_low_days, tables, tables[len(lows) :]))
        days, month = tables[0].days, tables[0].month
        by_step = {
            "days": days,
            "environmental_flow": reserved[month, number],
            "evaporation_mm": mm_a_day[month] * days,
        }
        flow, years = np.dstack([own.flow for own in tables]), tables[0].whole_years
        sites.append(
            DamSite(station, flow, by_step, dam, years, record_years, today[number], scenario)
        )
        if assumed := tables[0].assumed_days:
            patchy.append(f"{station} ({assumed:,.0f} days)")
    if not sites:
        raise InputError(
            f"No station of '{table.name}' has flows in every month of the year; 'Fill gaps in "
            "flow records' fills gaps."
        )
    job.log.leave_out(table.name, lacking, "some month of the year is never measured")
    if patchy:
        job.log.warn(
            f"Gaps of over a month get the usual flow of their season at {listed(patchy)}. A "
            "drought in one is missed; 'Fill gaps in flow records' takes it from other gauges."
        )
    return sites


def _with_low_days(means: YearTable, lowest: YearTable) -> YearTable:
    """With each period in parts, as a small reservoir is there for the low days."""
    share = np.minimum(lowest.flow / np.where(means.flow > 0, means.flow, np.inf), 1)
    flow, days = parts_of_periods(means.flow, share, means.days)
    month, years = np.repeat(means.month, days.shape[2], axis=1), len(days)
    return replace(means, flow=flow.reshape(years, -1), days=days.reshape(years, -1), month=month)


def _todays_means(today: MemberFlows, reserved: Array, release: float) -> Array:
    """Each station's mean of the flow that can be used. `reserved` is by [month, station]."""
    with blaming(today.name):
        tables = [wide_table(own) for own in today.members]
    dates, means = tables[0][0], []
    for number, by_date in enumerate(reserved[period_number(dates, "month") % 12].T):
        flow = np.column_stack([table[:, number] for _, table in tables])
        passed = flow - usable_flow(flow, by_date[:, None], release)
        mean, mean_passed = (mean_and_exceeded(x, dates, np.empty(0))[0] for x in (flow, passed))
        means.append(mean - mean_passed)
    return np.fmax(means, 0)


def sized(site: DamSite, yields: Array, reliability: float) -> Sizing:
    storage, borne = site.storage(yields, reliability)
    spread = site.short_records(yields, reliability)
    return Sizing(site, reliability, borne, yields, storage[0], storage[1:], spread)


def size_reservoirs(job: Job, sites: list[DamSite], progress: Progress) -> list[Sizing]:
    asked, reliability = job.optional_number("YIELD"), job.number("RELIABILITY")
    sizings = []
    for site in tracked(sites, progress):
        yields = USUAL_SHARES * site.todays_mean if asked is None else np.array([asked])
        sizings.append(sized(site, yields, reliability))
    unserved = [sizing.site for sizing in sizings if np.isnan(sizing.storage).all()]
    if unserved:
        named = listed([f"{site.station} ({site.mean:.4g} m³/s)" for site in unserved])
        site = unserved[0]
        if site.mean and (asked or USUAL_SHARES[0] * site.todays_mean) <= site.mean:
            message = f"Evaporation takes too much at {named}; give a smaller surface or yield."
        elif asked is None:
            message = (
                f"Too little flow is left to use at {named}; check the release and any factors."
            )
        else:
            message = (
                f"The yield of {asked:g} m³/s is above the mean flow that can be used at {named}, "
                "so no storage serves it there; ask for less."
            )
        if len(unserved) == len(sites):
            raise InputError(message)
        job.log.warn(message)
    return sizings


def say_what_is_borne(sizings: list[Sizing], log: Log) -> None:
    """It is a warning only where the user asked for more than the usual, and does not get it."""
    short = [s for s in sizings if (s.reliability[np.isfinite(s.storage)] < s.asked).any()]
    if not short:
        return
    asked, site = short[0].asked, short[0].site
    message = (
        f"The flows of {listed([sizing.site.station for sizing in short])} have too few years to "
        f"bear a reliability of {asked:g} for every yield. There the storage fails in none of "
        "them, and the field reliability says what that is worth in later years."
    )
    if asked < 1:
        needed = np.ceil(_FAILURES_TO_SPARE / (1 - asked) - 1e-6) * site.flow.shape[2]
        message += f" For more, simulate {needed:,.0f} years or so."
    (log.warn if _USUAL_RELIABILITY < asked < 1 else log.note)(message)


def write_storage(job: Job, sizings: list[Sizing]) -> None:
    counts = [len(sizing.yields) for sizing in sizings]
    columns: dict[str, Any] = {
        "station_id": np.repeat(np.array([s.site.station for s in sizings], dtype=object), counts),
        "yield_m3s": np.concatenate([sizing.yields for sizing in sizings]),
        "reliability": np.concatenate([sizing.reliability for sizing in sizings]),
        "storage_mcm": np.concatenate([sizing.storage for sizing in sizings]),
    }
    if sizings[0].site.has_members:
        columns["storage_lower"], columns["storage_upper"] = np.hstack(
            [sizing.limits for sizing in sizings]
        )
        if np.isnan(columns["storage_upper"][np.isfinite(columns["storage_mcm"])]).any():
            (job.log.warn if job.given("YIELD") else job.log.note)(
                "Where storage_upper is NULL, the river may have too little water for any storage."
            )
    spreads = [sizing.short_records for sizing in sizings if sizing.short_records is not None]
    if len(spreads) == len(sizings):
        columns["short_low"], columns["short_high"] = np.hstack(spreads)
    write_table(job, "OUTPUT", columns)
