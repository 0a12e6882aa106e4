"""How much a year's yield depends on which stations there are."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from ..geostat.variogram import Variogram
from ..support.arrays import Array, Indices, spans
from ..support.batches import in_order
from ..support.errors import InputError
from ..support.progress import Progress, silent
from .layout import ZoneCells
from .model import YieldModel
from .monthly import KM3_PER_MM_KM2, KrigedCells, kriged_fields

_ROUNDS_AT_ONCE = 101
_VALUES_AT_ONCE = 2_000_000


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
    season, cells = model.seasons[zone, calendar_month], layout[zone]
    levels = np.tile(season.levels, (len(rounds), 1))
    for own, dropped in zip(levels, rounds):
        own[dropped] = np.nan
    contrast = season.contrast[year]
    values = season.logs[year] - contrast * levels
    kept = np.flatnonzero(np.isfinite(values).any(axis=1))
    volumes = np.full(len(rounds), np.nan)
    if not len(kept):
        return volumes
    # The anomalies keep their variogram, so the rounds share one kriging system.
    scales = np.full(len(kept), season.anomaly_scale[year])
    anomalies = kriged_fields(
        season.centres, values[kept], season.shapes.anomaly, scales, cells, None
    )
    variograms = season.variograms_without([rounds[number] for number in kept])
    back_transform = model.back_transforms[zone, calendar_month]
    for row, level in _kriged_levels(season.centres, levels[kept], variograms, cells):
        anomaly = anomalies[row]
        depth = back_transform.value(
            contrast * level.mean + anomaly.mean, contrast**2 * level.variance + anomaly.variance
        )
        volumes[kept[row]] = cells.by_region(cells.km2 @ depth * KM3_PER_MM_KM2)[-1]
    return volumes


def _kriged_levels(
    points: Array, levels: Array, variograms: Sequence[Variogram], cells: ZoneCells
) -> Iterator[tuple[int, KrigedCells]]:
    """Each row of levels, with its number. Those whose variograms have one shape share a system."""
    sills = np.array([variogram.sill + variogram.nugget for variogram in variograms])
    rows_of: dict[tuple[float, float] | None, list[int]] = {}
    for row, (variogram, sill) in enumerate(zip(variograms, sills)):
        shape = (variogram.range, round(variogram.nugget / sill, 12)) if sill else None
        rows_of.setdefault(shape, []).append(row)
    for rows in rows_of.values():
        first, scales = variograms[rows[0]], sills[rows] / (sills[rows[0]] or 1)
        yield from zip(rows, kriged_fields(points, levels[rows], first, scales, cells, None))
