"""Mistakes in a form that show without reading any data, so that the run need not start."""

from __future__ import annotations

from ..io.names import find_name
from .job import Job, layer_name, listed
from .parameters import TABLE

_NEEDS = {
    ("CORRECTION", "variance"): "SPREAD",
    ("CORRECTION", "quantile"): "DISTRIBUTION",
}


def first_mistake(job: Job) -> str:
    """Empty if there is none."""
    if job.given("CRS"):
        crs = job.algorithm.parameterAsCrs(job.parameters, "CRS", job.context)
        if not crs.isValid() or crs.isGeographic():
            return f"{job.label('CRS')} must be a projected CRS; choose one, or leave it empty."
    if job.given("END_YEAR") and job.integer("END_YEAR") < (
        job.optional_integer("START_YEAR") or 0
    ):
        return f"{job.label('END_YEAR')} lies before {job.label('START_YEAR')}; swap them."
    if job.given("OMEGA") and job.number("OMEGA") <= 1:
        return f"{job.label('OMEGA')} must be above 1; typical values are 1.5 to 4."
    for (name, value), needed in _NEEDS.items():
        if job.text(name) == value and not job.given(needed):
            return (
                f"With {name}={value}, {job.label(needed)} is needed; give it, or keep the default."
            )
    return _missing_field(job)


def _missing_field(job: Job) -> str:
    for definition in job.algorithm.parameterDefinitions():
        if definition.type() != "field":
            continue
        parent = job.algorithm.parameterDefinition(definition.parentLayerParameterName())
        if TABLE in parent.dataTypes():  # QGIS may have misread a table's header.
            continue
        for layer in (found for found in job.layers(parent.name()) if hasattr(found, "fields")):
            names = layer.fields().names()
            for asked in job.fields(definition.name()):
                if find_name(names, asked) is None:
                    remedy = f"choose one of {listed(names, 20)}"
                    return f"Layer '{layer_name(layer)}' has no field '{asked}'; {remedy}."
    return ""
