"""The ranks of values, and the values at a few ranks of long series."""

from __future__ import annotations

import numpy as np

from .arrays import Array, Indices, spans

VALUES_IN_CACHE = 250_000
"""Passes over long series are quickest on about this many values at a time, on two threads."""

_BINS = 2048
_SAMPLE = 256


def at_ranks(table: Array, ranks: Indices) -> Array:
    """`np.sort(table)[:, ranks]`, several times as fast for long rows."""
    if table.shape[1] < _BINS:
        return np.sort(table)[:, ranks]
    found = np.empty((len(table), len(ranks)))
    for rows in spans(len(table), VALUES_IN_CACHE // table.shape[1]):
        found[rows] = _from_bins(np.ascontiguousarray(table[rows], dtype=float), ranks)
    return found


def quantiles(table: Array, shares: Array) -> Array:
    """`np.quantile(table, shares, axis=1)`."""
    last = table.shape[1] - 1
    places = shares * last
    below = places.astype(np.intp)
    ranks = np.concatenate([below, np.minimum(below + 1, last)])
    lower, upper = np.split(at_ranks(table, ranks).T, 2)
    between = lower + (upper - lower) * (places - below)[:, None]
    return np.where(np.isnan(table.max(axis=1)), np.nan, between)


def _from_bins(table: Array, ranks: Indices) -> Array:
    """Counts each row into bins, and sorts only the bins that hold a wanted rank."""
    count, length = table.shape
    # The bins span a sample, so that one great flood does not crowd the rest into a few.
    sample = table[:, :: length // _SAMPLE]
    low, high = sample.min(axis=1, keepdims=True), sample.max(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        # Single precision is quicker, and rounding never swaps two values' bins.
        scaled = np.subtract(table, low, dtype=np.float32)
        scaled *= (_BINS / (high - low)).astype(np.float32)
        if not np.isfinite(scaled.sum()):
            return np.sort(table)[:, ranks]
    np.clip(scaled, 0, _BINS - 1, out=scaled)
    bins = np.add(scaled.astype(np.int32), _BINS * np.arange(count)[:, None])
    sizes = np.bincount(bins.ravel(), minlength=count * _BINS)
    ends = np.cumsum(sizes)
    places = ranks + length * np.arange(count)[:, None]
    holding = np.searchsorted(ends, places, side="right")
    wanted = np.unique(holding)
    is_wanted = np.zeros(len(sizes), dtype=bool)
    is_wanted[wanted] = True
    members = np.flatnonzero(is_wanted.take(bins))
    values = table.take(members)
    ordered = values[np.lexsort((values, members // length))]
    ends_among_members = np.cumsum(sizes[wanted])[np.searchsorted(wanted, holding)]
    return np.asarray(ordered[ends_among_members - (ends[holding] - places)])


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
