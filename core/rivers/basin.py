"""The climate, the heights and the slope of one basin of a river model."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from .fitted import FittedRivers
from .land import middles


class BasinFacts(NamedTuple):
    """NaN where the model does not know. Depths are those of a year in the observed climate.

    The lowest and the highest point, and the mean slope, are those of cells of `cell_m`.
    """

    precipitation_mm: float
    pet_mm: float
    mean_m: float
    lowest_m: float = np.nan
    highest_m: float = np.nan
    slope_percent: float = np.nan
    cell_m: float = np.nan


def basin_facts(rivers: FittedRivers, node: int) -> BasinFacts:
    """Precipitation and PET are those of any maps, or else of the daily weather."""
    mapped = rivers.land.mapped(node)
    depths = np.array([mapped["precipitation"], mapped["pet"]], float)
    if weather := rivers.weather:
        shares = rivers.runoff.pieces.shares(rivers.network, np.array([node]), len(rivers.runoff))
        own = weather[shares.indices]
        daily = [x.mean(axis=0, dtype=float)[own.place] @ shares.data for x in (own.rain, own.pet)]
        depths = np.where(np.isnan(depths), 365.25 * np.array(daily), depths)
    return BasinFacts(*map(float, [*depths, mapped["elevation"], *_relief(rivers, node)]))


def _relief(rivers: FittedRivers, node: int) -> list[float]:
    network, heights = rivers.network, rivers.heights
    if heights is None:
        return []
    rows, columns = map(middles, network.labels.shape, heights.shape)
    labels = network.labels[np.ix_(rows, columns)]
    inside = (labels >= node) & (labels < node + network.sizes[node]) & np.isfinite(heights)
    if not inside.any():
        return []
    row, column = np.nonzero(inside)
    down, across = np.divide(network.labels.shape, heights.shape)
    tall, wide = down * network.heights[rows[row]], across * network.widths[rows[row]]
    padded, own = np.pad(heights, 1, constant_values=np.nan), heights[inside]
    slope = np.hypot(
        _rise(padded[row, column + 1], own, padded[row + 2, column + 1]) / tall,
        _rise(padded[row + 1, column], own, padded[row + 1, column + 2]) / wide,
    )
    m2 = tall * wide
    return [own.min(), own.max(), 100 * (slope @ m2) / m2.sum(), np.sqrt(m2.mean())]


def _rise(before: Array, own: Array, after: Array) -> Array:
    """Across a cell, from both its neighbours, or from the one that has a height."""
    steps = np.array([own - before, after - own])
    return np.asarray(np.nansum(steps, axis=0) / np.maximum(np.isfinite(steps).sum(axis=0), 1))
