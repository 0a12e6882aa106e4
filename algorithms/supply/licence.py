"""The steps of `abstraction`: reading the rule, and the tables of what it yields."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from ...core import Abstraction, abstraction
from ...core.flows import Days, wide_table
from ...core.supply import with_limits
from ...core.support import Array, Progress, tracked
from ..framework.job import Job
from ..framework.results import refuse_too_many_rows, write_table
from ..io.log import blaming, listed
from ..io.series.written import rounded, series_columns
from ..io.tables.columns import Columns, texts
from .flows import ERROR_LEFT_OUT, MemberFlows, changed_by_month, read_members

_NOTABLE_GAP = 10
_RESULTS = {"stop_days": "stop", "volume_mcm": "volume", "energy_mwh": "energy"}
"""Each result's field, and how those of its limits begin."""


@dataclass(frozen=True, eq=False)
class Licence:
    """Flows by [station, date, member], each station's hands-off flow, and the rest of the rule."""

    name: str
    stations: list[str]
    dates: Days
    flow: Array
    hands_off: Array
    rule: dict[str, Any]
    leaves_error_out: bool

    @property
    def has_members(self) -> bool:
        return self.flow.shape[2] > 1

    def at(self, station: int, **changes: Any) -> Abstraction:
        """With a column for each member."""
        with blaming(self.name):
            return abstraction(
                self.flow[station],
                self.dates,
                hands_off=self.hands_off[station],
                **{**self.rule, **changes},
            )


def read_licence(job: Job) -> Licence:
    table = read_members(job)
    dates, flow = _by_station(table)
    hands_off = np.full(len(flow), job.optional_number("HANDS_OFF") or 0.0)
    if not job.given("HANDS_OFF"):  # As a licence would be, it is fixed from the best estimate.
        share = 1 - job.number("HANDS_OFF_EXCEEDANCE") / 100
        hands_off = np.median(np.nanquantile(flow, share, axis=1), axis=1)
    if job.given("FLOW_CHANGE"):
        _, flow = _by_station(changed_by_month(job, table))
    has_gaps = [
        np.diff(np.flatnonzero(np.isfinite(own[:, 0]))).max(initial=0) > _NOTABLE_GAP
        for own in flow
    ]
    if patchy := list(compress(table.first.stations, has_gaps)):
        job.log.warn(
            f"The gaps at {listed(patchy)} may hide the longest stop and the driest year; "
            "'Fill gaps in flow records' fills them."
        )
    refuse_too_many_rows(job, "OUTPUT_FLOWS", flow.size, "fewer stations or members")
    rule = {
        "max_take": job.optional_number("MAX_TAKE"),
        "min_take": job.optional_number("MIN_TAKE") or 0.0,
        "share": job.number("SHARE"),
        "head": job.optional_number("HEAD"),
        "efficiency": job.number("EFFICIENCY"),
    }
    return Licence(
        table.name, list(table.first.stations), dates, flow, hands_off, rule, table.leaves_error_out
    )


def summary_of(found: Abstraction, has_members: bool) -> dict[str, float]:
    """One station's results. Its driest year is the one in which least can be taken."""
    row = _with_limits(np.array([found.stop_days, found.volume_mcm, found.energy_mwh]), has_members)
    stops, volumes, _ = np.median(found.annual, axis=2)
    driest = int(np.nan_to_num(volumes, nan=np.inf).argmin())
    return {
        **row,
        "dry_year": found.years[driest] if np.isfinite(volumes[driest]) else np.nan,
        "dry_stop_days": stops[driest],
        "dry_volume_mcm": volumes[driest],
        "longest_stop_days": float(np.median(found.longest_stop)),
    }


def write_abstraction(job: Job, licence: Licence, progress: Progress) -> None:
    rows, monthly, annual = [], [], []
    for station, name in enumerate(tracked(licence.stations, progress)):
        found = licence.at(station)
        rows.append(summary_of(found, licence.has_members))
        months = {"station_id": texts([name] * 12), "month": np.arange(1, 13)}
        monthly.append({**months, **_with_limits(found.monthly, licence.has_members)})
        whole = np.isfinite(found.annual[0, :, 0])
        years = {"station_id": texts([name] * whole.sum()), "year": found.years[whole]}
        annual.append({**years, **_with_limits(found.annual[:, whole], licence.has_members)})
    if partial := [name for name, row in zip(licence.stations, rows) if np.isnan(row["stop_days"])]:
        job.log.warn(
            f"Some month of the year is never measured at {listed(partial)}, so a year's results "
            "are NULL."
        )
    columns = {field: np.array([row[field] for row in rows], float) for field in rows[0]}
    write_table(
        job,
        "OUTPUT",
        {"station_id": texts(licence.stations), "hands_off_m3s": licence.hands_off, **columns},
    )
    write_table(job, "MONTHLY", monthly)
    write_table(job, "ANNUAL", annual)
    write_table(job, "OUTPUT_FLOWS", _flows_left(licence))


def _by_station(table: MemberFlows) -> tuple[Days, Array]:
    with blaming(table.name):
        members = [wide_table(own) for own in table.members]
    return members[0][0], np.stack([flow.T for _, flow in members], axis=2)


def _with_limits(results: Array, has_members: bool) -> dict[str, Any]:
    """The fields of results by [result, ..., member]."""
    columns = {}
    for (field, stem), values in zip(_RESULTS.items(), results):
        columns[field], lower, upper = with_limits(np.moveaxis(values, -1, 0))
        if has_members:
            columns.update({f"{stem}_lower": lower, f"{stem}_upper": upper})
    return columns


def _flows_left(licence: Licence) -> Iterator[Columns]:
    for station, name in enumerate(licence.stations):
        take = licence.at(station).take
        for member in range(take.shape[1]):
            taken = take[:, [member]]
            left = rounded(licence.flow[station][:, [member]] - taken)
            members = {"member": np.full(taken.shape, member + 1)} if licence.has_members else {}
            if licence.leaves_error_out:
                members[ERROR_LEFT_OUT] = np.ones(taken.shape, int)
            yield series_columns(
                [name], licence.dates, **members, flow_m3s=left, take_m3s=rounded(taken)
            )
