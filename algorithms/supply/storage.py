"""The steps of `storageyield`: reading the sites, sizing their reservoirs, and the table."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import InputError, storage_yield
from ...core.flows import in_years, period_days, wide_table
from ...core.supply import range_of_records, usable_flow, with_limits, years_in
from ...core.support import Array, Progress, tracked
from ..framework.job import Job
from ..framework.results import write_table
from ..io.log import blaming, listed
from .flows import amounts_by_month, changed_by_month, read_members, reserved_by_month

USUAL_SHARES = np.arange(1, 10) / 10

_LEAST_RECORDS, _MOST_RECORDS = 5, 60


@dataclass(frozen=True, eq=False)
class DamSite:
    """A station's m³/s by [year, step, member], and the other arguments of `storage_yield`.

    `by_step` has those that are by [year, step]. `record_years` is 0 for observed flows.
    """

    station: str
    flow: Array
    by_step: dict[str, Any]
    dam: dict[str, Any]
    record_years: int

    @property
    def has_members(self) -> bool:
        return self.flow.shape[2] > 1

    @property
    def years(self) -> int:
        return years_in(self.by_step["days"])

    @property
    def mean(self) -> float:
        """The greatest yield that storage could serve, but for evaporation."""
        usable = usable_flow(
            self.flow, self.by_step["environmental_flow"][..., None], self.dam["release"]
        )
        days = self.by_step["days"]
        return max(float(np.median(np.tensordot(days, usable) / days.sum())), 0)

    def storage(self, yields: Array, reliability: float) -> Array:
        """The rows of the storage and its 95 % limits."""
        return with_limits(
            storage_yield(self.flow, yields, reliability=reliability, **self.by_step, **self.dam)
        )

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
    site: DamSite
    reliability: float
    yields: Array
    storage: Array
    limits: Array
    short_records: Array | None


def read_sites(job: Job) -> list[DamSite]:
    table = changed_by_month(job, read_members(job))
    flows = table.first
    with blaming(table.name):
        members = [wide_table(own) for own in table.members]
    usual = np.full(len(flows.stations), job.optional_number("ENVIRONMENTAL_FLOW") or 0.0)
    reserved = reserved_by_month(job, list(flows.stations), usual)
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
    record_years = job.integer("RECORD_YEARS") * flows.simulated
    sites, lacking, patchy = [], [], []
    for number, station in enumerate(flows.stations):
        tables = [
            in_years(by_date[:, number], dates, flows.simulated) for dates, by_date in members
        ]
        days, month = tables[0].days, tables[0].month
        if not len(days):
            lacking.append(station)
            continue
        by_step = {
            "days": days,
            "environmental_flow": reserved[month, number],
            "evaporation_mm": mm_a_day[month] * days,
        }
        sites.append(
            DamSite(station, np.dstack([own.flow for own in tables]), by_step, dam, record_years)
        )
        patchy += [f"{station} ({years_in(days)} years used)"] * (tables[0].assumed_days > 0)
    if not sites:
        raise InputError(
            f"No station of '{table.name}' has a whole year of flows; 'Fill gaps in flow records' "
            "fills gaps."
        )
    job.log.leave_out(table.name, lacking, "it has no whole year of flows")
    if patchy:
        job.log.warn(
            f"Years with gaps are skipped for {listed(patchy)}, and may hide a drought; "
            "'Fill gaps in flow records' fills them."
        )
    return sites


def size_reservoirs(job: Job, sites: list[DamSite], progress: Progress) -> list[Sizing]:
    asked, reliability = job.optional_number("YIELD"), job.number("RELIABILITY")
    sizings = []
    for site in tracked(sites, progress):
        yields = USUAL_SHARES * site.mean if asked is None else np.array([asked])
        storage, spread = site.storage(yields, reliability), site.short_records(yields, reliability)
        sizings.append(Sizing(site, reliability, yields, storage[0], storage[1:], spread))
    unserved = [sizing.site for sizing in sizings if np.isnan(sizing.storage).all()]
    if unserved:
        named = listed([f"{site.station} ({site.mean:.4g} m³/s)" for site in unserved])
        site = unserved[0]
        if site.mean and (asked or 0) <= site.mean:
            message = f"Evaporation takes too much at {named}; give a smaller surface or yield."
        elif asked is None:
            message = f"The release leaves no flow to use at {named}; give a smaller one."
        else:
            message = (
                f"The yield of {asked:g} m³/s is above the mean flow that can be used at {named}, "
                "so no storage serves it there; ask for less."
            )
        if len(unserved) == len(sites):
            raise InputError(message)
        job.log.warn(message)
    if brief := [site.station for site in sites if 0 < (1 - reliability) * site.years < 0.999]:
        job.log.warn(
            f"The record of {listed(brief)} is too short to tell a reliability of {reliability:g} "
            "from 1, so no year may fail. Simulated flows give a longer one."
        )
    return sizings


def write_storage(job: Job, sizings: list[Sizing]) -> None:
    counts = [len(sizing.yields) for sizing in sizings]
    columns: dict[str, Any] = {
        "station_id": np.repeat(np.array([s.site.station for s in sizings], dtype=object), counts),
        "yield_m3s": np.concatenate([sizing.yields for sizing in sizings]),
        "reliability": np.repeat([sizing.reliability for sizing in sizings], counts),
        "storage_mcm": np.concatenate([sizing.storage for sizing in sizings]),
    }
    if sizings[0].site.has_members:
        columns["storage_lower"], columns["storage_upper"] = np.hstack(
            [sizing.limits for sizing in sizings]
        )
        if np.isnan(columns["storage_upper"][np.isfinite(columns["storage_mcm"])]).any():
            job.log.warn(
                "Where storage_upper is NULL, the river may have too little water for any storage."
            )
    spreads = [sizing.short_records for sizing in sizings if sizing.short_records is not None]
    if len(spreads) == len(sizings):
        columns["short_low"], columns["short_high"] = np.hstack(spreads)
    write_table(job, "OUTPUT", columns)
