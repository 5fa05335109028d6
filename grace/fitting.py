"""``grace.fit``: from named data to the tables of a run."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..common.errors import InputError
from ..common.matrices.folds import assign_folds, folds_from_labels
from ..common.matrices.regression import as_regression
from ..common.matrices.scaling import centre
from ..common.messages import count, note, quoted, warn
from ..common.numerics.statistics import benjamini_hochberg
from ..common.results.result import Result
from ..common.running.fitting import Fit, Model, Outcome, start_fit
from ..common.running.machine import require_memory
from .inference import CoefficientTests, run_tests
from .inputs import match_groups
from .laplacian import normalized
from .network import match_laplacian, subnetwork
from .options import Options
from .problem import NetworkDesign
from .solver.path import Lambda1Path, Solution, may_have_ties
from .solver.symmetric import SparseSymmetric, elimination_order
from .tables import group_table
from .tuning import Grid, Penalties, best_point, cross_validate, make_grid, require_defined

ACCEPTABLE_RESIDUAL = 1e-6


@dataclass(frozen=True)
class Prepared:
    """The design, and what leads back from it to the names and units of the data."""

    design: NetworkDesign
    samples: pd.Index
    genes: pd.Index
    positions: np.ndarray
    """Where each gene of the design is in ``genes``. Constant genes are not in the design."""
    means: np.ndarray
    scales: np.ndarray
    laplacian: sparse.csr_array
    """Before normalising, over the design's genes in the order of the data."""

    def in_data_order(self, values: np.ndarray, fill: float = 0.0) -> np.ndarray:
        spread = np.full(len(self.genes), fill)
        spread[self.positions] = values
        return spread

    def in_data_units(self, values: np.ndarray) -> np.ndarray:
        return self.in_data_order(values) / self.scales


def fit(
    data: Any,
    response: Any,
    *,
    network: pd.DataFrame | None = None,
    laplacian: pd.DataFrame | None = None,
    groups: Mapping[str, Iterable[str]] | None = None,
    fold_labels: pd.Series | Sequence[object] | None = None,
    **options: Any,
) -> Result:
    """Regress a response on genes, pulling the coefficients of linked genes together.

    Minimises |y - Zb|^2 + lambda_l b'Lb + lambda2 |b|^2 + lambda1 |b|_1, where y is the centred
    response and Z the standardised data. Coefficients come back in the data's units.

    ``data`` is samples by genes, and ``response`` a Series or the name of a column. ``network``
    has the columns source, target and perhaps weight; or ``laplacian`` gives L, with gene names on
    both axes. ``groups`` maps names to gene sets for the test, and ``fold_labels`` gives each
    sample's fold.

    The options are named as the command's: ``lambda_l``, ``lambda1``, ``lambda2`` (each a number,
    or several to choose among), ``normalize``, ``folds``, ``test``, ``test_bound``, ``test_c``,
    ``test_eta``, ``sigma``, ``seed``, ``jobs``, ``scheduler`` and ``progress``.

    The result has the tables ``coefficients``, ``intercepts``, ``edges``, ``trace`` and ``graph``,
    with ``inference`` and ``groups`` where they are asked for.
    """
    with start_fit("grace", Options, options) as fitting:
        settings = fitting.options
        settings.check_inputs(network is not None, laplacian is not None, groups is not None)
        matched = as_regression(data, response)
        predictors, outcome = matched.predictors.values, matched.response
        _check_memory(predictors.shape, threads=1)
        prepared = _prepare(predictors, outcome, (network, laplacian), settings.normalize)
        sets = None if groups is None else match_groups(groups, prepared.genes)

        penalties, trace = _choose(prepared, fold_labels, fitting)
        solution, objective = _solve(prepared.design, penalties)
        trace["nonzero"][trace["selected"]] = np.count_nonzero(solution.coefficients)
        model = _model(prepared, outcome, solution.coefficients)
        coefficients, used = model.coefficients[:, 0], np.sort(prepared.positions)
        graph = subnetwork(prepared.laplacian, prepared.genes[used], coefficients[used] != 0)
        selected, tables = penalties._asdict(), {"trace": pd.DataFrame(trace), "graph": graph}

        if settings.test:
            significance = run_tests(prepared.design, penalties, settings, fitting.runtime)
            selected["sigma"] = significance.sigma
            tables["inference"] = _inference_table(prepared, coefficients, significance)
            if sets is not None:
                p_values = tables["inference"]["p_value"].to_numpy()
                tables["groups"] = group_table(sets, prepared.genes, p_values)
        converged = solution.kkt_residual <= ACCEPTABLE_RESIDUAL
        ending = Outcome(selected, objective, converged, solution.kkt_residual)
        return fitting.finish(model, ending, matched.predictors.learnt, **tables)


def _check_memory(shape: tuple[int, ...], threads: int) -> None:
    """Each thread holds about four copies of the data, and three squares of its shorter side."""
    cells, square = math.prod(shape), min(shape) ** 2
    remedy = "Lower --jobs, or keep" if threads > 1 else "Keep"
    size = 8 * (3 * cells + threads * (4 * cells + 3 * square))
    require_memory(size, "This fit", f"{remedy} fewer genes with --top-variable.")


