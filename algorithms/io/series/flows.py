"""What a model may take from a table's flows, where they reverse, mix steps or come in members."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from ....core import InputError
from ....core.flows.oddities import impossible_runoff, netted
from ....core.flows.records import Days, Flows
from ....core.flows.screening import UnitChange, unit_change
from ....core.flows.steps import as_months, monthly_rows, monthly_stations, spread_over_days
from ....core.support.arrays import Array, Indices, Mask
from ....core.support.units import depth_of
from ..log import Log, counted, listed
from ..sentinels import looks_like_code
from ..settings import Setting
from ..units import FLOW_UNITS, Unit
from .station_series import StationSeries

_LEAST_REVERSALS = 3
_MOST_OF_ASSUMED, _MOST_OF_KNOWN = 1.5, 4.0
"""Runoff over precipitation, by whether the flows' unit is known. Grids miss much snow. Judged."""
_UNIT_MISFIT = (1.3, 2.0)
"""A step is a unit's within three standard errors, held between these factors. Judged."""
_MEMBER = re.compile(r"(.*) \(member (.+)\)", re.S)


@dataclass(frozen=True, eq=False)
class FlowRecord:
    """A table's name, and its flows in m³/s by [date, station]."""

    name: str
    stations: list[str]
    dates: Days
    flow: Array
    unit_is_assumed: bool = False

    def only(self, columns: Indices) -> FlowRecord:
        """Some stations, from the first date that one of them has to the last."""
        flow = self.flow[:, columns]
        measured = np.flatnonzero(np.isfinite(flow).any(axis=1))
        span = slice(measured[0], measured[-1] + 1)
        stations = [self.stations[column] for column in columns]
        return replace(self, stations=stations, dates=self.dates[span], flow=flow[span])

    def check_runoff(self, area_km2: Array, log: Log) -> None:
        """Refuses flows that are too much for these areas, which may be NaN."""
        count = np.isfinite(self.flow).sum(axis=0)
        mean = np.nansum(self.flow, axis=0) / np.maximum(count, 1)
        days, is_assumed = count * self._step_days, self.unit_is_assumed
        check_runoff(self.stations, mean, days, area_km2, log, unit_is_assumed=is_assumed)

    def check_against_rain(
        self, area_km2: Array, rain_mm: float, rain_unit: Setting, log: Log
    ) -> None:
        """Refuses flows that carry far more than the `rain_mm` that fall in a year."""
        is_judged = (np.isfinite(self.flow).sum(axis=0) * self._step_days >= 300) & (area_km2 > 0)
        if not is_judged.any():
            return
        mean_flow = np.nanmean(self.flow[:, is_judged], axis=0)
        runoff_mm = np.median(depth_of(mean_flow, area_km2[is_judged]))
        if runoff_mm <= rain_mm * (_MOST_OF_ASSUMED if self.unit_is_assumed else _MOST_OF_KNOWN):
            return
        fault = (
            f"The gauges of '{self.name}' yield {runoff_mm:,.0f} mm a year, from only "
            f"{rain_mm:,.0f} mm of precipitation"
        )
        if self.unit_is_assumed or not rain_unit.value:
            unsure = "FLOW_UNIT, as the table states no unit" if self.unit_is_assumed else "P_UNIT"
            raise InputError(
                f"{fault}. The flows, the precipitation or the areas are in another unit; correct "
                f"that, or set {unsure}."
            )
        log.doubt(f"{fault}; check the areas, and that the weather is that of these basins.")

    @property
    def _step_days(self) -> float:
        return float(np.diff(self.dates[:2]).astype(float).max(initial=1))

    def named(self, chosen: Mask) -> list[str]:
        return list(compress(self.stations, chosen))


def in_one_unit(table: StationSeries, log: Log) -> StationSeries:
    """Converts the stretches of a record that can only be in another unit, and refuses the like."""
    if table.simulated or _MEMBER.fullmatch(table.stations[0]):
        return table
    starts = np.searchsorted(table.station, np.arange(len(table.stations) + 1))
    table, converted = replace(table, value=table.value.copy()), []
    stated = {column.unit for column in table.columns if column.unit}
    own = next((unit for unit in FLOW_UNITS.values() if stated == {unit.name}), None)
    for station, start, stop in zip(table.stations, starts, starts[1:]):
        log.check()
        mended = np.zeros(stop - start, bool)
        while change := unit_change(table.flows, slice(start, stop)):
            first, last = table.day[change.rows][[0, -1]]
            stretch, unit = f"{station} from {first} to {last}", own and _unit_behind(change, own)
            again = mended[change.rows.start - start : change.rows.stop - start]
            if own is None or unit is None or again.any():
                roughly = "" if change.is_dated else ", or thereabouts,"
                raise InputError(
                    f"In '{table.name}', the flows of {stretch}{roughly} are suddenly "
                    f"{change.factor:.3g} times the rest, as if the unit changed. "
                    "Give the record one unit, or add a column that states each row's unit. If the "
                    "river did change, give that stretch a station id of its own."
                )
            table.value[change.rows] *= unit.factor / own.factor
            again[:] = True
            converted.append(f"{stretch} as {unit.name}")
    if own and converted:
        log.warn(
            f"The unit changes within '{table.name}'. The rest is in {own.name}, so Basinwise "
            f"reads {listed(converted)}; check that, and correct the table."
        )
    return table


