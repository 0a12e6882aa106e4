"""The flows of a whole download: a file, an archive or a folder. Each file is read by itself."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

import numpy as np

from ....core import InputError
from ....core.support import Progress, tracked
from ..databases import is_database
from ..log import Log, counted, listed
from ..settings import Setting, TableOptions
from ..sources import Source
from ..tables.containers import Member, unpacked
from ..tables.kinds import ARCHIVES
from ..tables.sources import file_kind, read_tables
from .catalogue import merged_sites, sites_in_list, sites_in_series
from .file_names import ids_from_names, original_of, other_contents
from .flows import FlowTable, check_one_area, check_runoff, flow_table_of, read_flow_table
from .formats import StationSite
from .header import header_of_series
from .joining import joined


@dataclass(frozen=True, eq=False)
class Download:
    """The flows, and the names of the files within a folder or an archive that gave some."""

    table: FlowTable
    files: list[str] = field(default_factory=list)


def read_download(
    source: Source, options: TableOptions, asked_id: Setting, log: Log, progress: Progress
) -> Download:
    """`asked_id` takes the place of the id of the download's only station."""
    kind = file_kind(source)
    if source.path is not None and kind in ARCHIVES:
        with unpacked(source.path, log) as members:
            return _read_members(source.path.name, members, options, asked_id, log, progress)
    if kind in ("", "sheets"):
        table = read_flow_table(source, options, log)
    else:
        table = _read_file(source, options, log, [])
    return Download(_with_asked_id([table], asked_id)[0])


def _read_file(
    source: Source, options: TableOptions, log: Log, lists: list[StationSite]
) -> FlowTable:
    """The flows of a file. If it is a list of stations instead, they are added to `lists`."""
    if source.path is None or is_database(source.path):
        return read_flow_table(source, options, log)
    tables = read_tables(source, header_of_series, options, log)
    sites = sites_in_series(tables)
    try:
        table = flow_table_of(source.path.name, tables, options, log)
    except InputError as error:
        lists += [site for own in tables for site in sites_in_list(own)]
        if len(sites) != 1 or not _needs_area(error, options) or not sites[0].area_km2 > 0:
            raise
        table = flow_table_of(source.path.name, tables, _with_area(options, sites[0], log), log)
    if len(sites) == len(table.flows.stations) == 1:
        sites = [replace(sites[0], station_id=table.flows.stations[0])]
    known = merged_sites([*table.sites, *sites])
    return replace(table, sites=[known[name] for name in table.flows.stations if name in known])


def _needs_area(error: InputError, options: TableOptions) -> bool:
    return not options.flow_area.value and "needs the basin's area" in str(error)


def _with_area(options: TableOptions, site: StationSite, log: Log) -> TableOptions:
    log.note(f"The download gives {site.area_km2:,.6g} km² as the area of {site.station_id}.")
    return replace(options, flow_area=replace(options.flow_area, value=str(site.area_km2)))


def _read_members(
    name: str,
    members: list[Member],
    options: TableOptions,
    asked_id: Setting,
    log: Log,
    progress: Progress,
) -> Download:
    parts, lists, refusals = _read_each(members, options, log, progress)
    if not parts:
        causes = list(dict.fromkeys(map(str, refusals.values())))
        opening = f"No file of '{name}' gives flows. " * (len(members) > 1)
        raise InputError(opening + (" ".join(causes[:3]) or "It holds only lists of stations."))
    for member, refusal in refusals.items():
        log.warn(f"File '{member.name}' is skipped. {refusal}")
    parts = _without_doubles(parts, log)
    tables = _with_ids(parts, lists, asked_id, log)
    wanted = [t for t in (_only_wanted(table, options) for table in tables) if t.flows.stations]
    if not wanted:
        raise InputError(
            f"No station of '{name}' (such as '{tables[0].flows.stations[0]}') is among "
            f"{options.only_stations.label}; change that, or leave it empty."
        )
    table = joined(name, wanted, log)
    flows = table.flows
    remedy = "leave it empty, and add a table of station_id and area_km2 to the files"
    check_one_area(name, flows, options, remedy)
    log.note(
        f"'{name}' gives {len(flows.flow):,} flows from {len(wanted):,} of its "
        f"{counted(len(members), 'file')}, at {counted(len(flows.stations), 'station')}: "
        f"{listed(flows.stations)}."
    )
    known = merged_sites([*(site for own in wanted for site in own.sites), *lists])
    sites = [known[station] for station in flows.stations if station in known]
    if not options.flow_area.value:
        checked = {site.station_id for own in wanted for site in own.sites if site.area_km2 > 0}
        areas = {s.station_id: s.area_km2 for s in sites if s.station_id not in checked}
        check_runoff(flows, areas, log)
    return Download(replace(table, sites=sites), [member.name for member in parts])


