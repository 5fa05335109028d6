"""BLAS and LAPACK in place, called so that other threads go on. scipy's wrappers hold the GIL."""

import ctypes
from ctypes import byref, c_char_p, c_double, c_int, c_void_p, py_object
from functools import cache
from typing import Any

import numpy as np

ROWS_AT_ONCE = 256


@cache
def _routine(name: str, arguments: int) -> Any:
    from scipy.linalg import cython_blas, cython_lapack

    capsule, api = (cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__)[name], ctypes.pythonapi
    name_of = ctypes.PYFUNCTYPE(c_char_p, py_object)(("PyCapsule_GetName", api))
    address_of = ctypes.PYFUNCTYPE(c_void_p, py_object, c_char_p)(("PyCapsule_GetPointer", api))
    return ctypes.CFUNCTYPE(None, *[c_void_p] * arguments)(address_of(capsule, name_of(capsule)))


def add_products(upper: np.ndarray, rows: np.ndarray, factor: float = 1.0) -> None:
    """Add ``factor * rows.T @ rows`` to the upper triangle of a C-contiguous float64 matrix."""
    rows = np.ascontiguousarray(rows, float)
    terms, size = (byref(c_int(each)) for each in rows.shape)
    added = byref(c_double(factor)), rows.ctypes.data, size
    kept = byref(c_double(1)), upper.ctypes.data, size
    _routine("dsyrk", 10)(b"L", b"N", size, terms, *added, *kept)


def invert(matrix: np.ndarray) -> np.ndarray:
    """The inverse of a positive definite matrix, in its place if it is C-contiguous."""
    matrix = np.ascontiguousarray(matrix)
    size, failed = byref(c_int(len(matrix))), c_int(0)
    for step in "potrf", "potri":
        routine = _routine({"float32": "s", "float64": "d"}[matrix.dtype.name] + step, 5)
        routine(b"L", size, matrix.ctypes.data, size, byref(failed))
        if failed:
            raise np.linalg.LinAlgError("the matrix is not positive definite")
    return mirrored(matrix)


def mirrored(upper: np.ndarray) -> np.ndarray:
    for start in range(0, len(upper), ROWS_AT_ONCE):
        rows, rest = slice(start, start + ROWS_AT_ONCE), slice(start + ROWS_AT_ONCE, None)
        upper[rows, rows] = np.triu(upper[rows, rows]) + np.triu(upper[rows, rows], 1).T
        upper[rest, rows] = upper[rows, rest].T
    return upper
