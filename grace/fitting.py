"""``grace.fit``: from named data to the tables of a run."""

from collections.abc import Iterable, Mapping
from typing import Literal

import numpy as np
import pandas as pd

from ..common.checks import Penalty, checks_keywords
from ..common.matrices.folds import FoldLabels, choose_folds
from ..common.matrices.regression import DataLike, as_regression
from ..common.matrices.scaling import warn_of_constant
from ..common.messages import count, warn
from ..common.reading.side_files.networks import NetworkLike
from ..common.results.result import Result
from ..common.running.fitting import Fit, Outcome, start_fit
from ..common.running.parallel import Progress
from .inference import run_tests
from .inputs import NamedDesign, check_memory, make_design, match_groups
from .options import Options
from .problem import NetworkDesign
from .solver.path import Lambda1Path, Solution, may_have_ties
from .tables import group_table, inference_table, linear_model, subnetwork_table, trace_table
from .tuning import (
    Grid,
    Penalties,
    Validation,
    best_point,
    cross_validate,
    make_grid,
    remark_on_choice,
    require_defined,
)

ACCEPTABLE_RESIDUAL = 1e-6


@checks_keywords
def fit(
    data: DataLike,
    response: str | int | DataLike,
    *,
    network: NetworkLike | None = None,
    laplacian: pd.DataFrame | None = None,
    normalize: bool = Options.normalize,
    lambda_l: Penalty | None = Options.lambda_l,
    lambda1: Penalty | None = Options.lambda1,
    lambda2: Penalty | None = Options.lambda2,
    folds: int = Options.folds,
    fold_labels: FoldLabels | None = None,
    test: bool = Options.test,
    test_bound: Literal["scaled", "published"] = Options.test_bound,
    test_c: float = Options.test_c,
    test_eta: float = Options.test_eta,
    sigma: float | None = Options.sigma,
    groups: Mapping[str, Iterable[str]] | None = None,
    seed: int = Options.seed,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Regress a response on genes, pulling the coefficients of linked genes together.

    Minimises |y - Zb|^2 + lambda_l b'Lb + lambda2 |b|^2 + lambda1 |b|_1, where y is the centred
    response and Z the standardised data. Each penalty is a number, or several for cross-validation
    to choose among. Once any is given, an absent ``lambda1`` or ``lambda2`` is 0.

    Args:
        data: Samples by genes.
        response: The name of a column or annotation, or one value for each sample.
        network: A table of edges, a named adjacency matrix, a networkx graph, or tuples of source,
            target and perhaps weight. Direction is ignored.
        laplacian: L itself, with gene names on both axes, in place of ``network``.
        normalize: Scale L by the degrees, so that hubs may have larger effects.
        lambda_l: The network penalty; searched by default. With 0 no network is needed.
        lambda1: The lasso penalty; searched if no penalty is given.
        lambda2: The ridge penalty; small if no penalty is given.
        folds: The number of folds for choosing among penalties.
        fold_labels: Each sample's fold, in place of ``folds``.
        test: Give each gene a p-value. ``lambda1`` is then 0.
        test_bound: The test's bias bound: "scaled" is free of units, "published" is as in R.
        test_c: The penalty factor of the test's initial lasso.
        test_eta: The sparsity that the test assumes, 0 to 0.5; higher is more cautious.
        sigma: The standard deviation of the noise, for the test; estimated by default.
        groups: Gene sets to test, by name.
        seed: Decides the folds.
        jobs: The most threads to use; by default, one for each available CPU.
        scheduler: A Dask scheduler to run on.
        progress: Is called with a stage's label, how much of it is done, and its total.

    Returns:
        A result with the tables ``coefficients`` (in the data's units), ``intercepts``, ``edges``,
        ``trace`` and ``graph``, and ``inference`` and ``groups`` where they are asked for.
    """
    with start_fit("grace", Options, locals()) as fitting:
        options = fitting.options
        options.check_inputs(network is not None, laplacian is not None, groups is not None)
        matched = as_regression(data, response)
        named = make_design(matched, network, laplacian, options.normalize)
        gene_sets = None if groups is None else match_groups(groups, named.genes)

        grid = make_grid(named.design, options)
        points, validation = grid.points(), _validate(named, grid, fold_labels, fitting)
        best = best_point(points, validation.criterion) if validation else 0
        penalties = points[best]
        remark_on_choice(grid, penalties)

        solution, objective = _solve(named.design, penalties)
        model, selected = linear_model(named, solution.coefficients), penalties._asdict()
        tables = {
            "trace": trace_table(points, validation, best, solution.coefficients),
            "graph": subnetwork_table(named, model),
        }
        if options.test:
            tests = run_tests(named.design, penalties, options, fitting.runtime)
            selected["sigma"] = tests.sigma
            tables["inference"] = inference_table(named, model, tests)
            if gene_sets is not None:
                tables["groups"] = group_table(gene_sets, tables["inference"])

        converged = solution.kkt_residual <= ACCEPTABLE_RESIDUAL
        outcome = Outcome(selected, objective, converged, solution.kkt_residual)
        return fitting.finish(model, outcome, matched.predictors.learnt, **tables)


def _validate(
    named: NamedDesign, grid: Grid, fold_labels: FoldLabels | None, fitting: Fit[Options]
) -> Validation | None:
    """Check the grid, and cross-validate it unless it is a single point."""
    design, options, runtime = named.design, fitting.options, fitting.runtime
    *stronger, weakest = grid.points()
    require_defined(design.problem(weakest.lambda_l, weakest.lambda2), weakest)
    if not stronger:
        if fold_labels is not None:
            warn("The folds were not used, because each penalty has only one value.")
        return None
    folds = choose_folds(named.response.index, options.folds, fold_labels, options.seed)
    if runtime.cluster is None:
        check_memory(design.genes.shape, runtime.jobs)
    validation = cross_validate(design, grid, folds, runtime)
    constant = np.sort(named.positions[validation.constant])
    warn_of_constant(named.genes[constant], "gene", "in some folds")
    if inexact := int(np.sum(validation.kkt_residual > ACCEPTABLE_RESIDUAL)):
        _warn_of_residual(f"Fits at {count(inexact, 'grid point')}", validation.kkt_residual.max())
    return validation


def _solve(design: NetworkDesign, penalties: Penalties) -> tuple[Solution, float]:
    problem = design.problem(penalties.lambda_l, penalties.lambda2)
    solution = Lambda1Path(problem).solve(penalties.lambda1)
    coefficients, lambda1 = solution.coefficients, penalties.lambda1
    if solution.kkt_residual > ACCEPTABLE_RESIDUAL:
        _warn_of_residual("The fit", solution.kkt_residual)
    elif lambda1 > 0 and penalties.lambda2 == 0 and may_have_ties(problem, coefficients, lambda1):
        warn(
            "Other coefficients may fit equally well, because some genes are exact copies or "
            "combinations of others. A --lambda2 above 0 makes the answer unique."
        )
    return solution, problem.objective(coefficients, lambda1)


def _warn_of_residual(subject: str, residual: float) -> None:
    warn(
        f"{subject} stopped at a KKT residual of {residual:.1e}, above {ACCEPTABLE_RESIDUAL:g}. "
        "Raise --lambda2, or lower --lambda-l."
    )
