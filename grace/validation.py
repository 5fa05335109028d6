"""Cross-validation over the grid. A path is one lambda_l and lambda2, down through lambda1.

Every point is fitted: with a network, an error that has risen may fall again, and then win.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..common.errors import InputError
from ..common.running.checkpoint import Arrays
from ..common.running.cross_validation import Scores, score_folds
from ..common.running.parallel import Runtime, parallel_map
from .design import NetworkDesign, split_design
from .solver.path import Lambda1Path
from .tuning import Grid, Penalties, require_bounded, require_defined

FOLD_TOLERANCE = 1e-7
ALL_SAMPLES = -1  # the fold that holds nothing out; its fits count the non-zero coefficients
PATHS_PER_TASK = 3  # they share one standardised training set
LONGEST_TASK = 32  # values of lambda1


class Validation(NamedTuple):
    """Arrays have one entry for each of ``Grid.points``."""

    scores: Scores
    nonzero: np.ndarray
    kkt_residual: np.ndarray
    predictions: np.ndarray
    """Points by samples: the linear predictor of each sample when it was held out."""
    error_without_genes: float
    constant: np.ndarray  # the genes that are constant in some training set
    folds: np.ndarray


class Task(NamedTuple):
    """Some values of lambda1 on one training set, for each of a few paths."""

    fold: int
    paths: np.ndarray  # their places among the pairs of lambda_l and lambda2
    steps: slice  # of the grid's lambda1


def _fit_paths(shared: tuple[NetworkDesign, np.ndarray, np.ndarray, Grid], task: Task) -> Arrays:
    design, covariates, folds, grid = shared
    lambda1s, paths = grid.lambda1[task.steps], list(product(grid.lambda_l, grid.lambda2))
    held_out = folds == task.fold
    share = 1 - held_out.mean()
    split = split_design(design, covariates, ~held_out)
    where = " in cross-validation" if held_out.any() else ""

    def score(coefficients: np.ndarray) -> tuple[float, np.ndarray]:
        if not held_out.any():
            return 0.0, np.empty(0)
        predictor = split.predict(coefficients, profile)
        return design.family.held_out_deviance(predictor, held_out), predictor[held_out]

    profile, fits = split.training.profile(), []
    baseline, _ = score(np.empty(0))
    for lambda_l, lambda2 in (paths[place] for place in task.paths):
        problem = split.training.problem(share * lambda_l, share * lambda2)
        weakest = Penalties(lambda_l, lambda1s[-1], lambda2)
        require_defined(problem, weakest, where)
        path = Lambda1Path(problem, FOLD_TOLERANCE)
        for lambda1 in lambda1s:
            coefficients, residual = path.solve(share * lambda1)
            fits.append((*score(coefficients), np.count_nonzero(coefficients), residual))
        require_bounded(problem, weakest, coefficients, where)
    names = "losses", "predictions", "nonzero", "kkt_residual"
    shape = len(task.paths), len(lambda1s)
    columns = (np.reshape(each, shape + np.shape(each[0])) for each in zip(*fits, strict=True))
    constant = np.delete(np.arange(len(design.genes)), split.varying)
    return dict(zip(names, columns, strict=True), baseline=np.array(baseline), constant=constant)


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
    paths, size = len(grid.lambda_l) * len(grid.lambda2), len(grid.lambda1)
    # The largest lambda_l take longest. They go first, so that the threads finish together.
    groups = np.array_split(np.arange(paths), -(-paths // PATHS_PER_TASK))
    steps = [slice(start, start + LONGEST_TASK) for start in range(0, size, LONGEST_TASK)]
    tasks = [Task(fold, group, part) for group, part, fold in product(groups, steps, numbers)]
    shared = design, covariates, folds, grid
    results = parallel_map(_fit_paths, tasks, shared, runtime, "Cross-validating")
    # By fold, path and lambda1. Indexing by ALL_SAMPLES gives the last row.
    losses, nonzero, residuals = np.empty((3, len(numbers), paths, size))
    predictions = np.empty((paths, size, len(folds)))
    baselines, constant = np.zeros(len(numbers)), set()
    for task, result in zip(tasks, results, strict=True):
        losses[task], nonzero[task] = result["losses"], result["nonzero"]
        residuals[task], baselines[task.fold] = result["kkt_residual"], result["baseline"]
        places = np.ix_(task.paths, np.arange(size)[task.steps], folds == task.fold)
        predictions[places] = result["predictions"]
        constant.update(result["constant"].tolist())
    return Validation(
        score_folds(losses[:-1].reshape(len(numbers) - 1, -1), folds),
        nonzero[ALL_SAMPLES].ravel(),
        residuals.max(axis=0).ravel(),
        predictions.reshape(-1, len(folds)),
        float(baselines.sum()) / len(folds),
        np.array(sorted(constant), dtype=int),
        folds,
    )
