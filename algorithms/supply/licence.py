"""The steps of `abstraction`: reading the rule, and the tables of what it yields."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from ...core import Abstraction, InputError, abstraction
from ...core.flows.records import Days
from ...core.flows.statistics import mean_and_exceeded
from ...core.flows.timeline import wide_table
from ...core.supply.hydropower import Plant, plant_of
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
    reserved_by_month,
)

_LONG_GAP = 31
_DESIGN_SHARES = np.array([0.1, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3])
"""The design flows that are compared, as shares of today's mean flow."""
_LEAST_DAYS_OF_A_DRY_YEAR = 30
_RESULTS = ("stop_days", "volume_mcm", "energy_mwh")
_OF_A_PLANT = ("installed", "capacity")


@dataclass(frozen=True, eq=False)
class Licence:
    """Each station's flows and its rule.

    `flow` is by [station, date, series]. The series are the members, after the estimate that they
    were drawn around if `has_central`. `today` is by [station, date], and knows no scenario.
    `hands_off` is by [station, month], and `max_take` is NaN for no limit. The same licence in
    another climate is this one with another `flow` and `scenario`.
    """

    name: str
    stations: list[str]
    dates: Days
    flow: Array
    has_central: bool
    today: Array
    hands_off: Array
    max_take: Array
    is_sized_to_mean: bool
    min_take: float
    share: float
    plant: Plant | None
    scenario: str = ""
    leaves_error_out: bool = False

    @property
    def has_members(self) -> bool:
        return self.flow.shape[2] > 1

    @cached_property
    def summaries(self) -> list[dict[str, float]]:
        """Each station's results."""
        return [summary_of(self, self.at(station)) for station in range(len(self.stations))]

    def at(
        self, station: int, max_take: float | None = None, flow: Array | None = None
    ) -> Abstraction:
        """With a column for each series, or for each of another `flow`."""
        most = self.max_take[station] if max_take is None else max_take
        flow = self.flow[station] if flow is None else flow
        with blaming(self.name):
            return abstraction(
                flow,
                self.dates,
                hands_off=np.tile(self.hands_off[station][:, None], flow.shape[1]),
                max_take=None if np.isnan(most) else most,
                min_take=self.min_take,
                share=self.share,
                **(asdict(self.plant) if self.plant else {}),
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
    if job.wants("DESIGN_CURVE") and not (job.given("HEAD") or job.given("GROSS_HEAD")):
        raise InputError(
            f"{job.label('DESIGN_CURVE')} needs {job.label('HEAD')} or {job.label('GROSS_HEAD')}."
        )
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
    licence = licence_of(job, given.name, [*given.first.stations], dates, flow, today, has_central)
    rows = len(licence.stations) * len(dates) * len(given.members)
    refuse_too_many_rows(job, "OUTPUT_FLOWS", rows, "fewer stations or members")
    return replace(licence, scenario=table.scenario, leaves_error_out=table.leaves_error_out)


def licence_of(
    job: Job,
    name: str,
    stations: list[str],
    dates: Days,
    flow: Array,
    today: Array,
    has_central: bool,
) -> Licence:
    """The job's licence, fixed on `today`. Both flows are by [station, date, series]."""
    plant, min_take = _read_plant(job), job.optional_number("MIN_TAKE") or 0.0
    is_sized = bool(plant and plant.head) and not job.given("MAX_TAKE")
    kept, hands_off, max_take = _fixed_from_today(job, name, stations, dates, today, is_sized)
    stations = [stations[station] for station in kept]
    if is_sized:
        _describe_plants(job, stations, max_take, min_take)
    steps = [np.diff(np.flatnonzero(np.isfinite(today[station, :, 0]))) for station in kept]
    if patchy := [name for name, own in zip(stations, steps) if (own > _LONG_GAP + 1).any()]:
        job.log.warn(
            f"There are gaps of over a month at {listed(patchy)}. A stop or a dry year in one is "
            "missed; 'Fill gaps in flow records' takes it from other gauges."
        )
    if any(((own > 1) & (own <= _LONG_GAP + 1)).any() for own in steps):
        job.log.note("For the years and the longest stop, gaps of up to a month are bridged.")
    return Licence(
        name=name,
        stations=stations,
        dates=dates,
        flow=flow[kept],
        has_central=has_central,
        today=np.median(today[kept], axis=2),
        hands_off=hands_off,
        max_take=max_take,
        is_sized_to_mean=is_sized,
        min_take=min_take,
        share=job.number("SHARE"),
        plant=plant,
    )


def _read_plant(job: Job) -> Plant | None:
    head, gross_head, efficiency = map(job.optional_number, ("HEAD", "GROSS_HEAD", "EFFICIENCY"))
    turbine = job.choice("TURBINE")
    plant = plant_of(head, gross_head, efficiency, None if turbine == "none" else turbine)
    if plant and head is None:
        job.log.note(
            f"Without {job.label('HEAD')}, it is taken as {plant.head:.4g} m at the design flow."
        )
    return plant


def _fixed_from_today(
    job: Job, name: str, stations: list[str], dates: Days, today: Array, is_sized: bool
) -> tuple[Indices, Array, Array]:
    """The stations whose rule is known, and their hands-off flows and greatest takes."""
    exceedance = np.array([job.number("HANDS_OFF_EXCEEDANCE") / 100])
    with blaming(name):
        mean, hands_off = np.transpose([mean_and_exceeded(own, dates, exceedance) for own in today])
    if job.given("HANDS_OFF"):
        hands_off[:] = job.number("HANDS_OFF")
    hands_off = reserved_by_month(job, stations, hands_off).T
    max_take = mean if is_sized else np.full(len(mean), job.optional_number("MAX_TAKE"), float)
    is_unset = np.isnan(hands_off).any(axis=1)
    is_open = is_unset | (np.isnan(max_take) & is_sized)
    needed = ["HANDS_OFF"] * bool(is_unset.any()) + ["MAX_TAKE"] * is_sized
    reason = (
        "some month of the year is never measured, so the river's usual flows are not known; give "
        + " and ".join(map(job.label, needed))
    )
    if is_open.all():
        raise InputError(f"In '{name}', {reason}.")
    job.log.leave_out(name, list(compress(stations, is_open)), reason)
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
        "installed_kw": float(found.installed_kw[0]),
        **_limited_fields(licence, "capacity_factor", found.capacity_factor),
    }


