"""A first guess of runoff for pieces of land, added up over the basin of any node."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..support.arrays import Array, Indices
from ..terrain.network import RiverNetwork
from ..ungauged.catchments import no_guess
from ..ungauged.guess import Guess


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
        )
