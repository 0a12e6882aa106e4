"""Two short cuts for kriging a dense grid: from all the places, and from the nearest.

Across a small patch of targets, the covariance with a distant place is a smooth function, which a
few Chebyshev polynomials give to ten digits. So each target's covariances are a mix of a hundred
rows or so, and only those rows need go through the kriging system.

Targets that lie close together have most of their neighbours in common. Those, the core, are
eliminated once for a whole cluster of targets. Each target is left with a small system for its own
few other neighbours, the fringe. The result is that of plain kriging.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy.spatial.distance import cdist

from ..support.arrays import Array, Indices, Mask, spans
from ..support.products import product
from .places import Neighbourhood
from .variogram import Variogram, covariance

_TARGETS = 3000
"""The number of targets that a patch should hold."""

_FEWEST_PLACES = 250
"""With fewer places, plain kriging is as fast."""

_DEGREE = 12
_NODES = np.cos(np.linspace(0, np.pi, _DEGREE + 2))
_GRID = np.stack(np.meshgrid(_NODES, _NODES, indexing="ij"), -1).reshape(-1, 2)
_POWERS = np.array(list(np.ndindex(len(_NODES), len(_NODES))))
_KEPT = _POWERS.sum(axis=1) <= _DEGREE
_VALUES_TO_TERMS = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE + 1))
_NEGLIGIBLE = 1e-10
"""A share of the sill. A place with a larger term beyond `_DEGREE` is not smooth on the patch."""

_SIDE = 0.16
"""Of a cluster, as a share of the distance to a target's farthest neighbour."""

_FEWEST_TARGETS, _MOST_TARGETS = 8, 64
_FEWEST_NEIGHBOURS = 16
_CANDIDATES = 1.75
"""Times the number of neighbours: the places around a cluster among which those are sought."""

_VALUES_AT_ONCE = 130_000
_LEAST_PIVOT = 1e-7
"""A share of the variance. Below it the equations need the care of the plain solver."""


def patches(targets: Array, places: int) -> list[Indices] | None:
    """The targets in squares of a few thousand; None if the short cut would save no time."""
    if places < _FEWEST_PLACES or len(targets) < max(_TARGETS, 50 * places):
        return None
    corner, size = _corner_and_size(targets)
    share = _TARGETS / len(targets)
    side = max(math.sqrt(size.prod() * share), size.max() * share)
    if not side:
        return None
    counts = np.maximum(np.round(size / side), 1).astype(int)
    column = _interval_numbers(targets[:, 0] - corner[0], size[0], counts[0])
    row = _interval_numbers(targets[:, 1] - corner[1], size[1], counts[1])
    square = row * counts[0] + column
    # numpy sorts 16-bit keys by counting, which is faster.
    order = np.argsort(square.astype(np.uint16), kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(square[order])) + 1)
    return [group[part] for group in groups for part in spans(len(group), 3 * _TARGETS)]


def mixture(variogram: Variogram, targets: Array, places: Array) -> tuple[Array, Array] | None:
    """Two thin matrices whose product is the covariance of each target with each place.

    Coordinates count ranges. None if the matrices would not be thin enough to save work.
    """
    corner, size = _corner_and_size(targets)
    half_size = np.maximum(size / 2, 1e-6 * size.max() or 1e-12)
    centre = corner + half_size

    # A rough place is one whose covariance the polynomials cannot follow across the patch.
    most_rough = min(len(targets) / 4, len(places) / 2) - _KEPT.sum()
    is_rough = np.abs(places - centre).max(axis=1) < 2 * half_size.max()
    if is_rough.sum() > most_rough:
        return None
    at_nodes = covariance(variogram, cdist(centre + half_size * _GRID, places))
    terms = _chebyshev_terms(at_nodes)
    is_rough |= np.abs(terms[~_KEPT]).max(axis=0) > _NEGLIGIBLE * variogram.sill
    if is_rough.sum() > most_rough:
        return None

    # One row for each polynomial, then one that picks out each rough place.
    rough = np.flatnonzero(is_rough)
    rows = np.vstack([terms[_KEPT] * ~is_rough, np.arange(len(places)) == rough[:, None]])
    shares = np.empty((len(rows), len(targets)))
    polynomial_shares, rough_shares = np.split(shares, [_KEPT.sum()])
    _fill_polynomials(polynomial_shares, (targets - centre) / half_size)
    rough_shares[:] = covariance(variogram, cdist(places[rough], targets, out=rough_shares))
    return shares.T, rows


