"""Reads wells, and gives each well to the subdivision that it serves."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from qgis.core import QgsGeometry

from ...core import InputError
from ...core.support import Array, Indices, Mask
from ..io.crs import Frame
from ..io.geometry import distances, reprojected
from ..io.layers.records import LayerRecords
from ..io.log import Log
from ..io.names import match_ids
from ..io.settings import Setting
from .amounts import unit_of, usual_amount
from .subdivisions import Subdivisions


def read_well_rates(
    wells: LayerRecords,
    subdivisions: Subdivisions,
    *,
    rate_field: Setting,
    target_field: Setting,
    frame_of: Callable[[LayerRecords], Frame],
    days: Array,
    log: Log,
) -> Array:
    """By [period, subdivision], the million m³ that wells can add in periods of these `days`.

    A well serves the subdivision that its `target_field` names, or else the nearest. `frame_of`
    gives the plane to measure in, and is called only if some well must be placed by distance.
    """
    layer = subdivisions.records
    usual = "" if rate_field.value else usual_amount(wells.fields.names(), "rate", "", wells.name)
    field = usual or wells.field(rate_field, "rate_mcm")
    rate = wells.required_numbers(field, least=0)
    in_mcm = unit_of(field, wells.name, "auto", log).in_base("mcm", days)
    served = wells.optional_field(target_field, "subdivision_id", "subdivision")
    names = wells.ids(served) if served else [""] * len(wells)
    target = match_ids(names, subdivisions.ids)
    named = np.array([bool(name) for name in names])
    misnamed = named & (target < 0) & wells.kept
    if misnamed.any():
        raise InputError(
            f"Layer '{wells.name}' names '{names[int(misnamed.argmax())]}', which is no usable "
            f"subdivision of '{layer.name}'; correct it."
        )
    if (~named & wells.kept).any():
        if not (len(layer.corners) and len(wells.corners)):
            raise InputError(
                f"'{wells.name}' or '{layer.name}' has no geometry to place the wells by; give "
                "WELL_TARGET_FIELD."
            )
        has_point = np.isfinite(wells.own_points).all(axis=1)
        wells.leave_out(~named & ~has_point, "it has no geometry")
        by_distance = ~named & has_point
        target[by_distance] = _nearest(layer, wells, by_distance, frame_of(layer))
    wells.require_some()
    return np.outer(
        in_mcm, np.bincount(target[wells.kept], rate[wells.kept], len(subdivisions.ids))
    )


def _nearest(
    subdivisions: LayerRecords, wells: LayerRecords, chosen: Mask, frame: Frame
) -> Indices:
    """The kept subdivision that each chosen well lies in, or nearest to."""
    points = frame.into(wells.own_points[chosen], wells.crs, wells.name) / frame.metres
    distance = np.full((len(subdivisions.rows), len(points)), np.inf)
    for index, row in enumerate(subdivisions.rows):
        shape = QgsGeometry(subdivisions.features[row].geometry())
        if not shape.isEmpty():
            in_frame = reprojected(shape, subdivisions.crs, frame.crs, frame.context)
            distance[index] = distances(in_frame, points)
    return np.argmin(distance, axis=0)
