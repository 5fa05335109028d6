"""The two kinds of evidence, mixed into one score."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ...common.loading.side_inputs import GeneInputs
from ...common.running.checkpoint import Arrays
from ...common.running.parallel import Runtime
from ...renet.inputs import lagged_course
from ...renet.lagged.scoring import lagged_scores
from .inputs import Genes
from .same_time import SameTime

SAMPLED_TARGETS = 256  # give each kind's spread, so that no shard needs another's scores


@dataclass(frozen=True)
class Evidence:
    """The kinds of evidence that have a weight. Called with some targets, it scores their edges."""

    same_time: SameTime | None
    lagged: sparse.csc_array | None  # (regulators, genes), signed
    factors: dict[str, float]  # each kind's weight over its standard deviation

    def kinds(self, targets: np.ndarray) -> Arrays:
        signed = {}
        if self.same_time is not None:
            signed["same_time"] = self.same_time.scores(targets)
        if self.lagged is not None:
            signed["lagged"] = self.lagged[:, targets].toarray()
        return signed

    def __call__(self, targets: np.ndarray) -> Arrays:
        """The columns of the ranking, each (regulators, targets). The stronger kind signs."""
        signed = self.kinds(targets)
        parts = np.array([self.factors[kind] * scores for kind, scores in signed.items()])
        return {
            "score": np.abs(parts).sum(axis=0),
            "sign": np.where(parts.sum(axis=0) < 0, -1, 1),
            **{kind: np.abs(scores) for kind, scores in signed.items()},
        }


def gather_evidence(
    data: GeneInputs,
    genes: Genes,
    same_time: SameTime,
    lagged_weight: float,
    wanted: np.ndarray,
    seed: int,
    runtime: Runtime,
) -> Evidence:
    """Evidence that can score the edges to the ``wanted`` genes."""
    targets = genes.targets[genes.usable[genes.targets]]
    sample = np.sort(np.random.default_rng([seed, 5]).permutation(targets)[:SAMPLED_TARGETS])
    lagged = None
    if lagged_weight > 0:
        lagged = _lagged_scores(data, genes, np.union1d(wanted, sample), seed, runtime)
    evidence = Evidence(same_time if lagged_weight < 1 else None, lagged, {})
    weights = {"same_time": 1 - lagged_weight, "lagged": lagged_weight}
    for kind, scores in evidence.kinds(sample).items():
        evidence.factors[kind] = weights[kind] / (float(np.abs(scores).std()) or 1.0)
    return evidence


def _lagged_scores(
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
