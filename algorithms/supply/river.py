"""Reads how the stations of `shortagerisk` lie along their rivers, and their reservoirs."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from ...core import InputError
from ...core.geometry.nesting import nesting_of
from ...core.supply.district import owners_of
from ...core.supply.scheme import paths_of
from ...core.support.arrays import Array, Indices, Mask
from ..framework.inputs import read_layer, working_frame
from ..framework.job import Job
from ..io.layers.basins import basin_layer
from ..io.layers.records import LayerRecords
from ..io.layers.whole_basins import stated_areas, whole_basins
from ..io.log import Log, listed
from ..io.names import match_ids
from ..io.series.stations import station_ids, station_rows

_ID_NAMES = ("station_id", "gauge_id", "intake_id", "station", "id")
_RESERVED_NAMES = ("environmental_m3s", "environmental_flow_m3s", "environmental_flow")
_DAM_FIELDS = ("area_km2", "dead_mcm", "release_m3s")


@dataclass(frozen=True, eq=False)
class River:
    """For each station: the next one down or -1, its reservoir's fields, the m³/s reserved, and
    by [station, subdivision] whom its reservoir serves.
    """

    stations: list[str]
    downstream: Indices
    dams: dict[str, Array]
    environmental_flow: Array
    owners: Mask

    @property
    def capacity(self) -> Array:
        return self.dams["capacity_mcm"]


def read_river(
    job: Job, stations: list[str], users: list[str], intake: Indices | None, table: str
) -> River:
    count = len(stations)
    dams = dict.fromkeys(("capacity_mcm", *_DAM_FIELDS), np.zeros(count))
    named = np.zeros((count, len(users)), dtype=bool)
    if job.given("RESERVOIRS"):
        records = read_layer(job, "RESERVOIRS", may_be_empty=True)
        dams, at = _dams(records, stations, table)
        _name_owners(named, records, at, users)
    reserved = np.full(count, job.optional_number("ENVIRONMENTAL_FLOW") or 0.0)
    river = River(stations, np.full(count, -1), dams, reserved, named)
    if intake is None:
        return river
    if job.given("INTAKES"):
        needed = np.append(intake, np.flatnonzero(river.capacity))
        river = _along_the_basins(job, river, needed, table)
    return _with_owners(river, users, intake, job.log)


def _name_owners(named: Mask, records: LayerRecords, at: Indices, users: list[str]) -> None:
    """Marks in `named` whom the field owner lists, for the reservoirs `at` their stations."""
    field = records.find("owner", "owners", "subdivision_id")
    for station, text in zip(at, records.ids(field) if field else ()):
        names = [text] if text in users else re.findall(r"[^,;\s][^,;]*", text)
        owners = match_ids([name.strip() for name in names], users)
        if (owners < 0).any():
            raise InputError(
                f"In layer '{records.name}', the owner '{names[owners.argmin()]}' is no "
                f"subdivision; use {listed(users, 20)}, or leave '{field}' empty."
            )
        named[station, owners] = True


def _with_owners(river: River, users: list[str], intake: Indices, log: Log) -> River:
    passes = paths_of(river.downstream)
    owners = owners_of(passes, intake, river.owners, river.capacity)
    for station in np.flatnonzero(river.capacity):
        dam = f"The reservoir at {river.stations[station]}"
        if apart := list(compress(users, owners[station] & ~passes[station, intake])):
            raise InputError(
                f"{dam} cannot serve its owner {listed(apart)}, whose intake is neither there nor "
                "below it; correct the owner, or give INTAKES."
            )
        if owners[station].any():
            log.note(f"{dam} serves {listed(list(compress(users, owners[station])))}.")
        else:
            log.warn(f"{dam} serves nobody, as no intake is there or below; check INTAKES.")
    return replace(river, owners=owners)


def _along_the_basins(job: Job, river: River, needed: Indices, table: str) -> River:
    records, stations = read_layer(job, "INTAKES"), river.stations
    layer = basin_layer(records, working_frame(job, records), job.log)
    whole = whole_basins(
        records, layer.outlines, layer.area_km2, job.log, stated=stated_areas(records)
    )
    asked = job.setting("INTAKE_ID_FIELD")
    field = replace(asked, value=records.field(asked, *_ID_NAMES))
    rows = station_rows(records, station_ids(records, field), stations, table, field)
    if lacking := [stations[station] for station in np.unique(needed) if rows[station] < 0]:
        raise InputError(
            f"Layer '{records.name}' has no basin for {listed(lacking)}, where water is taken or "
            f"stored; add each, with its id in '{field.value}'."
        )
    placed = np.flatnonzero(rows >= 0)
    below, clashes = nesting_of([whole.outlines[row] for row in rows[placed]])
    if len(clashes):
        pairs = [f"{stations[first]} and {stations[second]}" for first, second in placed[clashes]]
        raise InputError(
            f"In layer '{records.name}', the basins of {listed(pairs)} overlap, and neither lies "
            "inside the other; draw each station's whole basin from one terrain model."
        )
    downstream, reserved = river.downstream.copy(), river.environmental_flow.copy()
    downstream[placed] = np.where(below >= 0, placed[below], -1)
    links = [f"{stations[s]} → {stations[d]}" for s, d in enumerate(downstream) if d >= 0]
    job.log.note(
        f"Water runs {listed(links, 50)}." if links else "No station is upstream of another."
    )
    if own_field := records.optional_field(job.setting("ENVIRONMENTAL_FIELD"), *_RESERVED_NAMES):
        own = records.numbers(own_field)[rows[placed]]
        if negative := [stations[station] for station in placed[own < 0]]:
            raise InputError(
                f"The environmental flow of {listed(negative)} is negative; give 0 or more."
            )
        reserved[placed] = np.where(np.isnan(own), reserved[placed], own)
    return replace(river, downstream=downstream, environmental_flow=reserved)


def _dams(
    records: LayerRecords, stations: list[str], table: str
) -> tuple[dict[str, Array], Indices]:
    """Each field by station, and 0 without a reservoir, and each record's station.

    Reservoirs at one station work as one.
    """
    id_field, capacity_field = records.find(*_ID_NAMES), records.find("capacity_mcm", "capacity")
    if id_field is None or capacity_field is None:
        raise InputError(f"Layer '{records.name}' needs the fields station_id and capacity_mcm.")
    names, volumes = records.ids(id_field), records.numbers(capacity_field)
    station = match_ids(names, stations)
    if unknown := [f"'{name}'" for name, index in zip(names, station) if index < 0]:
        raise InputError(
            f"The reservoir at {listed(unknown)} in layer '{records.name}' is at no station of "
            f"'{table}'; use one of {listed(stations, 20)}."
        )
    if unusable := [name for name, volume in zip(names, volumes) if not volume >= 0]:
        raise InputError(
            f"The reservoir at {listed(unusable)} in layer '{records.name}' has no capacity, or a "
            "negative one; give million m³."
        )
    fields = {"capacity_mcm": volumes}
    for name in _DAM_FIELDS:
        field = records.find(name)
        fields[name] = np.nan_to_num(records.numbers(field)) if field else np.zeros(len(names))
    faults = {f"a negative {name}": values < 0 for name, values in fields.items()}
    faults["a dead_mcm above its capacity_mcm, which includes it"] = fields["dead_mcm"] > volumes
    for fault, has_it in faults.items():
        if has_it.any():
            raise InputError(
                f"The reservoir at {names[has_it.argmax()]} in layer '{records.name}' has {fault}; "
                "correct it."
            )
    return {
        name: np.bincount(station, values * (volumes > 0), len(stations)).astype(float)
        for name, values in fields.items()
    }, station
