"""The climate of a layer's basins, from fields or from rasters.

With `can_spread`, a missing field is no error: its values are NaN, and the model top-kriges the
variable from the gauged basins.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core import Climate, InputError
from ...core.support import Array
from ..io.layers import Records
from ..io.log import Log, listed
from ..io.rasters import Raster
from ..io.settings import Setting
from .basins import BasinLayer


@dataclass(frozen=True)
class Variable:
    """A climate variable: its name in messages, and the usual names of its field."""

    name: str
    usual_fields: tuple[str, ...]


PRECIPITATION = Variable(
    "precipitation", ("p_mm", "precipitation_mm", "precipitation", "precip", "rain_mm", "p")
)
PET = Variable("PET", ("pet_mm", "pet", "et0_mm", "et0", "eto"))


def unknown_climate(records: Records) -> Climate:
    """NaN for each record, for a method that uses no climate."""
    return Climate(_unknown(records), _unknown(records))


def field_values(
    records: Records, variable: Variable, asked: Setting, log: Log, *, can_spread: bool
) -> Array:
    """Each record's value of a variable, from the field asked for or one with a usual name."""
    names = (asked.value,) if asked.value else variable.usual_fields
    if can_spread and not records.find(*names):
        return _left_to_spread(records, variable.name, log)
    return records.required_numbers(records.field(asked, *variable.usual_fields), least=0)


def covariate_values(
    records: Records, fields: Sequence[str], log: Log, *, can_spread: bool
) -> Array:
    """A table with a row for each record and a column for each covariate."""
    columns = np.empty((len(fields), len(records)))
    for index, field in enumerate(fields):
        if can_spread and not records.find(field):
            columns[index] = _left_to_spread(records, field, log)
        else:
            columns[index] = records.required_numbers(records.named(field))
    return columns.T


def raster_means(layer: BasinLayer, variable: Variable, raster: Raster, log: Log) -> Array:
    """The raster's mean over each basin. A basin that is less than half covered is left out."""
    records = layer.records
    if layer.frame is None:
        raise InputError(
            f"Layer '{records.name}' has no polygons to average '{raster.name}' over; give the "
            "climate as fields."
        )
    if raster.bands > 1:
        log.warn(
            f"'{raster.name}' has {raster.bands} bands; the first is taken as the annual mean."
        )
    means = _unknown(records)
    covered = np.zeros(len(records))
    rows = list(layer.outlines)
    means[rows], covered[rows] = raster.means(list(layer.outlines.values()), layer.frame)
    if not (covered >= 0.5).any():
        raise InputError(
            f"Raster '{raster.name}' does not cover the basins of layer '{records.name}'; choose "
            "one that does, or check the CRS of both."
        )
    records.leave_out(covered < 0.5, f"'{raster.name}' covers less than half of it")
    partly_covered = records.kept & (covered < 0.95)
    if partly_covered.any():
        log.warn(
            f"'{raster.name}' covers only part of {listed(records.labels(partly_covered))}; "
            "the mean is over that part."
        )
    records.leave_out(means < 0, f"its {variable.name} is negative")
    return means


def _left_to_spread(records: Records, name: str, log: Log) -> Array:
    log.warn(
        f"'{records.name}' has no field for {name}, so that is spread from the gauged basins "
        "by top-kriging. Its own values, or climate rasters, would be more accurate."
    )
    return _unknown(records)


def _unknown(records: Records) -> Array:
    return np.full(len(records), np.nan)
