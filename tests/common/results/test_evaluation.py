from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from sklearn import metrics

from grnfit.common.errors import InputError
from grnfit.common.messages import open_journal
from grnfit.common.results.evaluation import Scope, evaluate

GENES = st.sampled_from("ABCDE")


def network(rows, column="weight"):
    return pd.DataFrame(rows, columns=["source", "target", column])


GOLD = network([("A", "B", 1), ("B", "C", -1), ("C", "D", 0)])


@given(
    st.lists(st.tuples(GENES, GENES, st.integers(-3, 3)), max_size=40),
    st.lists(st.tuples(GENES, GENES, st.integers(0, 1)), min_size=2, max_size=12),
    st.sampled_from(["score", "weight"]),
    st.none() | st.just(["A", "C"]),
)
def test_matches_scikit_learn_on_dense_labels(listed, gold, column, regulators):
    predicted, known = ({gene for row in rows for gene in row[:2]} for rows in (listed, gold))
    pairs = [
        pair for pair in permutations(predicted | known, 2) if pair[0] in (regulators or "ABCDE")
    ]
    labels = [(*pair, 1) in gold for pair in pairs]
    assume(0 < sum(labels) < len(pairs) and (predicted & known or not listed))
    values = listed if column == "score" else [(*row[:2], abs(row[2])) for row in listed if row[2]]
    dense = np.array([max([v for *p, v in values if tuple(p) == pair] or [-9]) for pair in pairs])

    scores = evaluate(network(listed, column), network(gold), Scope(regulators=regulators))

    assert scores.aupr == pytest.approx(metrics.average_precision_score(labels, dense))
    assert scores.auroc == pytest.approx(metrics.roc_auc_score(labels, dense))
    assert scores.chance == pytest.approx(np.mean(labels))
    expected = metrics.precision_recall_fscore_support(
        labels, dense > -9, average="binary", zero_division=0
    )
    assert (scores.precision, scores.recall, scores.f1) == pytest.approx(expected[:3])


def test_an_empty_prediction_is_chance():
    scores = evaluate(network([]), GOLD)
    assert scores[:7] == pytest.approx((1 / 6, 0.5, 1, 0, 0, 0, 1 / 6))


def test_early_precision_shares_out_a_tie():
    # Two places: one goes to a true edge, and the other to a tie of three that holds one.
    edges = network([("A", "B", 2), ("B", "C", 1), ("C", "A", 1), ("D", "A", 1)])
    assert evaluate(edges, GOLD).early_precision_ratio == pytest.approx((1 + 1 / 3) / 2 * 6)


def test_score_comes_before_strength_and_strength_before_weight():
    edges = network([("A", "B", 1.0), ("B", "A", -2.0)])
    assert evaluate(edges, GOLD, Scope(top=1)).precision == 0
    edges["strength"] = [2, 1]
    assert evaluate(edges, GOLD, Scope(top=1)).precision == 1
    edges["score"] = [1, 2]
    assert evaluate(edges, GOLD, Scope(top=1)).precision == 0


def test_cuts_change_precision_and_leave_the_ranking():
    edges = network([("A", "A", 9), ("A", "B", 3), ("A", "C", 2), ("B", "C", 1)], "score")
    edges["q_value"] = [0, 0.05, 0.1, 0.5]
    whole, cut = evaluate(edges, GOLD), evaluate(edges, GOLD, Scope(max_q=0.1))
    assert (whole.precision, cut.precision, cut.recall) == (2 / 3, 0.5, 0.5)
    assert whole[:3] == cut[:3]
    assert evaluate(edges, GOLD, Scope(top=1, max_q=0.1)).precision == 1


def test_genes_outside_a_run_are_left_out_with_a_warning():
    with open_journal() as journal:
        scores = evaluate(network([("A", "B", 1)]), GOLD, Scope(genes="ABX"))
    assert (scores.candidates, scores.true_edges, scores.aupr) == (6, 1, 1)
    assert "'C', 'D'" in journal.warnings[0]


def test_all_pairs_of_a_large_genome_are_never_listed():
    names = [f"G{number}" for number in range(200_000)]
    chain = pd.DataFrame({"source": names[1:], "target": names[:-1], "weight": 1.0})
    scores = evaluate(chain, chain)
    assert (scores.candidates, scores.aupr, scores.auroc) == (200_000 * 199_999, 1, 1)


@pytest.mark.parametrize(
    ("edges", "gold", "scope", "message"),
    [
        ([("a", "b", 1)], GOLD, {}, "Letter case"),
        ([("A", "B", 1)], GOLD, {"max_q": 0.1}, "no q-values"),
        ([("A", "B", 1)], GOLD, {"regulators": ["D"]}, "nothing to find"),
        ([("A", "B", 1)], GOLD, {"top": 0}, "--top"),
        ([("A", "B", 1)], GOLD, {"max_q": float("nan")}, "--max-q"),
        ([("A", "B", 1)], network([]), {}, "lists no edges"),
        ([("A", "B", 1)], network([("A", "B", 1), ("B", "A", 1)]), {}, "every candidate"),
    ],
)
def test_refusals(edges, gold, scope, message):
    with pytest.raises(InputError, match=message):
        evaluate(network(edges), gold, Scope(**scope))
