"""One zone in one month: its surface, and its volumes with their errors."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..flows.records import period_days
from ..geostat.field import PointField
from ..support.arrays import Array, Indices
from ..support.batches import stop_check
from ..support.progress import tracked
from .layout import ZoneCells
from .model import YieldModel

_KM3_PER_MM_KM2 = 1e-6


@dataclass(frozen=True, eq=False)
class ZoneYield:
    """The mm of a zone's cells and the km³ of its pieces, each with its standard error."""

    depth: Array
    depth_se: Array
    volume: Array
    volume_se: Array


def zone_month(
    model: YieldModel, zone: int, cells: ZoneCells, month: int, stations: Indices | None = None
) -> ZoneYield | None:
    """The zone's yield, or None if it has none. From only some `stations`, volumes get no error."""
    fixed_mm = model.zones[zone].fixed_mm
    year = model.depths.years[[month // 12]]
    if fixed_mm is not None and model.zones[zone].active(year)[0]:
        days = period_days(year, "month")[0]
        return _fixed_yield(cells, fixed_mm * days[month % 12] / days.sum())
    field = model.field(zone, month, stations) if model.counts[zone, month] > 0 else None
    if field is None:
        return None
    return _kriged_yield(model, zone, cells, month, field, with_volume_se=stations is None)


def _fixed_yield(cells: ZoneCells, mm: float) -> ZoneYield:
    depth = np.full(len(cells.cells), mm)
    volume = cells.km2 @ depth * _KM3_PER_MM_KM2
    return ZoneYield(depth, np.zeros_like(depth), volume, np.zeros_like(volume))


def _kriged_yield(
    model: YieldModel,
    zone: int,
    cells: ZoneCells,
    month: int,
    field: PointField,
    with_volume_se: bool,
) -> ZoneYield:
    back_transform = model.back_transforms[zone, month % 12]
    piece_count, cell_count = cells.km2.shape
    log_mean, log_variance = np.empty((2, cell_count))
    gain = np.empty(cell_count)  # The mm that a cell gains for one unit of its logarithm.
    piece_covariance = np.zeros((piece_count, field.size))  # With each station.
    for tile, km2 in tracked(cells.tiles, stop_check()):
        cell_covariance = field.cross_covariance(cells.centres[tile])
        log_mean[tile], log_variance[tile] = field.from_cross(cell_covariance)
        mm = back_transform.value(log_mean[tile], log_variance[tile])
        gain[tile] = math.log(10) * (mm + back_transform.transform.offset)
        if with_volume_se:
            weights = km2.copy()
            weights.data *= gain[tile][weights.indices]
            piece_covariance += weights @ cell_covariance
    depth = back_transform.estimate(log_mean, log_variance)
    volume = cells.km2 @ depth.value * _KM3_PER_MM_KM2
    if not with_volume_se or not log_variance.any():
        return ZoneYield(depth.value, depth.se, volume, np.zeros(piece_count))

    # A weighted sum of cells is one more target for kriging, whose errors it correlates in full.
    piece_gain = cells.km2 @ gain
    prior = cells.prior_variance(model.variograms[zone, month], gain)
    _, variance = field.system.predict(piece_covariance, piece_gain[:, None], prior)
    if back_transform.method == "calibrated" and field.size > 1:
        variance += _calibration_variance(field) * piece_gain**2
    return ZoneYield(depth.value, depth.se, volume, np.sqrt(variance) * _KM3_PER_MM_KM2)


def _calibration_variance(field: PointField) -> float:
    """The calibration rests on a leave-one-out total, which has an error of its own."""
    left_out_logs, _ = field.leave_one_out()
    depths = 10**left_out_logs
    return field.system.left_out_variance(depths / depths.sum())