def _fill_polynomials(out: Array, points: Array) -> None:
    """Write each kept polynomial (rows) at each point. The coordinates run from -1 to 1."""
    in_x = chebyshev.chebvander(points[:, 0], _DEGREE).T
    in_y = chebyshev.chebvander(points[:, 1], _DEGREE).T
    start = 0
    for x_degree in range(_DEGREE + 1):
        count = _DEGREE + 1 - x_degree
        np.multiply(in_x[x_degree], in_y[:count], out=out[start : start + count])
        start += count


def _interval_numbers(offsets: Array, length: float, count: int) -> Indices:
    """Which of `count` equal intervals along `length` each offset falls in."""
    return np.minimum(offsets * (count / (length or 1)), count - 1).astype(np.uint16)


def _chebyshev_terms(at_nodes: Array) -> Array:
    """The coefficient of each pair of powers (rows), for each column of values on the grid."""
    side = len(_NODES)
    along_x = product(_VALUES_TO_TERMS, at_nodes.reshape(side, -1)).reshape(side, side, -1)
    along_both = product(_VALUES_TO_TERMS, along_x.swapaxes(0, 1).reshape(side, -1))
    return along_both.reshape(side, side, -1).swapaxes(0, 1).reshape(at_nodes.shape)


def _corner_and_size(points: Array) -> tuple[Array, Array]:
    """The south-west corner of the box around the points, and the box's width and height."""
    x, y = points.T  # A column at a time is quicker than reducing along the long axis.
    corner = np.array([x.min(), y.min()])
    return corner, np.array([x.max(), y.max()]) - corner


class _Members(NamedTuple):
    """The clusters' `places`, core first, with their distances by [cluster, place, target].

    `fringe` has each target's own other places, by [neighbour, cluster, target], counted from the
    end of the core. `is_right` marks the targets for which all that holds.
    """

    places: Indices
    distances: Array
    core: int
    fringe: Indices
    is_right: Mask


def kriged_in_clusters(
    variogram: Variogram, neighbourhood: Neighbourhood, values: Array, targets: Array
) -> Array:
    """Rows of values and variances. NaN marks the targets that are left to plain kriging."""
    predictions = np.full((2, len(targets)), np.nan)
    count = round(_CANDIDATES * neighbourhood.size)
    if neighbourhood.size < _FEWEST_NEIGHBOURS or count > len(values):
        return predictions
    clusters = _clusters(targets, neighbourhood)
    for some in spans(
        len(clusters), _VALUES_AT_ONCE // (count * max(clusters.shape[1], count // 2))
    ):
        rows = clusters[some]
        members = _members(targets[rows], neighbourhood, count)
        if not 0 < members.core < neighbourhood.size:
            continue
        try:
            kriged = _kriged(variogram, neighbourhood.points, values, members)
        except np.linalg.LinAlgError:
            continue
        predictions[:, rows[members.is_right]] = kriged[:, members.is_right]
    return predictions


