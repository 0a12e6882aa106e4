"""The stations that a flow file describes, as a layer."""

from __future__ import annotations

import numpy as np

from ..framework.job import Job
from ..framework.results import write_features
from ..io.crs import lonlat
from ..io.geometry import point_geometry
from ..io.tables.agencies import Site


def write_sites(job: Job, name: str, sites: list[Site]) -> None:
    if not sites:
        return
    columns = {
        "station_id": np.array([site.station_id for site in sites], dtype=object),
        "name": np.array([site.name for site in sites], dtype=object),
        "area_km2": np.array([site.area_km2 for site in sites]),
        "regulated": np.array([site.regulated for site in sites], dtype=float),
    }
    points = [point_geometry(np.array([site.longitude, site.latitude])) for site in sites]
    write_features(job, name, points, lonlat(), columns)
