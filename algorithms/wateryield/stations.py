"""Which stations are natural, and the area and the centre of each one's basin."""

from __future__ import annotations

import numpy as np

from ...core.geometry import areas, centroids
from ...core.support import Array
from ..framework.inputs import read_layer
from ..framework.job import Job
from ..io.crs import Frame
from ..io.layers import Records
from ..io.names import match_ids


def leave_out_regulated(job: Job, stations: Records) -> None:
    field = stations.optional_field(job.setting("REGULATED_FIELD"), "regulated", "regulation")
    if field is None:
        job.log.note(
            f"'{stations.name}' has no field of regulation, so all stations count as natural."
        )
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
        job.setting("AREA_FIELD"), "area_km2", "drainage_area", "drainage_area_gross", "area"
    )
    if field is not None or not job.given("BASINS"):
        area = stations.numbers(field or stations.field(job.setting("AREA_FIELD"), "area_km2"))
    if job.given("BASINS"):
        basins = read_layer(job, "BASINS")
        outlines = basins.outlines(frame)
        names = basins.ids(
            basins.field(
                job.setting("BASIN_ID_FIELD"), job.text("ID_FIELD"), "station_id", "gauge_id", "id"
            )
        )
        basin = match_ids(ids, [name if kept else "" for name, kept in zip(names, basins.kept)])
        found = [outlines[row] for row in basin[basin >= 0]]
        points[basin >= 0] = centroids(found)
        measured = areas(found) * frame.ground_area(centroids(found)) / 1e6
        area[basin >= 0] = np.where(area[basin >= 0] > 0, area[basin >= 0], measured)
        say = job.log.note if found else job.log.warn
        say(
            f"{len(found):,} station(s) were moved to the centroid of their basin in "
            f"'{basins.name}'."
        )
    return area, points
