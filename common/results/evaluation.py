"""Scores a list of edges against a true network, without ever listing all pairs of genes."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..checks import check_integer, check_number
from ..errors import InputError
from ..messages import count, note, quoted, warn
from ..names import is_panel, match_names, matched_by_case, near_miss, refuse_other_case
from ..reading.side_files.lists import best_names
from ..reading.side_files.networks import NetworkLike, as_network, renamed
from .networks import importance_column


@dataclass(frozen=True)
class Scope:
    """Which pairs are candidates, and which listed edges count for precision, recall and F1."""

    genes: Iterable[str] | None = None  # by default, those of either network
    regulators: Iterable[str] | None = None
    top: int | None = None
    max_q: float | None = None
    targets: Iterable[str] | None = None
    annotated: bool = False  # only regulators with a true edge x targets with a true edge
    ignore_case: bool = False

    def __post_init__(self) -> None:
        if self.top is not None:
            check_integer("--top", self.top, 1, 2**62)
        if self.max_q is not None:
            check_number("--max-q", self.max_q, high=1)


class Evaluation(NamedTuple):
    aupr: float
    auroc: float
    early_precision_ratio: float
    precision: float
    recall: float
    f1: float
    chance: float
    ranked_by: str
    candidates: int
    true_edges: int
    listed_edges: int
    selected_edges: int


class _Candidates(NamedTuple):
    genes: pd.Index
    regulates: np.ndarray  # (genes,) bool
    is_target: np.ndarray  # (genes,) bool

    @property
    def size(self) -> int:
        both = self.regulates & self.is_target
        return int(self.regulates.sum() * self.is_target.sum() - both.sum())

    def number(self, network: pd.DataFrame) -> np.ndarray:
        """A number for the pair in each row, or -1 if it is no candidate."""
        sources, targets = (self.genes.get_indexer(network[end]) for end in ("source", "target"))
        valid = (sources >= 0) & (targets >= 0) & (sources != targets)
        valid &= self.regulates[sources] & self.is_target[targets]
        return np.where(valid, sources.astype(np.int64) * len(self.genes) + targets, -1)

    def among(self, pairs: np.ndarray) -> "_Candidates":
        """Only the sources of these numbered pairs x their targets."""
        ends = np.divmod(pairs, len(self.genes))
        return _Candidates(self.genes, *(np.isin(range(len(self.genes)), end) for end in ends))


def evaluate(predicted: NetworkLike, gold: NetworkLike, scope: Scope | None = None) -> Evaluation:
    """An edge of ``gold`` with the weight 0 is a known non-edge."""
    predicted, gold = as_network(predicted), as_network(gold)
    scope, edges = scope or Scope(), predicted.edges
    genes = predicted.genes if scope.genes is None else list(scope.genes)
    if scope.ignore_case:
        gold = renamed(gold, matched_by_case(gold.genes, genes))
    candidates = _find_candidates(genes, gold.genes, scope)
    _check_ends(edges, gold.edges[gold.edges["weight"] != 0])
    truth = _true_pairs(gold.edges, candidates)
    if scope.annotated:
        candidates = candidates.among(truth)
    if len(truth) == candidates.size:
        order = "Give the prediction first and the true network second, with non-edges labelled 0."
        raise InputError(
            "The gold standard makes every candidate pair an edge, so no prediction can be wrong. "
            + ("Leave out --annotated." if scope.annotated else order)
        )
    column = importance_column(edges)
    scores = (edges[column].abs() if column == "weight" else edges[column]).to_numpy(float)
    pairs = candidates.number(edges)
    # A score may be on any scale, but a coefficient or an importance of 0 means no edge.
    rows = _best_first(pairs, scores, (scores != 0) | (column == "score"))
    if len(rows) < len(edges):
        note(
            f"Not counted: {count(len(edges) - len(rows), 'row')} of the prediction (self-edges, "
            "repeats, weights of 0, or pairs that are no candidates)."
        )
    hits = np.isin(pairs[rows], truth)
    ranked, found = _thresholds(scores[rows], hits, candidates.size, len(truth))
    selected = hits[_within_q(edges, scope.max_q)[rows]][: scope.top]
    chance, right = len(truth) / candidates.size, int(selected.sum())
    false_found = ranked - found
    return Evaluation(
        aupr=float((np.diff(found) * found[1:] / ranked[1:]).sum() / len(truth)),
        auroc=float(np.trapezoid(found / len(truth), false_found / false_found[-1])),
        early_precision_ratio=float(np.interp(len(truth), ranked, found) / len(truth) / chance),
        precision=right / max(len(selected), 1),
        recall=right / len(truth),
        f1=2 * right / (len(selected) + len(truth)),
        chance=chance,
        ranked_by=column,
        candidates=candidates.size,
        true_edges=len(truth),
        listed_edges=len(rows),
        selected_edges=len(selected),
    )


def _find_candidates(predicted: list[str], known: list[str], scope: Scope) -> _Candidates:
    if not known:
        raise InputError("The gold standard lists no edges. Give the true network second.")
    unseen = sorted(set(known) - set(predicted))
    if predicted and len(unseen) == len(known):
        hint = near_miss(unseen, predicted)
        raise InputError(
            f"The prediction ({quoted(predicted, 3)}) and the gold standard ({quoted(known, 3)}) "
            f"have no gene in common.{hint or ' Use the same kind of identifier in both.'}"
        )
    hint = refuse_other_case(known, predicted, "genes of the gold standard")
    if 2 * len(unseen) > len(known):
        hint = near_miss(unseen, sorted(set(predicted) - set(known)))
    if scope.genes is not None and unseen:
        harmless = not hint and is_panel(len(predicted), len(known), len(known) - len(unseen))
        (note if harmless else warn)(
            f"Left out {count(len(unseen), 'gene')} of the gold standard not in the run, "
            f"with their edges: {quoted(unseen)}.{hint}"
        )
    elif hint:
        warn(f"Some genes are spelt differently in the two networks.{hint}")
    names = list(dict.fromkeys(predicted + known if scope.genes is None else predicted))
    genes = pd.Index(names, dtype=str)
    lists = []
    for role, given in (("regulators", scope.regulators), ("targets", scope.targets)):
        listed = names if given is None else list(map(str, best_names(given, names)))
        spelling = matched_by_case(listed, names) if scope.ignore_case else {}
        lists.append(match_names((spelling.get(gene, gene) for gene in listed), names, role))
    return _Candidates(genes, *map(genes.isin, lists))


def _check_ends(predicted: pd.DataFrame, gold: pd.DataFrame) -> None:
    """The networks may share their targets, and yet name their regulators otherwise."""
    for end, role in (("source", "regulators"), ("target", "targets")):
        listed, true = (sorted(edges[end].unique().tolist()) for edges in (predicted, gold))
        refuse_other_case(true, listed, f"{role} of the gold standard")
        shared = set(listed).intersection(true)
        if 2 * len(shared) >= min(len(listed), len(true)):
            continue
        listed, true = ([name for name in own if name not in shared] for own in (listed, true))
        if (hint := near_miss(listed, true)) or not shared:
            warn(
                f"The prediction and the gold standard have {len(shared) or 'no'} {role} in "
                f"common: one has {quoted(listed, 3)} and the other {quoted(true, 3)}."
                + (hint or " Check their names, and which column is the source.")
            )


def _true_pairs(gold: pd.DataFrame, candidates: _Candidates) -> np.ndarray:
    pairs = candidates.number(gold)
    truth = np.unique(pairs[(pairs >= 0) & (gold["weight"].to_numpy() != 0)])
    if not len(truth):
        raise InputError(
            "The gold standard has no edge from a regulator to another gene, so there is nothing "
            "to find. Check its labels, its direction, --regulators and --targets."
        )
    return truth


def _best_first(pairs: np.ndarray, scores: np.ndarray, listed: np.ndarray) -> np.ndarray:
    """The best row of each candidate pair, by falling score and then in the order of the file."""
    rows = np.flatnonzero(listed & (pairs >= 0))
    rows = rows[np.argsort(-scores[rows], kind="stable")]
    return rows[np.sort(np.unique(pairs[rows], return_index=True)[1])]


def _thresholds(
    scores: np.ndarray, hits: np.ndarray, candidates: int, true_edges: int
) -> tuple[np.ndarray, np.ndarray]:
    """Pairs, and true pairs, at or above each distinct score: from none to all the candidates."""
    ends = np.flatnonzero(scores != np.append(scores[1:], np.nan))
    ranked, found = np.r_[0.0, ends + 1], np.r_[0.0, np.cumsum(hits)[ends]]
    if ranked[-1] < candidates:
        return np.r_[ranked, candidates], np.r_[found, true_edges]
    return ranked, found


def _within_q(edges: pd.DataFrame, max_q: float | None) -> np.ndarray:
    if max_q is None or not len(edges):
        return np.ones(len(edges), bool)
    if "q_value" not in edges or edges["q_value"].isna().all():
        raise InputError(
            "--max-q needs a q_value column, and the prediction has no q-values. "
            "Run renet with --rank and at least one permutation, or use --top."
        )
    return edges["q_value"].to_numpy(float) <= max_q
