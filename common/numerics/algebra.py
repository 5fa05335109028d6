"""Dense algebra that leaves other threads free, which scipy's LAPACK functions do not."""

import numpy as np

SMALLEST_HALVED = 192


def invert(matrix: np.ndarray) -> np.ndarray:
    """The inverse of a well-conditioned positive definite matrix, in its place.

    By Schur complements, so that nearly all the work is in matrix products.
    """
    if len(matrix) < SMALLEST_HALVED:
        matrix[:] = np.linalg.inv(matrix)
        return matrix
    half = len(matrix) // 2
    first, corner, last = matrix[:half, :half], matrix[:half, half:], matrix[half:, half:]
    slopes = invert(first) @ corner
    last -= corner.T @ slopes
    np.negative(slopes @ invert(last), out=corner)
    first -= corner @ slopes.T
    matrix[half:, :half] = corner.T
    return matrix
