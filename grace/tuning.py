"""The grid of penalties, and cross-validation over it."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..common.errors import InputError
from ..common.messages import note
from ..common.running.parallel import Runtime, parallel_map
from .options import Options
from .problem import NetworkDesign, Problem
from .solver.linear import is_singular
from .solver.path import Lambda1Path

# lambda_l times L's typical diagonal, and lambda2, as shares of a gene's sum of squares.
NETWORK_SHARES = (0.01, 0.1, 1.0, 10.0, 100.0)
RIDGE_SHARE = 1e-3
LARGEST_SHARE = 1e13
LASSO_SHARES = np.geomspace(1, 1e-3, 31)  # of the lambda1 that zeroes everything
LONGEST_PATH = 32  # values of lambda1 in one task
FOLD_TOLERANCE = 1e-7
TIE_TOLERANCE = 1e-10
ALL_SAMPLES = -1  # the fold that holds nothing out
# A gene of variance 1 over all samples is constant in a fold if it varies less than this there.
LEAST_SCALE = 1e-9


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


class Validation(NamedTuple):
    """Each array but the last has one entry for each of ``Grid.points``."""

    criterion: np.ndarray
    standard_error: np.ndarray
    nonzero: np.ndarray
    kkt_residual: np.ndarray
    constant: np.ndarray
    """The genes that are constant in some training set."""


class TrainingSplit(NamedTuple):
    training: NetworkDesign
    held_out_genes: np.ndarray
    """Genes by held-out samples, scaled as the training set is."""
    held_out_response: np.ndarray
    """Less the training mean."""
    constant: np.ndarray
    """Which genes were left out, being constant in the training set."""


class PathSegment(NamedTuple):
    """The values of lambda1 that one task fits in turn."""

    fold: int
    lambda_l: float
    lambda2: float
    lambda1: tuple[float, ...]


def make_grid(design: NetworkDesign, options: Options) -> Grid:
    """With no penalty given, search lambda_l and lambda1 at a small lambda2.

    Once any is given, an absent lambda1 or lambda2 is 0, and an absent lambda_l is searched.
    """
    squares = design.response.size - 1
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
    cause = (
        "the network leaves genes, or whole groups of them, without a penalty, and the"
        if penalties.lambda_l > 0
        else "there is no penalty, and the"
    )
    raise InputError(
        f"The coefficients are not defined at lambda_l = {penalties.lambda_l:g}, lambda1 = 0 and "
        f"lambda2 = 0{where}: {cause} {problem.samples:,} samples cannot tell those of "
        f"{problem.size:,} genes apart. Raise --lambda2 above 0 (or --lambda1, without --test), "
        "or give no penalty at all to have them chosen."
    )


def _split(design: NetworkDesign, held_out: np.ndarray) -> TrainingSplit:
    """Standardise afresh on the samples outside the mask ``held_out``."""
    genes = design.genes.compress(~held_out, axis=1)
    means = genes.mean(axis=1, keepdims=True)
    genes -= means
    scales = np.sqrt(np.einsum("ij,ij->i", genes, genes) / (genes.shape[1] - 1))
    constant = scales < LEAST_SCALE
    scales[constant] = 1.0
    genes /= scales[:, None]
    others = (design.genes.compress(held_out, axis=1) - means) / scales[:, None]
    laplacian = design.laplacian
    if constant.any():
        kept = np.flatnonzero(~constant)
        genes, others, laplacian = genes[kept], others[kept], laplacian.restrict(kept)
    response = design.response - design.response[~held_out].mean()
    training = NetworkDesign(genes, response[~held_out], laplacian)
    return TrainingSplit(training, others, response[held_out], constant)


def _fit_path(shared: tuple[NetworkDesign, np.ndarray], task: PathSegment) -> dict[str, np.ndarray]:
    """Fit part of a lambda1 path on one training set, and sum the squared errors outside it."""
    design, folds = shared
    held_out = folds == task.fold
    share = 1 - held_out.mean()
    split = _split(design, held_out)
    problem = split.training.problem(share * task.lambda_l, share * task.lambda2)
    where = " in cross-validation" if held_out.any() else ""
    require_defined(problem, Penalties(task.lambda_l, task.lambda1[-1], task.lambda2), where)
    path = Lambda1Path(problem, FOLD_TOLERANCE)
    solutions = [path.solve(share * lambda1) for lambda1 in task.lambda1]
    coefficients = np.array([solution.coefficients for solution in solutions])
    return {
        "squares": np.square(split.held_out_response - coefficients @ split.held_out_genes).sum(
            axis=1
        ),
        "nonzero": np.count_nonzero(coefficients, axis=1),
        "kkt_residual": np.array([solution.kkt_residual for solution in solutions]),
        "constant": np.flatnonzero(split.constant),
    }


def cross_validate(
    design: NetworkDesign, grid: Grid, folds: np.ndarray, runtime: Runtime
) -> Validation:
    """The mean squared prediction error at each point. ``folds`` numbers each sample's, from 0."""
    sizes = np.bincount(folds)
    starts = range(0, len(grid.lambda1), LONGEST_PATH)
    paths = [grid.lambda1[start : start + LONGEST_PATH] for start in starts]
    # The fits on all samples count the non-zero coefficients.
    tasks = product(range(ALL_SAMPLES, sizes.size), grid.lambda_l, grid.lambda2, paths)
    results = parallel_map(
        _fit_path,
        [PathSegment(*task) for task in tasks],
        (design, folds),
        runtime,
        "Cross-validating",
    )

    def by_fold(name: str) -> np.ndarray:
        return np.concatenate([result[name] for result in results]).reshape(sizes.size + 1, -1)

    errors = by_fold("squares")[1:] / sizes[:, None]
    criterion = np.average(errors, axis=0, weights=sizes)
    variance = np.average(np.square(errors - criterion), axis=0, weights=sizes)
    return Validation(
        criterion,
        np.sqrt(variance / (sizes.size - 1)),
        by_fold("nonzero")[0],
        by_fold("kkt_residual").max(axis=0),
        np.unique(np.concatenate([result["constant"] for result in results])),
    )


def best_point(points: list[Penalties], criterion: np.ndarray) -> int:
    """Where the criterion is least. Ties go to the larger lambda1, then lambda_l, then lambda2."""
    tied = np.flatnonzero(criterion <= criterion.min() * (1 + TIE_TOLERANCE)).tolist()
    return max(tied, key=lambda at: (points[at].lambda1, points[at]))


def remark_on_choice(grid: Grid, chosen: Penalties) -> None:
    if len(grid.lambda_l) > 1 and chosen.lambda_l == 0:
        note("The network did not improve prediction, so lambda_l is 0 and the fit ignores it.")
    for name, values, value in zip(Penalties._fields, grid, chosen, strict=True):
        if len(values) > 2 and value > 0 and value in (values[0], values[-1]):
            end, beyond = ("largest", "higher") if value == values[0] else ("smallest", "lower")
            note(f"The {end} {name} of the grid was chosen; a {beyond} one might predict better.")
