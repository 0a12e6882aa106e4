"""One zone month by month: its surfaces, and its volumes with their errors."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..flows.records import period_days
from ..geostat.transform import BackTransform
from ..support.arrays import Array
from .layout import ZoneCells
from .levels import similar_rows
from .model import YieldModel
from .season import Season
from .surfaces import KrigedCells, kriged_fields

KM3_PER_MM_KM2 = 1e-6


@dataclass(frozen=True, eq=False)
class ZoneYield:
    """The mm of a zone's cells and the km³ of its pieces, each with its standard error."""

    depth: Array
    depth_se: Array
    volume: Array
    volume_se: Array


class Month(NamedTuple):
    """One year of a calendar month, with that month's levels in a zone's cells."""

    season: Season
    year: int
    level: KrigedCells
    back_transform: BackTransform


def level_surface(season: Season, cells: ZoneCells) -> KrigedCells:
    """The levels of a calendar month, which all its years share."""
    alone = np.zeros((1, len(cells.cells)))
    variogram = season.level_variogram
    return kriged_fields(season.points, season.levels[None], variogram, np.ones(1), cells, alone)[0]


def zone_months(
    model: YieldModel, zone: int, cells: ZoneCells, months: range, levels: Mapping[int, KrigedCells]
) -> list[ZoneYield | None]:
    """The zone's yield in each month, or None. `levels` are those of the calendar months."""
    fixed_mm, active = model.zones[zone].fixed_mm, model.zones[zone].active(model.depths.years)
    yields: dict[int, ZoneYield] = {}
    if fixed_mm is not None:
        days = period_days(model.depths.years, "month")
        depths = (fixed_mm * days / days.sum(axis=1, keepdims=True)).ravel()
        yields = {
            month: _fixed_yield(cells, depths[month]) for month in months if active[month // 12]
        }
    kriged = np.array([month for month in months if model.counts[zone, month] > 0], dtype=int)
    known = np.isfinite(model.depths.depth[np.ix_(kriged, model.members[zone])])
    for run in similar_rows(known, len(known)):
        steps = [
            Month(
                model.seasons[zone, month % 12],
                month // 12,
                levels[month % 12],
                model.back_transforms[zone, month % 12],
            )
            for month in kriged[run].tolist()
        ]
        yields.update(zip(kriged[run].tolist(), kriged_yields(steps, cells)))
    return [yields.get(month) for month in months]


def _fixed_yield(cells: ZoneCells, mm: float) -> ZoneYield:
    depth = np.full(len(cells.cells), mm)
    volume = cells.km2 @ depth * KM3_PER_MM_KM2
    return ZoneYield(depth, np.zeros_like(depth), volume, np.zeros_like(volume))


def kriged_yields(months: Sequence[Month], cells: ZoneCells) -> list[ZoneYield]:
    """Some months of one zone."""
    first = months[0].season
    anomalies = kriged_fields(
        first.points,
        np.array([month.season.anomalies(month.year) for month in months]),
        first.shapes.anomaly,
        np.array([month.season.anomaly_scale[month.year] for month in months]),
        cells,
        np.array([m.season.contrast[m.year] * m.level.mean for m in months]),
    )
    return [_yield_of(month, anomaly, cells) for month, anomaly in zip(months, anomalies)]


def _yield_of(month: Month, anomaly: KrigedCells, cells: ZoneCells) -> ZoneYield:
    season, year, level, back_transform = month
    contrast = season.contrast[year]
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
