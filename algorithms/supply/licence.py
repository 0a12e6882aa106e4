"""The steps of `abstraction`: reading the rule, and the tables of what it yields."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from ...core import Abstraction, InputError, abstraction
from ...core.flows.records import Days
from ...core.flows.statistics import mean_and_exceeded
from ...core.flows.timeline import wide_table
from ...core.supply.risk import with_limits
from ...core.support.arrays import Array, Indices
from ...core.support.progress import Progress, tracked
from ..framework.job import Job
from ..framework.results import refuse_too_many_rows, write_table
from ..io.log import blaming, listed
from ..io.series.written import CENTRAL_FLOW, ERROR_LEFT_OUT, TODAYS_FLOW, rounded, series_columns
from ..io.tables.columns import Columns, texts
from .flows import (
    MemberFlows,
    changed_by_month,
    read_central,
    read_members,
    read_today,
)

_LONG_GAP = 31
_LEAST_DAYS_OF_A_DRY_YEAR = 30
_RESULTS = {"stop_days": "stop", "volume_mcm": "volume", "energy_mwh": "energy"}
"""Each result's field, and how those of its limits begin."""


@dataclass(frozen=True, eq=False)
class Licence:
    """Each station's flows and its rule.

    `flow` is by [station, date, series]. The series are the members, after the estimate that they
    were drawn around if `has_central`. `today` is by [station, date], and knows no scenario.
    `max_take` is NaN for no limit.
    """

    table: MemberFlows
    stations: list[str]
    dates: Days
    flow: Array
    has_central: bool
    today: Array
    hands_off: Array
    max_take: Array
    is_sized_to_mean: bool
    rule: dict[str, Any]

    @property
    def has_members(self) -> bool:
        return self.flow.shape[2] > 1

    def at(
        self, station: int, max_take: float | None = None, flow: Array | None = None
    ) -> Abstraction:
        """With a column for each series, or for each of another `flow`."""
        most = self.max_take[station] if max_take is None else max_take
        with blaming(self.table.name):
            return abstraction(
                self.flow[station] if flow is None else flow,
                self.dates,
                hands_off=self.hands_off[station],
                max_take=None if np.isnan(most) else most,
                **self.rule,
            )

    def best(self, values: Array) -> Array:
        """Of values by [..., series]: the central estimate's, or else the members' median."""
        return np.asarray(values[..., 0] if self.has_central else np.median(values, axis=-1))

    def limited(self, values: Array) -> Array:
        """Of values by [..., series], the rows of the best and its lower and upper limit."""
        best = self.best(values)
        _, lower, upper = with_limits(np.moveaxis(values[..., int(self.has_central) :], -1, 0))
        return np.array([best, np.minimum(lower, best), np.maximum(upper, best)])


def read_licence(job: Job) -> Licence:
    given = read_members(job)
    central = read_central(job, given)
    dates, today = _by_station(read_today(job, given, central))
    has_central = central is not given and len(given.members) > 1
    if has_central:
        job.log.note(f"The results are those of the column {CENTRAL_FLOW}, the best estimate.")
    table = changed_by_month(
        job, replace(given, members=central.members * has_central + given.members)
    )
    _, flow = _by_station(table)
    rule: dict[str, Any] = {
        "min_take": job.optional_number("MIN_TAKE") or 0.0,
        "share": job.number("SHARE"),
        "head": job.optional_number("HEAD"),
        "efficiency": job.number("EFFICIENCY"),
    }
    is_sized = bool(rule["head"]) and not job.given("MAX_TAKE")
    kept, hands_off, max_take = _fixed_from_today(job, given, dates, today, is_sized)
    stations = [given.first.stations[station] for station in kept]
    if is_sized:
        _describe_plants(job, stations, max_take, rule["min_take"])
    steps = [np.diff(np.flatnonzero(np.isfinite(today[station, :, 0]))) for station in kept]
    if patchy := [name for name, own in zip(stations, steps) if (own > _LONG_GAP + 1).any()]:
        job.log.warn(
            f"There are gaps of over a month at {listed(patchy)}. A stop or a dry year in one is "
            "missed; 'Fill gaps in flow records' takes it from other gauges."
        )
    if any(((own > 1) & (own <= _LONG_GAP + 1)).any() for own in steps):
        job.log.note("For the years and the longest stop, gaps of up to a month are bridged.")
    refuse_too_many_rows(
        job,
        "OUTPUT_FLOWS",
        len(kept) * len(dates) * len(given.members),
        "fewer stations or members",
    )
    return Licence(
        table=table,
        stations=stations,
        dates=dates,
        flow=flow[kept],
        has_central=has_central,
        today=np.median(today[kept], axis=2),
        hands_off=hands_off,
        max_take=max_take,
        is_sized_to_mean=is_sized,
        rule=rule,
    )


