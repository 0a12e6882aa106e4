"""The flows that a decision rests on: their members, and any change by month."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from qgis.core import QgsProcessingFeedback

from ...core import InputError
from ...core.flows.records import Flows, period_number
from ...core.flows.years import without_short_gaps
from ...core.support.arrays import Array
from ..framework.inputs import read_by_month, read_flows, read_layer, source_of, table_options
from ..framework.job import Job
from ..io.layers.months import values_by_month
from ..io.log import Log, counted, listed
from ..io.names import match_ids
from ..io.series.flows import by_member, without_negatives
from ..io.series.quantities import FLOW
from ..io.series.reader import read_series
from ..io.series.written import CENTRAL_FLOW, ERROR_LEFT_OUT, IS_SCENARIO, LOW_SHARE, TODAYS_FLOW
from ..io.settings import Setting, TableOptions

_ENOUGH_MEMBERS = 20


@dataclass(frozen=True, eq=False)
class MemberFlows:
    """A table's name, and its members. Flows without members are the only one.

    `columns` has the table's column names in small letters. `scenario` is a sentence for the log
    and the report, and empty for today's flows.
    """

    name: str
    members: list[Flows]
    leaves_error_out: bool
    columns: frozenset[str] = frozenset()
    scenario: str = ""

    @property
    def first(self) -> Flows:
        return self.members[0]

    @property
    def marks(self) -> list[str]:
        """The columns by which flows that are made from these say what they rest on."""
        return [ERROR_LEFT_OUT] * self.leaves_error_out + [IS_SCENARIO] * bool(self.scenario)


def read_members(job: Job) -> MemberFlows:
    table = read_flows(job)
    members = by_member(table.name, without_negatives(table, job.log))
    columns = frozenset(column.name.lower() for column in table.columns)
    if job.text("FLOW_FIELD").lower() not in ("", "flow_m3s"):
        columns -= {CENTRAL_FLOW, TODAYS_FLOW}  # They stand beside flow_m3s alone.
    is_estimate = {"lower", "upper"} <= columns and "filled" not in columns
    is_left_out = len(members) == 1 and (ERROR_LEFT_OUT in columns or is_estimate)
    if is_left_out:
        job.log.doubt(
            f"The flows of '{table.name}' are estimates, and their error is left out: the truth "
            "may be far from this result. For 95 % limits, start from the members that 'Flows at "
            "sites' or 'Flows for basin polygons' gives."
        )
    if len(members) > 1:
        job.log.note(
            f"The flows have {len(members)} equally likely members, which give the 95 % limits."
        )
    if 1 < len(members) < _ENOUGH_MEMBERS:
        job.log.warn(f"The limits from only {len(members)} members are too narrow; use 40.")
    scenario = ""
    if columns & {TODAYS_FLOW, IS_SCENARIO}:
        scenario = f"This is a scenario: the flows of '{table.name}' are not today's."
        job.log.note(scenario)
    return MemberFlows(table.name, members, is_left_out, columns, scenario)


def read_central(job: Job, table: MemberFlows) -> MemberFlows:
    """The estimate that the members were drawn around; the table itself if it does not say."""
    central = _read_beside(job, table, CENTRAL_FLOW)
    if central and len(table.members) >= _ENOUGH_MEMBERS:
        _check_amid_members(central.first, table, job.log)
    return central or table


def _check_amid_members(central: Flows, table: MemberFlows, log: Log) -> None:
    """Members lie evenly about their estimate, unless only one of the two was rescaled."""
    own, *totals = (np.bincount(x.station, x.flow) for x in (central, *table.members))

    def outside(share: float) -> list[str]:
        low, high = np.quantile(totals, [share, 1 - share], axis=0)
        return list(compress(central.stations, (own < 0.99 * low) | (own > 1.01 * high)))

    remedy = "If flow_m3s was rescaled, rescale that column too, or delete it."
    if apart := outside(0):
        raise InputError(
            f"In '{table.name}', {CENTRAL_FLOW} lies outside all members at {listed(apart)}. "
            + remedy
        )
    if aside := outside(0.25):
        log.doubt(
            f"In '{table.name}', {CENTRAL_FLOW} lies to one side of the members at "
            f"{listed(aside)}. {remedy}"
        )


def read_today(job: Job, table: MemberFlows, central: MemberFlows | None = None) -> MemberFlows:
    """The best estimate of today's flows, on which a licence or a design is fixed.

    `central` spares a second reading of `read_central`.
    """
    return _read_beside(job, table, TODAYS_FLOW) or central or read_central(job, table)


def read_lowest(job: Job, table: MemberFlows) -> MemberFlows | None:
    """The lowest daily flow of each row, or None for means that do not say."""
    if table.first.step == "day":
        return table
    if LOW_SHARE not in table.columns:
        job.log.note(
            f"'{table.name}' has means of periods, and no column {LOW_SHARE}, so the flow is taken "
            "as steady within each. Daily flows, or a model fitted to them, show the low days."
        )
        return None
    unconverted = replace(table_options(job), flow_unit=Setting("m3/s"), true_unit=Setting())
    shares = _read_column(job, table, LOW_SHARE, unconverted)
    if any((own.flow > 1).any() for own in shares):
        raise InputError(f"In '{table.name}', {LOW_SHARE} is above 1; give a share from 0 to 1.")
    lowest = [replace(own, flow=own.flow * x.flow) for own, x in zip(table.members, shares)]
    return replace(table, members=lowest)


def _read_beside(job: Job, table: MemberFlows, column: str) -> MemberFlows | None:
    """The flows in another column of the table, which are the same for every member."""
    if column not in table.columns:
        return None
    return replace(table, members=_read_column(job, table, column, table_options(job))[:1])


def _read_column(job: Job, table: MemberFlows, column: str, options: TableOptions) -> list[Flows]:
    """Each member's values in another column of the table."""
    options = replace(options, flow_column=replace(options.flow_column, value=column))
    said_already = Log(QgsProcessingFeedback())
    source = source_of(job, "FLOWS")
    other = read_series(source, FLOW, options, said_already, lambda _: job.log.check())
    members = by_member(table.name, without_negatives(other, said_already))
    flows = members[0]
    if flows.stations != table.first.stations or not np.array_equal(flows.day, table.first.day):
        raise InputError(
            f"In '{table.name}', {column} is empty in some rows that have a flow; fill it, or "
            "delete the column."
        )
    return members


