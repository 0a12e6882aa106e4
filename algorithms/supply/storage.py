"""The steps of `storageyield`: reading the sites, sizing their reservoirs, and the table."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core import InputError, storage_yield
from ...core.flows import in_whole_years, wide_table
from ...core.supply import storage_from_short_records, usable_mean
from ...core.support import Array, Progress, tracked
from ..framework.inputs import read_flows
from ..framework.job import Job
from ..framework.results import write_table
from ..io.log import blaming, listed
from ..io.series.flows import without_negatives

USUAL_SHARES = np.arange(1, 10) / 10

_LEAST_RECORDS = 5


@dataclass(frozen=True, eq=False)
class DamSite:
    """A station's m³/s and days by [year, step]. `record_years` is 0 for observed flows."""

    station: str
    flow: Array
    days: Array
    environmental_flow: float
    record_years: int

    @property
    def mean(self) -> float:
        return usable_mean(self.flow, self.days, self.environmental_flow)

    def storage(self, yields: Array, reliability: float) -> Array:
        given = {"environmental_flow": self.environmental_flow, "reliability": reliability}
        return storage_yield(self.flow, yields, days=self.days, **given)

    def short_records(self, yields: Array, reliability: float) -> Array | None:
        """The range of the storage from records of `record_years`, if there are enough of them."""
        if not 0 < self.record_years <= len(self.flow) / _LEAST_RECORDS:
            return None
        return storage_from_short_records(
            self.flow, self.days, yields, self.record_years, reliability, self.environmental_flow
        )


@dataclass(frozen=True, eq=False)
class Sizing:
    site: DamSite
    reliability: float
    yields: Array
    storage: Array
    short_records: Array | None


def read_sites(job: Job) -> list[DamSite]:
    table = read_flows(job)
    flows = without_negatives(table, job.log)
    with blaming(table.name):
        dates, by_date = wide_table(flows)
    reserved = job.optional_number("ENVIRONMENTAL_FLOW") or 0.0
    record_years = job.integer("RECORD_YEARS") * flows.simulated
    sites, lacking, patchy = [], [], []
    for station, series in zip(flows.stations, by_date.T):
        flow, days, left_over = in_whole_years(series, dates, flows.simulated)
        if len(flow):
            sites.append(DamSite(station, flow, days, reserved, record_years))
            patchy += [f"{station} ({len(flow)} years used)"] * (left_over > 0.01)
        else:
            lacking.append(station)
    if not sites:
        raise InputError(
            f"No station of '{table.name}' has a whole year of flows; 'fillflows' fills gaps."
        )
    job.log.leave_out(table.name, lacking, "it has no whole year of flows")
    if patchy:
        job.log.warn(
            f"Years with gaps are skipped for {listed(patchy)}, and may hide a drought; "
            "'fillflows' fills them."
        )
    return sites


def size_reservoirs(job: Job, sites: list[DamSite], progress: Progress) -> list[Sizing]:
    asked, reliability = job.optional_number("YIELD"), job.number("RELIABILITY")
    sizings = []
    for site in tracked(sites, progress):
        yields = USUAL_SHARES * site.mean if asked is None else np.array([asked])
        storage, spread = site.storage(yields, reliability), site.short_records(yields, reliability)
        sizings.append(Sizing(site, reliability, yields, storage, spread))
    unserved = [sizing.site for sizing in sizings if np.isnan(sizing.storage).all()]
    if unserved:
        named = listed([f"{site.station} ({site.mean:.4g} m³/s)" for site in unserved])
        message = (
            f"The yield of {asked:g} m³/s is above the mean flow that can be used at {named}, "
            "so no storage serves it there; ask for less."
        )
        if len(unserved) == len(sites):
            raise InputError(message)
        job.log.warn(message)
    if brief := [site.station for site in sites if 0 < (1 - reliability) * len(site.flow) < 0.999]:
        job.log.warn(
            f"The record of {listed(brief)} is too short to tell a reliability of {reliability:g} "
            "from 1, so no year may fail. Simulated flows give a longer one."
        )
    return sizings


def write_storage(job: Job, sizings: list[Sizing]) -> None:
    counts = [len(sizing.yields) for sizing in sizings]
    columns = {
        "station_id": np.repeat(np.array([s.site.station for s in sizings], dtype=object), counts),
        "yield_m3s": np.concatenate([sizing.yields for sizing in sizings]),
        "reliability": np.repeat([sizing.reliability for sizing in sizings], counts),
        "storage_mcm": np.concatenate([sizing.storage for sizing in sizings]),
    }
    spreads = [sizing.short_records for sizing in sizings if sizing.short_records is not None]
    if len(spreads) == len(sizings):
        columns["short_low"], columns["short_high"] = np.hstack(spreads)
    write_table(job, "OUTPUT", columns)
