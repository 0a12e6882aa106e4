"""One zone month by month: its surfaces, and its volumes with their errors."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ..flows.records import period_days
from ..geostat.solver import FullSystem, PartialSystem
from ..geostat.survey import point_covariance
from ..geostat.transform import BackTransform
from ..geostat.variogram import Variogram, covariance, in_ranges
from ..support.arrays import Array
from ..support.batches import stop_check
from ..support.products import product
from ..support.progress import tracked
from .layout import ZoneCells
from .model import YieldModel
from .season import Season, similar_rows
from .variograms import UNCORRELATED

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
    return kriged_fields(season.centres, season.levels[None], variogram, np.ones(1), cells, alone)[
        0
    ]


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
        first.centres,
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
    variance = (
        contrast**2 * (level.piece_variance + season.placing_variance) + anomaly.piece_variance
    )
    if back_transform.method == "calibrated":
        # The calibration rests on a leave-one-out total, which has an error of its own.
        variance += season.total_variance[year]
    # The mm that a cell gains for one unit of its logarithm.
    gain = math.log(10) * (depth.value + back_transform.factor * back_transform.transform.offset)
    volume = cells.km2 @ depth.value * KM3_PER_MM_KM2
    volume_se = cells.km2 @ gain * np.sqrt(variance) * KM3_PER_MM_KM2
    return ZoneYield(depth.value, depth.se, volume, volume_se)


@dataclass(frozen=True, eq=False)
class KrigedCells:
    """A field's logarithms in a zone's cells, and the variance of their mean over each piece."""

    mean: Array
    variance: Array
    piece_variance: Array


def kriged_fields(
    points: Array,
    values: Array,
    shape: Variogram,
    scales: Array,
    cells: ZoneCells,
    other_logs: Array | None,
) -> list[KrigedCells]:
    """Kriges values by [field, station], where NaN is a silent station.

    Each field's variogram is `shape` times its scale. In a piece's mean each cell weighs by its
    water, whose logarithm is the field plus `other_logs`. Without those, pieces are skipped.
    """
    if not shape.sill + shape.nugget:  # The fields are constant, and any variogram gives that.
        shape, scales = UNCORRELATED, 0 * scales
    used = np.isfinite(values).any(axis=0)
    points, values = points[used], values[:, used]
    full = FullSystem(point_covariance(points, shape) + shape.nugget * np.eye(len(points)))
    parts = [PartialSystem(full, reporting) for reporting in np.isfinite(values)]
    completed = np.array([part.completed(field) for part, field in zip(parts, values)])
    origin = points.mean(axis=0)
    places, centres = (in_ranges(shape, each - origin) for each in (points, cells.centres))
    piece_count, cell_count = cells.km2.shape
    mean, variance, water = np.zeros((3, len(values), cell_count))
    piece_cross = np.zeros((len(values), piece_count, len(points)))
    for tile, pieces, km2 in tracked(cells.tiles, stop_check()):
        cross = covariance(shape, cdist(centres[tile], places))
        weights = full.weights(cross)
        mean[:, tile] = product(completed, weights.T)
        variance[:, tile] = [part.added_variance(weights) for part in parts]
        variance[:, tile] += full.variance(cross, weights, shape.sill + shape.nugget)
        if other_logs is not None:
            water[:, tile] = np.exp(np.log(10) * (mean[:, tile] + other_logs[:, tile]))
            shares = (water[:, None, tile] * km2.toarray()).reshape(-1, len(cross))
            piece_cross[:, pieces] += product(shares, cross).reshape(len(values), -1, len(points))
    piece_variance = np.zeros((len(values), piece_count))
    for field in np.flatnonzero(scales) if other_logs is not None else ():
        piece_variance[field] = _of_pieces(
            parts[field], shape, cells, water[field], piece_cross[field]
        )
    variances = (np.maximum(each, 0) * scales[:, None] for each in (variance, piece_variance))
    return [KrigedCells(*each) for each in zip(mean, *variances)]


def _of_pieces(
    part: PartialSystem, shape: Variogram, cells: ZoneCells, water: Array, summed_cross: Array
) -> Array:
    """A weighted mean of cells is one more target, whose errors kriging correlates in full."""
    total = cells.km2 @ water
    per_unit = 1 / np.where(total > 0, total, np.inf)
    cross, prior = (
        summed_cross * per_unit[:, None],
        cells.prior_variance(shape, water) * per_unit**2,
    )
    weights = part.full.weights(cross)
    return (part.full.variance(cross, weights, prior) + part.added_variance(weights)) * (total > 0)
