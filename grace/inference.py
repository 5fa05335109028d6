"""Zhao and Shojaie's test of each coefficient, on the standardised scale.

With H = (Z'Z + M)^-1, everything follows from the genes-by-samples influence G = HZ', because
HM = I - GZ. The bias bound reads GZ in blocks of rows, so no genes-by-genes array is held.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ..common.errors import InputError
from ..common.messages import warn
from ..common.running.parallel import Runtime, parallel_map
from .design import NetworkDesign
from .options import Options
from .solver.linear import solve_linear
from .solver.path import Lambda1Path
from .tuning import Penalties

SAMPLES_PER_TASK = 32
GENES_PER_TASK = 1024
GENES_PER_BLOCK = 2048
MOST_PARTNERS = 20.0
LEAST_NOISE = 1e-6  # as a share of the response's spread


class CoefficientTests(NamedTuple):
    """One entry for each gene, and the noise level."""

    statistic: np.ndarray
    standard_error: np.ndarray
    bias_bound: np.ndarray
    p_value: np.ndarray
    sigma: float


def universal_level(genes: int) -> float:
    """The l of l = Phi^-1(1 - (l^4 + 2 l^2) / p), found as R finds it so that p-values agree."""

    def right_side(level: float) -> float:
        return float(-ndtri(min((level**4 + 2 * level**2) / genes, 0.99)))

    level = 0.1
    for _ in range(100):
        previous, level = level, (level + right_side(level)) / 2
        if abs(level - previous) <= 1e-3 and level > 0:
            return level
    # With very few genes that average overshoots the positive root, and shorter steps are needed.
    level = 0.5
    for _ in range(100):
        level += (right_side(level) - level) / 10
    return level


def _free_samples(design: NetworkDesign) -> int:
    """The samples, less one for each covariate."""
    return design.basis.shape[1] - (len(design.basis) - 1)


def scaled_lasso_noise(design: NetworkDesign) -> float:
    """The fixed point of s = root mean square residual of the lasso at a penalty in step with s."""
    problem = design.problem(0, 0)
    samples, free = problem.samples, _free_samples(design)
    lambda1_per_sigma = 2 * samples * universal_level(problem.size) * math.sqrt(2 / samples)
    path = Lambda1Path(problem)
    sigma = spread = math.sqrt(np.square(problem.response).sum() / free)
    for _ in range(2000):
        coefficients = path.solve(lambda1_per_sigma * sigma).coefficients
        previous, sigma = sigma, math.sqrt(problem.loss(coefficients) / free)
        if sigma < LEAST_NOISE * spread:
            raise InputError(
                "The noise level cannot be estimated, because the genes fit the response "
                "exactly. Give it with --sigma."
            )
        if previous - sigma <= 1e-7 * sigma:
            return sigma
    warn("The estimate of the noise level was still falling; give it with --sigma.")
    return sigma


def _influence_columns(
    shared: tuple[NetworkDesign, Penalties], first: int
) -> dict[str, np.ndarray]:
    """Some columns of G."""
    design, penalties = shared
    problem = design.problem(penalties.lambda_l, penalties.lambda2)
    right = problem.genes[:, first : first + SAMPLES_PER_TASK]
    tolerance = 1e-9 * np.abs(right).max()
    columns = solve_linear(problem, right, tolerance)
    solved = np.abs(problem.hessian_times(columns) - right).max() <= 1e3 * tolerance
    return {"columns": columns, "solved": np.array(solved)}


def _largest_off_diagonal(
    shared: tuple[np.ndarray, np.ndarray], first: int
) -> dict[str, np.ndarray]:
    """The largest size off the diagonal in some rows of HM."""
    influence, genes = shared
    rows = influence[first : first + GENES_PER_TASK]
    largest = np.zeros(len(rows))
    for start in range(0, len(genes), GENES_PER_BLOCK):
        block = rows @ genes[start : start + GENES_PER_BLOCK].T
        if start <= first < start + GENES_PER_BLOCK:
            np.fill_diagonal(block[:, first - start :], 0.0)
        largest = np.maximum(largest, np.abs(block, out=block).max(axis=1))
    return {"largest": largest}


def correlated_partners(design: NetworkDesign) -> float:
    """A typical gene's sum of squared correlations with the others, less what chance gives."""
    genes, (size, samples) = design.genes, design.genes.shape
    products = genes.T @ genes if size > samples else genes @ genes.T
    total = float(np.square(products / (samples - 1)).sum())
    return total / size - 1 - (size - 1) / (_free_samples(design) - 1)


def check_correlation(design: NetworkDesign) -> None:
    """The bias bound allows for one other gene's effect, not for a factor that many share."""
    if (partners := correlated_partners(design)) > MOST_PARTNERS:
        warn(
            "The genes are too correlated for --test: a typical one shares as much with the rest "
            f"as with {partners:,.0f} copies of itself, so many small q-values may belong to genes "
            "that only follow one that matters. Instead, select genes without --test, and judge "
            "them by the cross-validated R^2; or adjust for what they share with --covariates."
        )


def run_tests(
    design: NetworkDesign, penalties: Penalties, options: Options, runtime: Runtime
) -> CoefficientTests:
    """Test every coefficient against zero."""
    genes, samples = design.genes.shape
    check_correlation(design)
    sigma = options.sigma or scaled_lasso_noise(design)
    rate = math.log(genes) / samples
    lasso = design.problem(0, 0)
    level = sigma * options.test_c * math.sqrt(rate * (samples - 1) / samples) / 2
    initial = Lambda1Path(lasso).solve(2 * samples * level).coefficients

    starts = range(0, samples, SAMPLES_PER_TASK)
    parts = parallel_map(
        _influence_columns, starts, (design, penalties), runtime, "Standard errors"
    )
    if not all(part["solved"] for part in parts):
        warn("The test's linear systems were not solved in full accuracy. Raise --lambda2.")
    influence = np.hstack([part["columns"] for part in parts])
    starts = range(0, genes, GENES_PER_TASK)
    parts = parallel_map(
        _largest_off_diagonal, starts, (influence, design.genes), runtime, "Bias bounds"
    )
    bound = np.concatenate([part["largest"] for part in parts])
    bound *= (math.log(genes) / _free_samples(design)) ** (0.5 - options.test_eta)
    if options.test_bound == "scaled":
        bound *= sigma

    statistic = initial + influence @ lasso.residual(initial)
    standard_error = sigma * np.linalg.norm(influence, axis=1)
    excess = np.maximum(np.abs(statistic) - bound, 0.0)
    score = np.divide(excess, standard_error, out=np.zeros(genes), where=standard_error > 0)
    return CoefficientTests(statistic, standard_error, bound, 2 * ndtr(-score), sigma)
