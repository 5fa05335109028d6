"""LAPACK's inverse, called so that other threads go on. scipy's own wrappers hold the GIL."""

import ctypes
from functools import cache
from typing import Any

import numpy as np

ROWS_AT_ONCE = 256


@cache
def _routine(name: str) -> Any:
    from scipy.linalg import cython_lapack

    capsule, api = cython_lapack.__pyx_capi__[name], ctypes.pythonapi
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", api))
    opening = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    address = opening(("PyCapsule_GetPointer", api))(capsule, name_of(capsule))
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 5)(address)


def invert(matrix: np.ndarray) -> np.ndarray:
    """The inverse of a positive definite matrix, in its place if it is C-contiguous."""
    matrix = np.ascontiguousarray(matrix)
    size, failed = ctypes.byref(ctypes.c_int(len(matrix))), ctypes.c_int(0)
    for step in "potrf", "potri":
        routine = _routine({"float32": "s", "float64": "d"}[matrix.dtype.name] + step)
        routine(b"L", size, matrix.ctypes.data, size, ctypes.byref(failed))
        if failed:
            raise np.linalg.LinAlgError("the matrix is not positive definite")
    for start in range(0, len(matrix), ROWS_AT_ONCE):  # LAPACK has filled only the upper half
        rows, rest = slice(start, start + ROWS_AT_ONCE), slice(start + ROWS_AT_ONCE, None)
        matrix[rows, rows] = np.triu(matrix[rows, rows]) + np.triu(matrix[rows, rows], 1).T
        matrix[rest, rows] = matrix[rows, rest].T
    return matrix
