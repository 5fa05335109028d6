import pickle
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grnfit import glse
from grnfit.common.errors import InputError
from grnfit.common.running import machine
from grnfit.glse.solver.search import SearchSettings
from tests.glse.reference import (
    as_graph,
    clique_formula,
    criterion,
    named,
    random_chordal_edges,
    random_frame,
    split,
    toggled,
)


def complete(frame):
    return list(combinations(frame.columns[:-1], 2))


@pytest.mark.parametrize(("samples", "size"), [(40, 6), (12, 10), (300, 1)])
def test_the_complete_graph_gives_least_squares_and_its_standard_errors(samples, size):
    frame = random_frame(samples, size)
    result = glse.fit(frame, "y", graph=complete(frame), fixed_graph=True)
    design = np.column_stack([np.ones(samples), frame.iloc[:, :-1]])
    solution, (rss,), *_ = np.linalg.lstsq(design, frame["y"])
    variances = rss / (samples - size - 1) * np.diag(np.linalg.inv(design.T @ design))
    np.testing.assert_allclose(result.coefficients["y"], solution[1:], rtol=1e-9)
    np.testing.assert_allclose(result.intercepts["intercept"], solution[0], rtol=1e-9)
    np.testing.assert_allclose(result.inference["se_formula"], np.sqrt(variances[1:]), rtol=1e-8)
    assert result.objective == pytest.approx(rss)


@pytest.mark.parametrize("how", [{"max_edges": 0}, {"max_clique": 1}, {"penalty": 1e12}])
def test_the_empty_graph_gives_the_marginal_slopes(how):
    frame = random_frame(10, 15)
    result = glse.fit(frame, "y", **how)
    slopes = [np.polyfit(frame[name], frame["y"], 1)[0] for name in frame.columns[:-1]]
    np.testing.assert_allclose(result.coefficients["y"], slopes, rtol=1e-9)
    assert result.graph.empty
    assert result.trace["action"].tolist() == ["start"]


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(8, 70), st.integers(2, 30))
def test_chordal_graphs_match_the_clique_formula(seed, samples, size):
    frame = random_frame(samples, size, seed)
    edges = random_chordal_edges(size, np.random.default_rng(seed), most=6)
    result = glse.fit(frame, "y", graph=named(edges), fixed_graph=True)
    x, y = split(frame)
    precision, gram = clique_formula(x, as_graph(size, edges)), x.T @ x
    b = precision @ x.T @ y
    leftover = np.eye(samples) - x @ precision @ x.T
    noise = np.sum((y - x @ b) ** 2) / (np.trace(leftover @ leftover) - 1)
    variances = (precision @ gram @ b - b) ** 2 + noise * np.diag(precision @ gram @ precision)
    np.testing.assert_allclose(result.inference["estimate"], b, rtol=1e-7, atol=1e-9)
    np.testing.assert_allclose(result.inference["se_formula"], np.sqrt(variances), rtol=1e-7)
    root = np.sqrt(np.diag(precision))
    partial = pd.DataFrame(-precision / np.outer(root, root), *[frame.columns[:-1]] * 2)
    assert len(result.graph) == len(edges)
    for source, target, weight in result.graph.itertuples(index=False):
        assert weight == pytest.approx(partial.loc[source, target])


@pytest.mark.parametrize("score", ["rss", "bic"])
def test_the_trace_replays_to_the_graph_with_the_true_criterion(score):
    frame, start = random_frame(14, 10), random_chordal_edges(10, np.random.default_rng(0))
    result = glse.fit(frame, "y", graph=named(start), score=score, penalty=0.3)
    graph = as_graph(10, start)
    assert set(result.trace["action"]) == {"start", "add", "delete"}
    for row in result.trace.itertuples():
        if row.step:
            pair = int(row.source[1:]), int(row.target[1:])
            assert graph.has_edge(*pair) == (row.action == "delete")
            graph = toggled(graph, pair)
        assert row.edges == graph.number_of_edges()
        assert row.rss == pytest.approx(criterion(*split(frame), graph, SearchSettings()))
        assert row.criterion == pytest.approx(
            criterion(*split(frame), graph, SearchSettings(score, 0.3))
        )
    assert nx.utils.edges_equal(named(graph.edges), result.to_networkx("graph").edges)
    assert np.sum((frame["y"] - result.predict(frame)["y"]) ** 2) == pytest.approx(row.rss)


@pytest.mark.parametrize(("factor", "offset"), [(1e-8, 0), (1e8, 0), (1, 1e6)])
def test_units_do_not_matter(factor, offset):
    frame = random_frame(20, 25)
    plain, moved = glse.fit(frame, "y"), glse.fit(frame * factor + offset, "y")
    pd.testing.assert_frame_equal(plain.graph, moved.graph, rtol=1e-5)
    pd.testing.assert_frame_equal(plain.inference, moved.inference, rtol=1e-5)


