"""From a grid of penalties to the one fit on all the samples, by cross-validation.

In each fold the fits at the largest lambda2 form one chain, down through lambda1. Each of them then
starts a chain down through lambda2. A task is a segment of one chain, so the chains run in parallel
and a long grid is checkpointed as it goes. Between segments, a chain whose error has clearly turned
upwards may be given up: its remaining fits are the slowest, and overfit most.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..common.errors import InputError
from ..common.matrices.scaling import warn_of_constant
from ..common.messages import count, note, quoted, warn
from ..common.running.checkpoint import Arrays
from ..common.running.cross_validation import Scores, choose_point, score_folds
from ..common.running.parallel import Runtime, parallel_map
from .inputs import NamedProblem, check_memory
from .options import Options
from .problem import Problem, UnscaledProblem, make_problem
from .solver.alternation import Alternation, Solution, StoppingRule, StopReason
from .solver.precision import PrecisionStep

LABEL = "Cross-validation"
WORK_PER_TASK = 1e6  # multiplications in one round, times fits: enough to hide a task's set-up
FOLD_TOLERANCE_FACTOR = 100.0  # a prediction error needs fewer digits than the final coefficients
LOOSEST_FOLD_TOLERANCE = 1e-5
# Rises of the error in one step of lambda2 that end a chain: after it has fallen, and before. A
# gentler one can lead to a deep fall, as predictors enter that matter only together.
CLEAR_FALL, CLEAR_RISE, STEEP_RISE = 0.99, 1.05, 1.15

Point = tuple[int, int]  # positions of lambda1 and lambda2 in the grid
ROUNDS = "Rounds of the fit"
TIE_TOLERANCE = 1e-6  # errors that agree this closely differ only by the solver's tolerance
LAMBDA1_COUNT = 6
LAMBDA2_COUNT = 12
LAMBDA1_RANGE = 0.01  # the smallest value over the largest, given more samples than responses
LAMBDA1_RANGE_SINGULAR = 0.03
LAMBDA2_LEAST_RANGE = 0.2
GRID_FAILURES = {
    StopReason.ROUND_LIMIT: "reached --max-iter before --tol",
    StopReason.STALLED: "could not reach --tol, as the problem is too ill-conditioned",
    StopReason.EXACT_FIT: "fitted a response exactly, so that the objective has no minimum",
    StopReason.SINGULAR: "had a singular residual covariance, and too small a lambda1 to mend it",
}


class Grid(NamedTuple):
    lambda1: tuple[float, ...]
    lambda2: tuple[float, ...]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.lambda1), len(self.lambda2)

    def points(self) -> tuple[np.ndarray, np.ndarray]:
        """Each point's lambda1 and lambda2, which varies fastest."""
        return np.repeat(self.lambda1, self.shape[1]), np.tile(self.lambda2, self.shape[0])


def make_grid(
    problem: Problem, lambda1: Sequence[float] | None, lambda2: Sequence[float] | None
) -> Grid:
    """None stands for a grid from the data."""
    first = sorted(_lambda1_grid(problem) if lambda1 is None else lambda1, reverse=True)
    second = sorted(_lambda2_grid(problem, first) if lambda2 is None else lambda2, reverse=True)
    return Grid(tuple(first), tuple(second))


def _covariance_at_zero(problem: Problem) -> np.ndarray:
    return problem.responses @ problem.responses.T + problem.orthogonal_covariance


def _lambda1_grid(problem: Problem) -> list[float]:
    """Down from the value that empties the graph at B = 0."""
    covariance = _covariance_at_zero(problem)
    largest = float(np.abs(np.triu(covariance, 1)).max())
    if largest <= 1e-8 * problem.variances.min():
        largest = float(problem.variances.max())  # no graph yet, but perhaps a penalised diagonal
    if len(covariance) == 1 and not problem.penalise_diagonal:
        return [0.1 * largest]  # it matters only in a fold with p >= n
    regular = problem.free_samples > len(covariance)
    smallest = largest * (LAMBDA1_RANGE if regular else LAMBDA1_RANGE_SINGULAR)
    return np.geomspace(largest, smallest, LAMBDA1_COUNT).tolist()


