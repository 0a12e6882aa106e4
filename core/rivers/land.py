"""The land that drains to each node of a river network: its area, its place and its climate."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, Indices
from ..terrain.network import RiverNetwork
from ..ungauged.catchments import Catchments

_SUMS = 8


@dataclass(frozen=True, eq=False)
class Land:
    """Some pieces of land. `traits` has the rows x, y, spread, precipitation and PET.

    They mean what they mean in `Catchments`, and are kept in single precision, as there may be
    millions.
    """

    area: Array
    traits: Array

    @classmethod
    def of(cls, sums: Array) -> Land:
        """From rows as `local_sums` gives them, added up over each piece."""
        area = sums[0]
        x, y, squares = sums[1:4] / area
        totals, covered = sums[4::2], sums[5::2]
        climate = totals / np.where(covered > area / 2, covered, np.nan)
        spread = np.maximum(squares - x**2 - y**2, area / (2 * np.pi))  # A disc has the least.
        return cls(area, np.vstack([x, y, spread, climate]).astype(np.float32))

    def catchments(self, rows: Indices | slice, nesting: Array) -> Catchments:
        x, y, spread, precipitation, pet = self.traits[:, rows].astype(float)
        centre = np.column_stack([x, y])
        return Catchments(
            self.area[rows], centre, spread, nesting, precipitation, pet, centre[:, :0]
        )


def local_sums(network: RiverNetwork, precipitation: Array | None, pet: Array | None) -> Array:
    """Sums by [quantity, node] over the cells whose water first meets each node.

    The quantities are the area; the area times x, y and x² + y²; and for each climate map the area
    times its value, and the area that has a value. A map covers the grid, in cells of any size.
    """
    rows, columns = network.labels.shape
    sums = np.zeros((_SUMS, len(network)))
    northing = (network.heights.sum() / 2 - np.cumsum(network.heights)) / 1000
    for row, column, node in network.strips():
        km2 = (network.widths * network.heights / 1e6)[row]
        # For a grid in degrees this is the sinusoidal projection about its middle.
        x, y = (column - columns / 2) * network.widths[row] / 1000, northing[row]
        weights = {0: km2, 1: km2 * x, 2: km2 * y, 3: km2 * (x**2 + y**2)}
        for place, climate in ((4, precipitation), (6, pet)):
            if climate is not None:
                values = climate[row * len(climate) // rows, column * climate.shape[1] // columns]
                weights[place] = km2 * np.where(values >= 0, values, 0)
                weights[place + 1] = km2 * (values >= 0)
        for place, values in weights.items():
            sums[place] += np.bincount(node, values, len(network))
    return sums


def nesting_with(network: RiverNetwork, area: Array, nodes: Indices, gauges: Indices) -> Array:
    """`Catchments.nesting` for nodes. Of two basins on one river, the larger holds the smaller."""
    is_nested = network.contains(nodes, gauges) | network.contains(gauges, nodes).T
    ratio = area[nodes, None] / area[gauges]
    return is_nested * np.sqrt(np.minimum(ratio, 1 / ratio))