def _unit_behind(change: UnitChange, own: Unit) -> Unit | None:
    """The one unit whose numbers, taken for the table's `own`, would make this change."""
    tolerance = np.clip(3 * change.error, *np.log(_UNIT_MISFIT))

    def explaining(factor: float) -> list[Unit]:
        units = FLOW_UNITS.values()
        return [u for u in units if abs(np.log(factor * u.factor / own.factor)) <= tolerance]

    # What looks like l/s among cfs (28 times) may as well be cfs among m³/s (35 times).
    if FLOW_UNITS["m3/s"] in explaining(1 / change.factor):
        return None
    fitting = explaining(change.factor)
    return fitting[0] if len(fitting) == 1 and change.is_dated else None


def without_negatives(table: StationSeries, log: Log) -> Flows:
    """The flows for work on volumes: none is negative, and all have one step."""
    return net_flows(table.name, as_volumes(table.name, table.flows, log), log)


def named_rows(flows: Flows, where: Mask) -> list[str]:
    return [f"{flows.stations[s]} {day}" for s, day in zip(flows.station[where], flows.day[where])]


def stations_of(flows: Flows, where: Mask) -> list[str]:
    return [flows.stations[station] for station in np.unique(flows.station[where])]


def with_reversals(name: str, flows: Flows, log: Log) -> Flows:
    """Keeps the negative flows of a river that often runs backwards. Others are slips or codes."""
    negative = flows.flow < 0
    if not negative.any():
        return flows
    reverses = _reversing_stations(flows, negative)
    faulty = negative & ~reverses[flows.station]
    log.leave_out(name, named_rows(flows, faulty), "the flow is negative")
    if reverses.any():
        log.warn(
            f"In '{name}', the water at {listed(list(compress(flows.stations, reverses)))} often "
            "flows backwards, as a tidal river does, and the negative flows count in the mean. If "
            "they are codes for a gap, empty those cells."
        )
    return flows.where(~faulty)


def warn_of_negatives(name: str, flows: Flows, log: Log) -> None:
    """For flows that are kept as they are: says what `with_reversals` will make of them."""
    negative = flows.flow < 0
    if not negative.any():
        return
    count = np.bincount(flows.station[negative], minlength=len(flows.stations))
    reverses = _reversing_stations(flows, negative)

    def named(chosen: Mask) -> str:
        return listed([f"{flows.stations[s]} ({count[s]:,})" for s in np.flatnonzero(chosen)])

    said = [f"'{name}' has {counted(int(count.sum()), 'negative flow')}, which the import keeps."]
    if reverses.any():
        said.append(
            f"At {named(reverses)}, the other algorithms will take the river to run backwards, as "
            "a tidal one does: negative flows count in the mean, and a model that needs positive "
            "flows takes their volume from the same month. If they are codes for a gap, empty "
            "those cells."
        )
    if (faulty := (count > 0) & ~reverses).any():
        said.append(
            f"At {named(faulty)}, the other algorithms will leave negative flows out, as they are "
            f"fewer than {_LEAST_REVERSALS} or look like codes for a gap."
        )
    log.warn(" ".join(said))


def _reversing_stations(flows: Flows, negative: Mask) -> Mask:
    """For each station, whether its negative flows are those of a river that runs backwards."""
    real = negative.copy()
    real[negative] = ~looks_like_code(flows.flow[negative]) & (flows.flow[negative] != -9)
    reals, negatives = (
        np.bincount(flows.station[rows], minlength=len(flows.stations)) for rows in (real, negative)
    )
    # Among many measured negative flows, one that looks like a code is measured too.
    return (reals >= _LEAST_REVERSALS) & (2 * reals >= negatives)


def net_flows(name: str, flows: Flows, log: Log) -> Flows:
    """Flows that are never negative, with the mean of the true ones."""
    flows = with_reversals(name, flows, log)
    if not (flows.flow < 0).any():
        return flows
    log.note("What flows backwards is taken from the other flows of the same month.")
    return netted(flows)


def as_volumes(name: str, flows: Flows, log: Log) -> Flows:
    """For work on volumes: a month among days holds for each of its days."""
    monthly = monthly_rows(flows)
    if not monthly.any():
        return flows
    log.warn(
        f"The monthly means of {listed(stations_of(flows, monthly))} in '{name}' hold for every "
        "day of their month, so shorter periods vary too little there."
    )
    return spread_over_days(flows, monthly)


