"""A short cut for kriging a dense grid from all the points.

Across a small patch of targets, the covariance with a distant place is a smooth function, which a
few Chebyshev polynomials give to ten digits. So each target's covariances are a mix of a hundred
rows or so, and only those rows need go through the kriging system.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import chebyshev
from scipy.spatial.distance import cdist

from ..support.arrays import Array, Indices, spans
from ..support.products import product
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
