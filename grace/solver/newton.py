"""Newton steps for lambda1 > 0, which take over where coordinate descent crawls.

With the signs of the coefficients fixed the objective is quadratic, and one linear solve reaches
its minimum however badly it is conditioned. If signs change on the way there, two points compete:
the one with those genes set to zero, and the lowest one on the straight line. While neither is
good, the other genes are solved for again. Steps that stay poor are damped, as in Levenberg and
Marquardt's method. The objective never rises.
"""

from typing import NamedTuple

import numpy as np

from ..problem import Problem
from .linear import solve_linear

MOST_SOLVES = 3  # in one step
SOLVE_TOLERANCE = 1e-3  # of each solve, relative to the violation that it starts from
LEAST_DAMPING, FIRST_DAMPING = 1e-9, 1e-4  # as shares of a gene's sum of squares
GOOD_STEP_LENGTH = 0.3  # the share of the straight line that makes a good step


class StepStart(NamedTuple):
    """The coefficients, ``Problem.negative_gradient`` there, and lambda1 / 2."""

    coefficients: np.ndarray
    negative_gradient: np.ndarray
    threshold: float


class TrialStep(NamedTuple):
    objective_change: float
    coefficients: np.ndarray


def _curvature(problem: Problem, move: np.ndarray) -> float:
    fitted = problem.fitted(move)
    return float(fitted @ fitted + move @ problem.penalty.times(move))


def _trial_step(start: StepStart, new: np.ndarray, curvature: float) -> TrialStep:
    """The objective's change is summed from small terms, so that rounding does not hide it."""
    old = start.coefficients
    linear = start.threshold * (np.abs(new) - np.abs(old)) - start.negative_gradient * (new - old)
    return TrialStep(2 * float(linear.sum()) + curvature, new)


def _search_line(problem: Problem, start: StepStart, target: np.ndarray) -> tuple[float, TrialStep]:
    """The lowest point towards ``target``, and its share of the way there.

    Along the line the objective is a parabola with a kink wherever a coefficient passes zero.
    """
    old = start.coefficients
    move = target - old
    curvature = _curvature(problem, move)
    descent = move @ (
        start.negative_gradient - start.threshold * np.sign(np.where(old != 0, old, move))
    )
    if descent <= 0 or curvature <= 0:
        return 0.0, TrialStep(0.0, old)
    passing = np.flatnonzero(old * target < 0)
    kinks = -old[passing] / move[passing]
    order = np.argsort(kinks)
    slope_jumps = 2 * start.threshold * np.cumsum(np.abs(move[passing[order]]))
    vertices = (descent - np.append(0.0, slope_jumps)) / curvature
    length = float(np.minimum(vertices, np.append(kinks[order], 1.0)).max())
    new = old + length * move
    new[passing[kinks == length]] = 0.0
    return length, _trial_step(start, new, length**2 * curvature)


class DampedNewton:
    """Takes steps, and remembers from one to the next how much damping they need."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._damping = 0.0
        self._scratch = np.empty(shape), np.empty(shape)

    def step(self, problem: Problem, start: StepStart) -> np.ndarray:
        """Coefficients with a lower objective, or else those of ``start``."""
        old, negative_gradient, threshold = start
        squares = float(problem.squares.mean())
        damping = max(self._damping, LEAST_DAMPING * squares)
        signs = np.sign(
            np.where(old != 0, old, negative_gradient * (np.abs(negative_gradient) > threshold))
        )
        trial, best = old, TrialStep(0.0, old)
        for solves in range(1, MOST_SOLVES + 1):
            target = trial + self._move(
                problem, signs, negative_gradient - threshold * signs, damping
            )
            crossed = target * signs < 0
            signs[crossed] = 0.0
            trial = np.where(crossed, 0.0, target)
            projected = _trial_step(start, trial, _curvature(problem, trial - old))
            length, on_line = _search_line(problem, start, target) if crossed.any() else (1, best)
            best = min(best, projected, on_line, key=lambda step: step.objective_change)
            if best is projected or (solves == 1 and length >= GOOD_STEP_LENGTH):
                if solves <= 2:
                    self._damping = damping / (10 if crossed.any() else 100)
                return best.coefficients
            if not signs.any():
                break
            negative_gradient = problem.negative_gradient(trial) - damping * (trial - old)
        self._damping = min(max(10 * damping, FIRST_DAMPING * squares), squares)
        return best.coefficients

    def _move(
        self, problem: Problem, signs: np.ndarray, right_side: np.ndarray, damping: float
    ) -> np.ndarray:
        """The move of the genes with a sign; ``right_side`` is minus their gradient."""
        free = np.flatnonzero(signs)
        subproblem = problem.restrict(free, self._scratch[0]).with_ridge(damping)
        tolerance = SOLVE_TOLERANCE * np.abs(right_side[free]).max()
        move = np.zeros(problem.size)
        move[free] = solve_linear(subproblem, right_side[free], tolerance, self._scratch[1])
        return move
