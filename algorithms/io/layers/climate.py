"""The climate of a layer's basins, from fields or from rasters.

With `may_lack`, a basin without climate is kept and gets NaN, as does every basin if a field is
missing. The coupled model then falls back on top-kriging.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....core import Climate, InputError
from ....core.support.arrays import Array, Mask
from ..log import Log, listed
from ..rasters.annual_depth import mean_annual_depth
from ..rasters.raster import Raster
from ..settings import Setting
from ..units import Unit, depth_unit
from .basins import BasinLayer
from .records import LayerRecords
from .water_fields import (
    field_unit,
    mm_in_one,
    open_readings,
    other_readings,
    usual_names,
    water_field,
)


@dataclass(frozen=True)
class Variable:
    """A climate variable: its name in messages, and the usual names of its field.

    A region's mm a year are believed within `possible`. Another unit than the one that they seem
    to have must bring them within `usual`. Both are judged.
    """

    name: str
    usual_fields: tuple[str, ...]
    possible: tuple[float, float]
    usual: tuple[float, float]

    def is_in(self, records: LayerRecords) -> bool:
        return bool(records.find(*usual_names(records, *self.usual_fields)))


PRECIPITATION = Variable(
    "precipitation",
    ("p_mm", "precipitation_mm", "precipitation", "precip", "rain_mm", "p"),
    possible=(20, 15_000),
    usual=(100, 5000),
)
PET = Variable(
    "PET", ("pet_mm", "pet", "et0_mm", "et0", "eto"), possible=(150, 5000), usual=(250, 2500)
)


class YearlyDepths(NamedTuple):
    """Mm a year by record, and the unit that only their size showed, if any."""

    mm: Array
    inferred: str = ""


def unknown_climate(records: LayerRecords) -> Climate:
    """NaN for each record, for a method that uses no climate."""
    return Climate(_unknown(records), _unknown(records))


def field_values(
    records: LayerRecords,
    variable: Variable,
    asked: Setting,
    log: Log,
    *,
    may_lack: bool,
    unit_of_pet: str = "",
) -> YearlyDepths:
    """Each record's value of a variable, from the field asked for or one with a usual name."""
    if may_lack and not (records.find(asked.value) if asked.value else variable.is_in(records)):
        return YearlyDepths(_missing_field(records, variable.name, log))
    field = water_field(records, asked, *variable.usual_fields)
    values = records.numbers(field, 0) if may_lack else records.required_numbers(field, 0)
    values = np.where(values < 0, np.nan, values)
    stated = field_unit(records, field)
    subject = f"Field '{field}' of layer '{records.name}'"
    if stated and not stated.as_depth():
        raise InputError(f"{subject} is in {stated.name}; give {variable.name} as a depth.")
    inferred = _inferred_unit(values[records.kept], stated, variable, subject, unit_of_pet)
    unit = other_readings(stated)[inferred] if inferred else stated
    factor = float(mm_in_one(unit)) if unit else 1.0
    if unit and not np.isclose(factor, 1):
        reason = ", as its size shows," if inferred else ","
        log.note(f"{subject} is read as {unit.spelt}{reason} and converted to mm a year.")
        values = factor * values
    return YearlyDepths(values, inferred)


def _inferred_unit(
    values: Array, stated: Unit | None, variable: Variable, subject: str, unit_of_pet: str
) -> str:
    """The one unit that makes a climate of the values; empty if they are one as they stand.

    PET varies little on Earth, so its size can show its unit. Rain varies too much for that, and
    can only follow the PET.
    """
    if not (values > 0).any():
        return ""
    typical = float(np.median(values[values > 0]))
    totals = {name: typical * float(mm_in_one(u)) for name, u in other_readings(stated).items()}
    rivals = {name: mm for name, mm in totals.items() if _within(mm, variable.usual)}
    if unit_of_pet in rivals:
        return unit_of_pet
    mm = typical * (float(mm_in_one(stated)) if stated else 1)
    if _is_believed(mm, stated, variable):
        return ""
    if variable == PET and len(rivals) == 1:
        return next(iter(rivals))
    fault = f"{subject} makes {mm:,.4g} mm of {variable.name} a year, which suggests a wrong unit"
    raise open_readings(fault, rivals, "end its name with the unit, as in _mm_day or _mm_year")


def _is_believed(mm_a_year: float, stated: Unit | None, variable: Variable) -> bool:
    """A desert is believed if the unit says in what time its rain falls."""
    is_stated_desert = variable == PRECIPITATION and bool(stated and stated.days)
    least, most = variable.possible
    return _within(mm_a_year, (0 if is_stated_desert else least, most))


def _within(value: float, bounds: tuple[float, float]) -> bool:
    return bounds[0] <= value <= bounds[1]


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
    stated = depth_unit(raster.unit, raster.name)
    if raster.bands == 1 and not stated.days:
        values = np.abs(raster.stored.overview())
        # The wetter cells, as a map may reach far into a desert.
        mm = float(mm_in_one(stated) * np.quantile(values, 0.9)) if len(values) else 0.0
        if mm and stated.name == "mm" and not _is_believed(mm, stated, variable):
            raise InputError(
                f"Raster '{raster.name}' makes {mm:,.4g} mm of {variable.name} a year, which "
                "suggests a wrong unit; give its band a unit such as mm/day or mm/year, or convert "
                "it to mm a year with the raster calculator."
            )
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