def with_short_gaps_bridged(job: Job, flows: MemberFlows) -> MemberFlows:
    """With straight lines across gaps of up to a month, so that those cut no drought short."""
    members = [without_short_gaps(own) for own in flows.members]
    if added := len(members[0].flow) - len(flows.first.flow):
        job.log.note(
            f"Gaps of up to a month are bridged by straight lines: {counted(added, 'flow')} in all."
        )
    return replace(flows, members=members)


def changed_by_month(job: Job, flows: MemberFlows) -> MemberFlows:
    if not job.given("FLOW_CHANGE"):
        return flows
    factor = amounts_by_month(job, "FLOW_CHANGE", "factor")[
        period_number(flows.first.day, "month") % 12
    ]
    members = [replace(own, flow=own.flow * factor) for own in flows.members]
    scenario = f"This is a scenario: the flows are changed by {job.label('FLOW_CHANGE')}."
    job.log.note(scenario)
    return replace(flows, members=members, scenario=job.log.reword(scenario))


def amounts_by_month(job: Job, name: str, field: str) -> Array:
    """Twelve values from January; zero if the table is not given."""
    values = read_by_month(job, name, {field: None}).get(field, np.zeros(12))
    return _not_negative(values, field, job.label(name))


def reserved_by_month(job: Job, stations: list[str], usual: Array) -> Array:
    """The m³/s by [month, station]: those of ENVIRONMENTAL_TABLE, and else the `usual` ones."""
    reserved = np.tile(usual, (12, 1))
    if not job.given("ENVIRONMENTAL_TABLE"):
        return reserved
    records = read_layer(job, "ENVIRONMENTAL_TABLE")
    field = records.find("station_id")
    names = np.array(records.ids(field) if field else [""] * len(records), dtype=object)
    for name in sorted(set(names)):  # Rows without a station come first, and hold for all.
        station = match_ids([name], stations)[0] if name else slice(None)
        if name and station == -1:
            raise InputError(
                f"'{records.name}' names '{name}', which is no station of the flows; use "
                f"{listed(stations)}."
            )
        values = values_by_month(records, np.flatnonzero(names == name), {"flow_m3s": None})[
            "flow_m3s"
        ]
        reserved.T[station] = _not_negative(values, "flow_m3s", f"'{records.name}'")
    return reserved


def _not_negative(values: Array, field: str, table: str) -> Array:
    if (values < 0).any():
        raise InputError(
            f"In {table}, {field} is negative in month {values.argmin() + 1}; give 0 or more."
        )
    return values
