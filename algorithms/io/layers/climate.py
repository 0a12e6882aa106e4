"""The climate of a layer's basins, from fields or from rasters.

With `may_lack`, a basin without climate is kept and gets NaN, as does every basin if a field is
missing. The coupled model then falls back on top-kriging.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....core import Climate, InputError
from ....core.support import Array, Mask
from ..log import Log, listed
from ..rasters.annual_depth import mean_annual_depth
from ..rasters.raster import Raster
from ..settings import Setting
from .basins import BasinLayer
from .records import LayerRecords


@dataclass(frozen=True)
class Variable:
    """A climate variable: its name in messages, and the usual names of its field."""

    name: str
    usual_fields: tuple[str, ...]


PRECIPITATION = Variable(
    "precipitation", ("p_mm", "precipitation_mm", "precipitation", "precip", "rain_mm", "p")
)
PET = Variable("PET", ("pet_mm", "pet", "et0_mm", "et0", "eto"))


def unknown_climate(records: LayerRecords) -> Climate:
    """NaN for each record, for a method that uses no climate."""
    return Climate(_unknown(records), _unknown(records))


def field_values(
    records: LayerRecords, variable: Variable, asked: Setting, log: Log, *, may_lack: bool
) -> Array:
    """Each record's value of a variable, from the field asked for or one with a usual name."""
    names = (asked.value,) if asked.value else variable.usual_fields
    if may_lack and not records.find(*names):
        return _missing_field(records, variable.name, log)
    field = records.field(asked, *variable.usual_fields)
    if not may_lack:
        return records.required_numbers(field, least=0)
    values = records.numbers(field, least=0)
    return np.where(values < 0, np.nan, values)


def covariate_values(
    records: LayerRecords, fields: Sequence[str], log: Log, *, may_lack: bool
) -> Array:
    """A table with a row for each record and a column for each covariate."""
    columns = np.empty((len(fields), len(records)))
    for index, field in enumerate(fields):
        if not may_lack:
            columns[index] = records.required_numbers(records.named(field))
        elif records.find(field):
            columns[index] = records.numbers(records.named(field))
        else:
            columns[index] = _missing_field(records, field, log)
    return columns.T


def annual_raster(raster: Raster, variable: Variable, log: Log) -> Raster:
    """A climate raster as one band in mm a year, whatever its steps and its unit."""
    return mean_annual_depth(raster, log, is_evaporation=variable == PET)


def raster_means(
    layer: BasinLayer, variable: Variable, raster: Raster, log: Log, *, may_lack: bool
) -> Array:
    """The raster's mean over each basin. A basin that is less than half covered has none."""
    records = layer.records
    if layer.frame is None:
        raise InputError(
            f"Layer '{records.name}' has no polygons to average '{raster.name}' over; give the "
            "climate as fields."
        )
    raster = annual_raster(raster, variable, log)
    means = _unknown(records)
    covered = np.zeros(len(records))
    rows = list(layer.outlines)
    means[rows], covered[rows] = raster.means(list(layer.outlines.values()), layer.frame)
    if not (may_lack or (covered >= 0.5).any()):
        raise InputError(
            f"Raster '{raster.name}' does not cover the basins of layer '{records.name}'; choose "
            "one that does, or check the CRS of both."
        )
    uncovered = covered < 0.5
    means = without(
        records, means, uncovered, f"'{raster.name}' covers less than half of it", may_lack
    )
    partly_covered = records.kept & ~uncovered & (covered < 0.95)
    if partly_covered.any():
        log.warn(
            f"'{raster.name}' covers only part of {listed(records.labels(partly_covered))}; "
            "the mean is over that part."
        )
    return without(records, means, means < 0, f"its {variable.name} is negative", may_lack)


def without(
    records: LayerRecords, values: Array, unusable: Mask, reason: str, may_lack: bool
) -> Array:
    """The values with NaN for the unusable ones, whose records are left out unless `may_lack`."""
    if not may_lack:
        records.leave_out(unusable, reason)
    return np.where(unusable, np.nan, values)


def _missing_field(records: LayerRecords, name: str, log: Log) -> Array:
    log.warn(
        f"'{records.name}' has no field for {name}. Its own values, or climate rasters, would "
        "make the estimates more accurate."
    )
    return _unknown(records)


def _unknown(records: LayerRecords) -> Array:
    return np.full(len(records), np.nan)