def test_a_graph_may_be_a_frame_pairs_or_networkx_with_repeats_and_loops():
    frame, pairs = random_frame(12, 5), [("g0", "g1"), ("g3", "g1")]
    untidy = pd.DataFrame(
        [("g1", "g0", -2.0), ("g0", "g1", 1), ("g1", "g3", 1), ("g2", "g2", 1), ("g2", "g4", 0)],
        columns=["source", "target", "weight"],
    )
    first, *others = (
        glse.fit(frame, "y", graph=graph, fixed_graph=True)
        for graph in (pairs, nx.Graph(pairs), untidy)
    )
    assert len(first.graph) == 2
    assert all(first.graph.equals(other.graph) for other in others)


def test_triangulation_reports_its_fill():
    frame = random_frame(12, 5)
    ring = named(nx.cycle_graph(5).edges)
    result = glse.fit(frame, "y", graph=ring, fixed_graph=True, triangulate=True)
    assert len(result.graph) == 7
    assert nx.is_chordal(result.to_networkx("graph"))
    assert "added 2 fill edges" in result.warnings[0]


def test_constant_and_duplicate_predictors_get_a_warning_each():
    frame = random_frame(15, 8).assign(g2=7.0, g5=lambda frame: 1 - 2 * frame["g1"])
    result = glse.fit(frame, "y", graph=[("g2", "g3")], bootstrap=20, bootstrap_search=True)
    assert "constant" in result.warnings[0]
    assert "'g1' = 'g5'" in result.warnings[1]
    assert np.isfinite(result.inference.iloc[:, 1:]).all(axis=None)
    assert result.inference.iloc[2, 1:].tolist() == [0, 0, 0, 0, 0, 1, 1]
    assert not result.to_networkx("graph").has_edge("g1", "g5")


def test_a_saturated_graph_has_finite_standard_errors_and_a_warning():
    frame = random_frame(6, 5)
    result = glse.fit(frame, "y", graph=complete(frame), fixed_graph=True)
    assert (result.inference["se_formula"] > 0).all()
    assert "noise cannot be estimated" in result.warnings[0]


def test_the_smallest_problems_run():
    for samples, size in [(3, 1), (3, 4), (4, 2), (5, 64)]:
        result = glse.fit(random_frame(samples, size), "y", penalty="0,1", bootstrap=10)
        assert np.isfinite(result.inference.iloc[:, 1:]).all(axis=None)
        assert np.isfinite(result.penalties["cv_error"]).all()
    assert pickle.loads(pickle.dumps(result)).trace.equals(result.trace)


FRAME = random_frame(6, 8)
TRIANGLE = named([(0, 1), (1, 2), (0, 2)])


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (FRAME, {"graph": named(nx.cycle_graph(4).edges)}, r"cycle ('g\d' - ){4}.*--triangulate"),
        (FRAME, {"graph": complete(FRAME)}, "clique of 8 predictors.*6 samples support at most 5"),
        (FRAME.assign(g1=FRAME["g0"]), {"graph": TRIANGLE}, "'g1' duplicates 'g0'"),
        (FRAME.assign(g2=FRAME["g0"] - FRAME["g1"]), {"graph": TRIANGLE}, "linear combination"),
        (FRAME, {"graph": TRIANGLE, "max_clique": 2}, "more than --max-clique 2"),
        (FRAME, {"graph": TRIANGLE, "max_edges": 2}, "more than --max-edges 2"),
        (FRAME, {"graph": TRIANGLE, "folds": 2}, "leaves 3 samples"),
        (FRAME, {"graph": [("G0", "G1")]}, "None of the genes of the graph.*case"),
        (FRAME, {"graph": ["g0", "g1"]}, "pairs of names"),
        (FRAME, {"graph": 3}, "DataFrame"),
        (FRAME.assign(y=2.5), {}, "'y' is constant"),
        (FRAME.assign(y=FRAME["y"] * 1e-160), {}, "other units"),
        (FRAME[["y"]].assign(g=1.0, h=2.0), {}, "Every predictor is constant"),
        (FRAME.head(2), {}, "at least 3 samples"),
        (FRAME, {"folds": 7}, "--folds 7"),
        (FRAME, {"fixed_graph": True}, "add --graph"),
        (FRAME, {"triangulate": True}, "add --graph"),
        (FRAME, {"bootstrap_search": True}, "add --bootstrap"),
        (FRAME, {"bootstrap": 1}, "at least 2"),
        (FRAME, {"graph": TRIANGLE, "fixed_graph": True, "penalty": [0, 1]}, "search off"),
        (FRAME, {"level": 1}, "--level"),
        (FRAME, {"score": "aic"}, "rss, bic"),
    ],
)
def test_bad_input_is_refused_with_its_cause(frame, options, message):
    with pytest.raises(InputError, match=message):
        glse.fit(frame, "y", **options)


def test_a_search_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr(machine, "available_memory", lambda: 10**6)
    with pytest.raises(InputError, match="--top-variable"):
        glse.fit(random_frame(6, 400), "y")
