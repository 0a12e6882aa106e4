"""The flows of several files as one table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....core import InputError
from ....core.flows import Flows, merge_repeats, step_of
from ..log import Log, counted, listed
from ..tables.table import Texts
from .flows import FlowTable

_STEPS = {"day": "daily", "ten-day": "ten-day", "month": "monthly"}  # The finest first.


def joined(name: str, parts: Sequence[FlowTable], log: Log) -> FlowTable:
    """Where files give a station's day twice, the first file counts."""
    if len(parts) == 1:
        return parts[0]
    flows = _of_one_step(parts, log)
    stations, station = _one_list([(list(f.stations), f.station) for f, _ in flows])
    flags, flag = _one_list([own for _, own in flows])
    day = np.concatenate([f.day for f, _ in flows])
    flow = np.concatenate([f.flow for f, _ in flows])
    order, starts, _, differ = merge_repeats(station, day, flow)
    first = order[starts]
    station, day = station[first], day[first]
    clashes = np.bincount(station[differ], minlength=len(stations))
    named = [stations[s] for s in np.flatnonzero(clashes)]
    if (clashes > np.maximum(2, np.bincount(station) / 2)).all():
        raise InputError(
            f"The files of '{name}' give different flows for most dates of {listed(named)}, so "
            "they hold several series. Import them apart, or give each its own station."
        )
    if named:
        log.warn(
            f"The files of '{name}' give different flows for {counted(clashes.sum(), 'date')} of "
            f"{listed(named)}, from {day[differ].min()}; the first file by name counts."
        )
    model = flows[0][0]
    step = step_of(station, day) if model.step == "day" else model.step
    whole = replace(model, stations=stations, station=station, day=day, flow=flow[first], step=step)
    columns = [use for part in parts for use in part.columns]
    return FlowTable(name, whole, (flags, flag[first]), [], columns)


def _of_one_step(parts: Sequence[FlowTable], log: Log) -> list[tuple[Flows, Texts]]:
    """The files of the finest step first, since a month's mean must not pass for a day's flow.

    Among daily files, a monthly one stays if they lack its stations.
    """
    finest = min((part.flows.step for part in parts), key=list(_STEPS).index)
    kept = [part for part in parts if part.flows.step == finest]
    known = {station for part in kept for station in part.flows.stations}
    coarse = [part for part in parts if part.flows.step != finest]
    monthly = [
        part
        for part in coarse
        if (finest, part.flows.step) == ("day", "month") and known.isdisjoint(part.flows.stations)
    ]
    if monthly:
        stations = listed([station for part in monthly for station in part.flows.stations])
        log.warn(
            f"The download has one flow a month for {stations}, among daily flows. Each is taken "
            "for the mean of its month."
        )
    if left_out := [part.name for part in coarse if part not in monthly]:
        log.warn(
            f"{counted(len(left_out), 'file is', 'files are')} left out, for steps that are longer "
            f"than the {_STEPS[finest]} ones of the others; import them apart: {listed(left_out)}."
        )
    return [(part.flows, part.flags) for part in kept + monthly]


def _one_list(parts: Sequence[Texts]) -> Texts:
    index: dict[str, int] = {}
    codes = [
        np.array([index.setdefault(text, len(index)) for text in texts], "i4")[own]
        for texts, own in parts
    ]
    return list(index), np.concatenate(codes)
