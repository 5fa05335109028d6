"""The bootstrap: fits to resampled rows, and the intervals and p-values that they give."""

import numpy as np

from ..common.errors import InputError
from ..common.numerics.statistics import benjamini_hochberg
from ..common.running.checkpoint import Arrays
from ..common.running.parallel import Runtime, parallel_map
from .problem import make_problem
from .solver.estimator import SingularCliqueError
from .solver.refitting import RefitProcedure, Refits, ever_constant

MOST_DRAWS = 1000  # for one resample that can support the graph
RESAMPLES_PER_TASK = 25


def bootstrap(procedure: RefitProcedure, resamples: int, seed: int, runtime: Runtime) -> Refits:
    """The coefficients, resamples by predictors, from rows drawn with replacement."""
    batch = RESAMPLES_PER_TASK
    if procedure.settings is not None:
        batch = min(batch, 1 + 1000 // procedure.table.shape[1])
    tasks = [range(resamples)[first : first + batch] for first in range(0, resamples, batch)]
    parts = parallel_map(_resample, tasks, (procedure, seed), runtime, "Bootstrap batches")
    estimates = np.concatenate([part["estimates"] for part in parts])
    return Refits(estimates, ever_constant(parts), sum(int(part["redrawn"]) for part in parts))


def _resample(shared: tuple[RefitProcedure, int], resamples: range) -> Arrays:
    procedure, seed = shared
    fits = [_draw_and_fit(procedure, np.random.default_rng([seed, 1, each])) for each in resamples]
    return {
        "estimates": np.array([fit.values for fit in fits]),
        "constant": np.any([fit.constant for fit in fits], axis=0),
        "redrawn": np.array(sum(fit.redrawn for fit in fits)),
    }


def _draw_and_fit(procedure: RefitProcedure, generator: np.random.Generator) -> Refits:
    samples, largest = len(procedure.table), len(procedure.cliques.largest())
    for redrawn in range(MOST_DRAWS):
        rows = generator.integers(samples, size=samples)
        if np.count_nonzero(np.bincount(rows)) <= largest:
            continue
        data = make_problem(procedure.table[rows])
        try:
            return Refits(procedure.coefficients(data), data.constant, redrawn)
        except SingularCliqueError:
            continue
    raise InputError(
        f"--bootstrap drew {MOST_DRAWS:,} resamples in a row that cannot support the graph: its "
        f"largest clique has {largest} predictors, and a resample has only about "
        f"{0.63 * samples:.0f} distinct samples of the {samples}. Use a graph with smaller cliques "
        f"(a search keeps to --max-clique {samples // 2} by default), or leave --bootstrap out."
    )


def bootstrap_columns(estimates: np.ndarray, level: float) -> dict[str, np.ndarray]:
    """Percentile intervals and two-sided p-values, from resamples by predictors."""
    lower, upper = np.quantile(estimates, [(1 - level) / 2, (1 + level) / 2], axis=0)
    tail = np.minimum((estimates <= 0).sum(axis=0), (estimates >= 0).sum(axis=0))
    p_values = np.minimum(2 * (tail + 1) / (len(estimates) + 1), 1.0)
    return {
        "se_bootstrap": estimates.std(axis=0, ddof=1),
        "lower": lower,
        "upper": upper,
        "p_value": p_values,
        "q_value": benjamini_hochberg(p_values),
    }
