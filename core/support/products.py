"""Large matrix products and factors, through the Fortran BLAS and LAPACK.

On Linux, QGIS loads GSL's unoptimised C BLAS first, and numpy's `@` then lands there and is ten
times slower. The Fortran names are not taken over. scipy's Python wrappers of them hold the GIL,
which would keep other threads waiting, so they are called through pointers that scipy exports.

Fortran stores a matrix by columns, so it sees each row-ordered numpy array transposed.
"""

from __future__ import annotations

import ctypes
from functools import cache, partial
from typing import Any, Callable

import numpy as np
from scipy.linalg import cython_blas, cython_lapack

from .arrays import Array, Indices

_ONE = ctypes.byref(ctypes.c_double(1))
_ZERO = ctypes.byref(ctypes.c_double(0))
_AS_STORED, _TRANSPOSED = b"N", b"T"


def product(first: Array, second: Array) -> Array:
    """`first @ second`, of two matrices."""
    if first.ndim != 2 or second.ndim != 2 or first.shape[1] != len(second):
        raise ValueError("The shapes do not match.")
    if not (first.size and second.size):
        return np.zeros((len(first), second.shape[1]))
    result = np.empty((len(first), second.shape[1]))
    # Fortran computes second.T @ first.T, which numpy reads as the transpose: first @ second.
    left_form, left = _by_rows(second)
    right_form, right = _by_rows(first)
    rows, columns, inner = _fortran_integers(second.shape[1], len(first), len(second))
    left_stride, right_stride = _fortran_integers(left.shape[1], right.shape[1])
    shape = rows, columns, inner
    factors = left.ctypes, left_stride, right.ctypes, right_stride
    _routine("dgemm")(left_form, right_form, *shape, _ONE, *factors, _ZERO, result.ctypes, rows)
    return result


def products_by_runs(firsts: Array, which: Indices, second: Array) -> Array:
    """Each column of `second` times its own matrix, `firsts[which[column]]`.

    It is quick where `which` has long runs, as each is multiplied where it lies.
    """
    firsts, second = (np.ascontiguousarray(x, dtype=float) for x in (firsts, second))
    if firsts.shape[2] != len(second) or len(which) != second.shape[1]:
        raise ValueError("The shapes do not match.")
    result = np.empty((firsts.shape[1], len(which)))
    columns, inner, stride = _fortran_integers(len(result), len(second), len(which))
    starts = np.flatnonzero(np.diff(which, prepend=-1)).tolist()
    source, target = second.ctypes.data, result.ctypes.data
    for start, stop in zip(starts, [*starts[1:], len(which)]):
        shape, offset = (*_fortran_integers(stop - start), columns, inner), start * second.itemsize
        factors = source + offset, stride, firsts[which[start]].ctypes, inner
        _routine("dgemm")(
            _AS_STORED, _AS_STORED, *shape, _ONE, *factors, _ZERO, target + offset, stride
        )
    return result


def repeated_product(first: Array, second: Array, result: Array) -> Callable[[], None]:
    """A call that sets `result` to `first @ second`, for a loop that keeps changing `second`.

    All three are contiguous and of single precision. The call keeps them alive.
    """
    if not all(x.dtype == np.float32 and x.flags.c_contiguous for x in (first, second, result)):
        raise ValueError("The matrices are not contiguous, or not of single precision.")
    if first.shape[1] != len(second) or result.shape != (len(first), second.shape[1]):
        raise ValueError("The shapes do not match.")
    rows, columns, inner = _fortran_integers(second.shape[1], len(first), len(second))
    one, zero = (ctypes.byref(ctypes.c_float(number)) for number in (1, 0))
    left, right, out = (x.ctypes.data_as(ctypes.c_void_p) for x in (second, first, result))
    shape, factors = (rows, columns, inner), (left, rows, right, inner)
    forms = _AS_STORED, _AS_STORED
    return partial(_routine("sgemm"), *forms, *shape, one, *factors, zero, out, rows)


def times_triangle(triangle: Array, rows: Array, *, upper: bool = False) -> Array:
    """`rows @ triangle.T` for a lower or an upper triangle. May overwrite `rows`."""
    triangle = np.asfortranarray(triangle, dtype=float)
    form, stored = _by_rows(rows)
    if triangle.shape != (rows.shape[1], rows.shape[1]):
        raise ValueError("The shapes do not match.")
    height, width, size = _fortran_integers(stored.shape[1], len(stored), len(triangle))
    side = b"L" if form == _AS_STORED else b"R"
    half = b"U" if upper else b"L"
    unit_diagonal = b"N"
    options = side, half, form, unit_diagonal
    _routine("dtrmm")(*options, height, width, _ONE, triangle.ctypes, size, stored.ctypes, height)
    return stored if form == _AS_STORED else stored.T


def cholesky(symmetric: Array) -> Array | None:
    """The Cholesky factor, in the lower triangle of a copy; None unless positive definite."""
    factor = np.array(symmetric.T, dtype=float, order="F")
    failed = ctypes.c_int()
    if factor.shape != (len(factor), len(factor)):
        raise ValueError("The matrix is not square.")
    (size,) = _fortran_integers(len(factor))
    _routine("dpotrf")(b"L", size, factor.ctypes, size, ctypes.byref(failed))
    return None if failed.value else factor


def upper_root(rows: Array) -> Array:
    """A matrix whose upper triangle R has `R.T @ R == rows @ rows.T`. May overwrite `rows`."""
    stored = np.ascontiguousarray(rows, dtype=float)
    if not 0 < len(stored) <= stored.shape[1]:
        raise ValueError("The matrix is not wide.")
    block = min(len(stored), 32)
    length, count, block_size, failed = _fortran_integers(stored.shape[1], len(stored), block, 0)
    reflectors, scratch = np.empty((2, block * len(stored)))
    workspace = reflectors.ctypes, block_size, scratch.ctypes
    # R is the triangle of the QR decomposition of rows.T.
    _routine("dgeqrt")(length, count, block_size, stored.ctypes, length, *workspace, failed)
    return stored[:, : len(stored)].T


def _by_rows(matrix: Array) -> tuple[bytes, Array]:
    """The matrix with contiguous rows, transposed if that saves a copy, after a flag for which."""
    if matrix.flags.f_contiguous:
        return _TRANSPOSED, np.ascontiguousarray(matrix.T, dtype=float)
    return _AS_STORED, np.ascontiguousarray(matrix, dtype=float)


def _fortran_integers(*lengths: int) -> list[Any]:
    """The lengths as pointers, which is how Fortran takes its arguments."""
    return [ctypes.byref(ctypes.c_int(length)) for length in lengths]


@cache
def _routine(name: str) -> Any:
    """The BLAS or LAPACK routine `name`, as a function that releases the GIL."""
    capsule = {**cython_blas.__pyx_capi__, **cython_lapack.__pyx_capi__}[name]
    name_getter = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    pointer_getter = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    get_name = name_getter(("PyCapsule_GetName", ctypes.pythonapi))
    get_pointer = pointer_getter(("PyCapsule_GetPointer", ctypes.pythonapi))
    signature = get_name(capsule)  # Cython names each capsule by its C signature.
    argument_types = [ctypes.c_void_p] * (signature.count(b",") + 1)
    return ctypes.CFUNCTYPE(None, *argument_types)(get_pointer(capsule, signature))
