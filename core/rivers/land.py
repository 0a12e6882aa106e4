"""The land that drains to each node of a river network: its area, place, traits and runoff."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..flows.timeline import VALUES_AT_ONCE
from ..support.arrays import Array, Indices, spans
from ..terrain.network import RiverNetwork
from ..ungauged.catchments import Catchments, nested_shares, no_guess, trait_table
from ..ungauged.guess import Guess

USUAL_MAPS = 4
"""Precipitation, PET, elevation and the share of lakes. Covariates follow them."""

_MOST_HEIGHTS = 2_000_000


@dataclass(frozen=True, eq=False)
class Land:
    """Some pieces of land. `traits` has the rows x, y and spread, and then the mean of each map.

    They are kept in single precision, as there may be millions.
    """

    area: Array
    traits: Array

    @classmethod
    def of(cls, sums: Array) -> Land:
        """From rows as `local_sums` gives them, added up over each piece."""
        area = sums[0]
        x, y, squares = sums[1:4] / area
        totals, covered = sums[4::2], sums[5::2]
        means = totals / np.where(covered > area / 2, covered, np.nan)
        spread = np.maximum(squares - x**2 - y**2, area / (2 * np.pi))  # A disc has the least.
        return cls(area, np.vstack([x, y, spread, means]).astype(np.float32))

    def mapped(self, rows: int | slice) -> dict[str, Any]:
        """The means of the usual maps, by name. NaN where a map was not given."""
        return dict(zip(("precipitation", "pet", "elevation", "lakes"), self.traits[3:, rows]))

    def catchments(self, rows: Indices | slice, within: Array, holding: Array) -> Catchments:
        values = self.traits[:, rows].astype(float)
        x, y, spread, precipitation, pet, elevation, lakes = values[: 3 + USUAL_MAPS]
        traits = trait_table(elevation, lakes.clip(0, 1), values[3 + USUAL_MAPS :].T)
        centre = np.column_stack([x, y])
        return Catchments(
            self.area[rows],
            centre,
            spread,
            within,
            holding,
            precipitation,
            pet,
            traits,
            *no_guess(len(centre)),
        )


def local_sums(network: RiverNetwork, maps: Sequence[Array | None]) -> Array:
    """Sums by [quantity, node] over the cells whose water first meets each node.

    The quantities are the area; the area times x, y and x² + y²; and for each map the area times
    its value, and the area that has a value. A map covers the grid, in cells of any size.
    """
    rows, columns = network.labels.shape
    sums = np.zeros((4 + 2 * len(maps), len(network)))
    northing = (network.heights.sum() / 2 - np.cumsum(network.heights)) / 1000
    across = np.arange(columns)
    for strip in spans(rows, VALUES_AT_ONCE // columns):
        row, widths = np.arange(rows)[strip], network.widths[strip, None]
        km2 = widths * network.heights[strip, None] / 1e6 * np.ones(columns)
        # For a grid in degrees this is the sinusoidal projection about its middle.
        x, y = (across - columns / 2) * widths / 1000, northing[strip, None]
        terms = dict(enumerate((km2, km2 * x, km2 * y, km2 * (x**2 + y**2))))
        for place, grid in zip(range(4, len(sums), 2), maps):
            if grid is not None:
                values = grid[np.ix_(row * len(grid) // rows, across * grid.shape[1] // columns)]
                terms[place] = km2 * np.nan_to_num(values)
                terms[place + 1] = km2 * np.isfinite(values)
        # The first sum is of the cells that meet no node.
        counted = np.add(network.labels[strip], 1, dtype=np.intp).ravel()
        for place, values in terms.items():
            sums[place] += np.bincount(counted, values.ravel(), len(network) + 1)[1:]
    return sums


def thinned_heights(elevation: Array | None) -> Array | None:
    """A map small enough to keep with a model. Sixteenths of a metre pack well in its file."""
    if elevation is None:
        return None
    stride = int(np.ceil(np.sqrt(elevation.size / _MOST_HEIGHTS)))
    rows, columns = (middles(length, -(-length // stride)) for length in elevation.shape)
    heights = elevation[np.ix_(rows, columns)].astype(np.float32)
    return np.where(np.abs(heights) < 1e6, np.round(16 * heights) / 16, np.nan)


def middles(length: int, parts: int) -> Indices:
    """The cell at the middle of each of some equal parts of a row of cells."""
    return (2 * np.arange(parts) + 1) * length // (2 * parts)


def node_catchments(
    network: RiverNetwork, land: Land, nodes: Indices, gauges: Indices
) -> Catchments:
    """The basins of some nodes."""
    is_nested = network.contains(nodes, gauges) | network.contains(gauges, nodes).T
    return land.catchments(nodes, *nested_shares(is_nested, land.area[nodes], land.area[gauges]))


@dataclass(frozen=True, eq=False)
class RunoffPieces:
    """The land that first meets each node, by the column of runoff that it has.

    `node` rises, and each entry has a `column` and its `km2`.
    """

    node: Indices
    column: Indices
    km2: Array

    @classmethod
    def of(cls, network: RiverNetwork, columns: Indices) -> RunoffPieces:
        """`columns` is a map that covers the grid, in cells of any size."""
        shape, (rows, across) = (len(network), columns.max() + 1), network.labels.shape
        total = sparse.csr_matrix(shape)
        for row, column, node in network.strips():
            own = columns[row * len(columns) // rows, column * columns.shape[1] // across]
            km2 = (network.widths * network.heights / 1e6)[row]
            total += sparse.csr_matrix((km2, (node, own)), shape)
        entries = total.tocoo()
        return cls(entries.row, entries.col, entries.data.astype(np.float32))

    @classmethod
    def none(cls) -> RunoffPieces:
        return cls(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))

    def shares(self, network: RiverNetwork, nodes: Indices, columns: int) -> sparse.csr_matrix:
        """By [node, column], the share of each node's basin."""
        shares = np.empty((len(nodes), columns), np.float32)
        starts, stops = np.searchsorted(self.node, [nodes, nodes + network.sizes[nodes]])
        for row, start, stop in zip(shares, starts, stops):
            row[:] = np.bincount(self.column[start:stop], self.km2[start:stop], columns)
        return sparse.csr_matrix(shares / shares.sum(axis=1, keepdims=True))

    def areas(self, network: RiverNetwork, nodes: Indices) -> Array:
        """The km² of each node's basin."""
        starts, stops = np.searchsorted(self.node, [nodes, nodes + network.sizes[nodes]])
        return np.array([self.km2[slice(*ends)].sum(dtype=float) for ends in zip(starts, stops)])

    def local(self, values: Array, nodes: int) -> Array:
        """For each node, the sum of km² times the columns' values."""
        return np.bincount(self.node, self.km2 * values[self.column], nodes).astype(float)


@dataclass(frozen=True, eq=False)
class NetworkRunoff:
    """The guess for each column, and where the columns lie. Without a guess there are none."""

    pieces: RunoffPieces
    guess: Guess

    def __len__(self) -> int:
        return len(self.guess.runoff)

    def of_nodes(self, network: RiverNetwork, nodes: Indices) -> Guess:
        if not len(self):
            return Guess(*no_guess(len(nodes)))
        shares, guess = self.pieces.shares(network, nodes, len(self)), self.guess
        return Guess(
            shares @ guess.runoff,
            shares @ guess.series,
            shares @ guess.changed,
            shares @ guess.forcing,
            shares @ guess.weather_km,
            guess.travel,
        ).arriving(self.pieces.areas(network, nodes))
