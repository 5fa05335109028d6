"""The small lasso that both steps solve, one column at a time:

    minimise  b'Hb / 2 - c'b + sum_i penalty_i |b_i|,  where H has a unit diagonal.

Coordinate descent solves most in a few sweeps. Where it crawls, Newton steps on the non-zero
entries finish the job, whatever the condition of H.
"""

import math
from typing import NamedTuple

import numpy as np

from ...common.numerics.compiled import INLINE, NO_ALLOCATION, kernel, uint
from ...common.numerics.vectors import padded
from .algebra import add_scaled, factorise, remove_from_factor, solve_factored, stride_of

MOST_NEWTON_STEPS = 30
RIDGE = 1e-12  # lets a Newton step slide along the null space of a singular H


class Lasso(NamedTuple):
    """Buffers for one lasso at a time; the first ``size`` entries of each vector are in use."""

    members: np.ndarray  # which variables of the whole problem these are
    hessian: np.ndarray  # H, packed
    values: np.ndarray  # b
    gradient: np.ndarray  # c - Hb
    penalties: np.ndarray
    factor: np.ndarray  # the rest is scratch
    direction: np.ndarray
    chosen: np.ndarray
    weights: np.ndarray


def allocate_lasso(largest: int, variables: int) -> Lasso:
    """For ``largest`` members, with vectors long enough to list any of ``variables``."""
    hessian, factor = padded(largest, largest).ravel(), padded(largest, largest).ravel()
    values, gradient, penalties, direction, weights = padded(5, variables + 1)
    members, chosen = np.zeros((2, len(values)), dtype=np.intp)
    return Lasso(members, hessian, values, gradient, penalties, factor, direction, chosen, weights)


@kernel(**INLINE)
def violation(value: float, gradient: float, penalty: float) -> float:
    """How far one entry is from its optimality condition; negative where it has slack."""
    if value == 0.0:
        return abs(gradient) - penalty
    return abs(gradient - math.copysign(penalty, value))


@kernel(**INLINE)
def coordinate_move(value: float, gradient: float, penalty: float) -> float:
    """value - soft(value + gradient, penalty), with few operations that wait for the gradient."""
    return min(max(value, -penalty - gradient), penalty - gradient)


@kernel(**INLINE)
def has_converged(move: float, before: float, tolerance: float) -> bool:
    """Is this move small, and so is the sum of those to come if they shrink at this rate?"""
    return move <= tolerance and move * move <= tolerance * max(before - move, 1e-3 * tolerance)


@kernel(**INLINE)
def _sweep(lasso: Lasso, size: int) -> float:
    """One pass of coordinate descent. Returns the largest move."""
    stride = stride_of(size)
    largest = 0.0
    for i in range(size):
        move = coordinate_move(lasso.values[i], lasso.gradient[i], lasso.penalties[i])
        lasso.values[i] -= move
        add_scaled(lasso.gradient, move, lasso.hessian, i * stride, stride)
        largest = max(largest, abs(move))
    return largest


@kernel(**INLINE)
def _factorise_nonzero(lasso: Lasso, size: int) -> bool:
    """Factorise H, with the identity's rows and columns in place of the zero entries'."""
    stride = stride_of(size)
    mask = lasso.direction
    for i in range(stride):
        mask[i] = i < size and lasso.values[i] != 0.0
    for i in range(size):
        free = mask[i]
        for j in range(stride):
            at = uint(i * stride + j)
            lasso.factor[at] = free * mask[j] * lasso.hessian[at]
        lasso.factor[i * stride + i] = 1.0 + RIDGE
    return factorise(lasso.factor, size, lasso.chosen, lasso.weights) > -math.inf


@kernel(**INLINE)
def _step_within_signs(lasso: Lasso, size: int) -> int:
    """A Newton step, cut short where an entry reaches zero. Returns that entry, or -1."""
    stride, values, direction = stride_of(size), lasso.values, lasso.direction
    for i in range(stride):
        direction[i] = 0.0
        if i < size and values[i] != 0.0:
            direction[i] = lasso.gradient[i] - math.copysign(lasso.penalties[i], values[i])
    solve_factored(lasso.factor, size, direction)
    length, blocking = 1.0, -1
    for i in range(size):
        crosses = values[i] * (values[i] + length * direction[i]) < 0.0
        if crosses and lasso.penalties[i] > 0.0:
            length, blocking = -values[i] / direction[i], i
    for i in range(size):
        move = -values[i] if i == blocking else length * direction[i]
        values[i] += move
        add_scaled(lasso.gradient, -move, lasso.hessian, i * stride, stride)
    return blocking


@kernel(**NO_ALLOCATION)
def solve_lasso(lasso: Lasso, size: int, tolerance: float) -> bool:
    """Update ``values`` and ``gradient`` in place. False if H proves not to be semi-definite."""
    for _ in range(MOST_NEWTON_STEPS):
        move = math.inf
        for _ in range(6 + size // 6):  # about the price of one factorisation
            before, move = move, _sweep(lasso, size)
            if has_converged(move, before, tolerance):
                return True
        if not _factorise_nonzero(lasso, size):
            return False
        for _ in range(size):
            blocking = _step_within_signs(lasso, size)
            if blocking < 0:
                break
            remove_from_factor(lasso.factor, size, blocking)
    return True