def by_step(
    name: str, flows: Flows, log: Log, most_visits: int = 0
) -> tuple[Flows, Flows | None, Mask]:
    """The flows at the table's own step, and which stations are monthly among daily ones.

    If some are, the second item has the monthly means of all the stations. A station with no more
    than `most_visits` flows was visited once a month, and keeps them as days.
    """
    monthly = monthly_rows(flows)
    visits = monthly & (np.bincount(flows.station)[flows.station] <= most_visits)
    if visits.any():
        monthly &= ~visits
        log.warn(
            f"The few flows of {listed(stations_of(flows, visits))} in '{name}', one a month, are "
            "taken as gaugings on those days. If they are monthly means, leave them out."
        )
    if not monthly.any():
        return flows, None, np.zeros(len(flows.stations), bool)
    is_monthly = monthly_stations(flows, monthly)
    of_monthly = is_monthly[flows.station]
    log.leave_out(
        name, named_rows(flows, monthly & ~of_monthly), "it is a month in a record of days"
    )
    months = as_months(flows, monthly) if is_monthly.any() else None
    return flows.where(~monthly & ~of_monthly), months, is_monthly


def check_runoff(
    stations: Sequence[str],
    mean_flow: Array,
    days: Array,
    area_km2: Array,
    log: Log,
    *,
    unit_is_assumed: bool,
) -> None:
    """Refuses mean flows, over so many days, that are too much for their basins.

    Where the unit is known and most stations fit, the fault lies with the odd basins' areas.
    """
    runoff = impossible_runoff(mean_flow, area_km2, days)
    is_too_much = np.isfinite(runoff)
    if not is_too_much.any():
        return
    named = [f"{s} ({mm:,.0f} mm a year)" for s, mm in zip(stations, runoff) if np.isfinite(mm)]
    fault = f"The flows of {listed(named)} are more runoff than a basin of that area yields"
    if unit_is_assumed:
        mm = np.median(runoff[is_too_much])
        cfs, litres = (f"{mm * FLOW_UNITS[unit].factor:,.0f} mm" for unit in ("cfs", "l/s"))
        raise InputError(
            f"{fault}, if they are in m³/s. The table states no unit: cfs would make {cfs} a year, "
            f"and l/s {litres}. Set FLOW_UNIT, and check that the areas are in km²."
        )
    if is_too_much.sum() > max(2, (area_km2 > 0).sum() / 2):
        raise InputError(f"{fault}; correct the unit of the flows (FLOW_UNIT) or of the areas.")
    log.doubt(f"{fault}; check the area, and that the gauge is on the right river.")


def stations_in_words(names: Sequence[str]) -> str:
    """How many stations there are and which, each counted once whatever its members."""
    found = [match for match in map(_MEMBER.fullmatch, names) if match]
    if len(found) < len(names):
        return f"{counted(len(names), 'station')}: {listed(names)}"
    stations = list(dict.fromkeys(match[1] for match in found))
    members = counted(len({match[2] for match in found}), "member")
    return f"{counted(len(stations), 'station')}, in {members}: {listed(stations)}"


def by_member(name: str, flows: Flows) -> list[Flows]:
    """The flows of each member, all with the same stations and dates; or the flows as they are."""
    found = [match for match in map(_MEMBER.fullmatch, flows.stations) if match]
    if len(found) < len(flows.stations):
        return [flows]
    stations = {station: n for n, station in enumerate(dict.fromkeys(match[1] for match in found))}
    labels = {label: n for n, label in enumerate(dict.fromkeys(match[2] for match in found))}
    station = np.array([stations[match[1]] for match in found])[flows.station]
    member = np.array([labels[match[2]] for match in found])[flows.station]
    order = np.argsort(member * len(stations) + station, kind="stable")
    members = [
        replace(
            flows,
            stations=list(stations),
            station=station[rows],
            day=flows.day[rows],
            flow=flows.flow[rows],
        )
        for rows in np.split(order, np.cumsum(np.bincount(member, minlength=len(labels)))[:-1])
    ]
    for label, other in zip(labels, members):
        if not (
            np.array_equal(other.station, members[0].station)
            and np.array_equal(other.day, members[0].day)
        ):
            rows = [set(zip(x.station.tolist(), x.day.tolist())) for x in (other, members[0])]
            place, day = min(rows[0] ^ rows[1])
            raise InputError(
                f"In '{name}', member {label} has {len(other.day):,} flows and member "
                f"{next(iter(labels))} has {len(members[0].day):,}. Only one of them has "
                f"{list(stations)[place]} on {day}; give every member the same stations and dates."
            )
    return members
