"""A file, or those of an archive or a folder: each is read by itself, named and joined."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np

from ....core import InputError
from ....core.flows.records import Days
from ..databases import is_database
from ..log import Log, counted, listed
from ..settings import Setting, TableOptions
from ..sources import Source
from ..tables.containers import Member
from ..tables.sources import read_tables
from ..tables.table import Table
from .agency_files import read_agency_file
from .columns import NoValues
from .file_names import ids_from_names, original_of, other_contents
from .from_table import Contents, read_table
from .header import header_of_series
from .quantities import FLOW, Quantity
from .readings import categories, merged
from .scale import NeedsArea
from .sites import StationSite, merged_sites, sites_in_list, sites_in_series
from .steps import mean_flows

STEP_NAMES = {"day": "daily", "ten-day": "ten-day", "month": "monthly", "year": "annual"}
"""The finest first."""


def read_file(
    source: Source, quantity: Quantity, options: TableOptions, log: Log, lists: list[StationSite]
) -> Contents:
    """What a file holds. If it is a list of stations instead, they are added to `lists`."""
    path = source.path
    if path is not None and (own := read_agency_file(path, quantity, options, log)):
        if options.true_unit.value:
            raise InputError(
                f"The format of '{path.name}' has one fixed unit; leave {options.true_unit.label} "
                "empty."
            )
        contents = Contents(path.name, [own[0]], own[1])
    else:
        tables = read_tables(source, header_of_series, options, log)
        name = path.name if path is not None and len(tables) > 1 else tables[0].name
        try:
            contents = _read_tables(name, tables, quantity, options, log)
        except InputError as error:
            lists += [site for table in tables for site in sites_in_list(table)]
            sites = sites_in_series(tables)
            if not (isinstance(error, NeedsArea) and len(sites) == 1 and sites[0].area_km2 > 0):
                raise
            contents = _read_tables(name, tables, quantity, _with_area(options, sites[0], log), log)
        del tables  # The cells take more memory than the values.
        known = merged_sites(contents.sites)
        contents.sites = [known[station] for station in contents.stations if station in known]
    if not any(len(part.rows) for part in contents.parts):
        raise InputError(
            f"'{contents.name}' has no {quantity.name} with a date; check its columns, or choose "
            "another table."
        )
    if quantity is FLOW:  # A national archive of readings fits in memory only as days.
        readings = merged(contents.parts, quantity, contents.name, options, log)
        contents.parts = [mean_flows(readings, contents.name, log)]
    return contents


def _read_tables(
    name: str, tables: Sequence[Table], quantity: Quantity, options: TableOptions, log: Log
) -> Contents:
    """Every sheet or section that holds the quantity. The others are named and skipped."""
    contents, refusals = Contents(name, []), []
    for table in tables:
        try:
            contents.add(read_table(table, quantity, options, log))
        except NoValues as refusal:
            refusals.append(refusal)
    if len(refusals) == len(tables):
        raise refusals[0]
    for skipped in refusals:
        log.warn(f"A part of '{name}' is skipped. {skipped}")
    return contents


def _with_area(options: TableOptions, site: StationSite, log: Log) -> TableOptions:
    log.note(f"The download gives {site.area_km2:,.6g} km² as the area of {site.station_id}.")
    return replace(options, flow_area=replace(options.flow_area, value=str(site.area_km2)))


def read_members(
    name: str, members: Iterable[Member], quantity: Quantity, options: TableOptions, log: Log
) -> tuple[Contents, list[str]]:
    """What the files of a download hold together, and the names of those that gave values."""
    files, lists, refusals = _read_each(members, quantity, options, log)
    if not files:
        causes = list(dict.fromkeys(map(str, refusals.values())))
        opening = f"No file of '{name}' gives {quantity.plural}. " * (
            len(refusals) + len(lists) > 1
        )
        raise InputError(opening + (" ".join(causes[:3]) or "It holds only lists of stations."))
    for member, refusal in refusals.items():
        log.warn(f"File '{member.name}' is skipped. {refusal}")
    files = _without_doubles(files, quantity, log)
    _give_ids(files, lists, quantity, options.station_id, log)
    example = next(iter(files.values())).stations[0]
    wanted = [contents for contents in files.values() if _keep_wanted(contents, options)]
    if not wanted:
        raise InputError(
            f"No station of '{name}' (such as '{example}') is among "
            f"{options.only_stations.label}; change that, or leave it empty."
        )
    whole = Contents(name, [])
    for contents in _of_one_step(wanted, log) if quantity is FLOW else wanted:
        whole.add(contents)
    known = merged_sites([*whole.sites, *lists])
    whole.sites = [known[station] for station in whole.stations if station in known]
    return whole, [member.name for member, contents in files.items() if contents in wanted]


def _read_each(
    members: Iterable[Member], quantity: Quantity, options: TableOptions, log: Log
) -> tuple[dict[Member, Contents], list[StationSite], dict[Member, InputError]]:
    """The contents of each file, the stations of the files that list some, and the refusals."""
    files: dict[Member, Contents] = {}
    lists: list[StationSite] = []
    refusals: dict[Member, InputError] = {}
    # An id may come from a file's name, so the stations are picked once all are named.
    unpicked = replace(options, only_stations=replace(options.only_stations, value=""))

    def read(member: Member, own: TableOptions) -> None:
        listed_before = len(lists)
        try:
            files[member] = read_file(member.source(), quantity, own, log, lists)
            refusals.pop(member, None)
        except InputError as error:
            if len(lists) > listed_before:
                log.note(f"'{member.name}' is read as a list of stations.")
            else:
                refusals[member] = error.with_traceback(None)  # Its frames hold the whole table.
        except OSError as error:
            refusals[member] = InputError(f"It could not be read ({error}); check the file.")

    for member in members:
        read(member, options if member.path and is_database(member.path) else unpicked)
    known = merged_sites(lists)
    for member in [m for m, refusal in refusals.items() if isinstance(refusal, NeedsArea)]:
        stem = PurePosixPath(member.name).stem
        site = next((known[word] for word in (stem, *stem.split("_")) if word in known), None)
        if site is not None and site.area_km2 > 0:
            read(member, _with_area(unpicked, site, log))
    return dict(sorted(files.items(), key=lambda file: file[0].name)), lists, refusals


def _days_of(contents: Contents) -> Days:
    return np.concatenate([part.days for part in contents.parts])


def _without_doubles(
    files: dict[Member, Contents], quantity: Quantity, log: Log
) -> dict[Member, Contents]:
    """The files, less second downloads and those whose names set them apart as something else."""
    by_name = {member.name: contents for member, contents in files.items()}
    kept = {}
    for (member, own), content in zip(files.items(), other_contents(list(by_name), quantity)):
        first = by_name.get(original_of(member.name), own)
        is_copy = (
            first is not own
            and np.array_equal(_days_of(first), _days_of(own))
            and all(np.array_equal(a.values, b.values) for a, b in zip(first.parts, own.parts))
            and first.stations == [original_of(f"{name}.csv")[:-4] for name in own.stations]
        )
        if content:
            log.warn(
                f"File '{member.name}' is skipped. By its name it holds {content}, beside a file "
                f"of the {quantity.plural}. If it holds {quantity.plural} too, rename it."
            )
        elif is_copy:
            log.note(f"'{member.name}' repeats '{original_of(member.name)}', and counts once.")
        else:
            kept[member] = own
    return kept


def _give_ids(
    files: dict[Member, Contents],
    lists: list[StationSite],
    quantity: Quantity,
    asked: Setting,
    log: Log,
) -> None:
    """A file that names no station takes the part of its name that sets it apart."""
    listed_ids = {site.station_id for site in lists}
    unnamed = {
        member: contents
        for member, contents in files.items()
        if contents.stations == [Path(member.path or "").stem]
        if contents.stations[0] not in listed_ids
        if not any(use.role == "station" for use in contents.columns)
    }
    if asked.value:
        give_asked_id([files[member] for member in files if member not in unnamed], asked)
        for contents in unnamed.values():
            _rename(contents, asked.value.strip())
    elif len(unnamed) > 1:
        names = [member.name for member in unnamed]
        ids = ids_from_names(names, list(map(_days_of, unnamed.values())), quantity)
        for contents, station in zip(unnamed.values(), ids):
            _rename(contents, station)
        examples = [f"{station} from '{name}'" for name, station in zip(names, ids)]
        log.note(f"Ids come from the files' names: {listed(examples, 4)}.")


def give_asked_id(files: Sequence[Contents], asked: Setting) -> None:
    """The user's id takes the place of that of the only station."""
    if not asked.value:
        return
    stations = list(dict.fromkeys(name for contents in files for name in contents.stations))
    if len(stations) > 1:
        raise InputError(
            f"The values are of {len(stations):,} stations ({listed(stations, 4)}), and "
            f"{asked.label} names one; leave it empty, or import one station."
        )
    for contents in files:
        _rename(contents, asked.value.strip())


