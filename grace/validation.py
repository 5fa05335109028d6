"""Cross-validation over the grid.

The default lambda1 values are fitted in rounds, by all folds in step. A path, which is one lambda_l
and lambda2, is given up once it cannot be expected to win: its smallest lambda1 cost the most.
"""

from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from ..common.errors import InputError
from ..common.running.cross_validation import Scores, score_folds
from ..common.running.parallel import Runtime, parallel_map
from .design import NetworkDesign, split_design
from .solver.path import Lambda1Path
from .tuning import Grid, Penalties, require_bounded, require_defined

FOLD_TOLERANCE = 1e-7
ALL_SAMPLES = -1  # the fold that holds nothing out; its fits count the non-zero coefficients
PATHS_PER_TASK = 3  # they share one standardised training set
LONGEST_ROUND = 32  # values of lambda1
ROUND_ENDS = (13, 19)  # in the default grid
FEWEST_GENES_TO_STOP = 1000  # below this, fitting every point takes seconds
TREND_POINTS = 3
CLEAR_GAP = 2.0  # in standard errors of the difference from the best point


class Validation(NamedTuple):
    """Arrays have one entry for each of ``Grid.points``, which is NaN if it was not fitted."""

    scores: Scores
    nonzero: np.ndarray
    kkt_residual: np.ndarray
    predictions: np.ndarray
    """Points by samples: the linear predictor of each sample when it was held out."""
    error_without_genes: float
    constant: np.ndarray
    """The genes that are constant in some training set."""
    folds: np.ndarray


class Task(NamedTuple):
    """Some values of lambda1 on one training set, for each of a few paths."""

    fold: int
    lambda1: tuple[float, ...]
    paths: list[tuple[float, float]]
    previous_lambda1: float
    states: list[np.ndarray | None]
    """Where each path stood at ``previous_lambda1``, if it has begun."""
    is_last: bool


def _fit_paths(
    shared: tuple[NetworkDesign, np.ndarray, np.ndarray], task: Task
) -> dict[str, np.ndarray]:
    design, covariates, folds = shared
    held_out = folds == task.fold
    share = 1 - held_out.mean()
    split = split_design(design, covariates, ~held_out)
    where = " in cross-validation" if held_out.any() else ""

    def score(coefficients: np.ndarray) -> tuple[float, np.ndarray]:
        if not held_out.any():
            return 0.0, np.empty(0)
        predictor = split.predict(coefficients, profile)
        return design.family.held_out_deviance(predictor, held_out), predictor[held_out]

    profile, fits, states = split.training.profile(), [], []
    baseline, _ = score(np.empty(0))
    for (lambda_l, lambda2), state in zip(task.paths, task.states, strict=True):
        problem = split.training.problem(share * lambda_l, share * lambda2)
        weakest = Penalties(lambda_l, task.lambda1[-1], lambda2)
        require_defined(problem, weakest, where)
        path = Lambda1Path(problem, FOLD_TOLERANCE)
        if state is not None:
            path.resume(share * task.previous_lambda1, state)
        for lambda1 in task.lambda1:
            coefficients, residual = path.solve(share * lambda1)
            fits.append((*score(coefficients), np.count_nonzero(coefficients), residual))
        require_bounded(problem, weakest, coefficients, where)
        states.append(np.empty(0) if task.is_last else path.state)
    names, shape = (
        ("losses", "predictions", "nonzero", "kkt_residual"),
        (len(states), len(task.lambda1)),
    )
    return {
        **{
            name: np.reshape(column, shape + np.shape(column[0]))
            for name, column in zip(names, zip(*fits, strict=True), strict=True)
        },
        "states": np.array(states),
        "baseline": np.array(baseline),
        "constant": np.delete(np.arange(len(design.genes)), split.varying),
    }


def cross_validate(
    design: NetworkDesign, covariates: np.ndarray, grid: Grid, folds: np.ndarray, runtime: Runtime
) -> Validation:
    """The held-out deviance at each point. ``folds`` numbers each sample's, from 0."""
    numbers = range(ALL_SAMPLES, folds.max() + 1)
    for fold in numbers:
        if lack := design.family.take(folds != fold).deficiency():
            raise InputError(
                f"Without fold {fold + 1} there are {lack}, so it cannot be held out. Use other "
                "folds, or give each penalty one value so that nothing is cross-validated."
            )
    paths, size = list(product(grid.lambda_l, grid.lambda2)), len(grid.lambda1)
    may_stop = grid.is_default and len(design.genes) >= FEWEST_GENES_TO_STOP
    ends = ROUND_ENDS if may_stop else range(LONGEST_ROUND, size, LONGEST_ROUND)
    # By fold, path and lambda1. Indexing by ALL_SAMPLES gives the last row.
    losses, nonzero, residuals = np.full((3, len(numbers), len(paths), size), np.nan)
    predictions = np.full((len(paths), size, len(folds)), np.nan)
    baselines, constant = np.zeros(len(numbers)), set()
    states: dict[tuple[int, int], np.ndarray] = {}
    running = np.arange(len(paths))
    for start, end in pairwise([0, *ends, size]):
        parts = -(-running.size // PATHS_PER_TASK)
        places = list(product(numbers, (running[part::parts] for part in range(parts))))
        tasks = [
            Task(
                fold,
                grid.lambda1[start:end],
                [paths[path] for path in group],
                grid.lambda1[start - 1],
                [states.pop((fold, path), None) for path in group],
                end == size,
            )
            for fold, group in places
        ]
        label = "Cross-validating" + f" from lambda1 number {start + 1}" * (start > 0)
        results = parallel_map(_fit_paths, tasks, (design, covariates, folds), runtime, label)
        for (fold, group), result in zip(places, results, strict=True):
            losses[fold, group, start:end] = result["losses"]
            nonzero[fold, group, start:end] = result["nonzero"]
            residuals[fold, group, start:end] = result["kkt_residual"]
            predictions[np.ix_(group, np.arange(start, end), folds == fold)] = result["predictions"]
            baselines[fold] = result["baseline"]
            constant.update(result["constant"].tolist())
            states |= zip(product([fold], group), result["states"], strict=True)
        if may_stop:
            running = running[may_still_win(losses[:-1], folds, end)[running]]
        if not running.size:
            break
    return Validation(
        score_folds(losses[:-1].reshape(len(numbers) - 1, -1), folds),
        nonzero[ALL_SAMPLES].ravel(),
        residuals.max(axis=0).ravel(),
        predictions.reshape(-1, len(folds)),
        float(baselines.sum()) / len(folds),
        np.array(sorted(constant), dtype=int),
        folds,
    )


def may_still_win(losses: np.ndarray, folds: np.ndarray, fitted: int) -> np.ndarray:
    """For each path, after ``fitted`` values of lambda1. ``losses`` are by fold, path and lambda1.

    A path is out once it is clearly above the best point, and would stay so even if it went on
    falling to the end of the grid at its steepest recent rate.
    """
    flat = losses.reshape(len(losses), -1)
    best = flat[:, np.nanargmin(flat.sum(axis=0))]
    gap = score_folds(losses[:, :, fitted - 1] - best[:, None], folds)
    recent = losses[:, :, fitted - 1 - TREND_POINTS : fitted].sum(axis=0) / len(folds)
    fall = np.maximum(-np.diff(recent), 0.0).max(axis=1) * (losses.shape[2] - fitted)
    return gap.error - fall <= CLEAR_GAP * gap.standard_error