def _read_each(
    members: list[Member], options: TableOptions, log: Log, progress: Progress
) -> tuple[dict[Member, FlowTable], list[StationSite], dict[Member, InputError]]:
    """The flows of each file, the stations of the files that list some, and the refusals."""
    parts: dict[Member, FlowTable] = {}
    lists: list[StationSite] = []
    refusals: dict[Member, InputError] = {}
    # An id may come from a file's name, so the stations are picked once all are named.
    unpicked = replace(options, only_stations=replace(options.only_stations, value=""))

    def read(member: Member, own: TableOptions) -> None:
        listed_before = len(lists)
        try:
            parts[member] = _read_file(member.source(), own, log, lists)
            refusals.pop(member, None)
        except InputError as error:
            if len(lists) > listed_before:
                log.note(f"'{member.name}' is read as a list of stations.")
            else:
                refusals[member] = error.with_traceback(None)  # Its frames hold the whole table.
        except OSError as error:
            refusals[member] = InputError(f"It could not be read ({error}); check the file.")

    for member in tracked(members, progress):
        read(member, options if member.path and is_database(member.path) else unpicked)
    known = merged_sites(lists)
    for member in [m for m, refusal in refusals.items() if _needs_area(refusal, options)]:
        stem = PurePosixPath(member.name).stem
        site = next((known[word] for word in (stem, *stem.split("_")) if word in known), None)
        if site is not None and site.area_km2 > 0:
            read(member, _with_area(unpicked, site, log))
    return {m: parts[m] for m in members if m in parts}, lists, refusals


def _without_doubles(parts: dict[Member, FlowTable], log: Log) -> dict[Member, FlowTable]:
    """The files, less second downloads and those whose names set them apart as no mean flow."""
    flows = {member.name: table.flows for member, table in parts.items()}
    kept = {}
    for member, content in zip(parts, other_contents([member.name for member in parts])):
        own = parts[member].flows
        first = flows.get(original_of(member.name), own)
        is_copy = (
            first is not own
            and np.array_equal(first.day, own.day)
            and np.array_equal(first.flow, own.flow)
            and list(first.stations) == [original_of(f"{s}.csv")[:-4] for s in own.stations]
        )
        if content:
            log.warn(
                f"File '{member.name}' is skipped. By its name it holds {content}, beside a file "
                "of the flows. If it holds mean flows too, rename it."
            )
        elif is_copy:
            log.note(f"'{member.name}' repeats '{original_of(member.name)}', and counts once.")
        else:
            kept[member] = parts[member]
    return kept


def _with_ids(
    parts: dict[Member, FlowTable], lists: list[StationSite], asked_id: Setting, log: Log
) -> list[FlowTable]:
    """A file that names no station takes the part of its name that sets it apart."""
    listed_ids = {site.station_id for site in lists}
    unnamed = [
        member
        for member, table in parts.items()
        if list(table.flows.stations) == [Path(member.path or "").stem]
        if table.flows.stations[0] not in listed_ids
        if not any(use.role == "station" for use in table.columns)
    ]
    tables = dict(parts)
    if asked_id.value:
        _with_asked_id([parts[m] for m in parts if m not in unnamed], asked_id)
        return [_renamed(table, asked_id.value.strip()) for table in parts.values()]
    if len(unnamed) > 1:
        ids = ids_from_names([m.name for m in unnamed], [parts[m].flows.day for m in unnamed])
        tables.update({member: _renamed(parts[member], own) for member, own in zip(unnamed, ids)})
        examples = [f"{own} from '{member.name}'" for member, own in zip(unnamed, ids)]
        log.note(f"Ids come from the files' names: {listed(examples, 4)}.")
    return list(tables.values())


def _with_asked_id(tables: list[FlowTable], asked: Setting) -> list[FlowTable]:
    if not asked.value:
        return tables
    stations = list(dict.fromkeys(name for table in tables for name in table.flows.stations))
    if len(stations) > 1:
        raise InputError(
            f"The flows are of {len(stations):,} stations ({listed(stations, 4)}), and "
            f"{asked.label} names one; leave it empty, or import one station."
        )
    return [_renamed(table, asked.value.strip()) for table in tables]


def _renamed(table: FlowTable, station: str) -> FlowTable:
    sites = [
        replace(s, station_id=station) for s in table.sites if s.station_id in table.flows.stations
    ]
    return replace(table, flows=replace(table.flows, stations=[station]), sites=sites)


def _only_wanted(table: FlowTable, options: TableOptions) -> FlowTable:
    flows = table.flows
    wanted = np.array([s.upper().startswith(options.wanted_stations()) for s in flows.stations])
    if wanted.all():
        return table
    kept = wanted[flows.station]
    flows = replace(
        flows.where(kept),
        stations=[name for name, is_wanted in zip(flows.stations, wanted) if is_wanted],
        station=(np.cumsum(wanted) - 1)[flows.station[kept]],
    )
    return replace(table, flows=flows, flags=(table.flags[0], table.flags[1][kept]))
