"""A test of each coefficient, on the standardised scale: Zhao and Shojaie's, and a corrected one.

With H = (Z'Z + M)^-1, everything follows from the genes-by-samples influence G = HZ', because
HM = I - GZ. The bias bound reads GZ in blocks of rows, so no genes-by-genes array is held.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, stdtr

from ..common.errors import InputError
from ..common.messages import warn
from ..common.running.checkpoint import Arrays
from ..common.running.parallel import Runtime, parallel_map
from .design import NetworkDesign
from .options import Options
from .solver.linear import solve_linear
from .solver.path import Lambda1Path
from .tuning import Penalties

SAMPLES_PER_TASK = 32
GENES_PER_TASK = 1024
GENES_PER_BLOCK = 2048
FEW_SAMPLES = 50  # with fewer, the lasso fits enough noise to make normal tails too thin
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


def scaled_lasso(design: NetworkDesign, known: float | None) -> tuple[float, np.ndarray]:
    """The noise level s, and the lasso's solution at a penalty in step with s.

    Unless it is ``known``, s is the fixed point of s = that solution's root mean square residual.
    """
    problem = design.problem(0, 0)
    samples, free = problem.samples, _free_samples(design)
    lambda1_per_sigma = 2 * samples * universal_level(problem.size) * math.sqrt(2 / samples)
    path = Lambda1Path(problem)
    if known:
        return known, path.solve(lambda1_per_sigma * known).coefficients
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
            break
    else:
        warn("The estimate of the noise level was still falling; give it with --sigma.")
    return sigma, coefficients


def _influence_columns(shared: tuple[NetworkDesign, Penalties], first: int) -> Arrays:
    """Some columns of G."""
    design, penalties = shared
    problem = design.problem(penalties.lambda_l, penalties.lambda2)
    right = problem.genes[:, first : first + SAMPLES_PER_TASK]
    tolerance = 1e-9 * np.abs(right).max()
    columns = solve_linear(problem, right, tolerance)
    solved = np.abs(problem.hessian_times(columns) - right).max() <= 1e3 * tolerance
    return {"columns": columns, "solved": np.array(solved)}


def _largest_off_diagonal(shared: tuple[np.ndarray, np.ndarray], first: int) -> Arrays:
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


def _influence(design: NetworkDesign, penalties: Penalties, runtime: Runtime) -> np.ndarray:
    starts = range(0, design.genes.shape[1], SAMPLES_PER_TASK)
    shared = design, penalties
    parts = parallel_map(_influence_columns, starts, shared, runtime, "Standard errors")
    if not all(part["solved"] for part in parts):
        warn("The test's linear systems were not solved in full accuracy. Raise --lambda2.")
    return np.hstack([part["columns"] for part in parts])


def _as_published(
    design: NetworkDesign, influence: np.ndarray, sigma: float, options: Options, runtime: Runtime
) -> tuple[np.ndarray, np.ndarray]:
    """The paper's initial lasso, and its bound on the bias."""
    assert options.test_c is not None and options.test_eta is not None
    warn(
        f"--test-bound {options.test_bound} is too liberal: where a few genes have strong effects, "
        "half of its discoveries can be false. Leave out --test-bound, --test-c and --test-eta."
    )
    genes, samples = design.genes.shape
    rate = math.log(genes) / samples
    level = sigma * options.test_c * math.sqrt(rate * (samples - 1) / samples) / 2
    initial = Lambda1Path(design.problem(0, 0)).solve(2 * samples * level).coefficients
    starts, shared = range(0, genes, GENES_PER_TASK), (influence, design.genes)
    parts = parallel_map(_largest_off_diagonal, starts, shared, runtime, "Bias bounds")
    bound = np.concatenate([part["largest"] for part in parts])
    bound *= (math.log(genes) / _free_samples(design)) ** (0.5 - options.test_eta)
    return initial, bound * (sigma if options.test_bound == "scaled" else 1.0)


def run_tests(
    design: NetworkDesign, penalties: Penalties, options: Options, runtime: Runtime
) -> CoefficientTests:
    sigma, initial = scaled_lasso(design, options.sigma)
    influence = _influence(design, penalties, runtime)
    if options.test_bound == "none":
        # Once diag(GZ) is 1, a gene's own initial coefficient cancels from its statistic.
        influence /= np.einsum("ij,ij->i", influence, design.genes)[:, None]
        bound = np.zeros(len(initial))
    else:
        initial, bound = _as_published(design, influence, sigma, options, runtime)
    statistic = initial + influence @ design.problem(0, 0).residual(initial)
    standard_error = sigma * np.linalg.norm(influence, axis=1)
    excess = np.maximum(np.abs(statistic) - bound, 0.0)
    score = np.divide(excess, standard_error, out=np.zeros(len(bound)), where=standard_error > 0)
    free = _free_samples(design)
    student = free < FEW_SAMPLES and options.test_bound == "none" and not options.sigma
    tail = stdtr(free - 1, -score) if student else ndtr(-score)
    return CoefficientTests(statistic, standard_error, bound, 2 * tail, sigma)
