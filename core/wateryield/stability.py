"""How much a year's yield depends on which stations there are."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, Indices
from ..support.batches import in_order
from ..support.errors import InputError
from ..support.progress import Progress, silent
from .layout import ZoneCells
from .model import YieldModel
from .monthly import Month, kriged_yields, level_surface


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
    tasks = []
    for repeat in range(repeats + 1):  # The first round keeps every station.
        for zone in zones:
            stations = np.flatnonzero(reporting[model.members[zone]])
            count = _number_to_drop(len(stations), share) if repeat else 0
            dropped = random.permutation(stations)[:count]
            tasks += [(int(zone), month, dropped) for month in range(january, january + 12)]
    volumes = list(in_order(_volume, (model, layout), tasks, executor, progress))
    by_round = np.reshape(volumes, (-1, len(zones), 12))
    return Stability(zones, by_round[0], by_round[1:])


def _number_to_drop(station_count: int, share: float) -> int:
    """At least one station for any share above zero, but never the last."""
    least = 1 if share > 0 else 0
    return min(max(round(share * station_count), least), station_count - 1)


def _volume(
    shared: tuple[YieldModel, Sequence[ZoneCells]], task: tuple[int, int, Indices]
) -> float:
    """A zone's km³ in one month within the last region, which is the whole account."""
    model, layout = shared
    zone, month, dropped = task
    year, calendar_month = divmod(month, 12)
    season = model.seasons[zone, calendar_month].without(dropped)
    if not np.isfinite(season.logs[year] + season.levels).any():
        return np.nan
    cells, back_transform = layout[zone], model.back_transforms[zone, calendar_month]
    level = level_surface(season, cells, with_pieces=False)
    (zone_yield,) = kriged_yields([Month(season, year, level, back_transform)], cells, False)
    return float(cells.by_region(zone_yield.volume)[-1])
