"""From a prior and the evidence to a scorer of edges, and the tables that describe it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ...common.blocks import in_order
from ...common.dataset import Dataset
from ...common.loading.side_inputs import GeneInputs
from ...common.matrices.covariates import as_covariates
from ...common.matrices.scaling import centre
from ...common.running.checkpoint import Arrays
from ...common.running.parallel import Runtime
from ..ranking.flattening import Flattened
from ..ranking.inputs import Genes
from ..ranking.selection import Scorer
from .activities import FEWEST_TARGETS, activity_table, measure
from .checking import check_model, check_regulators
from .inputs import FEW_KNOWN, Prior
from .model import Model, learn_model
from .ridge import Similarity, parts_of

MANY_REGULATORS = 50
MANY_GENES, MOST_GENES = 0.2, 0.9  # shares of the genes that a prior knows
LEAST_TRUST = 0.5  # in the scores of a regulator with no known target


@dataclass(frozen=True)
class PriorScorer:
    """Called with some targets, it gives the ranking's columns, each (regulators, targets)."""

    prior: Prior
    usable: np.ndarray  # (genes,)
    evidence: Scorer
    model: Model
    held_out: np.ndarray  # (known, regulators) log-odds
    signs: np.ndarray  # (genes, regulators) of the correlation with the regulator's activity
    ceilings: np.ndarray  # (regulators,) the highest score that each may have

    def __call__(self, targets: np.ndarray) -> Arrays:
        prior = self.prior
        columns = {name: cells.T for name, cells in self.evidence(targets).items()}
        evidence, signs = columns.pop("score"), columns.pop("sign")
        known = np.isin(targets, prior.known)
        log_odds = np.empty(evidence.shape)
        log_odds[known] = self.held_out[np.searchsorted(prior.known, targets[known])]
        log_odds[~known] = self.model.log_odds(targets[~known], evidence[~known])
        possible = self.usable[targets, None] & (targets[:, None] != prior.own_genes)
        for kind in columns.keys() & {"same_time", "lagged"}:
            columns[kind][np.isnan(columns[kind])] = 0
        columns = {
            "score": _below(special.expit(log_odds), self.ceilings) * possible,
            "sign": np.where(
                np.where(self.signs[targets] == 0, signs, self.signs[targets]) < 0, -1, 1
            ),
            **columns,
            "in_prior": (prior.weights[targets] != 0).toarray(),
        }
        return {name: cells.T[prior.ranked] for name, cells in columns.items()}


def _below(chances: np.ndarray, ceilings: np.ndarray) -> np.ndarray:
    """Low chances stay as they are, and high ones bend towards the ceiling."""
    return chances * (1 - (1 - ceilings) * chances)


def learn_prior(
    data: GeneInputs,
    prior: Prior,
    genes: Genes,
    flattened: Flattened,
    evidence: Scorer,
    regulators: pd.DataFrame,
    seed: int,
    runtime: Runtime,
) -> tuple[PriorScorer, dict[str, Any], dict[str, pd.DataFrame]]:
    """The scorer, what it adds to ``selected``, and its tables.

    ``evidence`` and ``regulators`` have a row for each of the prior's regulators.
    """
    dataset, covariates = data.data, data.covariates
    samples, levels, activities = measure(dataset, covariates, genes.names, prior.weights, runtime)
    levels = levels.astype(flattened.array.dtype)
    similarity = Similarity(flattened.against(prior.known), levels, prior.known)
    model, held_out = learn_model(
        prior, similarity, lambda targets: evidence(targets)["score"].T, seed, runtime
    )
    check = check_model(prior.labels, held_out, seed)
    names, ranked, targets = prior.regulators, prior.ranked, (prior.weights != 0).sum(axis=0)
    regulators = regulators.assign(measured=prior.own_genes >= 0, known_targets=targets)
    regulators = regulators.join(check_regulators(prior.labels, held_out))
    tables = {
        "regulators": regulators.iloc[ranked].reset_index(drop=True),
        "activities": activity_table(samples, names[ranked], targets[ranked], activities[ranked]),
        "precision_recall": check.curves,
    }
    learnt = prior.labels.sum(axis=0)
    selected = check.selected | {
        "known_genes": len(prior.known),
        "probabilities": _is_broad(int(np.count_nonzero(learnt)), prior, genes),
    }
    # A few targets may be alike by chance, or for a cause of their own such as the donors' sex.
    ceilings = np.interp(learnt, [0, FEWEST_TARGETS], [LEAST_TRUST, 1])
    signs = _signs(dataset, covariates, genes, activities)
    scorer = PriorScorer(prior, genes.usable, evidence, model, held_out.log_odds, signs, ceilings)
    return scorer, selected, tables


def _is_broad(regulators: int, prior: Prior, genes: Genes) -> bool:
    """A score supposes that its target has some regulator in the prior, as each known gene does."""
    share = np.count_nonzero((prior.weights != 0).sum(axis=1) * genes.usable) / genes.usable.sum()
    needed = MANY_GENES if regulators >= MANY_REGULATORS else MOST_GENES
    return bool(share >= needed and len(prior.known) >= FEW_KNOWN and regulators > 1)


def _signs(dataset: Dataset, covariates: Any, genes: Genes, activities: np.ndarray) -> np.ndarray:
    if dataset.blocks is None:
        parts = (genes.values[part] for part in parts_of(len(genes.names)))
        return np.vstack([*in_order(lambda own: np.sign(own @ activities.T).astype("i1"), parts)])
    # Centring the activities instead of the genes gives the same products.
    centred = centre(activities.T, as_covariates(dataset, covariates).values).values
    blocks = dataset.blocks[:, dataset.values.columns.get_indexer(genes.names)]
    products = blocks.each(lambda part, block: block.toarray().T @ centred[part], "Finding signs")
    return np.sign(sum(products)).astype(np.int8)