def design_curve(licence: Licence, station: int) -> dict[str, Array]:
    """Plants of several sizes under the same licence, among them the chosen one."""
    today, chosen = licence.today[station], licence.max_take[station]
    # Round sizes, as the chosen one is often the mean flow and should stand once.
    sizes = np.array([float(f"{size:.2g}") for size in _DESIGN_SHARES * np.nanmean(today)])
    sizes = sizes[(sizes >= licence.min_take) & ~np.isclose(sizes, chosen, rtol=0.05, atol=0)]
    designs = np.unique(np.append(sizes, chosen) if np.isfinite(chosen) else sizes)
    plants = (licence.at(station, max_take=design) for design in designs)
    results = np.array([[x.installed_kw, x.energy_mwh, x.capacity_factor] for x in plants])
    return {
        "max_take_m3s": designs,
        "installed_kw": results[:, 0, 0],
        **_limited_fields(licence, "energy_mwh", results[:, 1]),
        **_limited_fields(licence, "capacity_factor", results[:, 2]),
    }


def _driest_year(licence: Licence, found: Abstraction) -> int | None:
    """The place of the year in which least can be taken. A part year is one too."""
    volumes = licence.best(found.completed[1])
    is_known = np.isfinite(volumes) & (found.missing_days[:, 0] <= 365 - _LEAST_DAYS_OF_A_DRY_YEAR)
    return int(np.where(is_known, volumes, np.inf).argmin()) if is_known.any() else None


def write_abstraction(job: Job, licence: Licence, progress: Progress) -> None:
    rows, monthly, annual, curves = [], [], [], []
    for station, name in enumerate(tracked(licence.stations, progress)):
        found = licence.at(station)
        rows.append(summary_of(licence, found))
        months = {"station_id": texts([name] * 12), "month": np.arange(1, 13)}
        monthly.append(
            {
                **months,
                **_with_limits(licence, found.monthly),
                "hands_off_m3s": licence.hands_off[station],
            }
        )
        if job.wants("DESIGN_CURVE"):
            curve = design_curve(licence, station)
            curves.append({"station_id": texts([name] * len(curve["installed_kw"])), **curve})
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
    fields = {field: np.array([row[field] for row in rows], float) for field in rows[0]}
    of_plant = {name: fields.pop(name) for name in list(fields) if name.startswith(_OF_A_PLANT)}
    is_steady = np.ptp(licence.hands_off, axis=1) == 0
    columns = {
        "station_id": texts(licence.stations),
        "hands_off_m3s": np.where(is_steady, licence.hands_off[:, 0], np.nan),
        **fields,
        "max_take_m3s": licence.max_take,
        **of_plant,
    }
    write_table(job, "OUTPUT", columns)
    write_table(job, "MONTHLY", monthly)
    write_table(job, "ANNUAL", annual)
    write_table(job, "DESIGN_CURVE", curves)
    write_table(job, "OUTPUT_FLOWS", _flows_left(licence))


def _by_station(table: MemberFlows) -> tuple[Days, Array]:
    with blaming(table.name):
        members = [wide_table(own) for own in table.members]
    return members[0][0], np.stack([flow.T for _, flow in members], axis=2)


def _with_limits(licence: Licence, results: Array) -> dict[str, Any]:
    """The fields of results by [result, ..., series]."""
    columns = {}
    for field, values in zip(_RESULTS, results):
        columns.update(_limited_fields(licence, field, values))
    return columns


def _limited_fields(licence: Licence, field: str, values: Array) -> dict[str, Any]:
    """A field such as stop_days, and with members stop_lower and stop_upper."""
    stem = field.partition("_")[0]
    names = [field, *(f"{stem}_lower", f"{stem}_upper") * licence.has_members]
    return dict(zip(names, licence.limited(values)))


def _flows_left(licence: Licence) -> Iterator[Columns]:
    """With the columns that fix a second licence below this one, as those of a site's flows do."""
    for station, name in enumerate(licence.stations):
        take, today = licence.at(station).take, licence.today[station][:, None]
        left = rounded(licence.flow[station] - take)
        beside = {CENTRAL_FLOW: left[:, :1]} if licence.has_central else {}
        if licence.scenario:
            beside[TODAYS_FLOW] = rounded(today - licence.at(station, flow=today).take)
        if licence.leaves_error_out:
            beside[ERROR_LEFT_OUT] = np.ones(today.shape, int)
        for member, series in enumerate(range(licence.has_central, take.shape[1]), 1):
            members = {"member": np.full(today.shape, member)} if licence.has_members else {}
            own = {"flow_m3s": left[:, [series]], "take_m3s": rounded(take[:, [series]])}
            yield series_columns([name], licence.dates, **members, **own, **beside)
