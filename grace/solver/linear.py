"""Solving (Z'Z + M) x = r without a genes-by-genes matrix.

Conjugate gradients, preconditioned by Z'Z + CC', where C is an incomplete factor of M with no
fill-in. The Woodbury identity inverts that through a samples-by-samples matrix, so correlation
among the genes costs no iterations. Where C is exact (hubs, trees, no network) one step suffices.
With few genes the preconditioner is the dense Cholesky factor of the whole system.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from ..problem import Problem
from . import kernels

Inverse = Callable[[np.ndarray], np.ndarray]

# The smallest pivot, as a share of the trace of Z'Z. It lets M be singular; being in the
# preconditioner only, it does not change the answer.
PIVOT_FLOOR = 1e-13
MOST_ITERATIONS = 5000


def _cholesky_inverse(matrix: np.ndarray, floor: float) -> Inverse:
    """Invert a semidefinite matrix, after raising its diagonal in place as little as needed."""
    while True:
        try:
            factor = np.linalg.cholesky(matrix).T
            if factor.diagonal().min() ** 2 > floor / 2:
                return lambda block: lapack.dpotrs(factor, block)[0]
        except np.linalg.LinAlgError:
            pass
        matrix.flat[:: len(matrix) + 1] += floor
        floor *= 2


def _dense_inverse(problem: Problem, floor: float) -> Inverse:
    penalty = problem.penalty
    matrix = problem.genes @ problem.genes.T
    matrix[penalty.rows(), penalty.columns] += penalty.values
    matrix.flat[:: problem.size + 1] += penalty.diagonal
    return _cholesky_inverse(matrix, floor)


def _woodbury_inverse(problem: Problem, floor: float, scratch: np.ndarray | None) -> Inverse:
    penalty = problem.penalty
    root_pivots, scaled = np.empty(problem.size), np.empty(penalty.values.size)
    upper_starts = np.empty(problem.size, np.int64)
    kernels.factorise(penalty.arrays, floor, root_pivots, upper_starts, scaled)
    factor = (root_pivots, penalty.starts, penalty.columns, scaled)

    whitened = np.empty(problem.genes.shape) if scratch is None else scratch[: problem.size]
    whitened[:] = problem.genes
    kernels.substitute(factor, upper_starts, whitened, False)
    capacitance = whitened.T @ whitened
    capacitance.flat[:: problem.samples + 1] += 1.0
    capacitance_inverse = _cholesky_inverse(capacitance, 1.0)

    def inverse(block: np.ndarray) -> np.ndarray:
        block = block.copy()
        kernels.substitute(factor, upper_starts, block, False)
        block -= whitened @ capacitance_inverse(whitened.T @ block)
        kernels.substitute(factor, upper_starts, block, True)
        return block

    return inverse


def _column_products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->j", left, right)


def _ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """Zero for a column that is solved already."""
    return np.divide(numerator, denominator, out=np.zeros_like(numerator), where=denominator > 0)


def solve_linear(
    problem: Problem, right: np.ndarray, tolerance: float, scratch: np.ndarray | None = None
) -> np.ndarray:
    """Solve for a vector or for each column of ``right``, until no residual exceeds ``tolerance``.

    Where rounding or the limit on iterations prevents that, the last iterate is returned.
    ``scratch`` is an array at least as large as ``problem.genes``.
    """
    floor = PIVOT_FLOOR * float(problem.squares.sum())
    few = problem.size <= problem.samples
    inverse = _dense_inverse(problem, floor) if few else _woodbury_inverse(problem, floor, scratch)
    residual = right.reshape(problem.size, -1).copy()
    solution = np.zeros_like(residual)
    direction = inverse(residual)
    squared_norm = _column_products(residual, direction)
    for _ in range(MOST_ITERATIONS):
        product = problem.hessian_times(direction)
        length = _ratio(squared_norm, _column_products(direction, product))
        solution += length * direction
        residual -= length * product
        if np.abs(residual).max() <= tolerance or not length.any():
            break
        preconditioned = inverse(residual)
        previous, squared_norm = squared_norm, _column_products(residual, preconditioned)
        direction = preconditioned + _ratio(squared_norm, previous) * direction
    return solution.reshape(right.shape)


def is_singular(problem: Problem) -> bool:
    """Whether Z'Z + M is singular to working precision.

    Multiplying by a singular matrix loses part of a random vector, which no solver can recover.
    """
    if problem.size == 0:
        return False
    if np.count_nonzero(problem.penalty.diagonal == 0) >= problem.samples:
        return True
    probe = np.random.default_rng(0).standard_normal(problem.size)
    product = problem.hessian_times(probe)
    recovered = solve_linear(problem, product, 1e-13 * np.abs(product).max())
    return bool(np.abs(recovered - probe).max() > 1e-4)
