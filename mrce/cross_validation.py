"""K-fold cross-validation over a grid of penalties, with warm starts.

In each fold the fits at the largest lambda2 form one chain, down through lambda1. Each of them then
starts a chain down through lambda2. A task is a segment of one chain, so the chains run in parallel
and a long grid is checkpointed as it goes.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..common.running.checkpoint import Arrays
from ..common.running.parallel import Runtime, parallel_map
from .problem import Problem, UnscaledProblem, make_problem
from .solver.alternation import Alternation, StoppingRule, StopReason
from .tuning import Grid

LABEL = "Cross-validation"
WORK_PER_TASK = 4e7  # multiplications in one round, times fits: some seconds at most
FOLD_TOLERANCE_FACTOR = 100.0  # a prediction error needs fewer digits than the final coefficients
LOOSEST_FOLD_TOLERANCE = 1e-5
TIE_TOLERANCE = 1e-6  # errors that agree this closely differ only by the solver's tolerance


class FoldProblem(NamedTuple):
    problem: Problem
    predictors: np.ndarray  # held out, on the problem's scale
    responses: np.ndarray  # held out, less the training means; every one of them


class ValidationPlan(NamedTuple):
    folds: list[FoldProblem]
    grid: Grid
    stopping: StoppingRule


class ChainSegment(NamedTuple):
    fold: int
    points: list[tuple[int, int]]  # positions in the grid, in the order of fitting
    positions: np.ndarray  # the non-zero entries of the B to start from
    values: np.ndarray


@dataclass(frozen=True)
class GridErrors:
    """Both arrays are lambda1 by lambda2."""

    errors: np.ndarray
    stop_reasons: np.ndarray  # the worst over the folds

    def best(self) -> tuple[int, int]:
        """The least error among points that have a minimum. Ties go to larger penalties."""
        sound = self.stop_reasons < StopReason.EXACT_FIT
        errors = np.where(sound, self.errors, np.inf) if sound.any() else self.errors
        column, row = np.argwhere(errors.min() * (1 + TIE_TOLERANCE) >= errors.T)[0]
        return int(row), int(column)


def cross_validate(
    folds: list[FoldProblem], grid: Grid, stopping: StoppingRule, runtime: Runtime
) -> GridErrors:
    """The squared prediction error at each grid point, summed over responses, per sample."""
    tol = max(stopping.tol, min(FOLD_TOLERANCE_FACTOR * stopping.tol, LOOSEST_FOLD_TOLERANCE))
    plan = ValidationPlan(folds, grid, stopping._replace(tol=tol))
    errors, stop_reasons = np.zeros(grid.shape), np.zeros(grid.shape, dtype=int)
    reached: dict[tuple[int, int, int], tuple[np.ndarray, np.ndarray]] = {}
    empty = np.zeros(0, dtype=np.intp), np.zeros(0)
    done, total = 0, len(folds) * errors.size
    for stage, chains in enumerate(_stages(grid, _segment_length(folds[0].problem)), start=1):
        tasks = [
            ChainSegment(fold, points, *reached.get((fold, *_warm_start_point(points[0])), empty))
            for points in reversed(chains)  # the slowest first, so that threads finish together
            for fold in range(len(folds))
        ]
        overall = _with_overall_progress(runtime, done, len(chains[0]), total)
        results = parallel_map(_fit_segment, tasks, plan, overall, f"{LABEL}, stage {stage}")
        for task, result in zip(tasks, results, strict=True):
            for at, point in enumerate(task.points):
                errors[point] += result["errors"][at]
                stop_reasons[point] = max(stop_reasons[point], result["stop_reasons"][at])
                if f"values{at}" in result:
                    reached[task.fold, *point] = result[f"positions{at}"], result[f"values{at}"]
            done += len(task.points)
    return GridErrors(errors / sum(len(fold.responses) for fold in folds), stop_reasons)


def make_fold(unscaled: UnscaledProblem, held_out: np.ndarray) -> FoldProblem:
    problem = make_problem(unscaled, ~held_out)
    predictors = (unscaled.predictors[held_out] - problem.predictor_means)[
        :, problem.kept_predictors
    ]
    responses = unscaled.responses[held_out] - problem.response_means
    return FoldProblem(problem, predictors / problem.predictor_scales, responses)


def _segment_length(problem: Problem) -> int:
    responses = len(problem.response_means)
    work = responses * (problem.predictors.size + responses**2)
    return max(1, int(WORK_PER_TASK // work))


def _stages(grid: Grid, length: int) -> list[list[list[tuple[int, int]]]]:
    """Each stage's segmentes of grid points, which depend only on earlier stages."""
    rows, columns = range(len(grid.lambda1)), range(len(grid.lambda2))
    heads = [[[(row, 0) for row in rows[at : at + length]]] for at in rows[::length]]
    tails = [
        [[(row, column) for column in columns[at : at + length]] for row in rows]
        for at in columns[1::length]
    ]
    return heads + tails


def _warm_start_point(point: tuple[int, int]) -> tuple[int, int]:
    """The point whose solution is this one's start."""
    row, column = point
    return (row, column - 1) if column else (row - 1, 0)


def _with_overall_progress(runtime: Runtime, done: int, fits_per_task: int, total: int) -> Runtime:
    def report(_: str, tasks_done: int, __: int) -> None:
        runtime.report(LABEL, done + tasks_done * fits_per_task, total)

    return replace(runtime, progress=report)


def _fit_segment(plan: ValidationPlan, task: ChainSegment) -> Arrays:
    """Each fit's squared error and stop reason, and the solutions that later tasks start from."""
    fold, grid = plan.folds[task.fold], plan.grid
    problem = fold.problem
    solver = Alternation(problem, plan.stopping)
    start = np.zeros((len(problem.responses), len(problem.predictors)))
    start.put(task.positions, task.values)
    result = {"errors": np.zeros(len(task.points)), "stop_reasons": np.zeros(len(task.points), int)}
    for at, (row, column) in enumerate(task.points):
        solution = solver.fit(grid.lambda1[row], grid.lambda2[column], start)
        residuals = fold.responses.copy()
        residuals[:, problem.kept_responses] -= fold.predictors @ solution.coefficients.T
        result["errors"][at], result["stop_reasons"][at] = (
            np.vdot(residuals, residuals),
            solution.stop_reason,
        )
        # A collapsed fit stays collapsed at smaller lambda2, but must not spoil the next lambda1.
        if column or solution.stop_reason < StopReason.EXACT_FIT:
            start = solution.coefficients
        if not column or at == len(task.points) - 1:
            result[f"positions{at}"] = np.flatnonzero(start)
            result[f"values{at}"] = start.take(result[f"positions{at}"])
    return result