def _fixed_from_today(
    job: Job, table: MemberFlows, dates: Days, today: Array, is_sized: bool
) -> tuple[Indices, Array, Array]:
    """The stations whose rule is known, and their hands-off flows and greatest takes."""
    exceedance = np.array([job.number("HANDS_OFF_EXCEEDANCE") / 100])
    with blaming(table.name):
        mean, hands_off = np.transpose([mean_and_exceeded(own, dates, exceedance) for own in today])
    if job.given("HANDS_OFF"):
        hands_off[:] = job.number("HANDS_OFF")
    max_take = mean if is_sized else np.full(len(mean), job.optional_number("MAX_TAKE"), float)
    is_open = np.isnan(hands_off) | (np.isnan(max_take) & is_sized)
    needed = ["HANDS_OFF"] * (not job.given("HANDS_OFF")) + ["MAX_TAKE"] * is_sized
    reason = (
        "some month of the year is never measured, so the river's usual flows are not known; give "
        + " and ".join(map(job.label, needed))
    )
    if is_open.all():
        raise InputError(f"In '{table.name}', {reason}.")
    job.log.leave_out(table.name, list(compress(table.first.stations, is_open)), reason)
    kept = np.flatnonzero(~is_open)
    return kept, hands_off[kept], max_take[kept]


def _describe_plants(job: Job, stations: list[str], mean: Array, min_take: float) -> None:
    if too_small := list(compress(stations, mean < min_take)):
        raise InputError(
            f"{job.label('MIN_TAKE')} is above the mean flow at {listed(too_small)}, to which the "
            f"plant would be sized; give less, or {job.label('MAX_TAKE')}."
        )
    sizes = listed([f"{own:.4g} m³/s at {name}" for name, own in zip(stations, mean)])
    job.log.note(
        f"Without {job.label('MAX_TAKE')}, the plant is sized to today's mean flow: {sizes}."
    )


def summary_of(licence: Licence, found: Abstraction) -> dict[str, float]:
    """One station's results."""
    row = _with_limits(licence, np.array([found.stop_days, found.volume_mcm, found.energy_mwh]))
    stops, volumes, _ = licence.best(found.completed)
    driest = _driest_year(licence, found)
    dry = [np.nan] * 3 if driest is None else [found.years[driest], stops[driest], volumes[driest]]
    return {
        **row,
        **dict(zip(("dry_year", "dry_stop_days", "dry_volume_mcm"), dry)),
        "longest_stop_days": float(licence.best(found.longest_stop)),
    }


def _driest_year(licence: Licence, found: Abstraction) -> int | None:
    """The place of the year in which least can be taken. A part year is one too."""
    volumes = licence.best(found.completed[1])
    is_known = np.isfinite(volumes) & (found.missing_days[:, 0] <= 365 - _LEAST_DAYS_OF_A_DRY_YEAR)
    return int(np.where(is_known, volumes, np.inf).argmin()) if is_known.any() else None


def write_abstraction(job: Job, licence: Licence, progress: Progress) -> None:
    rows, monthly, annual = [], [], []
    for station, name in enumerate(tracked(licence.stations, progress)):
        found = licence.at(station)
        rows.append(summary_of(licence, found))
        months = {"station_id": texts([name] * 12), "month": np.arange(1, 13)}
        monthly.append({**months, **_with_limits(licence, found.monthly)})
        shown = np.isfinite(found.annual[0, :, 0]) | (found.years == rows[-1]["dry_year"])
        annual.append(
            {
                "station_id": texts([name] * shown.sum()),
                "year": found.years[shown],
                **_with_limits(licence, found.completed[:, shown]),
                "missing_days": found.missing_days[shown, 0].astype(int),
            }
        )
    if partial := [name for name, row in zip(licence.stations, rows) if np.isnan(row["stop_days"])]:
        job.log.warn(
            f"Some month of the year is never measured at {listed(partial)}, so a year's results "
            "are NULL."
        )
    columns = {
        "station_id": texts(licence.stations),
        "hands_off_m3s": licence.hands_off,
        **{field: np.array([row[field] for row in rows], float) for field in rows[0]},
        "max_take_m3s": licence.max_take,
    }
    write_table(job, "OUTPUT", columns)
    write_table(job, "MONTHLY", monthly)
    write_table(job, "ANNUAL", annual)
    write_table(job, "OUTPUT_FLOWS", _flows_left(licence))


def _by_station(table: MemberFlows) -> tuple[Days, Array]:
    with blaming(table.name):
        members = [wide_table(own) for own in table.members]
    return members[0][0], np.stack([flow.T for _, flow in members], axis=2)


def _with_limits(licence: Licence, results: Array) -> dict[str, Any]:
    """The fields of results by [result, ..., series]."""
    columns = {}
    for (field, stem), values in zip(_RESULTS.items(), results):
        columns[field], lower, upper = licence.limited(values)
        if licence.has_members:
            columns.update({f"{stem}_lower": lower, f"{stem}_upper": upper})
    return columns


def _flows_left(licence: Licence) -> Iterator[Columns]:
    """With the columns that fix a second licence below this one, as those of a site's flows do."""
    for station, name in enumerate(licence.stations):
        take, today = licence.at(station).take, licence.today[station][:, None]
        left = rounded(licence.flow[station] - take)
        beside = {CENTRAL_FLOW: left[:, :1]} if licence.has_central else {}
        if licence.table.scenario:
            beside[TODAYS_FLOW] = rounded(today - licence.at(station, flow=today).take)
        if licence.table.leaves_error_out:
            beside[ERROR_LEFT_OUT] = np.ones(today.shape, int)
        for member, series in enumerate(range(licence.has_central, take.shape[1]), 1):
            members = {"member": np.full(today.shape, member)} if licence.has_members else {}
            own = {"flow_m3s": left[:, [series]], "take_m3s": rounded(take[:, [series]])}
            yield series_columns([name], licence.dates, **members, **own, **beside)
