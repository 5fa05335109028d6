"""The grid of penalties, its cross-validation, and what to say of a point in it.

A path is one lambda_l and lambda2, down through lambda1. Every point is fitted: with a network, an
error that has risen may fall again, and then win.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..common.errors import InputError
from ..common.messages import note
from ..common.running.checkpoint import Arrays
from ..common.running.cross_validation import Scores, score_folds
from ..common.running.parallel import Runtime, parallel_map
from .design import NetworkDesign, split_design
from .options import Options
from .problem import Problem
from .solver.likelihood import is_unbounded
from .solver.linear import is_singular
from .solver.path import Lambda1Path

# lambda_l times L's typical diagonal, and lambda2, as shares of a gene's weighted sum of squares.
NETWORK_SHARES = (0.01, 0.1, 1.0, 10.0, 100.0)
RIDGE_SHARE = 1e-3
LARGEST_SHARE = 1e13
LASSO_SHARES = np.geomspace(1, 1e-3, 31)  # of the lambda1 that zeroes everything
FOLD_TOLERANCE = 1e-7
ALL_SAMPLES = -1  # the fold that holds nothing out; its fits count the non-zero coefficients
PATHS_PER_TASK = 3  # they share one standardised training set
LONGEST_TASK = 32  # values of lambda1


class Penalties(NamedTuple):
    lambda_l: float
    lambda1: float
    lambda2: float


class Grid(NamedTuple):
    """The values of each penalty, largest first."""

    lambda_l: tuple[float, ...]
    lambda1: tuple[float, ...]
    lambda2: tuple[float, ...]

    def points(self) -> list[Penalties]:
        triples = product(self.lambda_l, self.lambda2, self.lambda1)
        return [Penalties(network, lasso, ridge) for network, ridge, lasso in triples]


def make_grid(design: NetworkDesign, options: Options) -> Grid:
    """With no penalty given, search lambda_l and lambda1 at a small lambda2.

    Once any is given, an absent lambda1 or lambda2 is 0, and an absent lambda_l is searched.
    """
    samples = design.genes.shape[1]
    weights = design.profile().fit(np.zeros(samples)).expansion.weights
    squares = (samples - 1) * float(np.square(weights.roots).mean())
    lambda_l, lambda1, lambda2 = options.lambda_l, options.lambda1, options.lambda2
    if lambda_l is None and lambda1 is None and lambda2 is None:
        lambda2 = (_rounded(RIDGE_SHARE * squares),)
        if not options.test:
            lambda1 = tuple((design.problem(0, 0).largest_lambda1 * LASSO_SHARES).tolist())
    lambda1, lambda2 = lambda1 or (0.0,), lambda2 or (0.0,)
    if lambda_l is None:
        diagonal = design.laplacian.diagonal[design.laplacian.diagonal > 0]
        shares = NETWORK_SHARES if diagonal.size else ()
        lambda_l = tuple(_rounded(share * squares / diagonal.mean()) for share in shares)
        # Zero lets the data reject the network, where another penalty keeps the answer defined.
        if min(lambda1) > 0 or min(lambda2) > 0 or not lambda_l:
            lambda_l += (0.0,)
    _refuse_excess("--lambda-l", max(lambda_l), float(design.laplacian.diagonal.max()) / squares)
    _refuse_excess("--lambda2", max(lambda2), 1 / squares)
    return Grid(*(tuple(sorted(set(each), reverse=True)) for each in (lambda_l, lambda1, lambda2)))


def _refuse_excess(flag: str, value: float, share_per_unit: float) -> None:
    if value * share_per_unit > LARGEST_SHARE:
        raise InputError(
            f"{flag} {value:g} outweighs the data by more than arithmetic can resolve. "
            f"Give at most {LARGEST_SHARE / share_per_unit / 2:.0e}."
        )


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def require_defined(problem: Problem, penalties: Penalties, where: str = "") -> None:
    """Refuse penalties under which infinitely many coefficient vectors fit equally well."""
    if penalties.lambda1 > 0 or penalties.lambda2 > 0 or not is_singular(problem):
        return
    cause = "there is no penalty, and the"
    if penalties.lambda_l > 0:
        cause = "the network leaves genes, or whole groups of them, without a penalty, and the"
    raise InputError(
        f"The coefficients are not defined at lambda_l = {penalties.lambda_l:g}, lambda1 = 0 and "
        f"lambda2 = 0{where}: {cause} {problem.samples:,} samples cannot tell those of "
        f"{problem.size:,} genes apart. Raise --lambda2 above 0 (or --lambda1, without --test), "
        "or give no penalty at all to have them chosen."
    )


def require_bounded(
    problem: Problem, penalties: Penalties, coefficients: np.ndarray, where: str = ""
) -> None:
    """Refuse a fit that larger coefficients would improve without end."""
    if penalties.lambda1 == penalties.lambda2 == 0 and is_unbounded(problem, coefficients):
        raise InputError(
            f"The coefficients grow without bound at lambda_l = {penalties.lambda_l:g}, with "
            f"lambda1 = lambda2 = 0{where}: the genes separate some samples' outcomes perfectly. "
            "Raise --lambda1 or --lambda2 above 0, or give no penalty at all to have them chosen."
        )


def remark_on_choice(grid: Grid, chosen: Penalties) -> None:
    """For a model with genes. Without any, no other penalty would have changed it."""
    if len(grid.lambda_l) > 1 and chosen.lambda_l == 0:
        note("The network did not improve prediction, so lambda_l is 0 and the fit ignores it.")
    for name, value in chosen._asdict().items():
        values = getattr(grid, name)
        if len(values) > 2 and value > 0 and value in (values[0], values[-1]):
            end, beyond = ("largest", "higher") if value == values[0] else ("smallest", "lower")
            note(f"The {end} {name} of the grid was chosen; a {beyond} one might predict better.")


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
