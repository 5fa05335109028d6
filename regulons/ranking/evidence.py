"""Same-time and lagged evidence, mixed into one score."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ...common.loading.side_inputs import GeneInputs
from ...common.running.checkpoint import Arrays
from ...common.running.parallel import Runtime
from ...renet.inputs import lagged_course
from ...renet.lagged.scoring import lagged_scores
from .flattening import Flattened
from .inputs import Genes
from .options import Options
from .same_time import SameTime, learn_same_time
from .selection import Scorer
from .weighing import Weighing, weigh

SAMPLED_TARGETS = 256  # give each kind's spread, so that no shard needs another's scores


@dataclass(frozen=True)
class Evidence:
    """The kinds of evidence that have a weight. Called with some targets, it scores their edges."""

    same_time: SameTime | None
    lagged: sparse.csc_array | None  # (regulators, genes), signed
    weights: dict[str, float]
    factors: dict[str, float] = field(default_factory=dict)  # the weights, over standard deviations

    def scaled(self, signed: Arrays) -> "Evidence":
        """With the factors that the ``kinds`` of some targets give."""
        spreads = {kind: float(np.abs(own).std()) or 1.0 for kind, own in signed.items()}
        return replace(self, factors={kind: self.weights[kind] / spreads[kind] for kind in spreads})

    def kinds(self, targets: np.ndarray) -> Arrays:
        signed = {}
        if self.same_time is not None:
            signed["same_time"] = self.same_time.scores(targets)
        if self.lagged is not None:
            signed["lagged"] = self.lagged[:, targets].toarray()
        return signed

    def __call__(self, targets: np.ndarray) -> Arrays:
        """The columns of the ranking, each (regulators, targets). The stronger kind signs."""
        return self.mixed(self.kinds(targets))

    def mixed(self, signed: Arrays) -> Arrays:
        parts = np.array([self.factors[kind] * scores for kind, scores in signed.items()])
        return {
            "score": np.abs(parts).sum(axis=0),
            "sign": np.where(parts.sum(axis=0) < 0, -1, 1),
            **{kind: np.abs(scores) for kind, scores in signed.items()},
        }


def sampled_targets(genes: Genes, seed: int) -> np.ndarray:
    targets = genes.targets[genes.usable[genes.targets]]
    return np.sort(np.random.default_rng([seed, 5]).permutation(targets)[:SAMPLED_TARGETS])


def gather_evidence(
    data: GeneInputs,
    genes: Genes,
    flattened: Flattened,
    wanted: np.ndarray,
    options: Options,
    runtime: Runtime,
) -> tuple[Evidence | None, Weighing]:
    """Evidence that can score the edges to the ``wanted`` genes, if some regulator is measured."""
    if not len(genes.regulators):
        return None, Weighing(0.0)
    weighing, seed = weigh(data.data, genes, options), options.seed
    sample, same_time, lagged = sampled_targets(genes, seed), None, None
    if weighing.lagged_weight < 1:
        same_time = learn_same_time(genes, flattened, seed, runtime)
    if weighing.lagged_weight > 0:
        lagged = lagged_evidence(data, genes, np.union1d(wanted, sample), seed, runtime)
    evidence = Evidence(same_time, lagged, weighing.weights)
    return evidence.scaled(evidence.kinds(sample)), weighing


def lagged_evidence(
    data: GeneInputs, genes: Genes, wanted: np.ndarray, seed: int, runtime: Runtime
) -> sparse.csc_array:
    roles = {"regulators": genes.regulators, "targets": genes.targets}
    lists: Any = {role: genes.names[each[genes.usable[each]]] for role, each in roles.items()}
    names, course = lagged_course(data._replace(**lists))
    numbers = genes.names.get_indexer(names)
    rows = np.searchsorted(genes.regulators, numbers[course.regulators])
    targets = numbers[course.targets]
    places = np.flatnonzero(np.isin(targets, wanted))
    scored = lagged_scores(names, course, places, seed, runtime).tocoo()
    cells = rows[scored.col], targets[places[scored.row]]
    return sparse.csc_array((scored.data, cells), shape=(len(genes.regulators), len(genes.names)))


def for_sources(evidence: Evidence | None, sources: pd.Index, genes: Genes) -> Scorer:
    """With a row for each source, which is NaN where the source has no transcript."""
    return partial(_in_rows, evidence, genes.names[genes.regulators].get_indexer(sources))


def _in_rows(evidence: Evidence | None, rows: np.ndarray, targets: np.ndarray) -> Arrays:
    none = dict.fromkeys(("score", "sign"), np.empty((0, len(targets))))
    columns = evidence(targets) if evidence else none
    return {name: rows_of(cells, rows) for name, cells in columns.items()}


def rows_of(cells: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """With NaN for the row -1."""
    return np.vstack([cells, np.full(cells.shape[1], np.nan)])[rows]
