"""From a grid of penalties to the one fit on all the samples."""

from typing import NamedTuple

import numpy as np

from ..common.matrices.scaling import warn_of_constant
from ..common.running.cross_validation import Scores, choose_point
from ..common.running.parallel import Runtime
from .cross_validation import GridErrors, cross_validate, make_fold
from .inputs import NamedProblem, check_memory
from .options import Options
from .problem import Problem
from .solver.alternation import Alternation, Solution, StoppingRule, StopReason
from .tuning import Grid

ROUNDS = "Rounds of the fit"
TIE_TOLERANCE = 1e-6  # errors that agree this closely differ only by the solver's tolerance


class Choice(NamedTuple):
    point: int  # in the grid, with lambda2 varying fastest
    solution: Solution
    candidates: Scores  # NaN for the points that could not be chosen
    passed_over: dict[int, StopReason]  # better points that have no minimum on all the samples


def validate(
    named: NamedProblem, labels: np.ndarray, grid: Grid, options: Options, runtime: Runtime
) -> GridErrors:
    """Cross-validate. Every lambda2 that the user lists is fitted; those of our grid may not be."""
    count = labels.max() + 1
    solvers = 1 if runtime.cluster else min(runtime.jobs, count * len(grid.lambda1))
    check_memory(named.unscaled, count, solvers)
    folds = [make_fold(named.unscaled, labels == fold) for fold in range(count)]
    flat = np.logical_or.reduce([fold.problem.constant for fold in folds]) & ~named.problem.constant
    warn_of_constant(named.predictors.append(named.responses)[flat], "variable", "in some folds")
    own_grid = options.lambda2 is None
    return cross_validate(folds, labels, grid, _stopping(options), runtime, may_give_up=own_grid)


def fit_best(
    problem: Problem, grid: Grid, validation: GridErrors | None, options: Options, runtime: Runtime
) -> Choice:
    """The fit from B = 0 at the best point that has a minimum on all the samples.

    Points that had one in every fold come first.
    """
    lambda1, lambda2 = grid.points()

    def fit_at(point: int) -> Solution:
        return Alternation(problem, _stopping(options)).fit(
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


def _stopping(options: Options) -> StoppingRule:
    return StoppingRule(options.tol, options.max_iter, options.eps)
