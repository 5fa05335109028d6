"""From a prior and the evidence to a scorer of edges, and the tables that describe it."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ...common.running.checkpoint import Arrays
from ...common.running.parallel import Runtime
from ..ranking.inputs import Genes
from ..ranking.selection import Scorer
from .activities import Measures, activity_table
from .checking import check_model, check_regulators
from .inputs import Prior
from .model import Model, learn_model
from .ridge import compare_with


@dataclass(frozen=True)
class PriorScorer:
    """Called with some targets, it gives the ranking's columns, each (regulators, targets)."""

    prior: Prior
    genes: Genes
    evidence: Scorer
    model: Model
    held_out: np.ndarray  # (known, regulators) log-odds
    activities: np.ndarray  # (regulators, samples)

    def __call__(self, targets: np.ndarray) -> Arrays:
        prior = self.prior
        columns = _evidence_columns(prior, self.genes, self.evidence, targets)
        evidence, signs = columns.pop("score"), columns.pop("sign")
        known = np.isin(targets, prior.known)
        log_odds = np.empty(evidence.shape)
        log_odds[known] = self.held_out[np.searchsorted(prior.known, targets[known])]
        log_odds[~known] = self.model.log_odds(targets[~known], evidence[~known])
        possible = self.genes.usable[targets, None] & (targets[:, None] != prior.own_genes)
        # The genes are centred, so these have the signs of correlations.
        products = self.genes.values[targets] @ self.activities.T
        columns = {
            "score": special.expit(log_odds) * possible,
            "sign": np.where(np.where(products == 0, signs, products) < 0, -1, 1),
            **{kind: np.nan_to_num(scores) for kind, scores in columns.items()},
            "in_prior": (prior.weights[targets] != 0).toarray(),
        }
        return {name: cells.T[prior.ranked] for name, cells in columns.items()}


def genes_for_evidence(prior: Prior, genes: Genes) -> Genes:
    """The regulators that have a transcript to go by, and the known genes beside the targets."""
    measured = prior.own_genes[prior.own_genes >= 0]
    return genes._replace(
        regulators=measured[genes.usable[measured]], targets=np.union1d(genes.targets, prior.known)
    )


def no_evidence(targets: np.ndarray) -> Arrays:
    """The evidence where no regulator is measured."""
    return dict.fromkeys(("score", "sign"), np.empty((0, len(targets))))


def learn_prior(
    measures: Measures,
    prior: Prior,
    genes: Genes,
    flattened: np.ndarray,
    evidence: Scorer,
    seed: int,
    runtime: Runtime,
) -> tuple[PriorScorer, dict[str, Any], dict[str, pd.DataFrame]]:
    """The scorer, what it adds to ``selected``, and its tables.

    ``genes`` come from ``genes_for_evidence``, and ``evidence`` scores their regulators.
    """
    samples, levels, activities = measures
    similarity = compare_with(prior.known, flattened, levels)
    columns_of = partial(_evidence_columns, prior, genes, evidence)
    model, held_out = learn_model(
        prior, similarity, lambda targets: columns_of(targets)["score"], seed, runtime
    )
    check = check_model(prior.labels, held_out, seed)

    names, ranked, targets = prior.regulators, prior.ranked, (prior.weights != 0).sum(axis=0)
    regulators = pd.DataFrame(
        {"regulator": names, "measured": prior.own_genes >= 0, "known_targets": targets}
    ).join(check_regulators(prior.labels, held_out))
    tables = {
        "regulators": regulators.iloc[ranked].reset_index(drop=True),
        "activities": activity_table(samples, names[ranked], targets[ranked], activities[ranked]),
        "precision_recall": check.curves,
    }
    selected = check.selected | {"known_genes": len(prior.known)}
    scorer = PriorScorer(prior, genes, evidence, model, held_out.log_odds, activities)
    return scorer, selected, tables


def _evidence_columns(prior: Prior, genes: Genes, evidence: Scorer, targets: np.ndarray) -> Arrays:
    """Each (targets, the prior's regulators), and NaN for a regulator without a transcript."""
    measured = np.isin(prior.own_genes, genes.regulators)
    given = evidence(targets)
    columns = {name: np.full((len(targets), len(measured)), np.nan) for name in given}
    for name, cells in given.items():
        columns[name][:, measured] = cells.T
    return columns
