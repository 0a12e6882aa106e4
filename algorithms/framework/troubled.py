"""The gauges that a run left out or doubts, as a layer."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsGeometry

from ..io.geometry import reprojected
from ..io.log import counted
from .job import Job
from .parameters import TROUBLED
from .results import write_features

_MANY = 8


def write_troubled(job: Job) -> None:
    """A point for each gauge and problem. If none is asked for, a long list points to the layer."""
    if not job.gauge_layers or job.algorithm.parameterDefinition(TROUBLED) is None:
        return
    # A layer may have been read twice, so the same problem may have been met twice.
    problems = {
        (records.name, row, problem): records
        for records in job.gauge_layers
        for row, problem in records.problems()
    }
    if not job.wants(TROUBLED):
        if (count := len({(layer, row) for layer, row, _ in problems})) > _MANY:
            job.log.note(f"{counted(count, 'gauge')} need a look; {TROUBLED} puts them on the map.")
        return
    crs, context = job.gauge_layers[0].declared_crs, job.context.transformContext()
    points, stations = [], []
    for (_, row, _), records in problems.items():
        shape = records.features[row].geometry()
        point = QgsGeometry() if shape.isEmpty() else shape.centroid()
        if not point.isNull() and crs.isValid() and records.declared_crs != crs:
            point = reprojected(point, records.crs, crs, context)
        points.append(point)
        stations += records.labels(np.array([row]))
    columns = {
        "station_id": stations,
        "layer": [layer for layer, _, _ in problems],
        "problem": [job.log.reword(problem) for _, _, problem in problems],
    }
    texts = {name: np.array(values, dtype=object) for name, values in columns.items()}
    write_features(job, TROUBLED, points, crs, texts)
