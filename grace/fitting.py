"""``grace.fit``: from named data to the tables of a run."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..common.checks import Penalty, checks_keywords
from ..common.loading.datasets import options_for
from ..common.loading.regression import DataLike
from ..common.matrices.covariates import CovariatesLike, as_covariates
from ..common.matrices.folds import FoldLabels, choose_folds, sample_groups
from ..common.matrices.scaling import warn_of_constant
from ..common.messages import count, warn
from ..common.reading.options import FilePath
from ..common.reading.side_files.networks import NetworkLike
from ..common.results.result import Result
from ..common.running.cross_validation import choose_point, compare_with_no_genes
from ..common.running.fitting import Fit, Outcome, start_fit
from ..common.running.parallel import Progress
from ..common.running.study_checks import check_study
from . import tuning
from .design import NetworkDesign
from .inference import run_tests
from .inputs import NamedDesign, check_memory, load_inputs, make_design, match_groups
from .options import Options
from .response import as_response, take_apart
from .solver.path import Lambda1Path, Solution, may_have_ties
from .tables import group_table, inference_table, linear_model, subnetwork_table, trace_table
from .tuning import Grid, Penalties, Validation

ACCEPTABLE_RESIDUAL = 1e-6
TIE_TOLERANCE = 1e-10


@checks_keywords
def fit(
    data: DataLike,
    response: str | int | DataLike,
    *,
    network: FilePath | NetworkLike | None = None,
    laplacian: FilePath | pd.DataFrame | None = None,
    normalize: bool = Options.normalize,
    family: Literal["gaussian", "binomial", "cox"] = Options.family,
    positive: str | float | None = Options.positive,
    event: str | ArrayLike | None = None,
    covariates: CovariatesLike | None = None,
    lambda_l: Penalty | None = Options.lambda_l,
    lambda1: Penalty | None = Options.lambda1,
    lambda2: Penalty | None = Options.lambda2,
    folds: int = Options.folds,
    fold_labels: FilePath | FoldLabels | None = None,
    fold_by: str | None = Options.fold_by,
    choose: str = Options.choose,
    test: bool = Options.test,
    test_bound: Literal["none", "scaled", "published"] | None = Options.test_bound,
    test_c: float | None = Options.test_c,
    test_eta: float | None = Options.test_eta,
    sigma: float | None = Options.sigma,
    groups: FilePath | Mapping[str, Iterable[str]] | None = None,
    layer: str | None = None,
    seed: int = Options.seed,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Regress a response on genes, pulling the coefficients of linked genes together.

    Minimises |y - Zb|^2 + lambda_l b'Lb + lambda2 |b|^2 + lambda1 |b|_1, where y is the centred
    response and Z the standardised data. For two classes or survival times, -2 log-likelihood
    replaces the sum of squares. Each penalty is a number, or several for cross-validation to choose
    among. Once any is given, an absent ``lambda1`` or ``lambda2`` is 0.

    Args:
        data: Samples by genes: a path, an AnnData object, a table, or what ``read`` returns.
        response: The name of a column or annotation, a file, or one value for each sample. For
            "cox" it is the time, or a table of a time and a status.
        network: A table of edges, a named adjacency matrix, a networkx graph, or tuples of source,
            target and perhaps weight. Direction is ignored.
        laplacian: L itself, with gene names on both axes, in place of ``network``.
        normalize: Scale L by the degrees, so that hubs may have larger effects.
        family: "gaussian" for a number, "binomial" for two classes, "cox" for a survival time.
        positive: The class that counts as 1; by default the one that sorts last.
        event: For "cox", the status (1 an event, 0 censored): a column's name, or the values.
        covariates: What to adjust for, without a penalty: names of annotations, or a table.
        lambda_l: The network penalty; searched by default. With 0 no network is needed.
        lambda1: The lasso penalty; searched if no penalty is given.
        lambda2: The ridge penalty; small if no penalty is given.
        folds: The number of folds for choosing among penalties.
        fold_labels: Each sample's fold, in place of ``folds``.
        fold_by: An annotation, such as the patient; samples that share a value stay in one fold.
        choose: "min" for the least cross-validated error, or "1se" for the largest penalties
            within its standard error.
        test: Give each gene a p-value. ``lambda1`` is then 0.
        test_bound: By default "none", the corrected test. The paper's test, which is too liberal,
            has a bias bound: "scaled" is free of units, and "published" is as in R.
        test_c: The penalty factor of the initial lasso in the paper's test; implies "scaled".
        test_eta: The sparsity that the paper's test assumes, 0 to 0.5; implies "scaled".
        sigma: The standard deviation of the noise, for the test; estimated by default.
        groups: Gene sets to test, by name.
        layer: The layer of an AnnData object or a loom file, or "raw".
        seed: Decides the folds.
        jobs: The most threads to use; by default, one for each available CPU.
        scheduler: A Dask scheduler to run on.
        progress: Is called with a stage's label, how much of it is done, and its total.

    Returns:
        A result with the tables ``coefficients`` (in the data's units), ``intercepts``, ``edges``,
        ``trace`` and ``graph``, and ``covariates``, ``inference`` and ``groups`` where they are
        asked for.
    """
    with start_fit("grace", Options, locals()) as fitting:
        options = fitting.options
        options.check_inputs(*(each is not None for each in (network, laplacian, groups, event)))
        response, event, labels = take_apart(response, event, options)
        column = [event] if isinstance(event, str) else []
        reading = options_for(data, layer, covariates, fold_by, column)
        status = column[0] if column else event is None and options.family == "cox"
        files = network, laplacian, fold_labels, groups
        matched, side = load_inputs(data, response, reading, status, *files)
        observed = as_response(matched, event, labels, options)
        dataset = observed.matched.predictors
        adjusted, subjects = as_covariates(dataset, covariates), sample_groups(dataset, fold_by)
        named = make_design(observed, adjusted, side["network"], side["laplacian"], normalize)
        gene_sets = None if groups is None else match_groups(side["groups"], named.genes)

        grid = tuning.make_grid(named.design, options)
        points = grid.points()
        resampled, used = len(points) > 1 or options.test, [fold_by, observed.facts.get("event")]
        grouped = fold_by is not None or fold_labels is not None
        check_study(
            observed.for_checks(), adjusted, resampled=resampled, grouped=grouped, used=used
        )
        validation = _validate(named, grid, side["fold_labels"], subjects, fitting)
        order = list(np.transpose([(at.lambda1, at.lambda_l, at.lambda2) for at in points]))
        best = choose_point(validation.scores, order, choose, TIE_TOLERANCE) if validation else 0
        penalties = points[best]

        solution, objective = _solve(named.design, penalties)
        model = linear_model(named, solution.coefficients)
        selected = penalties._asdict() | observed.facts
        if validation:
            selected |= _judge(validation, best, named.design, solution, options.test)
        if solution.coefficients.any():
            tuning.remark_on_choice(grid, penalties)
        tables = {
            "trace": trace_table(points, validation, best, solution.coefficients),
            "graph": subnetwork_table(named, model),
        }
        if options.test:
            tests = run_tests(named.design, penalties, options, fitting.runtime)
            selected["sigma"] = tests.sigma
            tables["inference"] = inference = inference_table(named, model, tests)
            if gene_sets is not None:
                tables["groups"] = group_table(gene_sets, inference)

        converged = solution.kkt_residual <= ACCEPTABLE_RESIDUAL
        outcome = Outcome(selected, objective, converged, solution.kkt_residual)
        profiles = observed.profiles(named.genes[named.positions[solution.coefficients != 0]])
        learnt = dataset.learnt | adjusted.learnt
        return fitting.finish(model, outcome, learnt, profiles, **tables)


