"""Gauging stations, matched with their flows."""

from __future__ import annotations

import numpy as np

from ...core import InputError
from ...core.flows import Flows
from ...core.geometry import areas, centroids
from ...core.support import Array, Indices
from ..framework.job import Job
from .crs import Frame
from .layers import Records, read_layer
from .names import match_ids


def station_ids(stations: Records) -> list[str]:
    """Each record's id. Records without one, and repeats, are left out."""
    ids = stations.ids(stations.field("ID_FIELD"))
    stations.leave_out(np.array([not name for name in ids]), "it has no id")
    first = {ids[row]: row for row in stations.rows[::-1]}
    stations.leave_out(
        np.array([first.get(name) != row for row, name in enumerate(ids)]), "its id is a duplicate"
    )
    return ids


def station_rows(stations: Records, ids: list[str], flows: Flows, table: str) -> Indices:
    """The record of each station of the flows, or -1."""
    rows = match_ids(
        flows.stations, [name if kept else "" for name, kept in zip(ids, stations.kept)]
    )
    if (
        (rows < 0).all()
        and len(stations.rows) == len(flows.stations) == 1
        and table.startswith(flows.stations[0])
    ):
        return stations.rows  # A file of one station's flows need not name it.
    if (rows < 0).all():
        stations.require_some()
        raise InputError(
            f"No station of '{table}' (such as '{flows.stations[0]}') is in layer "
            f"'{stations.name}' (such as '{ids[stations.rows[0]]}'); check ID_FIELD."
        )
    return rows


def leave_out_regulated(job: Job, stations: Records) -> None:
    field = stations.optional_field("REGULATED_FIELD", "regulated", "regulation")
    if field is None:
        job.note(f"'{stations.name}' has no field of regulation, so all stations count as natural.")
        return
    regulated = stations.flags(field)
    stations.leave_out(regulated == 1, "it is regulated")
    if (regulated == 0).any():  # Otherwise only the regulated ones are marked.
        stations.leave_out(np.isnan(regulated), "whether it is regulated is unknown")


def areas_and_centres(
    job: Job, stations: Records, ids: list[str], frame: Frame
) -> tuple[Array, Array]:
    """Each station's km², and where its runoff belongs: its basin's centroid, or else itself."""
    points, area = stations.points(frame), np.full(len(stations), np.nan)
    field = stations.optional_field(
        "AREA_FIELD", "area_km2", "drainage_area", "drainage_area_gross", "area"
    )
    if field is not None or not job.given("BASINS"):
        area = stations.numbers(field or stations.field("AREA_FIELD", "area_km2"))
    if job.given("BASINS"):
        basins = read_layer(job, "BASINS")
        outlines = basins.outlines(frame)
        names = basins.ids(
            basins.field("BASIN_ID_FIELD", job.text("ID_FIELD"), "station_id", "gauge_id", "id")
        )
        basin = match_ids(ids, [name if kept else "" for name, kept in zip(names, basins.kept)])
        found = [outlines[row] for row in basin[basin >= 0]]
        points[basin >= 0] = centroids(found)
        measured = areas(found) * frame.ground_area(centroids(found)) / 1e6
        area[basin >= 0] = np.where(area[basin >= 0] > 0, area[basin >= 0], measured)
        say = job.note if found else job.warn
        say(
            f"{len(found):,} station(s) were moved to the centroid of their basin in "
            f"'{basins.name}'."
        )
    return area, points
