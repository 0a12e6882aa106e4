"""How much a year's yield depends on which stations there are."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..geostat.transform import BackTransform
from ..geostat.variogram import in_ranges
from ..support.arrays import Array, Indices, spans
from ..support.batches import in_order, stop_check
from ..support.errors import InputError
from ..support.progress import Progress, silent
from .layout import ZoneCells
from .model import YieldModel
from .monthly import KM3_PER_MM_KM2
from .season import Season
from .surfaces import KrigedCells, kriged_fields

_ROUNDS_AT_ONCE = 26
_VALUES_AT_ONCE = 2_000_000

_LEAST_RISE = 0.8
"""Under a spherical variogram, a place that is r ranges from the nearest station has an error
variance of at least this × min(r, 1) × the sill, even if all the land beyond were measured."""


@dataclass(frozen=True, eq=False)
class Stability:
    """Km³ by [zone, month] from all stations, and by [repeat, zone, month] from fewer."""

    zones: Indices
    estimate: Array
    repeats: Array

    @property
    def totals(self) -> Array:
        """Each repeat's annual km³, where no month lost all its stations."""
        totals = self.repeats.sum(axis=(1, 2))
        return totals[np.isfinite(totals)]

    @property
    def range_percent(self) -> float:
        """The largest annual total less the smallest, in per cent of that from all stations."""
        if not self.annual_estimate or not len(self.totals):
            return np.nan
        return 100 * float(np.ptp(self.totals)) / self.annual_estimate

    @property
    def annual_estimate(self) -> float:
        """The year's km³ from all stations."""
        return float(self.estimate.sum())


def best_year(model: YieldModel) -> int:
    """The year whose thinnest month has the most stations."""
    counts = np.maximum(model.counts, 0).sum(axis=0).reshape(-1, 12)
    return int(model.depths.years[counts.min(axis=1).argmax()])


def drop_stations(
    model: YieldModel,
    layout: Sequence[ZoneCells],
    year: int,
    repeats: int,
    share: float,
    seed: int,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Stability:
    """Refits each month without a random share of each zone's stations. Fixed zones stay out."""
    january = 12 * int(year - model.depths.years[0])
    months = slice(january, january + 12)
    zones = np.flatnonzero((model.counts[:, months] > 0).all(axis=1))
    if not 0 <= january < model.depths.month_count or not len(zones):
        raise InputError(
            f"No zone has stations in all twelve months of {year}; choose another YEAR."
        )
    random = np.random.default_rng(seed)
    reporting = np.isfinite(model.depths.depth[months]).any(axis=0)
    dropped: list[list[Indices]] = [[] for _ in zones]
    for repeat in range(repeats + 1):  # The first round keeps every station.
        for zone, rounds in zip(zones, dropped):
            stations = np.flatnonzero(reporting[model.members[zone]])
            count = _number_to_drop(len(stations), share) if repeat else 0
            rounds.append(random.permutation(stations)[:count])
    tasks = [
        (int(zone), month, rounds[some])
        for zone, rounds in zip(zones, dropped)
        for month in range(january, january + 12)
        for some in spans(repeats + 1, _rounds_at_once(layout[zone]))
    ]
    volumes = np.concatenate(list(in_order(_volumes, (model, layout), tasks, executor, progress)))
    by_round = volumes.reshape(len(zones), 12, -1).transpose(2, 0, 1)
    return Stability(zones, by_round[0], by_round[1:])


def _number_to_drop(station_count: int, share: float) -> int:
    """At least one station for any share above zero, but never the last."""
    least = 1 if share > 0 else 0
    return min(max(round(share * station_count), least), station_count - 1)


def _rounds_at_once(cells: ZoneCells) -> int:
    return min(_ROUNDS_AT_ONCE, _VALUES_AT_ONCE // max(len(cells.cells), 1))


def _volumes(
    shared: tuple[YieldModel, Sequence[ZoneCells]], task: tuple[int, int, list[Indices]]
) -> Array:
    """A zone's km³ in one month within the last region, which is the whole account, by round."""
    model, layout = shared
    zone, month, rounds = task
    year, calendar_month = divmod(month, 12)
    whole, cells = model.seasons[zone, calendar_month], layout[zone]
    seasons = [whole.without(dropped) for dropped in rounds]
    values = np.array([season.anomalies(year) for season in seasons])
    kept = np.flatnonzero(np.isfinite(values).any(axis=1))
    volumes = np.full(len(rounds), np.nan)
    if not len(kept):
        return volumes
    # The anomalies keep their variogram, so the rounds share one kriging system.
    scales = np.full(len(kept), whole.anomaly_scale[year])
    anomalies = kriged_fields(whole.points, values[kept], whole.shapes.anomaly, scales, cells, None)
    back_transform = model.back_transforms[zone, calendar_month]
    for number, anomaly in zip(kept, anomalies):
        depth = _depth(seasons[number], year, anomaly, cells.centres, back_transform)
        volumes[number] = cells.by_region(cells.km2 @ depth * KM3_PER_MM_KM2)[-1]
    return volumes


def _depth(
    season: Season, year: int, anomaly: KrigedCells, centres: Array, back_transform: BackTransform
) -> Array:
    """The mm in each cell. The level's variance is costly, and is kriged only where it counts."""
    field, contrast, check = season.level_field(), season.contrast[year], stop_check()
    level, variance = np.empty(len(centres)), least_level_variance(season, centres)
    counts = contrast**2 * variance + anomaly.variance < back_transform.greatest_felt_variance
    level[counts], variance[counts] = field.predict(centres[counts], progress=check)
    level[~counts], _ = field.predict(centres[~counts], with_variance=False, progress=check)
    return back_transform.value(
        contrast * level + anomaly.mean, contrast**2 * variance + anomaly.variance
    )


def least_level_variance(season: Season, points: Array) -> Array:
    """A lower bound on the error variance of the kriged level."""
    variogram, stations = season.level_variogram, season.points[np.isfinite(season.levels)]
    ranges, _ = cKDTree(in_ranges(variogram, stations)).query(in_ranges(variogram, points))
    return np.asarray(variogram.nugget + _LEAST_RISE * variogram.sill * np.minimum(ranges, 1))
