"""Standard errors, and the bootstrap with the intervals and p-values that it gives."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..common.dataset import natural_order
from ..common.errors import InputError
from ..common.messages import count, note, warn
from ..common.numerics.statistics import benjamini_hochberg
from ..common.running.checkpoint import Arrays
from ..common.running.parallel import Runtime, parallel_map
from .inputs import NamedProblem
from .options import Options
from .solver.estimator import SingularCliqueError, standard_errors
from .solver.search import RefitProcedure, Refits, SearchSettings, ever_constant
from .tuning import PenaltyFit, warn_if_constant

MOST_DRAWS = 1000  # for one resample that can support the graph
RESAMPLES_PER_TASK = 25
FEWEST_GROUPS = 10  # with fewer, resamples of whole groups vary much too little


def inference_table(
    named: NamedProblem,
    chosen: PenaltyFit,
    samples: pd.Index,
    groups: np.ndarray | None,
    options: Options,
    runtime: Runtime,
) -> pd.DataFrame:
    data, graph = named.data, chosen.graph
    errors, estimable = standard_errors(data, graph.fitted)
    if not estimable:
        warn(
            "This graph fits any response exactly, so the noise cannot be estimated. se_formula "
            "takes the response's whole variance as noise, which overstates it."
        )
    estimates, errors = map(data.in_data_units, (graph.fitted.coefficients, errors))
    table = pd.DataFrame({"predictor": named.names, "estimate": estimates, "se_formula": errors})
    if not options.bootstrap:
        return table
    procedure = named.procedure.with_penalty(chosen.penalty)
    if not options.bootstrap_search:
        if options.score == "bic" and not options.fixed_graph and options.max_edges != 0:
            warn(
                "With --score bic, a bootstrap that holds the graph fixed gives p-values that are "
                "too small and intervals that are too short. Add --bootstrap-search."
            )
        procedure = replace(procedure, edges=graph.edges, cliques=graph.cliques, settings=None)
    drawn = natural_order(samples).argsort() if groups is None else groups
    refits = bootstrap(procedure, options.bootstrap, options.seed, runtime, drawn)
    warn_if_constant(named.names, data, refits.constant, "resamples")
    _report_resamples(options.bootstrap, refits.redrawn, groups)
    return table.assign(**bootstrap_columns(refits.values, options.level))


def bootstrap(
    procedure: RefitProcedure,
    resamples: int,
    seed: int,
    runtime: Runtime,
    groups: np.ndarray | None = None,
) -> Refits:
    """The coefficients, resamples by predictors, from rows or groups drawn with replacement."""
    batch = RESAMPLES_PER_TASK
    if procedure.settings is not None:
        batch = min(batch, 1 + 1000 // procedure.table.shape[1])
    tasks = [range(resamples)[first : first + batch] for first in range(0, resamples, batch)]
    parts = parallel_map(_resample, tasks, (procedure, seed, groups), runtime, "Bootstrap batches")
    estimates = np.concatenate([part["estimates"] for part in parts])
    return Refits(estimates, ever_constant(parts), sum(int(part["redrawn"]) for part in parts))


def _resample(shared: tuple[RefitProcedure, int, np.ndarray | None], resamples: range) -> Arrays:
    procedure, seed, groups = shared
    generators = (np.random.default_rng([seed, 1, each]) for each in resamples)
    fits = [_draw_and_fit(procedure, groups, generator) for generator in generators]
    return {
        "estimates": np.array([fit.values for fit in fits]),
        "constant": np.any([fit.constant for fit in fits], axis=0),
        "redrawn": np.array(sum(fit.redrawn for fit in fits)),
    }


def _draw_rows(
    samples: int, groups: np.ndarray | None, generator: np.random.Generator
) -> np.ndarray:
    if groups is None:
        return generator.integers(samples, size=samples)
    size = groups.max() + 1
    times = np.bincount(generator.integers(size, size=size), minlength=size)
    return np.repeat(np.arange(samples), times[groups])


def _draw_and_fit(
    procedure: RefitProcedure, groups: np.ndarray | None, generator: np.random.Generator
) -> Refits:
    (samples, covariates), largest = procedure.covariates.shape, len(procedure.cliques.largest())
    for redrawn in range(MOST_DRAWS):
        rows = _draw_rows(samples, groups, generator)
        if (distinct := np.count_nonzero(np.bincount(rows))) <= largest:
            continue
        data = procedure.problem(rows)
        if distinct <= largest + data.learnt.rank:
            continue
        try:
            return Refits(procedure.coefficients(data), data.constant, redrawn)
        except SingularCliqueError:
            continue
    beside = f" beside {count(covariates, 'covariate')}" if covariates else ""
    limit = SearchSettings().clique_limit(samples, covariates)
    raise InputError(
        f"--bootstrap drew {MOST_DRAWS:,} resamples in a row that cannot support the graph: its "
        f"largest clique has {largest} predictors{beside}, and a resample has only about "
        f"{0.63 * samples:.0f} distinct samples of the {samples}. Use a graph with smaller cliques "
        f"(a search keeps to --max-clique {limit} by default), or leave --bootstrap out."
    )


def bootstrap_columns(estimates: np.ndarray, level: float) -> dict[str, np.ndarray]:
    """Percentile intervals and two-sided p-values, from resamples by predictors."""
    lower, upper = np.quantile(estimates, [(1 - level) / 2, (1 + level) / 2], axis=0)
    tail = np.minimum((estimates <= 0).sum(axis=0), (estimates >= 0).sum(axis=0))
    p_values = np.minimum(2 * (tail + 1) / (len(estimates) + 1), 1.0)
    spread = {"se_bootstrap": estimates.std(axis=0, ddof=1), "lower": lower, "upper": upper}
    return spread | {"p_value": p_values, "q_value": benjamini_hochberg(p_values)}


def _report_resamples(kept: int, redrawn: int, groups: np.ndarray | None) -> None:
    if groups is not None and groups.max() + 1 < FEWEST_GROUPS:
        warn(
            f"--fold-by gives the bootstrap only {groups.max() + 1} groups to draw from, so its "
            "intervals are too short. If they are batches, give them to --covariates instead."
        )
    failed = f"{count(redrawn, 'resample')} could not support the graph"
    if redrawn > kept:
        warn(
            f"{failed}, more than the {kept:,} that were kept. Those kept are not "
            "typical, so the intervals are in doubt; a graph with smaller cliques avoids this."
        )
    elif redrawn:
        note(f"{failed}; others were drawn instead.")
