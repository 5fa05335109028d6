"""From a named network to numbered regulons, with the messages that say what is wrong with it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ...common.errors import InputError
from ...common.loading.side_inputs import gene_positions
from ...common.messages import count, note, quoted, warn
from ...common.names import match_names, near_miss
from ...common.reading.side_files.networks import NetworkLike, as_network
from ..ranking.inputs import Genes

FEWEST_KNOWN = 10  # genes, one for each fold
FEW_KNOWN = 50
MOST_KNOWN = 10_000  # memory grows with the square of this number


class Prior(NamedTuple):
    """The regulators are in the order of their names, and need not be measured."""

    regulators: pd.Index
    weights: sparse.csr_array  # (genes, regulators) signed, with self-edges
    known: np.ndarray  # the genes to learn from, ascending
    labels: np.ndarray  # (known, regulators) bool, without self-edges
    own_genes: np.ndarray  # (regulators,) each one's number as a gene, or -1 if not measured
    ranked: np.ndarray  # the regulators whose edges are wanted, ascending


def distinct_edges(network: NetworkLike) -> pd.DataFrame:
    """``source``, ``target`` and ``weight``, sorted. Repeats are averaged."""
    rows = as_network(network).edges
    listed = rows[rows["weight"] != 0]
    if listed.empty:
        raise InputError(
            "The prior has no edge; a row of weight or sign 0 says that there is none. "
            "Give edges of unknown sign the weight 1."
        )
    if len(listed) < len(rows):
        note(f"Taken as no edge: {count(len(rows) - len(listed), 'row')} of the prior of weight 0.")
    listed = listed.sort_values("weight")
    edges = listed.groupby(["source", "target"])["weight"].mean().reset_index()
    return edges.assign(weight=edges["weight"].replace(0.0, 1.0))  # both signs: unknown


def number_prior(
    edges: pd.DataFrame,
    genes: Genes,
    regulators: Iterable[str] | None,
    perturbed: pd.Index,
    seed: int,
) -> Prior:
    """Regulators that are not wanted stay in: their targets are what others' are told from."""
    check_direction(edges)
    present = _within_data(edges, genes.names)
    sources = pd.Index(edges["source"].unique())
    wanted = sources[sources.isin(present["source"]) | sources.isin(genes.names)]
    if regulators is not None:
        wanted = _listed_regulators(regulators, wanted, genes.names.union(perturbed))
    elif len(lost := sources.difference(wanted := wanted.union(perturbed))):
        note(f"Neither in the data nor with a target there, so left out: {quoted(lost)}.")
    names = wanted.union(present["source"].unique()).sort_values()
    cells = genes.names.get_indexer(present["target"]), names.get_indexer(present["source"])
    weights = sparse.csr_array(
        (present["weight"].to_numpy(float), cells), shape=(len(genes.names), len(names))
    )
    own_genes = genes.names.get_indexer(names)
    known = _known_genes(cells, own_genes, genes.usable, seed)
    labels = (weights[known] != 0).toarray() & (known[:, None] != own_genes)
    return Prior(names, weights, known, labels, own_genes, np.flatnonzero(names.isin(wanted)))


def check_direction(edges: pd.DataFrame) -> None:
    sources, targets = edges["source"].nunique(), edges["target"].nunique()
    if sources > 2 * targets:
        warn(
            f"The prior has {sources:,} regulators for only {count(targets, 'target')}, so it "
            "may be reversed. Name its columns with --edge-columns REGULATOR,TARGET, or for a "
            "matrix give --sources-in."
        )


def _within_data(edges: pd.DataFrame, genes: pd.Index) -> pd.DataFrame:
    """A prior for a whole genome often meets a part of it, which is no cause for a warning."""
    targets = pd.Index(edges["target"].unique())
    absent = targets.difference(genes).tolist()
    if 2 * len(absent) > len(targets) or near_miss(absent, genes.difference(targets)):
        match_names(targets, genes.tolist(), "targets of the prior")
    elif absent:
        note(f"Not in the data: {count(len(absent), 'target')} of the prior, {quoted(absent)}.")
    return edges[edges["target"].isin(genes)]


def _listed_regulators(listed: Iterable[str], sources: pd.Index, genes: pd.Index) -> pd.Index:
    available = genes.union(sources)
    wanted = available[gene_positions(listed, available, "regulators")]
    unlearnt = wanted.difference(sources)
    if len(unlearnt) == len(wanted):
        raise InputError(
            f"None of the regulators ({quoted(wanted, 3)}) has a target in the prior, whose "
            f"regulators are {quoted(sources, 3)}.{near_miss(wanted.tolist(), sources)} Check "
            "that the prior is not reversed, or leave out --regulators or --prior."
        )
    if len(unlearnt):
        note(
            f"The prior has no target for {count(len(unlearnt), 'regulator')}, whose edges "
            f"therefore score low: {quoted(unlearnt)}."
        )
    return wanted


def _known_genes(
    cells: tuple[np.ndarray, np.ndarray], own_genes: np.ndarray, usable: np.ndarray, seed: int
) -> np.ndarray:
    targets, sources = cells
    random = np.random.default_rng([seed, 20])
    kept = usable[targets] & (targets != own_genes[sources])
    known, sources = np.unique(targets[kept]), np.unique(sources[kept])
    if len(known) < FEWEST_KNOWN:
        raise InputError(
            f"The prior has {count(len(known), 'target')} among the genes that vary in the data, "
            f"and learning from it needs {FEWEST_KNOWN}. Add known edges, check that the prior "
            "is not reversed, or leave out --prior."
        )
    if len(known) < FEW_KNOWN:
        warn(
            f"The prior has only {len(known)} targets among the genes that vary in the data, so "
            "the scores are rough, and for most other genes far too high. Use them only as an "
            "order, or add known edges of any regulator."
        )
    if kept.sum() == len(known) * len(sources) - np.isin(own_genes[sources], known).sum():
        others = np.setdiff1d(np.flatnonzero(usable), np.r_[known, own_genes[sources]])
        if not len(others):
            raise InputError(
                "The prior links each of its regulators to every gene, so there is nothing to "
                "learn. Keep only its confident edges."
            )
        warn(
            "The prior has one set of targets, so the other genes stand in for non-targets, and "
            "the scores give an order but no probabilities. Add other regulators' targets."
        )
        room = max(MOST_KNOWN - len(known), len(known))
        known = np.union1d(known, random.permutation(others)[:room])
    if len(known) > MOST_KNOWN:
        note(f"Learnt from {MOST_KNOWN:,} of the {len(known):,} known genes, drawn at random.")
        known = np.sort(random.permutation(known)[:MOST_KNOWN])
    return known