def _prepare(
    predictors: pd.DataFrame, outcome: pd.Series, priors: tuple[Any, Any], normalize: bool
) -> Prepared:
    genes, samples = predictors.columns, len(predictors)
    if samples < 3:
        raise InputError(f"grace needs at least 3 samples, but there are {samples}.")
    response, centred = centre(outcome.to_numpy()[:, None]), centre(predictors.to_numpy())
    if response.constant[0]:
        raise InputError(f"The response '{outcome.name}' is constant: there is nothing to explain.")
    if centred.constant.all():
        raise InputError("Every gene is constant: there is nothing to explain the response with.")
    if centred.constant.any():
        constant = genes[centred.constant]
        warn(
            f"{count(len(constant), 'constant gene')} got a zero coefficient and no part in the "
            f"network: {quoted(constant)}."
        )
    used = np.flatnonzero(~centred.constant)
    laplacian = match_laplacian(*priors, genes, used)
    matrix = normalized(laplacian) if normalize else laplacian
    order = elimination_order(matrix)
    positions, scales = used[order], centred.lengths / math.sqrt(samples - 1)
    standardised = np.ascontiguousarray(centred.values.T[positions])
    standardised /= scales[positions, None]
    ordered = SparseSymmetric.from_sparse(matrix[order][:, order])
    design = NetworkDesign(standardised, response.values[:, 0], ordered)
    return Prepared(design, predictors.index, genes, positions, centred.means, scales, laplacian)


def _choose(
    prepared: Prepared, fold_labels: Any, fitting: Fit[Options]
) -> tuple[Penalties, dict[str, np.ndarray]]:
    """The penalties to use, and the trace's columns. A single grid point is not cross-validated."""
    design, options = prepared.design, fitting.options
    grid = make_grid(design, options)
    points = grid.points()
    weakest = points[-1]
    require_defined(design.problem(weakest.lambda_l, weakest.lambda2), weakest)
    if len(points) == 1:
        if fold_labels is not None:
            warn("The folds were not used, because each penalty has only one value.")
        empty = np.array([np.nan])
        return weakest, _trace(points, 0, empty, empty, np.zeros(1, int))

    if fold_labels is None:
        folds = assign_folds(len(prepared.samples), options.folds, options.seed)
    else:
        folds = folds_from_labels(fold_labels, prepared.samples)
    if fitting.runtime.cluster is None:
        _check_memory(design.genes.shape, fitting.runtime.jobs)
    validation = cross_validate(design, grid, folds, fitting.runtime)
    if validation.constant.size:
        constant = prepared.genes[np.sort(prepared.positions[validation.constant])]
        warn(
            f"{count(len(constant), 'gene')} did not vary in some training set, and got a zero "
            f"coefficient there: {quoted(constant)}."
        )
    if rough := int(np.sum(validation.kkt_residual > ACCEPTABLE_RESIDUAL)):
        _warn_of_residual(f"Fits at {count(rough, 'grid point')}", validation.kkt_residual.max())
    best = best_point(points, validation.criterion)
    _remark_on_choice(grid, points[best])
    scores = validation.criterion, validation.standard_error, validation.nonzero
    return points[best], _trace(points, best, *scores)


def _trace(points: list[Penalties], best: int, *scores: np.ndarray) -> dict[str, np.ndarray]:
    names = (*Penalties._fields, "criterion", "standard_error", "nonzero", "selected")
    columns = (*np.array(points).T, *scores, np.arange(len(points)) == best)
    return dict(zip(names, columns, strict=True))


def _remark_on_choice(grid: Grid, chosen: Penalties) -> None:
    if len(grid.lambda_l) > 1 and chosen.lambda_l == 0:
        note("The network did not improve prediction, so lambda_l is 0 and the fit ignores it.")
    for name, values, value in zip(Penalties._fields, grid, chosen, strict=True):
        if len(values) > 2 and value > 0 and value in (values[0], values[-1]):
            end, beyond = ("largest", "higher") if value == values[0] else ("smallest", "lower")
            note(f"The {end} {name} of the grid was chosen; a {beyond} one might predict better.")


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


def _model(prepared: Prepared, outcome: pd.Series, standardised: np.ndarray) -> Model:
    coefficients = prepared.in_data_units(standardised)
    return Model(
        predictors=prepared.genes.tolist(),
        responses=[str(outcome.name)],
        coefficients=coefficients[:, None],
        intercepts=np.array([outcome.mean() - prepared.means @ coefficients]),
        predictor_scales=prepared.scales,
        response_scales=np.array([outcome.std()]),
    )


def _inference_table(
    prepared: Prepared, coefficients: np.ndarray, significance: CoefficientTests
) -> pd.DataFrame:
    q_values = benjamini_hochberg(significance.p_value)
    return pd.DataFrame(
        {
            "predictor": prepared.genes,
            "estimate": coefficients,
            "debiased": prepared.in_data_units(significance.statistic),
            "standard_error": prepared.in_data_units(significance.standard_error),
            "bias_bound": prepared.in_data_units(significance.bias_bound),
            "p_value": prepared.in_data_order(significance.p_value, 1.0),
            "q_value": prepared.in_data_order(q_values, 1.0),
        }
    )
