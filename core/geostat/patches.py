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
_FEWEST_PLACES = 250
"""With fewer, the plain way is as fast."""

_DEGREE = 12
_NODES = np.cos(np.linspace(0, np.pi, _DEGREE + 2))
_GRID = np.stack(np.meshgrid(_NODES, _NODES, indexing="ij"), -1).reshape(-1, 2)
_POWERS = np.array(list(np.ndindex(len(_NODES), len(_NODES))))
_KEPT = _POWERS.sum(axis=1) <= _DEGREE
_ALONG_ONE_AXIS = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE + 1))
_NEGLIGIBLE = 1e-10
"""Of the sill. A place with a larger term beyond the degree is not smooth across the patch."""


def patches(targets: Array, places: int) -> list[Indices] | None:
    """The targets in squares of a few thousand; None where that cannot pay."""
    if places < _FEWEST_PLACES or len(targets) < max(_TARGETS, 50 * places):
        return None
    low, size = _box(targets)
    share = _TARGETS / len(targets)
    side = max(math.sqrt(size.prod() * share), size.max() * share)
    if not side:
        return None
    counts = np.maximum(np.round(size / side), 1).astype(int)
    column, row = (
        np.minimum((x - start) * (count / (length or 1)), count - 1).astype(np.uint16)
        for x, start, length, count in zip(targets.T, low, size, counts)
    )
    square = row * counts[0] + column
    order = np.argsort(square.astype(np.uint16), kind="stable")  # Of short keys, by counting.
    groups = np.split(order, np.flatnonzero(np.diff(square[order])) + 1)
    return [group[part] for group in groups for part in spans(len(group), 3 * _TARGETS)]


def mixture(variogram: Variogram, targets: Array, places: Array) -> tuple[Array, Array] | None:
    """Two thin matrices whose product is the covariance of each target with each place.

    Coordinates count ranges. None if they would not be thin enough to save work.
    """
    low, size = _box(targets)
    half = np.maximum(size / 2, 1e-6 * size.max() or 1e-12)
    centre, most = low + half, min(len(targets) / 4, len(places) / 2) - _KEPT.sum()
    near = np.abs(places - centre).max(axis=1) < 2 * half.max()
    if near.sum() > most:
        return None
    terms = _terms(covariance(variogram, cdist(centre + half * _GRID, places)))
    near |= np.abs(terms[~_KEPT]).max(axis=0) > _NEGLIGIBLE * variogram.sill
    if near.sum() > most:
        return None
    exact = np.flatnonzero(near)
    rows = np.vstack([terms[_KEPT] * ~near, np.arange(len(places)) == exact[:, None]])
    across, up = (chebyshev.chebvander(x, _DEGREE).T for x in ((targets - centre) / half).T)
    shares = np.empty((len(rows), len(targets)))
    *smooth, rough = np.split(shares, np.cumsum(np.arange(_DEGREE + 1, 0, -1)))
    for first, part in zip(across, smooth):
        np.multiply(first, up[: len(part)], out=part)
    rough[:] = covariance(variogram, cdist(places[exact], targets, out=rough))
    return shares.T, rows


def _terms(at_nodes: Array) -> Array:
    """The coefficient of each pair of powers (rows), for each column of values on the grid."""
    side = len(_NODES)
    across = product(_ALONG_ONE_AXIS, at_nodes.reshape(side, -1)).reshape(side, side, -1)
    up = product(_ALONG_ONE_AXIS, across.swapaxes(0, 1).reshape(side, -1))
    return up.reshape(side, side, -1).swapaxes(0, 1).reshape(at_nodes.shape)


def _box(points: Array) -> tuple[Array, Array]:
    low, high = np.array([(x.min(), x.max()) for x in points.T]).T
    return low, high - low