def _rename(contents: Contents, station: str) -> None:
    (old,) = contents.stations
    contents.sites = [replace(s, station_id=station) for s in contents.sites if s.station_id == old]
    contents.areas_km2 = {station: contents.areas_km2[old]} if old in contents.areas_km2 else {}
    contents.parts = [p.having(station=categories([station], p.station)) for p in contents.parts]


def _keep_wanted(contents: Contents, options: TableOptions) -> bool:
    """Takes out the stations that the user did not pick, and says whether any is left."""
    kept = []
    for part in contents.parts:
        wanted = [name.upper().startswith(options.wanted_stations()) for name in part.stations]
        if any(wanted):
            own = part.where(np.take(wanted, part.station))
            kept.append(
                own if all(wanted) else own.having(station=categories(own.stations, own.station))
            )
    contents.parts = kept
    return bool(kept)


def _of_one_step(files: list[Contents], log: Log) -> list[Contents]:
    """The files of flows of the finest step, since a month's mean must not pass for a day's flow.

    Among daily files, a monthly one stays if they lack its stations.
    """
    steps = {contents: contents.parts[0].step for contents in files}
    finest = min(steps.values(), key=list(STEP_NAMES).index)
    kept = [contents for contents in files if steps[contents] == finest]
    known = {station for contents in kept for station in contents.stations}
    coarse = [contents for contents in files if steps[contents] != finest]
    monthly = [
        c for c in coarse if (finest, steps[c]) == ("day", "month") and known.isdisjoint(c.stations)
    ]
    if left_out := [contents.name for contents in coarse if contents not in monthly]:
        log.warn(
            f"{counted(len(left_out), 'file is', 'files are')} left out, for steps that are longer "
            f"than the {STEP_NAMES[finest]} ones of the others; import them apart: "
            f"{listed(left_out)}."
        )
    return kept + monthly
