"""Array types, and the checks on arrays that come from outside."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .errors import InputError

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def as_floats(values: ArrayLike, name: str = "the values") -> Array:
    """A caller's values as floats. What a masked array hides, as rasterio's do, becomes NaN."""
    try:
        if np.ma.isMaskedArray(values):
            return np.ma.asarray(values, dtype=float).filled(np.nan)
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"Give {name} as an array of numbers, in rows of one length.") from error


def numbers(values: ArrayLike, name: str, count: int | None = None) -> Array:
    """`values` as a vector of finite numbers, of length `count` if given. Errors quote `name`."""
    vector = np.atleast_1d(as_floats(values))
    if vector.ndim != 1 or (count is not None and len(vector) != count):
        wanted = "a flat list of numbers" if count is None else f"{count} numbers"
        raise InputError(f"The {name} must be {wanted}, but has the shape {vector.shape}.")
    if not np.isfinite(vector).all():
        raise InputError(f"The {name} has missing or infinite values; leave those records out.")
    return vector


def columns(values: ArrayLike | None, name: str, count: int) -> Array:
    """`values` as a matrix of `count` rows; None has no columns. Errors quote `name`."""
    if values is None:
        return np.empty((count, 0))
    matrix = as_floats(values)
    if matrix.ndim == 1:
        matrix = matrix[:, None]
    if matrix.ndim != 2 or len(matrix) != count:
        raise InputError(f"The {name} must have {count} rows, but has the shape {matrix.shape}.")
    return matrix


def with_gaps(values: ArrayLike, name: str, dtype: DTypeLike = float) -> Array:
    """A caller's `values` as numbers, with NaN for what is missing or masked."""
    try:
        array = np.ma.asarray(values, dtype=dtype).filled(np.nan)
    except (TypeError, ValueError):
        raise InputError(
            f"The {name} must be an array of numbers, with NaN for a missing one."
        ) from None
    if np.isinf(array).any():
        raise InputError(f"The {name} must not be infinite; use NaN for a missing value.")
    return array


def spans(count: int, size: int) -> Iterator[slice]:
    """Slices of at most `size` that together cover `count` items."""
    size = max(1, size)
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def runs(starts: NDArray[Any], counts: NDArray[Any]) -> tuple[Indices, Indices]:
    """All members of the ranges `start, ..., start + count - 1`.

    Returns, for each member, the number of its range and the member itself.

    >>> [part.tolist() for part in runs(np.array([5, 9]), np.array([2, 1]))]
    [[0, 0, 1], [5, 6, 9]]
    """
    range_of = np.repeat(np.arange(len(counts)), counts)
    members_before = np.cumsum(counts) - counts
    return range_of, np.arange(len(range_of)) + (starts - members_before)[range_of]