def _lambda2_grid(problem: Problem, lambda1_grid: Sequence[float]) -> list[float]:
    """Down from the value that empties B at every lambda1, to one that noise alone exceeds."""
    crossed = problem.responses @ problem.predictors.T / problem.penalty_weights
    precisions = _precisions_at_zero(problem, lambda1_grid)
    largest = max(np.abs(precision @ crossed).max(initial=0.0) for precision in precisions)
    if largest == 0:
        return [1.0]  # B is empty at any penalty
    # The standard deviation of a typical gradient, if its predictor is irrelevant.
    spreads = np.sqrt(((precisions[0] @ _covariance_at_zero(problem)) * precisions[0]).sum(axis=1))
    noise = np.median(spreads) / np.median(problem.penalty_weights) / math.sqrt(problem.samples)
    # The nearer p is to n, the sooner a small penalty leads to interpolation.
    noise_share = min(1.0, max(0.25, 1.5 * len(problem.predictors) / problem.free_samples))
    smallest = min(noise_share * noise, LAMBDA2_LEAST_RANGE * largest)
    # The margin keeps rounding error from leaving one tiny coefficient at the top.
    return np.geomspace(1.001 * largest, smallest, LAMBDA2_COUNT).tolist()


def _precisions_at_zero(problem: Problem, lambda1_grid: Sequence[float]) -> list[np.ndarray]:
    if problem.omega is not None:
        return [problem.omega]
    covariance = _covariance_at_zero(problem)
    step, found = PrecisionStep(len(covariance)), []
    for lambda1 in lambda1_grid:
        ridge = problem.penalise_diagonal * lambda1 * np.eye(len(covariance))
        step.move_to(covariance + ridge, lambda1)
        if precision := step.solve(1e-4):
            found.append(precision.matrix)
    return found or [np.diag(1.0 / problem.variances)]


class FoldProblem(NamedTuple):
    problem: Problem
    predictors: np.ndarray  # held out, on the problem's scale
    responses: np.ndarray  # held out, less what the training set learnt; every one of them


class ChainSegment(NamedTuple):
    fold: int
    points: list[Point]  # in the order of fitting
    positions: np.ndarray  # the non-zero entries of the B and Q to start from, side by side
    values: np.ndarray


class GridErrors(NamedTuple):
    """For each grid point, with lambda2 varying fastest."""

    scores: Scores  # NaN where it was not fitted
    stop_reasons: np.ndarray  # the worst over the folds


def cross_validate(
    named: NamedProblem, labels: np.ndarray, grid: Grid, options: Options, runtime: Runtime
) -> GridErrors:
    """The squared prediction error at each grid point, summed over responses, per sample."""
    count = labels.max() + 1
    solvers = 1 if runtime.cluster else min(runtime.jobs, count * len(grid.lambda1))
    check_memory(named.unscaled, count, solvers)
    folds = [make_fold(named.unscaled, labels == fold) for fold in range(count)]
    flat = np.logical_or.reduce([fold.problem.constant for fold in folds]) & ~named.problem.constant
    warn_of_constant(named.predictors.append(named.responses)[flat], "variable", "in some folds")
    may_give_up = options.lambda2 is None  # every lambda2 that the user lists is fitted
    tol = max(options.tol, min(FOLD_TOLERANCE_FACTOR * options.tol, LOOSEST_FOLD_TOLERANCE))
    plan = folds, grid, StoppingRule(tol, options.max_iter, options.eps)
    losses, stop_reasons = np.full((len(folds), *grid.shape), np.nan), np.zeros(grid.shape, int)
    reached: dict[tuple[int, int, int], tuple[np.ndarray, np.ndarray]] = {}
    done, empty = 0, (np.zeros(0, dtype=np.intp), np.zeros(0))

    def report(before: int, fits_per_task: int, _: str, tasks_done: int, __: int) -> None:
        runtime.report(LABEL, before + tasks_done * fits_per_task, losses.size)

    for stage, chains in enumerate(_stages(grid, _segment_length(folds[0].problem)), start=1):
        errors = np.where(stop_reasons < StopReason.EXACT_FIT, losses.sum(axis=0), np.nan)
        wanted = [each for each in chains if not (may_give_up and _has_turned(errors, each[0]))]
        tasks = [
            ChainSegment(fold, points, *reached.get((fold, *_warm_start_point(points[0])), empty))
            for points in reversed(wanted)  # the slowest first, so that threads finish together
            for fold in range(len(folds))
        ]
        done += (len(chains) - len(wanted)) * len(folds) * len(chains[0])
        overall = replace(runtime, progress=partial(report, done, len(chains[0])))
        results = parallel_map(_fit_segment, tasks, plan, overall, f"{LABEL}, stage {stage}")
        for task, result in zip(tasks, results, strict=True):
            for at, point in enumerate(task.points):
                losses[task.fold, *point] = result["losses"][at]
                stop_reasons[point] = max(stop_reasons[point], result["stop_reasons"][at])
                if f"values{at}" in result:
                    reached[task.fold, *point] = result[f"positions{at}"], result[f"values{at}"]
            done += len(task.points)
    return GridErrors(score_folds(losses.reshape(len(folds), -1), labels), stop_reasons.ravel())


