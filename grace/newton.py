"""Newton steps for lambda1 > 0, which take over where coordinate descent crawls.

With the signs of the coefficients fixed the objective is quadratic, and one linear solve reaches
its minimum however badly it is conditioned. If signs change on the way there, two points compete:
the one with those genes set to zero, and the lowest one on the straight line. While neither is
good, the other genes are solved for again. Steps that stay poor are damped, as in Levenberg and
Marquardt's method. The objective never rises.
"""

from typing import NamedTuple

import numpy as np

from .linear import solve_linear
from .problem import Problem

MOST_SOLVES = 3  # in one step
ACCURACY = 1e-3  # of each solve, relative to the violation that it starts from
LEAST_DAMPING, FIRST_DAMPING = 1e-9, 1e-4  # as shares of a gene's sum of squares
LONG_ENOUGH = 0.3  # the share of the straight line that makes a good step


class Point(NamedTuple):
    """Where a step starts: the coefficients, ``Problem.pull`` there, and lambda1 / 2."""

    coefficients: np.ndarray
    pull: np.ndarray
    threshold: float


class Candidate(NamedTuple):
    change: float
    coefficients: np.ndarray


def _curvature(problem: Problem, move: np.ndarray) -> float:
    fitted = problem.fitted(move)
    return float(fitted @ fitted + move @ problem.penalty.times(move))


def _candidate(start: Point, new: np.ndarray, curvature: float) -> Candidate:
    """The objective's change is summed from small terms, so that rounding does not hide it."""
    old = start.coefficients
    linear = start.threshold * (np.abs(new) - np.abs(old)) - start.pull * (new - old)
    return Candidate(2 * float(linear.sum()) + curvature, new)


def _search_line(problem: Problem, start: Point, target: np.ndarray) -> tuple[float, Candidate]:
    """The lowest point towards ``target``, and its share of the way there.

    Along the line the objective is a parabola with a kink wherever a coefficient passes zero.
    """
    old = start.coefficients
    move = target - old
    curvature = _curvature(problem, move)
    descent = move @ (start.pull - start.threshold * np.sign(np.where(old != 0, old, move)))
    if descent <= 0 or curvature <= 0:
        return 0.0, Candidate(0.0, old)
    passing = np.flatnonzero(old * target < 0)
    kinks = -old[passing] / move[passing]
    order = np.argsort(kinks)
    lost = 2 * start.threshold * np.cumsum(np.abs(move[passing[order]]))
    vertices = (descent - np.append(0.0, lost)) / curvature
    length = float(np.minimum(vertices, np.append(kinks[order], 1.0)).max())
    new = old + length * move
    new[passing[kinks == length]] = 0.0
    return length, _candidate(start, new, length**2 * curvature)


class Newton:
    """Takes steps, and remembers from one to the next how much damping they need."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._damping = 0.0
        self._rooms = np.empty(shape), np.empty(shape)

    def step(self, problem: Problem, start: Point) -> np.ndarray:
        """Coefficients with a lower objective, or else those of ``start``."""
        old, pull, threshold = start
        damping = max(self._damping, LEAST_DAMPING * problem.samples)
        signs = np.sign(np.where(old != 0, old, pull * (np.abs(pull) > threshold)))
        trial, best = old, Candidate(0.0, old)
        for solves in range(1, MOST_SOLVES + 1):
            target = trial + self._move(problem, signs, pull - threshold * signs, damping)
            crossed = target * signs < 0
            signs[crossed] = 0.0
            trial = np.where(crossed, 0.0, target)
            stopped = _candidate(start, trial, _curvature(problem, trial - old))
            length, straight = _search_line(problem, start, target) if crossed.any() else (1, best)
            best = min(best, stopped, straight, key=lambda candidate: candidate.change)
            if best is stopped or (solves == 1 and length >= LONG_ENOUGH):
                if solves <= 2:
                    self._damping = damping / (10 if crossed.any() else 100)
                return best.coefficients
            if not signs.any():
                break
            pull = problem.pull(trial) - damping * (trial - old)
        self._damping = min(max(10 * damping, FIRST_DAMPING * problem.samples), problem.samples)
        return best.coefficients

    def _move(
        self, problem: Problem, signs: np.ndarray, force: np.ndarray, damping: float
    ) -> np.ndarray:
        """The move of the genes with a sign that cancels ``force`` on them."""
        free = np.flatnonzero(signs)
        face = problem.restrict(free, self._rooms[0]).with_ridge(damping)
        tolerance = ACCURACY * np.abs(force[free]).max()
        move = np.zeros(problem.size)
        move[free] = solve_linear(face, force[free], tolerance, self._rooms[1])
        return move
