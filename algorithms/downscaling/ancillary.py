"""The ancillary of `arealinterpolation`, as a pattern that the correction can take."""

from __future__ import annotations

from dataclasses import replace

from ...core import InputError
from ...core.downscaling.signs import in_units_of_values
from ...core.support.arrays import Array
from ..framework.job import Job
from ..io.log import counted
from ..io.rasters.raster import Raster
from .batches import Zoning
from .quantities import ValueKind, in_unit_of, quantities_of_fields, quantity_of_raster
from .zones import PolygonZones, Series, cells_near, held, zonal_means


def read_ancillary(job: Job, raster: Raster | None, zoning: Zoning) -> Series:
    """What the values follow within a source: a raster, a field of the targets, or nothing."""
    target, correction = zoning.target, job.choice("CORRECTION")
    if raster is not None:
        ancillary = zonal_means(raster, zoning.fine, zoning.source, job.log)
        cells = cells_near(raster, zoning.fine)
        name, quantity = raster.name, quantity_of_raster(cells)
        if correction == "adding":
            ancillary = in_unit_of(ancillary, cells, zoning.source, job.log)
    elif not job.given("ANCILLARY_FIELD"):
        return zoning.even_pattern()
    elif isinstance(target, PolygonZones):
        name = target.records.field(job.setting("ANCILLARY_FIELD"))
        (quantity,) = quantities_of_fields(target, [name])
        values = target.field_values(name)
        if quantity.extensive:
            job.log.note(f"'{name}' is read as a total, and divided by each target's area.")
            values, quantity = values / target.km2(False), replace(quantity, unit=None)
        ancillary = held(values)
    else:
        raise InputError(
            f"'{target.name}' is a raster and has no fields; give an ANCILLARY raster."
        )
    if gaps := zoning.targets_without(ancillary(slice(1))):
        job.log.warn(
            f"{counted(gaps, 'target has', 'targets have')} no ancillary value; the source's mean "
            "is used there."
        )
    return (
        _minding_signs(ancillary, name, quantity, zoning, job)
        if correction == "auto"
        else ancillary
    )


def _minding_signs(
    ancillary: Series, name: str, own: ValueKind, zoning: Zoning, job: Job
) -> Series:
    """The ancillary in the unit of the values, wherever either has a sign."""
    source, pieces = zoning.source, zoning.pieces

    def pattern(steps: slice) -> Array:
        quantity, given = zoning.quantities[steps.start], ancillary(steps)
        if not quantity.signed and not own.signed:
            return given
        both_temperatures = quantity.is_temperature and own.is_temperature
        if both_temperatures and own.unit and quantity.unit:
            return given * own.unit.factor / quantity.unit.factor
        density = pieces.density(source.values(steps), quantity.extensive)
        line, has_slope = in_units_of_values(pieces, given, density)
        if has_slope:
            job.log.note(f"The values follow '{name}' along the slope that the sources show.")
            return line
        if both_temperatures or not quantity.signed:
            return given
        raise InputError(
            f"The values of '{source.name}' have a sign, and too few sources differ in '{name}' to "
            "show how they follow it; give more sources, or set CORRECTION to adding if both are "
            "one quantity."
        )

    return pattern
