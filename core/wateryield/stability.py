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
from .monthly import zone_month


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
        whole = float(self.estimate.sum())
        return 100 * float(np.ptp(self.totals)) / whole if whole and len(self.totals) else np.nan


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
    first = 12 * int(year - model.depths.years[0])
    zones = np.flatnonzero((model.counts[:, first : first + 12] > 0).all(axis=1))
    if first < 0 or first >= model.counts.shape[1] or not len(zones):
        raise InputError(
            f"No zone has stations in all twelve months of {year}; choose another YEAR."
        )
    random, reporting = (
        np.random.default_rng(seed),
        np.isfinite(model.depths.depth[first : first + 12]).any(axis=0),
    )
    tasks = []
    for repeat in range(repeats + 1):
        for zone in zones:
            members = model.members[zone][reporting[model.members[zone]]]
            dropped = min(max(round(share * len(members)), share > 0), len(members) - 1) * (
                repeat > 0
            )
            kept = np.sort(random.permutation(members)[dropped:])
            tasks += [(int(zone), month, kept) for month in range(first, first + 12)]
    volumes = np.reshape(
        list(in_order(_volume, (model, layout), tasks, executor, progress)), (-1, len(zones), 12)
    )
    return Stability(zones, volumes[0], volumes[1:])


def _volume(
    shared: tuple[YieldModel, Sequence[ZoneCells]], task: tuple[int, int, Indices]
) -> float:
    (model, layout), (zone, month, stations) = shared, task
    found = zone_month(model, zone, layout[zone], month, stations)
    return np.nan if found is None else float(layout[zone].by_region(found.volume)[-1])