class Choice(NamedTuple):
    point: int  # in the grid, with lambda2 varying fastest
    solution: Solution
    candidates: Scores  # NaN for the points that could not be chosen
    passed_over: dict[int, StopReason]  # better points that have no minimum on all the samples


def fit_best(
    problem: Problem, grid: Grid, validation: GridErrors | None, options: Options, runtime: Runtime
) -> Choice:
    """The fit from B = 0 at the best point that has a minimum on all the samples.

    Points that had one in every fold come first.
    """
    lambda1, lambda2 = grid.points()

    def fit_at(point: int) -> Solution:
        return Alternation(problem, StoppingRule(options.tol, options.max_iter, options.eps)).fit(
            lambda1[point], lambda2[point], on_round=lambda done: runtime.report(ROUNDS, done, 0)
        )

    if validation is None:
        return Choice(0, fit_at(0), Scores(*np.full((2, 1), np.nan)), {})
    scores, passed_over, failures = validation.scores, dict[int, StopReason](), list[Choice]()
    left, sound = ~np.isnan(scores.error), validation.stop_reasons < StopReason.EXACT_FIT
    while left.any():
        eligible = left & sound if (left & sound).any() else left
        candidates = scores._replace(error=np.where(eligible, scores.error, np.nan))
        point = choose_point(candidates, (lambda2, lambda1), options.choose, TIE_TOLERANCE)
        choice = Choice(point, fit_at(point), candidates, dict(passed_over))
        if choice.solution.stop_reason < StopReason.EXACT_FIT:
            return choice
        if not failures or failures[0].solution.precision is None:
            failures = [choice]  # the best that has anything to show
        left[point], passed_over[point] = False, choice.solution.stop_reason
    return failures[0]


def make_fold(unscaled: UnscaledProblem, held_out: np.ndarray) -> FoldProblem:
    problem, covariates = make_problem(unscaled, ~held_out), unscaled.covariates[held_out]
    predictors = problem.x.residuals(unscaled.predictors[held_out], covariates)
    responses = problem.y.residuals(unscaled.responses[held_out], covariates)
    scaled = predictors / problem.x.lengths * np.sqrt(problem.samples)
    return FoldProblem(problem, scaled[:, problem.kept_predictors], responses)


def _has_turned(errors: np.ndarray, point: Point) -> bool:
    """Whether the error has clearly risen on the way down lambda2 to this point."""
    before = errors[point[0], : point[1]]
    has_fallen = np.fmin.accumulate(before[:-1]) < CLEAR_FALL * before[:1]
    return bool((before[1:] > np.where(has_fallen, CLEAR_RISE, STEEP_RISE) * before[:-1]).any())


