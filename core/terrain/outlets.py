"""Where streams start, and placing outlets on them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, Indices, Mask

AREA_TOLERANCE = 0.1
"""Within this share of its stated area, a gauge's basin on the grid is taken to be the true one."""

_WRONG_RIVER = 2.0
"""A basin that misses its stated area by this factor is not the one that was meant."""

_SAME_BASIN = 1.25
"""A channel this close to a stated area shows that the number is a drainage area. Judged."""

_CHANNEL_KM = 8.0
"""A channel drains at least a strip of this length, one cell wide.

That is 0.24 km² on cells of 30 m, and 8 km² on cells of 1 km. Set on the Swiss Rhine and Lake
Erie: with less, more gauges stay on a slope beside their river.
"""

_PULL_OF_SIZE = 0.25
"""The cells by which a river may be farther off for each e-fold of its area. Set likewise."""

_COST_OF_MOVING = 0.02
"""Moving an outlet by the whole radius is as bad as missing its area by this share."""

_ROUNDING = 1e-9
"""A sum of cell areas may fall short of its exact value by this share."""


def channel_area(cell_km2: float) -> float:
    """The km² from which a cell is a channel, and not a slope beside one."""
    return float(_CHANNEL_KM * cell_km2**0.5)


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The cells that an outlet may move to. Each method chooses one, by its place in the arrays.

    Attributes
    ----------
    cells, km2
        The (row, column) of each, and its upstream area.
    distance, radius
        How far each lies from the point, and how far the outlet may move, in cells.
    is_under, is_channel
        The cell under the point, and the cells that count as channels.
    """

    cells: Indices
    km2: Array
    distance: Array
    radius: float
    is_under: Mask
    is_channel: Mask

    def __len__(self) -> int:
        return len(self.km2)

    def best(self, stated_km2: float = np.nan) -> int:
        """The cell that matches a stated area, or without one the channel at the point."""
        if not stated_km2 > 0:
            return self.nearest(self.is_channel)
        mismatch = np.abs(np.log(self.km2 / stated_km2))
        return int(np.argmin(mismatch + _COST_OF_MOVING * self.distance / max(self.radius, 1)))

    def nearest(self, among: Mask) -> int:
        """The cell under the point if it is among these. Else the nearest, the larger if close."""
        cost = np.where(self.is_under, -np.inf, self.distance - _PULL_OF_SIZE * np.log(self.km2))
        return int(np.argmin(np.where(among, cost, np.inf)))

    def dwarf(self, stated_km2: float) -> bool:
        """Whether the river here is far larger than an area, which no channel nearby has."""
        matches = np.abs(np.log(self.km2 / stated_km2)) < np.log(_SAME_BASIN)
        is_found = (matches & (self.is_channel | self.is_under)).any()
        return bool(self.km2[self.best()] > _WRONG_RIVER * stated_km2 and not is_found)


def surroundings(
    area: Array,
    position: Array,
    cell: tuple[float, float],
    radius: float,
    channel_km2: float = np.inf,
) -> Surroundings:
    """The cells within a radius of a point or under it. There are none in a gap of the grid.

    Parameters
    ----------
    area
        The upstream area of each cell, in km².
    position
        The point, as a fractional (column, row).
    cell, radius
        The width and the height of a cell, and how far the outlet may move, in metres.
    channel_km2
        An area from which a cell is a channel, even if the size of the cells asks for more.
    """
    x, y = position
    width, height = cell
    reach = radius / np.array(cell)
    dem_size = area.shape[::-1]
    left, top = np.clip(np.floor(position - reach), 0, dem_size).astype(int)
    right, bottom = np.clip(np.floor(position + reach) + 1, 0, dem_size).astype(int)
    row, column = np.mgrid[top:bottom, left:right].reshape(2, -1)
    distance = np.hypot((column + 0.5 - x) * width, (row + 0.5 - y) * height)
    is_under = (column == np.floor(x)) & (row == np.floor(y))
    km2 = area[row, column]
    near = ((distance <= radius) | is_under) & np.isfinite(km2)
    km2, side = km2[near], (width * height) ** 0.5
    # Far from any channel, the larger of the rills must do.
    least_km2 = min(channel_km2, channel_area(width * height / 1e6), km2.max(initial=0) / 2)
    return Surroundings(
        cells=np.column_stack([row[near], column[near]]),
        km2=km2,
        distance=distance[near] / side,
        radius=radius / side,
        is_under=is_under[near],
        is_channel=km2 >= least_km2,
    )


@dataclass(frozen=True, eq=False)
class Snapping:
    """A grid to place outlets on: the arguments of `surroundings`, with each row's cell sizes."""

    area: Array
    widths: Array
    heights: Array
    radius: float
    channel_km2: float = np.inf

    def around(self, position: Array) -> Surroundings:
        row = int(np.clip(position[1], 0, len(self.area) - 1))
        cell = self.widths[row], self.heights[row]
        return surroundings(self.area, position, cell, self.radius, self.channel_km2)

    def outlets(self, positions: Array, stated_km2: Array) -> Indices:
        """The (row, column) of each position's best cell; -1 where the grid has none."""
        cells = np.full((len(positions), 2), -1, dtype=np.intp)
        for outlet, near in enumerate(map(self.around, positions)):
            if len(near):
                cells[outlet] = near.cells[near.best(stated_km2[outlet])]
        return cells


def are_local_areas(places: Iterable[Surroundings], stated_km2: Array) -> bool:
    """Whether most areas are too small to be drainage areas, as those of lakes or farms are."""
    dwarfed = [
        near.dwarf(km2) for near, km2 in zip(places, stated_km2) if km2 > 0 and near.is_under.any()
    ]
    return sum(dwarfed) > len(dwarfed) / 2


def on_wrong_river(drawn_km2: Array, stated_km2: Array) -> Mask:
    return np.asarray(np.abs(np.log(drawn_km2 / stated_km2)) > np.log(_WRONG_RIVER))


def usual_snapping_radius(cell_km2: float) -> float:
    """The metres that an outlet may move by default: 5 cells, and at least 200 m."""
    return float(max(5000 * cell_km2**0.5, 200))


def usual_stream_area(area: Array, cell_km2: float) -> float:
    """The km² at which a stream starts by default: 1 km² or 25 cells, but less on a small DEM."""
    return min(max(1.0, 25 * cell_km2), float(np.nanmax(area)) / 4)


def usual_river_area(area: Array, cell_km2: float) -> float:
    """The km² at which a mapped river starts by default, for some thousands of reaches at most."""
    land_km2 = np.isfinite(area).sum() * cell_km2
    by_count = min(land_km2 / 10_000, float(np.nanmax(area)) / 4)
    return float(f"{max(usual_stream_area(area, cell_km2), by_count):.2g}")


def cells_draining(area: Array, least_km2: float) -> Mask:
    """The cells whose upstream `area`, in km², is at least `least_km2`."""
    return area >= least_km2 * (1 - _ROUNDING)
