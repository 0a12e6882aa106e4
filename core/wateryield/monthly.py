"""One zone in one month: its surface, and its volumes with their errors."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..flows.records import period_days
from ..geostat.field import PointField
from ..geostat.transform import BackTransform
from ..geostat.variogram import Variogram
from ..support.arrays import Array
from ..support.batches import stop_check
from ..support.progress import tracked
from .layout import ZoneCells
from .model import YieldModel
from .season import Season

KM3_PER_MM_KM2 = 1e-6


@dataclass(frozen=True, eq=False)
class ZoneYield:
    """The mm of a zone's cells and the km³ of its pieces, each with its standard error."""

    depth: Array
    depth_se: Array
    volume: Array
    volume_se: Array


@dataclass(frozen=True, eq=False)
class Kriged:
    """A field's logarithms in a zone's cells, and the variance of their mean over each piece."""

    mean: Array
    variance: Array
    piece_variance: Array


def level_surface(season: Season, cells: ZoneCells, with_pieces: bool = True) -> Kriged:
    """The levels of a calendar month, which all its years share."""
    variogram = season.level_variogram if with_pieces else None
    return _kriged(season.level_field(), variogram, cells, np.zeros(len(cells.cells)))


def zone_month(
    model: YieldModel, zone: int, cells: ZoneCells, month: int, level: Kriged | None
) -> ZoneYield | None:
    """The zone's yield, or None if it has none. `level` is that of the calendar month."""
    year, calendar_month = divmod(month, 12)
    fixed_mm = model.zones[zone].fixed_mm
    if fixed_mm is not None and model.zones[zone].active(model.depths.years)[year]:
        days = period_days(model.depths.years[[year]], "month")[0]
        return _fixed_yield(cells, fixed_mm * days[calendar_month] / days.sum())
    if level is None or model.counts[zone, month] <= 0:
        return None
    season = model.seasons[zone, calendar_month]
    return kriged_yield(season, year, model.back_transforms[zone, calendar_month], cells, level)


def _fixed_yield(cells: ZoneCells, mm: float) -> ZoneYield:
    depth = np.full(len(cells.cells), mm)
    volume = cells.km2 @ depth * KM3_PER_MM_KM2
    return ZoneYield(depth, np.zeros_like(depth), volume, np.zeros_like(volume))


def kriged_yield(
    season: Season,
    year: int,
    back_transform: BackTransform,
    cells: ZoneCells,
    level: Kriged,
    with_pieces: bool = True,
) -> ZoneYield:
    """One month's yield. The volumes' errors are right only `with_pieces`, which takes longer."""
    contrast = season.contrast[year]
    variogram = season.anomaly_variogram(year) if with_pieces else None
    anomaly = _kriged(season.anomaly_field(year), variogram, cells, contrast * level.mean)
    depth = back_transform.estimate(
        contrast * level.mean + anomaly.mean, contrast**2 * level.variance + anomaly.variance
    )
    variance = contrast**2 * level.piece_variance + anomaly.piece_variance
    if back_transform.method == "calibrated":
        # The calibration rests on a leave-one-out total, which has an error of its own.
        variance += season.total_variance[year]
    # The mm that a cell gains for one unit of its logarithm.
    gain = math.log(10) * (depth.value + back_transform.factor * back_transform.transform.offset)
    volume = cells.km2 @ depth.value * KM3_PER_MM_KM2
    volume_se = cells.km2 @ gain * np.sqrt(variance) * KM3_PER_MM_KM2
    return ZoneYield(depth.value, depth.se, volume, volume_se)


def _kriged(
    field: PointField, variogram: Variogram | None, cells: ZoneCells, other_logs: Array
) -> Kriged:
    """Kriges the cells, and with the field's `variogram` the pieces too.

    In a piece's mean each cell weighs by its water, whose logarithm is the field plus `other_logs`.
    """
    piece_count, cell_count = cells.km2.shape
    mean, variance, water = np.empty((3, cell_count))
    piece_covariance = np.zeros((piece_count, field.size))  # With each station.
    for tile, km2 in tracked(cells.tiles, stop_check()):
        cell_covariance = field.cross_covariance(cells.centres[tile])
        mean[tile], variance[tile] = field.from_cross(cell_covariance)
        if variogram:
            water[tile] = 10 ** (mean[tile] + other_logs[tile])
            weights = km2.copy()
            weights.data *= water[tile][weights.indices]
            piece_covariance += weights @ cell_covariance
    if variogram is None or not variance.any():
        return Kriged(mean, variance, np.zeros(piece_count))
    # A weighted sum of cells is one more target for kriging, whose errors it correlates in full.
    piece_water = cells.km2 @ water
    prior = cells.prior_variance(variogram, water)
    _, of_sums = field.system.predict(piece_covariance, piece_water[:, None], prior)
    return Kriged(mean, variance, of_sums / np.where(piece_water > 0, piece_water, np.inf) ** 2)