def _validate(
    named: NamedDesign, grid: Grid, labels: Any, subjects: np.ndarray | None, fitting: Fit[Options]
) -> Validation | None:
    """Check the grid, and cross-validate it unless it is a single point."""
    design, options, runtime = named.design, fitting.options, fitting.runtime
    *stronger, weakest = grid.points()
    tuning.require_defined(design.problem(weakest.lambda_l, weakest.lambda2), weakest)
    if not stronger:
        if labels is not None or subjects is not None:
            warn("The folds were not used, because each penalty has only one value.")
        return None
    samples, strata = named.response.index, design.family.strata
    folds = choose_folds(samples, options.folds, labels, options.seed, subjects, strata)
    if runtime.cluster is None:
        check_memory(design.genes.shape, runtime.jobs)
    validation = tuning.cross_validate(design, named.covariates.values, grid, folds, runtime)
    constant = np.sort(named.positions[validation.constant])
    warn_of_constant(named.genes[constant], "gene", "in some folds")
    if inexact := int(np.sum(validation.kkt_residual > ACCEPTABLE_RESIDUAL)):
        worst = validation.kkt_residual.max()
        _warn_of_residual(f"Fits at {count(inexact, 'grid point')}", worst)
    return validation


def _judge(
    validation: Validation, best: int, design: NetworkDesign, solution: Solution, tested: bool
) -> dict[str, float | None]:
    """How well the chosen point predicts held-out samples."""
    baseline, is_empty = validation.error_without_genes, not solution.coefficients.any()
    if tested:  # the test's fit keeps every gene, whatever --choose says
        r2 = float(1 - validation.scores.error[best] / baseline)
    else:
        r2 = compare_with_no_genes(validation.scores, best, baseline, is_empty)
    return {"cv_r2": r2, **design.family.scores(validation.predictions[best], validation.folds)}


def _solve(design: NetworkDesign, penalties: Penalties) -> tuple[Solution, float]:
    problem = design.problem(penalties.lambda_l, penalties.lambda2)
    solution = Lambda1Path(problem).solve(penalties.lambda1)
    coefficients, lambda1 = solution.coefficients, penalties.lambda1
    tuning.require_bounded(problem, penalties, coefficients)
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
