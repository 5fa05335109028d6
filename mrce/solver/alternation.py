"""The alternation between the two steps, for the objective

    F(B, Q) = trace(S(B) Q) - log det Q + lambda1 (sum_{j != k} |Q_jk| + [p >= n] trace Q)
              + 2 sum_jk lambda2_jk |B_jk|.

F is not jointly convex, so the path decides the answer. Every short cut here keeps to the path of
the plain alternation: each step is solved to a small fraction of its own length, from a guess that
continues the path, and rounds are skipped only where the path is straight.
"""

import math
from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...common.numerics.compiled import NO_ALLOCATION, int64, kernel
from ...common.numerics.vectors import dot, from_bits, to_bits
from ..problem import Problem
from .coefficients import CoefficientStep
from .precision import Precision, PrecisionStep, precision_violation

MOST_EXTRAPOLATION_ERROR = 1e-2  # how far an extrapolation may be expected to land from the path
LONGEST_EXTRAPOLATION = 0.1
MOST_ROUNDS_SKIPPED = 100.0
LEAST_ROUNDS_OBSERVED = 3
LEAST_STEP_RATIO = 0.4  # steps that shrink faster than this need no extrapolation


class Trajectory:
    """The recent path of B through the rounds, and where it is heading.

    A length is the largest change of a coefficient, in standard deviations of its response's
    residual per standard deviation of its predictor.
    """

    def __init__(self, start: np.ndarray, units: np.ndarray) -> None:
        """``units`` (q,) is read anew at each use."""
        self._units = units
        self._next, self._step, self._step_before = np.zeros((3, *start.shape))
        self.restart(start)

    def restart(self, values: np.ndarray) -> None:
        self._values = values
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

    def extrapolate(self) -> tuple[np.ndarray, float] | None:
        """A point several steps ahead, and how many, if the path runs straight enough to tell.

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
        return (self.ahead(steps), steps) if steps >= min(to_limit, 2.0) else None

    def ahead(self, steps: float) -> np.ndarray:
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


STEP_ACCURACY = 0.05  # a step's tolerance, as a share of the length of the step before
PRECISION_SLACK = 2.0  # its sweeps converge faster, so they leave less error at one tolerance
LOOSEST_TOLERANCE = 1e-3  # errors in the long first steps decide between neighbouring minima
TIGHTEST_TOLERANCE = 1e-15
MOST_FAILED_ROUNDS = 10  # rounds in which a step or the final check fell short


class StopReason(IntEnum):
    """Why a fit stopped, from best to worst."""

    CONVERGED = 0
    ROUND_LIMIT = 1
    STALLED = 2  # rounding error or the inner limits keep the tolerance out of reach
    EXACT_FIT = 3  # F has no minimum, as a response's residual vanishes
    SINGULAR = 4  # no positive definite Q was found


class StoppingRule(NamedTuple):
    tol: float
    max_iter: int
    eps: float


class Solution(NamedTuple):
    coefficients: np.ndarray  # (q, p), on the problem's scale
    precision: np.ndarray | None  # None only if the first precision step was singular
    stop_reason: StopReason
    kkt_residual: float
    objectives: list[float]  # after each round
    nonzeros: list[int]
    unexplained: np.ndarray  # (q,) each residual variance over its response's variance


class Alternation:
    """Fits one problem at any number of penalties, keeping its buffers and its last Q."""

    def __init__(self, problem: Problem, stopping: StoppingRule) -> None:
        self._problem, self._stopping = problem, stopping
        self._response_deviations = np.sqrt(problem.variances)
        self._b_step = CoefficientStep(problem)
        self._q_step = PrecisionStep(len(problem.responses))
        self._fixed = None if problem.omega is None else self._q_step.evaluate(problem.omega, 0.0)

    def fit(
        self,
        lambda1: float,
        lambda2: float,
        start: np.ndarray | None = None,
        guess: np.ndarray | None = None,
        on_round: Callable[[int], None] | None = None,
    ) -> Solution:
        """Alternate from B = ``start``, or from zero. ``guess`` is a Q that suits that B."""
        shape = len(self._problem.responses), len(self._problem.predictors)
        self._b_step.start(np.zeros(shape) if start is None else start, lambda2)
        self._lambda1 = lambda1
        self._ridge = lambda1 if self._problem.penalise_diagonal and not self._fixed else 0.0
        self._precision: Precision | None = self._fixed
        if guess is not None and lambda1 > 0 and not self._fixed:
            self._q_step.resume(self._covariance(), lambda1, guess)
        self._objectives: list[float] = []
        self._nonzeros: list[int] = []
        self._residual = math.inf
        self._check_length = self._stopping.tol  # a step this short prompts a check
        stop_reason = self._alternate(on_round)
        if self._precision and stop_reason != StopReason.CONVERGED:
            self._residual = self._violation()
            if stop_reason <= StopReason.STALLED and self._residual <= self._stopping.tol:
                stop_reason = StopReason.CONVERGED
        return Solution(
            coefficients=self._b_step.values,
            precision=self._precision.matrix if self._precision else None,
            stop_reason=stop_reason,
            kkt_residual=self._residual,
            objectives=self._objectives,
            nonzeros=self._nonzeros,
            unexplained=self._b_step.covariance.diagonal() / self._problem.variances,
        )

    def _alternate(self, on_round: Callable[[int], None] | None) -> StopReason:
        tol = self._stopping.tol
        trajectory = Trajectory(self._b_step.values, self._b_step.deviations)
        if self._fits_exactly():
            return StopReason.EXACT_FIT
        if not self._update_precision(0.5 * LOOSEST_TOLERANCE, 0.0):
            return StopReason.SINGULAR
        length, failed_rounds = math.inf, 0
        for round_number in range(1, self._stopping.max_iter + 1):
            length = self._update_coefficients(trajectory, length)
            stop_reason = self._follow_with_precision(trajectory, length)
            self._record()
            if on_round:
                on_round(round_number)
            if stop_reason:
                return stop_reason
            failed_rounds += self._b_step.hit_limit or self._q_step.hit_limit
            if length <= self._check_length:
                self._residual = self._violation()
                if self._residual <= tol:
                    return StopReason.CONVERGED
                self._check_length *= max(0.5 * tol / self._residual, 1e-3)
                failed_rounds += 1
            if failed_rounds > MOST_FAILED_ROUNDS:
                return StopReason.STALLED
        return StopReason.ROUND_LIMIT

    def _record(self) -> None:
        assert self._precision
        # Both steps have refused any rise beyond rounding error, which is not worth showing.
        self._objectives.append(min([self._objective(self._precision), *self._objectives[-1:]]))
        self._nonzeros.append(int(np.count_nonzero(self._b_step.values)))

    def _tolerance(self, length: float) -> float:
        """For a step of about this length."""
        wanted = STEP_ACCURACY * max(length, self._check_length)
        return max(min(wanted, LOOSEST_TOLERANCE), TIGHTEST_TOLERANCE)

    def _update_coefficients(self, trajectory: Trajectory, last_length: float) -> float:
        """The coefficient step. Returns its length."""
        assert self._precision
        b, precision = self._b_step, self._precision.matrix
        start, ceiling = b.values, b.objective(precision) + self._rounding_error(self._precision)
        guess = trajectory.ahead(trajectory.momentum())
        tolerance = self._tolerance(0.0 if self._fixed else last_length)
        while True:
            b.solve(precision, tolerance, guess)
            length, descended = trajectory.measure(b.values), b.objective(precision) <= ceiling
            accurate = tolerance <= 3 * self._tolerance(length)
            if (descended and accurate) or b.hit_limit or tolerance <= TIGHTEST_TOLERANCE:
                break
            guess, tolerance = b.values, min(0.3 * tolerance, self._tolerance(length))
        if not descended:
            b.move(start)
            length = trajectory.measure(start)
        trajectory.extend(b.values)
        return length

    def _follow_with_precision(self, trajectory: Trajectory, length: float) -> StopReason | None:
        """The precision step, at an extrapolated B if that is safe and lowers F."""
        if self._fixed:
            return None
        if self._fits_exactly():
            return StopReason.EXACT_FIT
        assert self._precision
        tolerance, momentum = self._tolerance(PRECISION_SLACK * length), trajectory.momentum()
        if length > self._check_length and (extrapolated := trajectory.extrapolate()):
            values, steps = extrapolated
            jumped = self._try_extrapolation(values, tolerance, momentum * (1 + steps))
            trajectory.restart(self._b_step.values)
            if jumped:
                return None
            momentum = 0.0
        return None if self._update_precision(tolerance, momentum) else StopReason.SINGULAR

    def _try_extrapolation(self, values: np.ndarray, tolerance: float, momentum: float) -> bool:
        assert self._precision
        start, ceiling = self._b_step.values, self._objective(self._precision)
        self._b_step.move(values)
        if not self._fits_exactly():
            self._q_step.move_to(self._covariance(), self._lambda1, momentum)
            found = self._q_step.solve(tolerance)
            if found and self._objective(found) <= ceiling + self._rounding_error(found):
                self._precision = found
                return True
        self._b_step.move(start)
        return False

    def _update_precision(self, tolerance: float, momentum: float) -> bool:
        """The precision step. Q stays as it is unless a better one is found."""
        if self._fixed:
            return True
        ceiling = math.inf
        if self._precision:
            ceiling = self._objective(self._precision) + self._rounding_error(self._precision)
        self._q_step.move_to(self._covariance(), self._lambda1, momentum)
        while precision := self._q_step.solve(tolerance):
            if self._objective(precision) <= ceiling:
                self._precision = precision
                return True
            if self._q_step.hit_limit or tolerance <= TIGHTEST_TOLERANCE:
                return True
            tolerance *= 0.1
        return False

    def _covariance(self) -> np.ndarray:
        """S, with the diagonal's penalty folded in."""
        if not self._ridge:
            return self._b_step.covariance
        covariance = self._b_step.covariance.copy()
        covariance.flat[:: len(covariance) + 1] += self._ridge
        return covariance

    def _objective(self, precision: Precision) -> float:
        diagonal = self._ridge * precision.matrix.trace() if self._ridge else 0.0
        own = precision.penalty + diagonal - precision.log_determinant
        return float(self._b_step.objective(precision.matrix) + own)

    def _rounding_error(self, precision: Precision) -> float:
        """How much rounding error F may hold."""
        deviations = self._response_deviations * self._b_step.deviations
        trace = float(deviations @ precision.matrix.diagonal())
        return 1e-14 * (trace + abs(precision.log_determinant) + len(precision.matrix))

    def _fits_exactly(self) -> bool:
        if self._fixed or self._ridge:
            return False
        variances = self._b_step.covariance.diagonal()
        return bool((variances <= self._stopping.eps * self._problem.variances).any())

    def _violation(self) -> float:
        assert self._precision
        precision = self._precision.matrix
        largest = self._b_step.violation(precision)
        if self._fixed:
            return largest
        return max(largest, precision_violation(self._covariance(), precision, self._lambda1))
