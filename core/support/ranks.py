"""The ranks of values, and the values at a few ranks of long series."""

from __future__ import annotations

from typing import Callable

import numpy as np

from .arrays import Array, Indices, runs, spans

VALUES_IN_CACHE = 250_000
"""Passes over long series are quickest on about this many values at a time, on two threads."""

_BINS = 2048
_SAMPLE = 256
_SKEWED = 10
"""Where the highest value is this many times as far above the least as the mean is."""


class Ranked:
    """The values at some ranks of each row: `values` is `np.sort(table)[:, ranks]`.

    Each row is counted into bins, and only the bins that hold one of the ranks are sorted.
    `places` says where the values are in the flattened table.
    """

    def __init__(self, table: Array, ranks: Indices) -> None:
        count, length = table.shape
        self._bins, self._width = _binned(table)
        sizes = np.bincount(self._bins.ravel(), minlength=count * self._width)
        ends = np.cumsum(sizes)
        places = ranks + length * np.arange(count)[:, None]
        self._holding = holding = np.searchsorted(ends, places, side="right")
        self._members = _sorted_members(table, self._bins, holding)
        members_until = np.searchsorted(self._bins.take(self._members), holding, side="right")
        self.places: Indices = self._members[members_until - (ends[holding] - places)]
        self.values: Array = table.take(self.places)

    def bend(self, table: Array, moved: Array, lowest_slope: Array) -> None:
        """Takes the first `values`, which rise, to `moved`, and the table with them, in place.

        It follows straight lines between them, and a line of `lowest_slope` below them. From the
        last one up it stays. This is `np.interp`, but a value's bin tells which line it is on.
        """
        own, holding = self.values[:, : moved.shape[1]], self._holding[:, : moved.shape[1]]
        zero, steps = np.zeros((len(table), 1)), np.diff(own)
        between = np.diff(moved) / np.where(steps > 0, steps, np.inf)
        slope = np.column_stack([lowest_slope, between, zero + 1])
        start, level = (np.hstack([x[:, :1], x[:, :-1], zero]) for x in (own, moved))
        values, row = table.take(self._members), self._members // table.shape[1]
        line = row, (values[:, None] >= own[row]).sum(axis=1)
        first_bins = self._width * np.arange(len(table))[:, None]
        bins_a_line = np.diff(holding, prepend=first_bins, append=first_bins + self._width)
        lines = np.dstack([slope, level - slope * start]).reshape(-1, 2)
        of_values = np.repeat(lines, bins_a_line.ravel(), axis=0).take(self._bins, axis=0)
        table *= of_values[..., 0]
        table += of_values[..., 1]
        table.put(self._members, level[line] + slope[line] * (values - start[line]))


