"""Mistakes in a form that show without reading any data, so that the run need not start."""

from __future__ import annotations

from ..io.log import listed
from ..io.names import find_name
from ..io.sources import layer_name
from .job import Job
from .parameters import TABLE


def first_mistake(job: Job) -> str:
    """A message about the first mistake in the form; empty if there is none."""
    if job.given("CRS"):
        crs = job.algorithm.parameterAsCrs(job.parameters, "CRS", job.context)
        if not crs.isValid() or crs.isGeographic():
            return f"{job.label('CRS')} must be a projected CRS; choose one, or leave it empty."
    first_year, last_year = job.optional_integer("START_YEAR"), job.optional_integer("END_YEAR")
    if first_year is not None and last_year is not None and last_year < first_year:
        return f"{job.label('END_YEAR')} lies before {job.label('START_YEAR')}; swap them."
    return job.algorithm.mistake(job) or _missing_field(job)


def _missing_field(job: Job) -> str:
    for definition in job.algorithm.parameterDefinitions():
        if definition.type() != "field":
            continue
        parent = job.algorithm.parameterDefinition(definition.parentLayerParameterName())
        if TABLE in parent.dataTypes():  # QGIS may have misread a table's header.
            continue
        for layer in job.layers(parent.name()):
            if not hasattr(layer, "fields"):  # A raster.
                continue
            names = layer.fields().names()
            for asked in job.fields(definition.name()):
                if find_name(names, asked) is None:
                    remedy = f"choose one of {listed(names, 20)}"
                    return f"Layer '{layer_name(layer)}' has no field '{asked}'; {remedy}."
    return ""
