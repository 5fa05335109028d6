"""K-fold cross-validation over a grid of penalties, with warm starts.

In each fold the fits at the largest lambda2 form one chain, down through lambda1. Each of them then
starts a chain down through lambda2. A task is a stretch of one chain, so the chains run in parallel
and a long grid is checkpointed as it goes.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..common.running.parallel import Runtime, parallel_map
from ..common.storage.arrays import Arrays
from .alternation import Alternation, Ending, Limits
from .grids import Grid
from .problem import Inputs, Problem, prepare

LABEL = "Cross-validation"
WORK_PER_TASK = 4e7  # multiplications in one round, times fits: some seconds at most
LOOSER = 100.0  # a prediction error needs fewer digits than the final coefficients
LOOSEST = 1e-5
TIE = 1e-6  # errors that agree this closely differ only by the solver's tolerance


class Fold(NamedTuple):
    problem: Problem
    predictors: np.ndarray  # held out, on the problem's scale
    responses: np.ndarray  # held out, less the training means; every one of them


class Shared(NamedTuple):
    folds: list[Fold]
    grid: Grid
    limits: Limits


class Stretch(NamedTuple):
    fold: int
    points: list[tuple[int, int]]  # positions in the grid, in the order of fitting
    positions: np.ndarray  # the non-zero entries of the B to start from
    values: np.ndarray


@dataclass(frozen=True)
class Validation:
    """Both arrays are lambda1 by lambda2."""

    errors: np.ndarray
    endings: np.ndarray  # the worst over the folds

    def best(self) -> tuple[int, int]:
        """The least error among points that have a minimum. Ties go to larger penalties."""
        sound = self.endings < Ending.EXACT_FIT
        errors = np.where(sound, self.errors, np.inf) if sound.any() else self.errors
        column, row = np.argwhere(errors.min() * (1 + TIE) >= errors.T)[0]
        return int(row), int(column)


def cross_validate(folds: list[Fold], grid: Grid, limits: Limits, runtime: Runtime) -> Validation:
    """The squared prediction error at each grid point, summed over responses, per sample."""
    tol = max(limits.tol, min(LOOSER * limits.tol, LOOSEST))
    shared = Shared(folds, grid, limits._replace(tol=tol))
    errors, endings = np.zeros(grid.shape), np.zeros(grid.shape, dtype=int)
    reached: dict[tuple[int, int, int], tuple[np.ndarray, np.ndarray]] = {}
    empty = np.zeros(0, dtype=np.intp), np.zeros(0)
    done, total = 0, len(folds) * errors.size
    for stage, chains in enumerate(_stages(grid, _stretch_length(folds[0].problem)), start=1):
        tasks = [
            Stretch(fold, points, *reached.get((fold, *_before(points[0])), empty))
            for points in reversed(chains)  # the slowest first, so that threads finish together
            for fold in range(len(folds))
        ]
        overall = _with_overall_progress(runtime, done, len(chains[0]), total)
        results = parallel_map(_fit_stretch, tasks, shared, overall, f"{LABEL}, stage {stage}")
        for task, result in zip(tasks, results, strict=True):
            for at, point in enumerate(task.points):
                errors[point] += result["errors"][at]
                endings[point] = max(endings[point], result["endings"][at])
                if f"values{at}" in result:
                    reached[task.fold, *point] = result[f"positions{at}"], result[f"values{at}"]
            done += len(task.points)
    return Validation(errors / sum(len(fold.responses) for fold in folds), endings)


def make_fold(inputs: Inputs, held_out: np.ndarray) -> Fold:
    problem = prepare(inputs, ~held_out)
    predictors = (inputs.predictors[held_out] - problem.predictor_means)[:, problem.kept_predictors]
    responses = inputs.responses[held_out] - problem.response_means
    return Fold(problem, predictors / problem.predictor_scales, responses)


def _stretch_length(problem: Problem) -> int:
    responses = len(problem.response_means)
    work = responses * (problem.predictors.size + responses**2)
    return max(1, int(WORK_PER_TASK // work))


def _stages(grid: Grid, length: int) -> list[list[list[tuple[int, int]]]]:
    """Each stage's stretches of grid points, which depend only on earlier stages."""
    rows, columns = range(len(grid.lambda1)), range(len(grid.lambda2))
    heads = [[[(row, 0) for row in rows[at : at + length]]] for at in rows[::length]]
    tails = [
        [[(row, column) for column in columns[at : at + length]] for row in rows]
        for at in columns[1::length]
    ]
    return heads + tails


def _before(point: tuple[int, int]) -> tuple[int, int]:
    """The point whose solution is this one's start."""
    row, column = point
    return (row, column - 1) if column else (row - 1, 0)


def _with_overall_progress(runtime: Runtime, done: int, fits_per_task: int, total: int) -> Runtime:
    def report(_: str, tasks_done: int, __: int) -> None:
        runtime.report(LABEL, done + tasks_done * fits_per_task, total)

    return replace(runtime, progress=report)


def _fit_stretch(shared: Shared, task: Stretch) -> Arrays:
    """Each fit's squared error and ending, and the solutions that later tasks start from."""
    fold, grid = shared.folds[task.fold], shared.grid
    problem = fold.problem
    solver = Alternation(problem, shared.limits)
    start = np.zeros((len(problem.responses), len(problem.predictors)))
    start.put(task.positions, task.values)
    result = {"errors": np.zeros(len(task.points)), "endings": np.zeros(len(task.points), int)}
    for at, (row, column) in enumerate(task.points):
        solution = solver.fit(grid.lambda1[row], grid.lambda2[column], start)
        residuals = fold.responses.copy()
        residuals[:, problem.kept_responses] -= fold.predictors @ solution.coefficients.T
        result["errors"][at], result["endings"][at] = np.vdot(residuals, residuals), solution.ending
        # A collapsed fit stays collapsed at smaller lambda2, but must not spoil the next lambda1.
        if column or solution.ending < Ending.EXACT_FIT:
            start = solution.coefficients
        if not column or at == len(task.points) - 1:
            result[f"positions{at}"] = np.flatnonzero(start)
            result[f"values{at}"] = start.take(result[f"positions{at}"])
    return result
