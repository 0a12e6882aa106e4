"""Puts the works of a register on their rivers: those of a terrain, or of a saved model."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from typing import Any

import numpy as np

from ...core import Influence, InputError
from ...core.rivers.fitted import FittedRivers
from ...core.rivers.naturalising import outweighing_gauges
from ...core.rivers.works import Works
from ...core.support.arrays import Indices
from ...core.terrain.outlets import channel_area, on_wrong_river
from ..framework.job import Job
from ..io.layers.outlets import place_outlets, warn_of_missed_areas
from ..io.layers.records import LayerRecords
from ..io.log import Log, blaming, counted, listed
from ..io.rasters.dem import Terrain
from ..io.rasters.river_models import PlacedModel
from ..io.settings import Setting
from .register import read_register, read_works_layer, refuse
from .sites import on_rivers

_MOVE = "move the point onto its river, or correct its basin_km2"


def works_on_terrain(job: Job, terrain: Terrain) -> list[Influence]:
    """A register may cover more than the terrain, and what lies outside is left out."""
    if not job.given("INFLUENCES"):
        return []
    records = read_works_layer(job)
    refuse(records, np.isnan(records.own_points).any(axis=1), "has no point", "draw one")
    radius = job.optional_number("SNAP")
    placed, stated_km2 = place_outlets(records, terrain, _area_field(records), radius, job.log)
    register = read_register(job, records)
    drawn_km2 = placed.snapping.area[tuple(placed.cells.T)]
    refuse(
        records,
        (drawn_km2 < channel_area(terrain.cell_km2)) & np.isnan(stated_km2),
        f"has no river within SNAP, {placed.snapping.radius:,.0f} m,",
        "move the point onto its river, or give its basin_km2",
    )
    refuse(
        records,
        on_wrong_river(drawn_km2, stated_km2),
        "has a point on the wrong river, whose basin is under half or over twice the stated one,",
        _MOVE,
    )
    rows = records.rows
    warn_of_missed_areas(records, drawn_km2[rows], stated_km2[rows], job.log)
    return _influences(records, register, placed.cells, job.log)


def with_proposed(job: Job, placed: PlacedModel) -> PlacedModel:
    """The model with the works of INFLUENCES on top of its own."""
    if not job.given("INFLUENCES"):
        return placed
    records, rivers = read_works_layer(job), placed.rivers
    register = read_register(job, records)
    nodes, stated_km2 = on_rivers(job, records, placed, _area_field(records))
    if records.reasons:
        reason = next(iter(records.reasons.values()))
        rows = np.array([row for row, own in records.reasons.items() if own == reason])
        raise InputError(
            f"{listed(records.labels(rows))} of '{records.name}' cannot be tried, as {reason}; "
            f"{_MOVE}."
        )
    warn_of_missed_areas(records, rivers.land.area[nodes], stated_km2, job.log)
    proposed = _influences(records, register, rivers.network.places(nodes), job.log)
    with blaming(records.name):
        placed = placed.with_proposed(proposed)
    check_works(placed.rivers, {work.id for work in proposed}, job.log)
    return placed


def check_works(rivers: FittedRivers, ids: Collection[str], log: Log) -> None:
    """Refuses the takes among some works that their rivers could never give."""
    timeline, works = rivers.regional.timeline, rivers.works
    # To pass every work takes seconds, and only these can be too large.
    doubted = [
        number
        for number, work in enumerate(works.influences)
        if work.id in ids and work.rates(timeline).mean() > rivers.mean[works.nodes[number]]
    ]
    if oversized := [work.id for work in rivers.oversized(doubted)]:
        raise InputError(
            f"The take of {listed(oversized, 20)} is larger than the river there ever carries. "
            "Check the unit of the rate, and that the point lies on the right river; a field "
            "basin_km2 settles that."
        )
    if large := [
        own.influence.id
        for own in rivers.passed(doubted, with_series=False)
        if own.rate.mean() > np.nanmean(own.arriving)
    ]:
        log.warn(
            f"The rate of {listed(large, 20)} is above the mean flow of the river there. Check its "
            "unit, and that the point lies on the right river."
        )
    ever = Works.on(rivers.network, works.given)
    if outweighing := [
        f"{work.id} (at {rivers.stations[gauge]})"
        for work, gauge in outweighing_gauges(ever, rivers.gauge_nodes, rivers.regional)
        if work.id in ids and work.id not in large and work not in rivers.proposed
    ]:
        log.warn(
            f"Over half of a gauge's natural flow is the water put back for {listed(outweighing)}. "
            "Check the unit of the rate, and that so much was really taken."
        )
    if retired := [work.id for work in rivers.works.retired if work.id in ids]:
        log.note(f"By their years, these works do not run today: {listed(retired, 20)}.")


def _area_field(records: LayerRecords) -> Setting:
    return Setting(records.find("basin_km2") or "", "basin_km2")


def _influences(
    records: LayerRecords, register: dict[int, dict[str, Any]], cells: Indices, log: Log
) -> list[Influence]:
    with blaming(records.name):
        works = [Influence(place=tuple(cells[row]), **own) for row, own in register.items()]
    kinds = Counter(work.kind for work in works)
    log.note(f"'{records.name}' has {listed([counted(n, kind) for kind, n in kinds.items()])}.")
    return works
