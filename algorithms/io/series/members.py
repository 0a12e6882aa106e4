"""Equally likely members of a series, which the reader keeps apart as stations of their own."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....core import InputError
from ....core.flows import Flows
from ..log import counted, listed
from ..tables.table import Column, Texts
from ..tables.values import clean_id

_NAME = re.compile(r"(.*) \(member (.+)\)", re.S)


def with_members(stations: Texts, member: Column | None) -> Texts:
    """Each row's station, named as in "Weir (member 3)" if the table has members."""
    if member is None or len(member.sample(2)) < 2:
        return stations
    (names, station), (members, code) = stations, member.coded(clean_id)
    pairs, codes = np.unique(station * len(members) + code, return_inverse=True)
    named = [divmod(pair, len(members)) for pair in pairs.tolist()]
    return [names[s] and f"{names[s]} (member {members[m] or 'none'})" for s, m in named], codes


def stations_in_words(names: Sequence[str]) -> str:
    """How many stations there are and which, each counted once whatever its members."""
    found = [match for match in map(_NAME.fullmatch, names) if match]
    if len(found) < len(names):
        return f"{counted(len(names), 'station')}: {listed(names)}"
    stations = list(dict.fromkeys(match[1] for match in found))
    members = counted(len({match[2] for match in found}), "member")
    return f"{counted(len(stations), 'station')}, in {members}: {listed(stations)}"


def by_member(name: str, flows: Flows) -> list[Flows]:
    """The flows of each member, all with the same stations and dates; or the flows as they are."""
    found = [match for match in map(_NAME.fullmatch, flows.stations) if match]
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
