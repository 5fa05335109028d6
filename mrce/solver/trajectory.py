"""The recent path of B through the rounds, and where it is heading.

A length is the largest change of a coefficient, in standard deviations of its response's residual
per standard deviation of its predictor.
"""

import math
from typing import NamedTuple

import numpy as np

from ...common.numerics.compiled import NO_ALLOCATION, int64, kernel
from ...common.numerics.vectors import dot, from_bits, to_bits

MOST_EXTRAPOLATION_ERROR = 1e-2  # how far an extrapolation may be expected to land from the path
LONGEST_EXTRAPOLATION = 0.1
MOST_ROUNDS_SKIPPED = 100.0
LEAST_ROUNDS_OBSERVED = 3
LEAST_STEP_RATIO = 0.4  # steps that shrink faster than this need no extrapolation


class Extrapolation(NamedTuple):
    values: np.ndarray
    steps: float  # its length as a multiple of the last step


class Trajectory:
    def __init__(self, start: np.ndarray, units: np.ndarray) -> None:
        """``units`` (q,) is read anew at each use."""
        self._values, self._units = start, units
        self._next, self._step, self._step_before = np.zeros((3, *start.shape))
        self.reset()

    def reset(self) -> None:
        self._length = self._ratio = self._square = 0.0
        self._rounds = 0

    def measure(self, values: np.ndarray) -> float:
        """The length of the step to ``values``."""
        self._measures = _subtract(values, self._values, 1.0, self._units, self._next)
        return self._measures[0]

    def extend(self, values: np.ndarray) -> None:
        """Take the step that was measured last."""
        self._next, self._step, self._step_before = self._step_before, self._next, self._step
        overlap = float(np.vdot(self._step, self._step_before))
        self._ratio = overlap / self._square if self._square else 0.0
        self._values, (self._length, self._square) = values, self._measures
        self._rounds += 1

    def momentum(self) -> float:
        """The last step as a multiple of the one before."""
        return min(max(self._ratio, 0.0), 1.5)

    def guess(self) -> np.ndarray:
        """A new array with where the next step should end."""
        return self._ahead(self.momentum())

    def extrapolate(self) -> Extrapolation | None:
        """A point several rounds ahead, if the path runs straight enough to tell.

        It lies forwards along the last step and never past the limit of shrinking steps. Unlike
        Anderson's or Newton's method, it is thus repelled by a saddle point as the path is.
        """
        ratio = self._ratio
        if self._rounds < LEAST_ROUNDS_OBSERVED or ratio < LEAST_STEP_RATIO:
            return None
        curvature, _ = _subtract(self._step, self._step_before, ratio, self._units, self._next)
        to_limit = ratio / (1.0 - ratio) if ratio < 1 else math.inf
        straight = math.sqrt(2 * MOST_EXTRAPOLATION_ERROR / curvature) if curvature else math.inf
        steps = min(MOST_ROUNDS_SKIPPED, LONGEST_EXTRAPOLATION / self._length, to_limit, straight)
        return Extrapolation(self._ahead(steps), steps) if steps >= min(to_limit, 2.0) else None

    def jump_to(self, extrapolation: Extrapolation) -> None:
        self._values = extrapolation.values
        self.reset()

    def _ahead(self, steps: float) -> np.ndarray:
        ahead = np.empty_like(self._values)
        _advance(self._values, self._step, steps, ahead)
        return ahead


@kernel(**NO_ALLOCATION)
def _subtract(
    left: np.ndarray, right: np.ndarray, factor: float, units: np.ndarray, out: np.ndarray
) -> tuple[float, float]:
    """out = left - factor * right. Returns its length and its sum of squares."""
    length, square = 0.0, 0.0
    for k in range(len(out)):
        largest = int64(0)
        for j in range(out.shape[1]):
            out[k, j] = difference = left[k, j] - factor * right[k, j]
            largest = max(largest, to_bits(abs(difference)))
        square += dot(out[k], out[k])
        length = max(length, from_bits(largest) / units[k])
    return length, square


@kernel(**NO_ALLOCATION)
def _advance(values: np.ndarray, step: np.ndarray, steps: float, out: np.ndarray) -> None:
    """out = values + steps * step, stopping each entry at zero."""
    for k in range(len(out)):
        for j in range(out.shape[1]):
            moved = values[k, j] + steps * step[k, j]
            out[k, j] = moved if moved * values[k, j] > 0.0 else 0.0
