"""The climate of basins, from the parameters that several families share."""

from __future__ import annotations

import numpy as np

from ...core import Climate
from ...core.support import Array
from ..io.layers import climate
from ..io.layers.basins import BasinLayer
from .inputs import read_raster
from .job import Job

CLIMATE_PARAMETERS = {
    climate.PRECIPITATION: ("P_FIELD", "P_RASTER"),
    climate.PET: ("PET_FIELD", "PET_RASTER"),
}


def read_climate(
    job: Job, layer: BasinLayer, *, may_lack: bool, unasked_is_fine: bool = False
) -> Climate:
    """The climate of every record of the layer.

    With `unasked_is_fine`, a variable that was neither asked for nor found gets no warning.
    """

    def read(variable: climate.Variable) -> Array:
        is_asked = any(map(job.given, CLIMATE_PARAMETERS[variable]))
        if unasked_is_fine and not (is_asked or layer.records.find(*variable.usual_fields)):
            return np.full(len(layer.records), np.nan)
        return _read_variable(job, layer, variable, may_lack)

    precipitation, pet = read(climate.PRECIPITATION), read(climate.PET)
    precipitation = climate.without(
        layer.records, precipitation, precipitation == 0, "its precipitation is zero", may_lack
    )
    fields = job.fields("COVARIATES")
    covariates = climate.covariate_values(layer.records, fields, job.log, may_lack=may_lack)
    return Climate(precipitation, pet, covariates)


def _read_variable(
    job: Job, layer: BasinLayer, variable: climate.Variable, may_lack: bool
) -> Array:
    """Precipitation or PET. A raster is preferred, unless a field was chosen for a table."""
    field_parameter, raster_parameter = CLIMATE_PARAMETERS[variable]
    is_table_with_field = layer.frame is None and job.given(field_parameter)
    if job.given(raster_parameter) and not is_table_with_field:
        raster = read_raster(job, raster_parameter)
        return climate.raster_means(layer, variable, raster, job.log, may_lack=may_lack)
    field = job.setting(field_parameter)
    return climate.field_values(layer.records, variable, field, job.log, may_lack=may_lack)
