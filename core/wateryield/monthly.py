"""One zone in one month: its surface, and its volumes with their errors."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..flows.records import period_days
from ..support.arrays import Array, Indices
from ..support.batches import stop_check
from ..support.progress import tracked
from .layout import ZoneCells
from .model import YieldModel

_KM3 = 1e-6
"""In one mm over one km²."""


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
    """None if the zone has no estimate. From only some `stations`, volumes get no error."""
    fixed, year = model.zones[zone].fixed_mm, model.depths.years[[month // 12]]
    count, nothing = len(cells.cells), np.zeros(cells.km2.shape[0])
    if fixed is not None and model.zones[zone].active(year)[0]:
        days = period_days(year, "month")[0]
        depth = np.full(count, fixed * days[month % 12] / days.sum())
        return ZoneYield(depth, np.zeros(count), cells.km2 @ depth * _KM3, nothing)
    field = model.field(zone, month, stations) if model.counts[zone, month] > 0 else None
    if field is None:
        return None
    back, variogram = model.back[zone, month % 12], model.variograms[zone, month]
    logs, pulled = np.empty((2, count)), np.zeros((len(nothing), field.size))
    gain = np.empty(count)
    for tile, km2 in tracked(cells.tiles, stop_check()):
        cross = field.cross_covariance(cells.centres[tile])
        logs[:, tile] = field.from_cross(cross)
        # How many mm a cell gains for one unit of its logarithm.
        gain[tile] = math.log(10) * (back.value(*logs[:, tile]) + back.transform.offset)
        if stations is None:
            weights = km2.copy()
            weights.data *= gain[tile][weights.indices]
            pulled += weights @ cross
    found = back.estimate(*logs)
    volume = cells.km2 @ found.value * _KM3
    if stations is not None or not logs[1].any():
        return ZoneYield(found.value, found.se, volume, nothing)
    # A weighted sum of cells is one more target for kriging, whose errors it correlates in full.
    prior = cells.prior_variance(variogram, gain)
    variance = field.system.predict(pulled, (cells.km2 @ gain)[:, None], prior)[1]
    if back.method == "calibrated" and field.size > 1:
        # The factor rests on leave-one-out totals, which have an error of their own.
        shares = 10 ** field.leave_one_out()[0]
        variance += field.system.left_out_variance(shares / shares.sum()) * (cells.km2 @ gain) ** 2
    return ZoneYield(found.value, found.se, volume, np.sqrt(variance) * _KM3)
