"""Repeated fits, in parallel: the penalty sweep, cross-validation and the bootstrap."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..common.errors import InputError
from ..common.running.parallel import Runtime, parallel_map
from ..common.storage.arrays import Arrays
from .chordal import Cliques
from .estimator import SingularCliqueError, estimate
from .scaling import Scaled, scale
from .search import Path, Rules, search

MOST_DRAWS = 1000  # for one resample that can support the graph
RESAMPLES_PER_TASK = 25


@dataclass(frozen=True)
class Procedure:
    """How any subset of the rows of ``table`` is fitted: on the graph, or by a search from it."""

    table: np.ndarray  # samples by predictors, then the response
    edges: np.ndarray
    cliques: Cliques
    rules: Rules | None  # None holds the graph fixed

    def with_penalty(self, penalty: float) -> "Procedure":
        return replace(self, rules=self.rules and replace(self.rules, penalty=penalty))

    def coefficients(self, data: Scaled) -> np.ndarray:
        """In the data's units."""
        if self.rules is None:
            return data.in_data_units(estimate(data, self.cliques).coefficients)
        return data.in_data_units(search(data, self.edges, self.rules).coefficients)


class Refits(NamedTuple):
    values: np.ndarray
    constant: np.ndarray  # for each column of the table: is it constant in any subset?
    redrawn: int = 0


def search_each(procedure: Procedure, penalties: Sequence[float], runtime: Runtime) -> list[Path]:
    """A search of all the data for each penalty."""
    parts = parallel_map(_search_all_rows, penalties, procedure, runtime, "Penalties")
    return [Path(**part) for part in parts]


def _search_all_rows(procedure: Procedure, penalty: float) -> Arrays:
    rules = replace(procedure.rules or Rules(), penalty=penalty)
    return search(scale(procedure.table), procedure.edges, rules)._asdict()


def cross_validate(
    procedure: Procedure, penalties: Sequence[float], folds: np.ndarray, runtime: Runtime
) -> Refits:
    """For each penalty, the mean squared error of predictions from the other folds."""
    tasks = [(penalty, fold) for penalty in penalties for fold in range(folds.max() + 1)]
    parts = parallel_map(_hold_out, tasks, (procedure, folds), runtime, "Folds")
    errors = np.array([part["error"] for part in parts]).reshape(len(penalties), -1)
    return Refits(errors.sum(axis=1) / len(folds), _ever_constant(parts))


def _hold_out(shared: tuple[Procedure, np.ndarray], task: tuple[float, int]) -> Arrays:
    (procedure, folds), (penalty, fold) = shared, task
    data = scale(procedure.table[folds != fold])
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


def bootstrap(procedure: Procedure, resamples: int, seed: int, runtime: Runtime) -> Refits:
    """The coefficients, resamples by predictors, from rows drawn with replacement."""
    batch = RESAMPLES_PER_TASK
    if procedure.rules is not None:
        batch = min(batch, 1 + 1000 // procedure.table.shape[1])
    tasks = [range(resamples)[first : first + batch] for first in range(0, resamples, batch)]
    parts = parallel_map(_resample, tasks, (procedure, seed), runtime, "Bootstrap batches")
    estimates = np.concatenate([part["estimates"] for part in parts])
    return Refits(estimates, _ever_constant(parts), sum(int(part["redrawn"]) for part in parts))


def _resample(shared: tuple[Procedure, int], resamples: range) -> Arrays:
    procedure, seed = shared
    fits = [_draw_and_fit(procedure, np.random.default_rng([seed, 1, each])) for each in resamples]
    return {
        "estimates": np.array([fit.values for fit in fits]),
        "constant": np.any([fit.constant for fit in fits], axis=0),
        "redrawn": np.array(sum(fit.redrawn for fit in fits)),
    }


def _draw_and_fit(procedure: Procedure, generator: np.random.Generator) -> Refits:
    samples, largest = len(procedure.table), len(procedure.cliques.largest())
    for redrawn in range(MOST_DRAWS):
        rows = generator.integers(samples, size=samples)
        if np.count_nonzero(np.bincount(rows)) <= largest:
            continue
        data = scale(procedure.table[rows])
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


def _ever_constant(parts: list[Arrays]) -> np.ndarray:
    return np.any([part["constant"] for part in parts], axis=0)
