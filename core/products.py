"""Large matrix products, through the Fortran BLAS.

On Linux, QGIS loads GSL's unoptimised C BLAS first, and numpy's `@` then lands there and is ten
times slower. The Fortran names are not taken over.
"""

from __future__ import annotations

import ctypes
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import blas, cython_blas

from .arrays import Array


def product(first: Array, second: Array) -> Array:
    """`first @ second`."""
    return blas.dgemm(1.0, second.T, first.T).T


def times_lower(lower: Array, rows: Array) -> Array:
    """`rows @ lower.T` for a lower triangle, in place if `rows` is contiguous.

    scipy's own wrapper holds the GIL, which would keep other threads waiting.
    """
    lower, rows = np.asfortranarray(lower, dtype=float), np.ascontiguousarray(rows, dtype=float)
    if rows.shape[1:] != lower.shape[:1] or lower.shape[0] != lower.shape[1]:
        raise ValueError("The shapes do not match.")
    size, count = (ctypes.byref(ctypes.c_int(length)) for length in (len(lower), len(rows)))
    one = ctypes.byref(ctypes.c_double(1.0))
    _dtrmm()(b"L", b"L", b"N", b"N", size, count, one, lower.ctypes, size, rows.ctypes, size)
    return rows


@cache
def _dtrmm() -> Any:
    capsule, api, anything = cython_blas.__pyx_capi__["dtrmm"], ctypes.pythonapi, ctypes.py_object
    name = ctypes.PYFUNCTYPE(ctypes.c_char_p, anything)(("PyCapsule_GetName", api))(capsule)
    address = ctypes.PYFUNCTYPE(ctypes.c_void_p, anything, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", api)
    )
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 11)(address(capsule, name))