def _segment_length(problem: Problem) -> int:
    """Each task makes a Gram matrix, which is dear if predictors far outnumber responses."""
    responses = len(problem.y.means)
    work = responses * (problem.predictors.size + responses**2)
    return max(1, int(WORK_PER_TASK // work), len(problem.predictors) // (30 * responses))


def _stages(grid: Grid, length: int) -> list[list[list[Point]]]:
    """Each stage's segments of grid points, which depend only on earlier stages."""
    rows, columns = range(len(grid.lambda1)), range(len(grid.lambda2))
    heads = [[[(row, 0) for row in rows[at : at + length]]] for at in rows[::length]]
    tails = [
        [[(row, column) for column in columns[at : at + length]] for row in rows]
        for at in columns[1::length]
    ]
    return heads + tails


def _warm_start_point(point: Point) -> Point:
    """The point whose solution is this one's start."""
    row, column = point
    return (row, column - 1) if column else (row - 1, 0)


def _fit_segment(plan: tuple[list[FoldProblem], Grid, StoppingRule], task: ChainSegment) -> Arrays:
    """Each fit's squared error and stop reason, and the solutions that later tasks start from."""
    folds, grid, stopping = plan
    problem = (fold := folds[task.fold]).problem
    solver, size = Alternation(problem, stopping), len(problem.responses)
    both = np.zeros((size, len(problem.predictors) + size))
    both.put(task.positions, task.values)
    start, guess = map(np.ascontiguousarray, np.hsplit(both, [len(problem.predictors)]))
    result = {"losses": np.zeros(len(task.points)), "stop_reasons": np.zeros(len(task.points), int)}
    for at, (row, column) in enumerate(task.points):
        known = guess if at == 0 and guess.any() else None
        solution = solver.fit(grid.lambda1[row], grid.lambda2[column], start, known)
        residuals = fold.responses.copy()
        residuals[:, problem.kept_responses] -= fold.predictors @ solution.coefficients.T
        result["losses"][at] = np.vdot(residuals, residuals)
        result["stop_reasons"][at] = solution.stop_reason
        # A collapsed fit stays collapsed at smaller lambda2, but must not spoil the next lambda1.
        sound = solution.stop_reason < StopReason.EXACT_FIT
        if column or sound:
            start = solution.coefficients
        if not column or at == len(task.points) - 1:
            precision = solution.precision if sound else None
            both = np.hstack([start, np.zeros((size, size)) if precision is None else precision])
            result[f"positions{at}"] = np.flatnonzero(both)
            result[f"values{at}"] = both.take(result[f"positions{at}"])
    return result


def report_grid(grid: Grid, validation: GridErrors, choice: Choice) -> None:
    stop_reasons, best = validation.stop_reasons, choice.point
    has_predictors = bool(choice.solution.coefficients.any())
    for stop_reason, fault in GRID_FAILURES.items():
        if points := int((stop_reasons == stop_reason).sum()):
            barred = stop_reasons[best] < StopReason.EXACT_FIT <= stop_reason
            warn(
                f"At {points:,} of {count(stop_reasons.size, 'grid point')} a fold {fault}. "
                f"The trace marks them as not converged{', and none was chosen' if barred else ''}."
            )
    if stop_reasons[best] != StopReason.CONVERGED:
        remedy = " Raise the penalties." if has_predictors else ""
        if stop_reasons[best] == StopReason.ROUND_LIMIT:
            remedy = " Raise --max-iter."
        warn(f"The chosen grid point did not converge in every fold.{remedy}")
    if choice.passed_over:
        (point, stop_reason), *others = choice.passed_over.items()
        lambda1, lambda2 = (each[point] for each in grid.points())
        warn(
            f"Cross-validation preferred lambda1 {lambda1:.3g} with lambda2 {lambda2:.3g}, but on "
            f"all the samples that fit {GRID_FAILURES[stop_reason]}. "
            + (f"{count(len(others), 'other point')} failed too. " if others else "")
            + "The next best was taken."
        )
    for name, values, at in zip(Grid._fields, grid, divmod(best, grid.shape[1]), strict=True):
        if 0 < at == len(values) - 1 and values[at] > 0 and has_predictors:
            warn(
                f"The chosen {name}, {values[at]:.3g}, is the smallest of its grid. "
                f"A smaller --{name} may predict better."
            )


def report_empty_graph(precision: np.ndarray, grid: Grid) -> None:
    if len(precision) > 1 and len(grid.lambda1) > 1 and not np.triu(precision, 1).any():
        note(
            "The graph is empty because edges did not help to predict, which does not show that "
            "the errors are independent. For a graph, give a smaller --lambda1."
        )


def report_stop_reason(solution: Solution, responses: pd.Index, options: Options) -> None:
    """``responses`` names those in the fit. Raises if there is no result at all."""
    stop_reason = solution.stop_reason
    shortfall = f"kkt_residual is {solution.kkt_residual:.2g}, and --tol is {options.tol:g}"
    if stop_reason == StopReason.ROUND_LIMIT:
        rounds = count(options.max_iter, "round")
        warn(f"The fit did not converge in {rounds}: {shortfall}. Raise --max-iter.")
    elif stop_reason == StopReason.STALLED:
        warn(
            f"The fit did not converge, as rounding error or near-dependent variables stall it: "
            f"{shortfall}. Raise the penalties or --tol."
        )
    elif stop_reason == StopReason.EXACT_FIT:
        warn(
            f"The predictors fit {quoted(responses[solution.unexplained <= options.eps])} almost "
            f"exactly (the residual variance fell below --eps {options.eps:g} of the variance), so "
            "the objective has no minimum and the fit stopped unconverged. Raise --lambda2, use "
            "fewer predictors or fix the precision matrix with --omega."
        )
    elif stop_reason == StopReason.SINGULAR:
        cause = (
            "The residuals' covariance is singular (some responses depend linearly on others, or "
            "there are too few samples), and lambda1 is too small to give it an inverse."
        )
        if solution.precision is None:
            raise InputError(f"{cause} Raise --lambda1.")
        closest = responses[np.argmin(solution.unexplained)]
        warn(
            f"{cause} The fit stopped unconverged, with '{closest}' the nearest to an exact fit. "
            "Raise --lambda1 or --lambda2."
        )
