"""The choice of the penalty: a search with each, and its cross-validated error."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..common.errors import InputError
from ..common.running.checkpoint import Arrays
from ..common.running.parallel import Runtime, parallel_map
from .problem import make_problem
from .solver.estimator import SingularCliqueError
from .solver.refitting import RefitProcedure, Refits, ever_constant
from .solver.search import SearchResult, SearchSettings, search


def search_each(
    procedure: RefitProcedure, penalties: Sequence[float], runtime: Runtime
) -> list[SearchResult]:
    """A search of all the data for each penalty."""
    parts = parallel_map(_search_all_rows, penalties, procedure, runtime, "Penalties")
    return [SearchResult(**part) for part in parts]


def _search_all_rows(procedure: RefitProcedure, penalty: float) -> Arrays:
    settings = replace(procedure.settings or SearchSettings(), penalty=penalty)
    return search(make_problem(procedure.table), procedure.edges, settings)._asdict()


def cross_validate(
    procedure: RefitProcedure, penalties: Sequence[float], folds: np.ndarray, runtime: Runtime
) -> Refits:
    """For each penalty, the mean squared error of predictions from the other folds."""
    tasks = [(penalty, fold) for penalty in penalties for fold in range(folds.max() + 1)]
    parts = parallel_map(_hold_out, tasks, (procedure, folds), runtime, "Folds")
    errors = np.array([part["error"] for part in parts]).reshape(len(penalties), -1)
    return Refits(errors.sum(axis=1) / len(folds), ever_constant(parts))


def _hold_out(shared: tuple[RefitProcedure, np.ndarray], task: tuple[float, int]) -> Arrays:
    (procedure, folds), (penalty, fold) = shared, task
    data = make_problem(procedure.table[folds != fold])
    try:
        coefficients = procedure.with_penalty(penalty).coefficients(data)
    except SingularCliqueError:
        raise InputError(
            f"Fold {fold + 1} leaves {data.samples} samples, and they cannot support the given "
            f"graph, whose largest clique has {len(procedure.cliques.largest())} predictors. "
            "Use more --folds, or a graph with smaller cliques."
        ) from None
    held_out = procedure.table[folds == fold] - data.means
    errors = held_out[:, -1] - held_out[:, :-1] @ coefficients
    return {"error": np.array(errors @ errors), "constant": data.constant}


def least_error(errors: np.ndarray, penalties: tuple[float, ...]) -> int:
    """Of penalties that do equally well, the largest."""
    return min(range(len(errors)), key=lambda index: (errors[index], -penalties[index]))