def _binned(table: Array) -> tuple[Indices, int]:
    """Each value's bin, and the bins of a row. They rise with the values, and from row to row."""
    count, length = table.shape
    width = min(_BINS, length // 4 + 1)
    low, high = table.min(axis=1, keepdims=True), table.max(axis=1, keepdims=True)
    sample = table[:, :: length // _SAMPLE + 1]
    with np.errstate(all="ignore"):
        scaled = table - low
        # A few great floods must not crowd the rest into a few bins.
        if (high - low > _SKEWED * (sample.mean(axis=1, keepdims=True) - low)).any():
            high = sample.max(axis=1, keepdims=True)
            np.minimum(scaled, high - low, out=scaled)
        scale = (width - 1) / (high - low)
        scaled *= scale
    scaled[~((scale > 0) & (scale < np.inf))[:, 0]] = 0  # Such a row is sorted whole.
    scaled += width * np.arange(count, dtype=float)[:, None]
    return scaled.astype(np.intp), width


def _sorted_members(table: Array, bins: Indices, wanted: Indices) -> Indices:
    """The flat places of the values in some bins, by row and then by value."""
    is_wanted = np.zeros(wanted.max(initial=0) + 2, dtype=bool)
    is_wanted[wanted] = True
    members = np.flatnonzero(is_wanted.take(bins, mode="clip"))
    return members[np.lexsort((table.take(members), members // table.shape[1]))]


def at_ranks(table: Array, ranks: Indices) -> Array:
    """`np.sort(table)[:, ranks]`, several times as fast for long rows."""
    if table.shape[1] < _BINS:
        return np.sort(table)[:, ranks]
    return by_blocks(lambda rows: Ranked(rows, ranks).values, table)


def by_blocks(work: Callable[[Array], Array], table: Array) -> Array:
    """`work(table)`, which treats each row by itself, on as many rows at a time as is quickest."""
    blocks = spans(len(table) or 1, VALUES_IN_CACHE // table.shape[1])
    return np.concatenate([work(np.ascontiguousarray(table[rows], float)) for rows in blocks])


def quantiles(table: Array, shares: Array, around: Array | None = None) -> Array:
    """`np.quantile(table, shares, axis=1)`.

    `around` has the values at `ranks_around` the shares, with NaN in rows where they are unknown.
    """
    ranks = ranks_around(shares, table.shape[1])
    around = np.full((len(table), len(ranks)), np.nan) if around is None else around.copy()
    if len(rows := np.flatnonzero(np.isnan(around).any(axis=1))):
        rest = table if len(rows) == len(table) else table[rows]
        around[rows] = np.where(np.isnan(rest.max(axis=1))[:, None], np.nan, at_ranks(rest, ranks))
    lower, upper = np.split(around.T, 2)
    return np.asarray(lower + (upper - lower) * (shares * (table.shape[1] - 1) % 1)[:, None])


def ranks_around(shares: Array, length: int) -> Indices:
    """The rank below each quantile, and then the rank above each."""
    below = (shares * (length - 1)).astype(np.intp)
    return np.concatenate([below, np.minimum(below + 1, length - 1)])


def weighted_quantiles(table: Array, weights: Array, shares: Array) -> Array:
    """By [share, row]. Each value stands at the middle of its column's weight."""
    if not (len(table) and len(shares)):
        return np.empty((len(shares), len(table)))
    weights = weights / weights.sum()
    return by_blocks(lambda rows: _weighted_quantiles(rows, weights, shares), table).T


def _weighted_quantiles(table: Array, weights: Array, shares: Array) -> Array:
    bins, width = _binned(table)
    rows, length = np.arange(len(table)), table.shape[1]
    held = np.bincount(bins.ravel(), np.tile(weights, len(table)), len(table) * width)
    until = held.reshape(-1, width).cumsum(axis=1)
    # A quantile lies between two values that are less than the largest weight away from it.
    apart = 2 * rows[:, None]
    first, last = (
        np.searchsorted((until + apart).ravel(), (side.clip(0, until[:, -1:]) + apart).ravel())
        for side in (shares - weights.max(), shares + weights.max())
    )
    members = _sorted_members(table, bins, runs(first, last - first + 1)[1])
    own, own_bin = weights[members % length], bins.take(members)
    so_far = np.cumsum(own)
    later_in_bin = so_far[np.searchsorted(own_bin, own_bin, side="right") - 1] - so_far
    middles, values = until.take(own_bin) - later_in_bin - own / 2, table.take(members)
    by_row = np.split(
        np.array([middles, values]), np.searchsorted(own_bin, width * rows[1:]), axis=1
    )
    return np.array([np.interp(shares, *curve) for curve in by_row])


def known_medians(values: Array) -> Array:
    """Along the last axis, of the values that are finite; NaN if none is."""
    known = np.isfinite(values)
    ordered, count = np.sort(np.where(known, values, np.nan)), known.sum(axis=-1, keepdims=True)
    return np.asarray(np.take_along_axis(ordered, (count - [1, 0]) // 2, axis=-1).mean(axis=-1))


def mean_ranks(values: Array) -> Array:
    """The rank of each value from 1, where equal values share their mean rank."""
    # Importing scipy.stats for this would add a fifth of a second to every first run.
    return ranked_rows(values[None])[0][0] + 1


def ranked_rows(values: Array) -> tuple[Array, Array]:
    """Each row's ranks from 0, ties averaged and NaN kept, and the row sorted with NaN last."""
    order = np.argsort(values, axis=1)
    ordered = np.take_along_axis(values, order, axis=1)
    starts_tie = np.ones(values.shape, dtype=bool)
    starts_tie[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    tie_starts = np.flatnonzero(starts_tie)
    tie_lengths = np.diff(tie_starts, append=values.size)
    tie_ranks = tie_starts % values.shape[1] + (tie_lengths - 1) / 2
    ranks = np.empty(values.shape)
    np.put_along_axis(ranks, order, np.repeat(tie_ranks, tie_lengths).reshape(values.shape), axis=1)
    ranks[np.isnan(values)] = np.nan
    return ranks, ordered
