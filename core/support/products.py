"""Large matrix products and factors, through the Fortran BLAS and LAPACK.

On Linux, QGIS loads GSL's unoptimised C BLAS first, and numpy's `@` then lands there and is ten
times slower. The Fortran names are not taken over. scipy's Python wrappers of them hold the GIL,
which would keep other threads waiting, so they are called through the pointers that it exports.
"""

from __future__ import annotations

import ctypes
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import cython_blas, cython_lapack

from .arrays import Array

_ONE, _ZERO = (ctypes.byref(ctypes.c_double(value)) for value in (1, 0))


def product(first: Array, second: Array) -> Array:
    """`first @ second`, of two matrices."""
    if first.ndim != 2 or second.ndim != 2 or first.shape[1] != len(second):
        raise ValueError("The shapes do not match.")
    if not (first.size and second.size):
        return np.zeros((len(first), second.shape[1]))
    result = np.empty((len(first), second.shape[1]))
    # Fortran sees each of these transposed, so it multiplies them the other way round.
    (left_way, left), (right_way, right) = _by_rows(second), _by_rows(first)
    rows, columns, inner = _counts(second.shape[1], len(first), len(second))
    left_step, right_step = _counts(left.shape[1], right.shape[1])
    shape, factors = (rows, columns, inner), (left.ctypes, left_step, right.ctypes, right_step)
    _routine("dgemm")(left_way, right_way, *shape, _ONE, *factors, _ZERO, result.ctypes, rows)
    return result


def times_triangle(triangle: Array, rows: Array, *, upper: bool = False) -> Array:
    """`rows @ triangle.T` for a lower or an upper triangle. It may overwrite `rows`."""
    triangle, (way, stored) = np.asfortranarray(triangle, dtype=float), _by_rows(rows)
    if triangle.shape != (rows.shape[1],) * 2:
        raise ValueError("The shapes do not match.")
    height, width, size = _counts(stored.shape[1], len(stored), len(triangle))
    how = b"L" if way == b"N" else b"R", b"U" if upper else b"L", way, b"N"
    _routine("dtrmm")(*how, height, width, _ONE, triangle.ctypes, size, stored.ctypes, height)
    return stored if way == b"N" else stored.T


def cholesky(symmetric: Array) -> Array | None:
    """The factor, in the lower triangle of a copy; None if the matrix is not positive definite."""
    factor, failed = np.array(symmetric.T, dtype=float, order="F"), ctypes.c_int()
    if factor.shape != (len(factor),) * 2:
        raise ValueError("The matrix is not square.")
    (size,) = _counts(len(factor))
    _routine("dpotrf")(b"L", size, factor.ctypes, size, ctypes.byref(failed))
    return None if failed.value else factor


def upper_root(rows: Array) -> Array:
    """A matrix whose upper triangle R has `R.T @ R == rows @ rows.T`. It may overwrite `rows`."""
    stored, block = np.ascontiguousarray(rows, dtype=float), min(len(rows), 32)
    if not 0 < len(stored) <= stored.shape[1]:
        raise ValueError("The matrix is not wide.")
    length, count, size, failed = _counts(stored.shape[1], len(stored), block, 0)
    turns, scratch = np.empty((2, block * len(stored)))
    work = turns.ctypes, size, scratch.ctypes, failed
    _routine("dgeqrt")(length, count, size, stored.ctypes, length, *work)
    return stored[:, : len(stored)].T


def _by_rows(matrix: Array) -> tuple[bytes, Array]:
    """The matrix, or its transpose if that saves a copy, with its rows contiguous."""
    if matrix.flags.f_contiguous:
        return b"T", np.ascontiguousarray(matrix.T, dtype=float)
    return b"N", np.ascontiguousarray(matrix, dtype=float)


def _counts(*lengths: int) -> list[Any]:
    return [ctypes.byref(ctypes.c_int(length)) for length in lengths]


@cache
def _routine(name: str) -> Any:
    capsule = {**cython_blas.__pyx_capi__, **cython_lapack.__pyx_capi__}[name]
    api, anything = ctypes.pythonapi, ctypes.py_object
    signature = ctypes.PYFUNCTYPE(ctypes.c_char_p, anything)(("PyCapsule_GetName", api))(capsule)
    address = ctypes.PYFUNCTYPE(ctypes.c_void_p, anything, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", api)
    )
    pointers = [ctypes.c_void_p] * (signature.count(b",") + 1)
    return ctypes.CFUNCTYPE(None, *pointers)(address(capsule, signature))
