"""From numbered edges to the named tables of ``rank``."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...common.dataset import Learnt
from ...common.results.profiles import Profiles
from ...common.results.result import Result
from ...common.running.checkpoint import Arrays
from .evidence import Evidence
from .replication import CUT, Curve
from .selection import TOTALS
from .weighing import Weighing

LIKELY = 0.5  # the score from which a prior's new edges count towards a hub
HUB_TARGETS = 3


class Description(NamedTuple):
    """All of a result but its edges."""

    genes: list[str]  # numbers the edges' targets
    selected: dict[str, Any]
    tables: dict[str, pd.DataFrame]  # ``regulators`` numbers the edges' sources
    learnt: Learnt
    profiles: Profiles | None  # only the first shard has them
    replication: Curve | None = None  # and this


def trace_table(weighing: Weighing, evidence: Evidence | None) -> pd.DataFrame:
    """``score`` is the sum of each kind of evidence times its ``factor``."""
    weights, factors = weighing.weights, evidence.factors if evidence else {}
    return pd.DataFrame(
        {
            "evidence": list(weights),
            "weight": list(weights.values()),
            "factor": [factors.get(kind, 0.0) for kind in weights],
            "lagged_pairs": weighing.pairs,
            "delayed_share": weighing.delayed_share,
        }
    )


def named_tables(description: Description, edges: Arrays) -> dict[str, pd.DataFrame]:
    regulators, targets = description.tables["regulators"], description.tables["targets"]
    sources = pd.Index(regulators["regulator"], dtype=str)
    ranking = pd.DataFrame(
        {name: cells for name, cells in edges.items() if name not in TOTALS}
        | {
            "source": sources[edges["source"]],
            "target": pd.Index(description.genes, dtype=str)[edges["target"]],
        }
    )
    screened = {}
    if "change" in ranking:
        screened["effects"] = ranking[["source", "target", "change"]].dropna(ignore_index=True)
        del ranking["change"]
    if description.replication is not None:
        ranking["replication"] = description.replication.first(len(ranking))
    strengths = np.sqrt(edges["squares"].sum(axis=0))
    leads = edges["best_score"] > 0
    regulators = regulators.copy()
    regulators.insert(1, "hub_score", strengths / (strengths.mean() or 1.0))
    regulators.insert(
        2, "best_for", np.bincount(edges["best_source"][leads], minlength=len(sources))
    )
    return (
        description.tables
        | screened
        | {
            "ranking": ranking,
            "regulators": regulators.sort_values(
                "hub_score", ascending=False, kind="stable", ignore_index=True
            ),
            "targets": targets.assign(
                best_regulator=sources[edges["best_source"]].where(leads), score=edges["best_score"]
            ),
        }
    )


def headline(result: Result) -> pd.DataFrame:
    """The edges that a summary may lead with, best first."""
    ranking, regulators = result.ranking, result.regulators
    if "in_prior" in ranking:
        tested = regulators["regulator"][regulators["supported"] != "untested"]
        return ranking[~ranking["in_prior"] & ranking["source"].isin(tested)]
    if result.selected.get("reproducible_edges") is None:
        return ranking
    return ranking[ranking["replication"] >= CUT]


def hubs(result: Result) -> pd.Series:
    """Regulators and their numbers of targets, most first; none where no cut can be trusted."""
    edges = headline(result)
    if "in_prior" in edges:
        edges = edges[(edges["score"] > LIKELY) & result.selected.get("probabilities", True)]
    elif result.selected.get("reproducible_edges") is None:
        edges = edges[:0]
    counts = edges["source"].value_counts(sort=False).sort_values(ascending=False, kind="stable")
    return counts[counts >= HUB_TARGETS]