def _clusters(targets: Array, neighbourhood: Neighbourhood) -> Indices:
    """The targets' numbers by [cluster, target], padded with repeats; none if they are sparse."""
    reach = np.median(neighbourhood.around(targets[:: len(targets) // 50 + 1])[0][:, -1])
    column, row = ((targets - targets.min(axis=0)) / (_SIDE * reach)).astype(np.int64).T
    square = row * (column.max() + 1) + column
    order = np.argsort(square, kind="stable")
    starts = np.flatnonzero(np.diff(square[order], prepend=-1))
    counts = np.diff(starts, append=len(order))
    if counts.mean() < _FEWEST_TARGETS:
        return np.empty((0, 1), dtype=np.intp)
    size = int(min(np.quantile(counts, 0.9), _MOST_TARGETS))
    place = np.arange(len(order)) - starts.repeat(counts)
    firsts = np.flatnonzero(place % size == 0)
    lasts = np.append(firsts[1:], len(order)) - 1
    return order[np.minimum(firsts[:, None] + np.arange(size), lasts[:, None])]


def _members(targets: Array, neighbourhood: Neighbourhood, count: int) -> _Members:
    size, centres = neighbourhood.size, targets.mean(axis=1)
    from_centre, places = neighbourhood.around(centres, count)
    distances = distances_within(targets, neighbourhood.points[places])
    farthest = np.partition(distances, size - 1)[..., size - 1]
    is_member = distances <= farthest[..., None]
    off_centre = distances_within(targets, centres[:, None])[..., 0]
    is_right = (farthest + off_centre <= from_centre[:, -1:]) & (is_member.sum(axis=2) == size)
    users = is_member.sum(axis=1)
    order = np.argsort(-users, axis=1, kind="stable")[:, : (users > 0).sum(axis=1).max()]
    shared = (users == targets.shape[1]).sum(axis=1)
    core = min(int(np.quantile(shared, 0.02)), size - 1)
    is_right &= (shared >= core)[:, None]
    cluster = np.arange(len(places))[:, None]
    in_fringe = is_member.transpose(0, 2, 1)[cluster, order[:, core:]].transpose(0, 2, 1)
    # The other targets get any fringe, so that all have one of the same size.
    in_fringe[~is_right] = np.arange(in_fringe.shape[2]) < size - core
    fringe = (np.flatnonzero(in_fringe) % in_fringe.shape[2]).reshape(*is_right.shape, -1)
    ordered = distances.transpose(0, 2, 1)[cluster, order]
    return _Members(
        places[cluster, order], ordered, core, fringe.transpose(2, 0, 1).copy(), is_right
    )


def _kriged(variogram: Variogram, points: Array, values: Array, members: _Members) -> Array:
    """By [value or variance, cluster, target]."""
    core, prior = members.core, variogram.sill + variogram.nugget
    places, own = points[members.places], values[members.places]
    centre = own[:, :core].mean(axis=1, keepdims=True)
    among = covariance(variogram, distances_within(places, places))
    among.reshape(len(among), -1)[:, :: among.shape[1] + 1] = prior
    # The columns: the fringe, ones, the values, and each target's covariances.
    sides = [among[..., core:], np.ones((*own.shape, 1)), (own - centre)[..., None]]
    table = np.concatenate([*sides, covariance(variogram, members.distances)], axis=2)
    factor = np.linalg.cholesky(among[:, :core, :core])
    white = np.linalg.inv(factor) @ table[:, :core]
    width = among.shape[1] - core
    products = white[..., : width + 2].transpose(0, 2, 1) @ white
    rest, least_pivot = _whitened_fringe(table[:, core:] - products[:, :width], members.fringe)
    ones, residuals, cross = rest

    def total(of_core: Array, first: Array, second: Array) -> Array:
        return np.asarray(of_core + np.einsum("kct,kct->ct", first, second))

    by_ones, by_values, of_targets = (
        products[:, width],
        products[:, width + 1],
        white[..., width + 2 :],
    )
    weight = total(by_ones[:, [width]], ones, ones)
    mean = total(by_ones[:, [width + 1]], ones, residuals) / weight
    unmet = 1 - total(by_ones[:, width + 2 :], ones, cross)
    value = centre + total(by_values[:, width + 2 :], residuals, cross) + unmet * mean
    explained = total(np.einsum("ckt,ckt->ct", of_targets, of_targets), cross, cross)
    least_pivot = np.minimum(least_pivot, np.einsum("cii->ci", factor).min(axis=1)[:, None] ** 2)
    kriged = np.array([value, np.maximum(prior - explained + unmet**2 / weight, 0)])
    return np.where(least_pivot > _LEAST_PIVOT * prior, kriged, np.nan)


def _whitened_fringe(table: Array, fringe: Indices) -> tuple[Array, Array]:
    """The ones, the values and the covariances, whitened on each target's own fringe.

    This is Cholesky's method, with all the targets along the last axes. The least pivot of each
    target is returned too.
    """
    count, clusters, targets = fringe.shape
    width, columns = table.shape[1:]
    sides = np.empty((3, clusters, targets), dtype=np.intp)
    sides[0], sides[1], sides[2] = width, width + 1, width + 2 + np.arange(targets)
    wanted = np.concatenate([fringe, sides])
    row_starts = (np.arange(clusters)[:, None] * width + fringe) * columns
    factor, least_pivot = np.empty((count, *wanted.shape)), np.full(fringe.shape[1:], np.inf)
    for step in range(count):
        column = table.take(row_starts[step] + wanted[step:])
        column -= np.einsum("kict,kct->ict", factor[:step, step:], factor[:step, step])
        np.minimum(least_pivot, column[0], out=least_pivot)
        factor[step, step:] = column / np.sqrt(np.where(least_pivot > 0, column[0], np.inf))
    return factor[:, count:].transpose(1, 0, 2, 3), least_pivot


def distances_within(first: Array, second: Array) -> Array:
    """By [cluster, first, second], from two arrays by [cluster, point, x or y]."""
    squared = first[:, :, None, 0] - np.ascontiguousarray(second[:, None, :, 0])
    northward = first[:, :, None, 1] - np.ascontiguousarray(second[:, None, :, 1])
    squared *= squared
    northward *= northward
    squared += northward
    return np.sqrt(squared, out=squared)
