from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from grnfit.glse.problem import make_problem
from grnfit.glse.solver import search as search_module
from grnfit.glse.solver.blocks import DELETE
from grnfit.glse.solver.chordal import as_edges, find_cliques
from grnfit.glse.solver.estimator import estimate
from grnfit.glse.solver.search import SearchSettings, search
from tests.glse.reference import (
    as_graph,
    brute_force_search,
    clique_formula,
    correlated_table,
    exhaustive_rss_steps,
    random_chordal_edges,
)

EMPTY = as_edges([])


def steps(path):
    return path.moves[["source", "target"]].tolist()


@pytest.mark.parametrize("start", ["empty", "random"])
@pytest.mark.parametrize(("samples", "size"), [(6, 8), (8, 9), (40, 7)])
@pytest.mark.parametrize(
    "settings",
    [
        SearchSettings(),
        SearchSettings(penalty=0.5),
        SearchSettings(max_clique=3, max_edges=8),
        SearchSettings("bic"),
        SearchSettings("bic", penalty=2.0, max_clique=3),
    ],
    ids=["rss", "penalty", "limits", "bic", "bic-limits"],
)
def test_each_step_is_that_of_brute_force(start, samples, size, settings):
    generator = np.random.default_rng(
        [samples, int(10 * settings.penalty), settings.max_clique or 0]
    )
    table = correlated_table(samples, size, generator)
    edges = random_chordal_edges(size, generator, most=3) if start == "random" else EMPTY
    expected = list(
        brute_force_search(table[:, :-1], table[:, -1], as_graph(size, edges), settings)
    )
    data = make_problem(table)
    path = search(data, edges, settings)
    assert expected
    assert steps(path) == [pair for pair, _ in expected]
    gains = path.moves["gain"] * (data.total_sum_of_squares if settings.score == "rss" else 1)
    np.testing.assert_allclose(gains[1:], -np.diff([value for _, value in expected]), atol=1e-6)


@pytest.mark.parametrize(
    "settings", [SearchSettings(penalty=3.0), SearchSettings("bic")], ids=["rss", "bic"]
)
def test_deletions_from_the_complete_graph_are_those_of_brute_force(settings):
    table = correlated_table(30, 8, np.random.default_rng(1))
    complete = as_edges(list(combinations(range(8), 2)))
    expected = brute_force_search(table[:, :-1], table[:, -1], as_graph(8, complete), settings)
    path = search(make_problem(table), complete, settings)
    assert steps(path) == [pair for pair, _ in expected]
    assert np.sum(path.moves["action"] == DELETE) > 5


def test_bounds_skip_pairs_but_never_the_best_move():
    table = correlated_table(30, 70, np.random.default_rng(2))
    path = search(make_problem(table), EMPTY, SearchSettings())
    assert steps(path) == list(exhaustive_rss_steps(table[:, :-1], table[:, -1]))
    assert path.scored < 0.5 * len(path.moves) * 70 * 69 / 2


@pytest.fixture(scope="module")
def long_search():
    table = correlated_table(120, 500, np.random.default_rng(3))
    return table, search(make_problem(table), EMPTY, SearchSettings())


def test_coefficients_do_not_drift_in_a_thousand_steps(long_search):
    table, path = long_search
    assert len(path.moves) > 1000
    assert np.sum(path.moves["action"] == DELETE) > 20
    centred = table - table.mean(axis=0)
    x, y = centred[:, :-1], centred[:, -1]
    fresh = clique_formula(x, as_graph(500, path.edges)) @ (x.T @ y)
    carried = make_problem(table).in_data_units(path.coefficients)
    np.testing.assert_allclose(carried, fresh, rtol=0, atol=1e-10 * np.abs(fresh).max())


def test_old_scans_change_no_step(long_search, monkeypatch):
    table, path = long_search
    monkeypatch.setattr(search_module, "LONGEST_HISTORY", 1)
    forgetful = search(make_problem(table), EMPTY, SearchSettings())
    assert forgetful.scored > path.scored
    assert steps(forgetful) == steps(path)


@pytest.mark.parametrize("score", ["rss", "bic"])
@pytest.mark.parametrize("seed", range(4))
def test_mended_blocks_give_the_moves_of_blocks_built_afresh(score, seed, monkeypatch):
    generator = np.random.default_rng(seed)
    data = make_problem(correlated_table(40, 65, generator))
    start = random_chordal_edges(65, generator, most=6)
    path = search(data, start, SearchSettings(score))
    monkeypatch.setattr(search_module, "MEMBERS_PER_PREDICTOR", 1)  # overflows again and again
    assert steps(search(data, start, SearchSettings(score))) == steps(path)
    graph = as_graph(65, start)
    for step, pair in enumerate(steps(path)):
        if step % 40 == 20:
            afresh = search(data, as_edges(list(graph.edges)), SearchSettings(score))
            assert steps(afresh) == steps(path)[step:]
        (graph.remove_edge if graph.has_edge(*pair) else graph.add_edge)(*pair)
    assert nx.utils.graphs_equal(graph, as_graph(65, path.edges))


@pytest.mark.parametrize("score", ["rss", "bic"])
@pytest.mark.parametrize("seed", range(10))
def test_no_clique_is_singular_whatever_the_predictors(score, seed):
    generator = np.random.default_rng(seed)
    table = correlated_table(12, 16, generator)
    table[:, 1] = -3 * table[:, 0]
    table[:, 4] = table[:, 2] + table[:, 3]
    table[:, 6] = table[:, 5] + 1e-7 * generator.normal(size=12)
    table[:, 7] = 5.0
    table[:, 8:12] = generator.integers(2, size=(12, 4))
    data = make_problem(table)
    path = search(data, EMPTY, SearchSettings(score, max_clique=50))
    cliques = find_cliques(16, path.edges)
    assert 7 not in path.edges
    for clique in nx.find_cliques(as_graph(16, path.edges)):
        assert clique == [7] or np.linalg.matrix_rank(data.x[clique], tol=1e-6) == len(clique)
    np.testing.assert_allclose(path.coefficients, estimate(data, cliques).coefficients, atol=1e-6)
