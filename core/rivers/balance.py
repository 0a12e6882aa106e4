"""Mean flow on a network: one surface of runoff, made to agree with the gauges and added up."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..support.arrays import Array, Indices, Mask, spans
from ..support.products import product
from ..support.progress import Progress, part, tracked
from ..ungauged.region import Region, log_runoff_of
from .land import Land

_EXTENSION_ERROR = 0.05
"""What the mean of a record that was wholly extended from others would be off by. Judged."""

_SURFACE_ERROR = 0.35
"""How far, as a logarithm, runoff between gauges may differ from the kriged surface. Judged."""

_PIECES_AT_ONCE = 4000
_MOST_ITERATIONS = 40


def balanced_runoff(
    region: Region,
    pieces: Land,
    first_gauge: Indices,
    holds: Mask,
    wanted: Array,
    progress: Progress,
) -> tuple[Array, Array]:
    """Each piece's m³/s for a km², and each gauge's mean flow had the gauge been withheld.

    Parameters
    ----------
    pieces, first_gauge
        The land of each reach, and the first gauge that its water meets, or -1.
    holds
        By [gauge, other gauge], whether the one's basin holds the other. Each holds itself.
    wanted
        The mean flow that the network should have at each gauge.
    """
    count = len(wanted)
    runoff, volumes = _surfaces(region, pieces, first_gauge, part(progress, 0, 0.5))
    errors = np.hypot(region.tuning.gauge_error, _EXTENSION_ERROR * region.runoff.missing)
    river_of = np.where(holds, holds.sum(axis=1)[:, None], 0).argmax(axis=0)
    factors, withheld = np.ones(count + 1), np.empty(count)
    for river in np.unique(river_of):
        on_river = np.flatnonzero(river_of == river)
        among = holds[np.ix_(on_river, on_river)]
        factors[on_river] = _factors(
            among, volumes[on_river, -1], wanted[on_river], errors[on_river]
        )
    for gauge in tracked(range(count), part(progress, 0.5, 1)):
        on_river = np.flatnonzero(river_of == river_of[gauge])
        others = on_river[on_river != gauge]
        means = wanted * region.common_period.without(gauge).mean / region.signatures.mean
        # Without the gauge, its land is part of that of the next gauge down, if there is one.
        below = others[holds[others, gauge]]
        next_down = below[holds[below].sum(axis=1).argmin()] if len(below) else count
        merged = np.append(volumes[:, gauge], 0.0)
        merged[next_down] += merged[gauge]
        own = np.ones(count + 1)
        own[others] = _factors(
            holds[np.ix_(others, others)], merged[others], means[others], errors[others]
        )
        own[gauge] = own[next_down]
        withheld[gauge] = holds[gauge] @ (own[:-1] * volumes[:, gauge])
    return runoff * factors[first_gauge], withheld


def _surfaces(
    region: Region, pieces: Land, first_gauge: Indices, progress: Progress
) -> tuple[Array, Array]:
    """Each piece's kriged runoff, and the flow from the land that drains first to each gauge.

    The flows have a column for each gauge withheld, and a last one with all the gauges.
    """
    gauges, count = region.gauges, len(region.gauges)
    values = [log_runoff_of(region.common_period.without(g), gauges) for g in range(count)]
    values.append(log_runoff_of(region.signatures, gauges))
    anomalies = {}
    for field in {region.runoff, region.plain_runoff}:
        table = np.hstack(values) - field.gauge_trend[:, None]
        # Kriging without a gauge is kriging with that gauge set to what the others say of it.
        for gauge in range(count):
            table[gauge, gauge] = field.weights_without(gauge) @ table[:, gauge]
        anomalies[field] = table
    runoff, volumes = np.empty(len(pieces.area)), np.zeros((count + 1, count + 1))
    for batch in tracked(spans(len(runoff), _PIECES_AT_ONCE), progress):
        area = pieces.area[batch]
        land = pieces.catchments(batch, np.zeros((len(area), count)))
        land = replace(land, area=np.full(len(area), np.median(gauges.area)))
        rates = np.empty((len(area), count + 1))
        for rows, field in region.runoff_fields(land):
            trend = field.wetness(land[rows])[:, None]
            rates[rows] = np.exp(product(field.weights(land[rows])[0], anomalies[field]) + trend)
        runoff[batch] = rates[:, -1]
        np.add.at(volumes, first_gauge[batch], area[:, None] * rates)
    return runoff, volumes[:-1]


def _factors(holds: Mask, volumes: Array, wanted: Array, errors: Array) -> Array:
    """What to multiply the flow from each gauge's own land by, so that the gauges nearly agree.

    Least squares on logarithms: no factor is negative, and gauges that contradict each other both
    give way.
    """
    logs = np.zeros(len(volumes))
    for _ in range(_MOST_ITERATIONS if len(logs) else 0):
        parts = holds * (volumes * np.exp(logs))
        totals = parts.sum(axis=1)
        slopes = parts / (totals * errors)[:, None]
        misfit = np.log(wanted / totals) / errors
        normal = product(slopes.T, slopes) + np.eye(len(logs)) / _SURFACE_ERROR**2
        step = np.linalg.solve(normal, slopes.T @ misfit - logs / _SURFACE_ERROR**2)
        logs += step / max(1, 2 * np.abs(step).max())
        if np.abs(step).max() < 1e-4:
            break
    return np.exp(logs)
